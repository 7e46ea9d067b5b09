import sys

import numpy as np
import pytest
from PIL import Image
from skimage.feature import hog as reference_hog

from csccodec.apps import hog, hog_signed
from csccodec.apps.hog_histograms import integrate
from csccodec.apps.paired import Coder, Pair, to_cells
from csccodec.media import read_picture


def test_a_picture_and_its_features_give_the_same_likeness(csc, astronaut, monkeypatch):
    grey = np.asarray(Image.fromarray(astronaut[:256, 100:356]).convert("L"))
    Image.fromarray(grey).save("grey.png")
    np.save("features", reference_hog(grey / np.float32(255), feature_vector=False))
    assert csc("apps invert-hog grey.png -o first.png").code == 0
    monkeypatch.setitem(sys.modules, "skimage.feature", None)
    assert csc("apps invert-hog features.npy -o second.png").code == 0
    first, second = (read_picture(name).pixels for name in ("first.png", "second.png"))
    assert np.array_equal(first, second)
    assert np.corrcoef(first.ravel(), grey.ravel())[0, 1] > 0.2


def test_signed_features_give_the_picture_and_not_its_negative(csc, astronaut, monkeypatch):
    monkeypatch.setitem(sys.modules, "skimage.feature", None)
    grey = np.asarray(Image.fromarray(astronaut[:128, 140:303]).convert("L"))
    Image.fromarray(grey).save("grey.png")
    np.save("negative", hog_signed.features_of(1 - grey / 255))
    for source, sign in (("grey.png", 1), ("negative.npy", -1)):
        assert csc(f"apps invert-hog {source} --signed -f -o out.png").code == 0
        assert sign * np.corrcoef(read_picture("out.png").pixels.ravel(), grey[:, :160].ravel())[0, 1] > 0.85


def test_signed_features_are_scikit_images_where_no_gradient_points_up():
    rng = np.random.default_rng(0)
    grey = 0.02 * np.arange(35)[:, None] + 0.03 * rng.random((35, 1)) + rng.random(42) / 10
    signed = hog_signed.features_of(grey)
    unsigned = reference_hog(grey, feature_vector=False)
    assert np.allclose(signed[1:, ..., :9], unsigned[1:], atol=1e-5)
    assert np.allclose(hog_signed.features_of(-grey)[1:, ..., 9:], unsigned[1:], atol=1e-5)


def test_learning_fits_its_examples(astronaut, monkeypatch):
    monkeypatch.setattr(hog, "COUNT", 4)
    grey = astronaut[:256, :256, 1] / np.float32(255)
    source, target = hog.example(grey, hog.histograms_of(hog.features_of(grey)))
    arrays = hog.learn_inverter([(source, target)]).arrays
    pair = Pair(Coder(arrays["source"], hog.BETA, hog.RHO, hog.CODING_STEPS), arrays["target"].astype("f4"))
    assert np.corrcoef(pair.translate(source).ravel(), target.ravel())[0, 1] > 0.5


def test_histograms_recover_each_cells_strength_through_the_block_norms(astronaut):
    grey = astronaut[:192, 150:342, 1] / np.float32(255)
    strengths = to_cells(np.hypot(*np.gradient(grey)), hog.CELL).mean(axis=-1)
    found = hog.histograms_of(hog.features_of(grey)).sum(axis=-1)
    ratios = (found / (strengths / strengths.mean()))[1:-1, 1:-1]
    assert np.median(np.abs(np.log(ratios))) < 0.05


def test_integration_undoes_differences_and_takes_its_level_from_the_anchor():
    random = np.random.default_rng(0)
    plane = random.normal(size=(5, 7))
    steps = [np.diff(plane, axis=axis) for axis in (0, 1)]
    weights = [1 + random.random(each.shape) for each in steps]
    assert np.allclose(integrate(steps, weights, 1e-7, anchor=3.0), plane - plane.mean() + 3, atol=1e-4)


@pytest.mark.parametrize("variant", [hog, hog_signed])
@pytest.mark.parametrize("value", [0, 0.1])
def test_one_block_is_enough(variant, value):
    histograms = variant.histograms_of(np.full((1, 1, 3, 3, variant.ORIENTATIONS), value))
    plane = variant.invert(histograms, variant.load_pair().translate)
    assert (plane.shape, np.isfinite(plane).all(), plane.any()) == ((24, 24), True, bool(value))


def test_refusals(refused, monkeypatch):
    block = np.ones((1, 1, 3, 3, 9))
    for name, array in {"vector": np.zeros(81), "gap": block * np.nan, "large": block * 9}.items():
        np.save(name, array)
    refused("apps invert-hog vector.npy -o b.png", "feature_vector=False")
    refused("apps invert-hog large.npy -o b.png --signed", "leave out --signed")
    refused("apps invert-hog gap.npy -o b.png", "gap.npy: holds NaN")
    refused("apps invert-hog large.npy -o b.png", "between 0 and 1")
    monkeypatch.setitem(sys.modules, "skimage.feature", None)
    refused("apps invert-hog a.png -o b.png", "extra 'hog'")
