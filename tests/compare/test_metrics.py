import math

import numpy as np
import pytest
from PIL import Image

from csccodec.compare.measuring.metrics import MS_SSIM, ms_ssim, psnr, ssim, ssimulacra2
from csccodec.compare.measuring.normalisation import normalised, read_pixels


def test_psnr_pools_the_error_of_all_channels():
    black = np.zeros((4, 4, 3), np.uint8)
    red = black + np.uint8([255, 0, 0])
    assert psnr(black, red) == psnr(red, black) == pytest.approx(10 * math.log10(3))


@pytest.mark.parametrize("metric", [psnr, ssim])
def test_equal_pictures_score_infinity(photo, metric):
    assert metric(photo, photo) == math.inf


@pytest.mark.parametrize("grey", [False, True])
def test_ssim_agrees_with_scikit_image(photo, grey):
    reference = pytest.importorskip("skimage.metrics").structural_similarity
    original = photo[..., 1] if grey else photo
    options = {"gaussian_weights": True, "use_sample_covariance": False, "channel_axis": None if grey else 2}
    expected = reference(original, original & 0xE0, **options)
    assert 1 - 10 ** (-ssim(original, original & 0xE0) / 10) == pytest.approx(expected, abs=1e-9)


# From pytorch_msssim.ms_ssim(x, y, data_range=255) of pytorch-msssim 1.0.0, on float64 tensors.
@pytest.mark.parametrize(
    ("crop", "distort", "expected"),
    [
        (np.s_[:256, :256], lambda x: x & 0xE0, 0.9444211),
        (np.s_[30:191, 100:303], lambda x: x & 0xF0, 0.9857647),
        (np.s_[:176, :200, 1], lambda x: np.roll(x, 2, 1), 0.9331099),
        (np.s_[64:256, 128:320], lambda x: x[::4, ::4].repeat(4, 0).repeat(4, 1), 0.8434013),
        (np.s_[:176, :176], lambda x: 255 - x, 0),
    ],
    ids=["banded", "odd sides", "grey and shifted", "blocky", "negative"],
)
def test_ms_ssim_agrees_with_a_published_implementation(astronaut, crop, distort, expected):
    score = ms_ssim(astronaut[crop], distort(astronaut[crop]))
    assert 1 - 10 ** (-score / 10) == pytest.approx(expected, abs=5e-6)  # its window is of float32


def test_ms_ssim_scores_the_smallest_picture_that_its_five_scales_fit(astronaut):
    assert ms_ssim(astronaut[:161, :161], astronaut[:161, :161]) == math.inf
    assert (MS_SSIM.can_score(astronaut[:161]), MS_SSIM.can_score(astronaut[:160])) == (True, False)


def test_ssimulacra2_is_the_packages_score_of_the_files(photo, tmp_path):
    package = pytest.importorskip("ssimulacra2")
    Image.fromarray(photo).save(tmp_path / "a.png")
    Image.fromarray(photo & 0xF0).save(tmp_path / "b.png")
    assert ssimulacra2(photo, photo & 0xF0) == package.compute_ssimulacra2(
        tmp_path / "a.png", tmp_path / "b.png"
    )


@pytest.mark.parametrize(
    ("pixels", "expected", "notes"),
    [
        (np.uint8([[1, 2]]), [[1, 2]], []),
        (np.uint8([[[1, 2, 3, 255]]]), [[[1, 2, 3]]], []),
        (np.uint8([[[10, 255], [10, 0], [0, 51]]]), [[10, 255, 204]], ["alpha"]),
        (np.uint16([[0, 128, 129, 65535]]), [[0, 0, 1, 255]], ["8 bits"]),
        (np.uint16([[[0, 25700, 65535, 0]]]), [[[255, 255, 255]]], ["8 bits", "alpha"]),
    ],
)
def test_every_change_to_a_picture_is_noted(pixels, expected, notes):
    common, written = normalised(pixels)
    assert (common.dtype, common.tolist()) == (np.uint8, expected)
    assert all(word in note for word, note in zip(notes, written, strict=True))


def test_the_reader_reports_changed_pixels_and_not_lost_metadata(photo, tmp_path):
    Image.fromarray(photo).convert("CMYK").save(tmp_path / "ink.jpg", comment="not for the codecs")
    pixels, [notice] = read_pixels(tmp_path / "ink.jpg")
    assert pixels.shape == photo.shape
    assert notice.startswith("CMYK was converted")
