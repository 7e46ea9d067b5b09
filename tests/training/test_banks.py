import numpy as np
import pytest
from numpy.testing import assert_allclose
from PIL import Image
from scipy.ndimage import laplace

from csccodec.core.errors import InputError
from csccodec.training.banks import PictureDetail, count_shifted_copies, high_pass, learn_from_pictures


def test_high_pass_leaves_the_smooth_part_at_its_optimum():
    picture = np.random.default_rng(0).random((9, 12, 2))
    detail = high_pass(picture)
    assert_allclose(detail, -5 * laplace(picture - detail, axes=(0, 1)), atol=1e-5)


def test_depth_and_alpha_do_not_change_the_detail(tmp_path):
    grey = np.random.default_rng(0).integers(256, size=(12, 20), dtype=np.uint8)
    images = {"8": grey, "16": grey.astype(np.uint16) * 257, "rgba": np.dstack([grey] * 3 + [~grey])}
    for name, pixels in images.items():
        Image.fromarray(pixels).save(tmp_path / f"{name}.png")
    for detail in PictureDetail([tmp_path / f"{name}.png" for name in images], crop=16):
        assert_allclose(detail, high_pass(grey[:, 2:18] / 255), atol=1e-5)


@pytest.mark.parametrize("kind", ["filters", "patches"])
def test_stripes_teach_stripes(tmp_path, kind):
    columns = np.random.default_rng(0).integers(256, size=40, dtype=np.uint8)
    Image.fromarray(np.tile(columns, (30, 1))).save(tmp_path / "stripes.png")
    atoms = learn_from_pictures([tmp_path / "stripes.png"], kind, count=2, size=3, iterations=40).filters
    assert atoms.shape == (2, 3, 3)
    assert np.linalg.norm(atoms.sum(axis=1), axis=1).min() > 0.95 * np.sqrt(3)


def test_a_flat_picture_teaches_nothing(tmp_path):
    Image.new("RGB", (20, 20), "orange").save(tmp_path / "flat.png")
    with pytest.raises(InputError, match="nothing to learn"):
        learn_from_pictures([tmp_path / "flat.png"], "filters")


def test_only_shifted_copies_are_counted():
    shape, other = np.random.default_rng(0).standard_normal((2, 4, 4))
    atoms = np.zeros((5, 6, 6))
    atoms[0, :4, :4], atoms[1, 2:, 1:5], atoms[2, :4, :4], atoms[3, :4, :4] = shape, -2 * shape, other, other
    assert count_shifted_copies(atoms) == 2
