import numpy as np
import pytest

import csccodec
from tests.box_means import box_means


def preview(pixels, scale):
    return np.atleast_3d(csccodec.decode(csccodec.encode(pixels, lossless=True, effort=1), scale=scale))


@pytest.mark.parametrize("scale", [2, 4, 16])
@pytest.mark.parametrize("channels", [1, 2, 3, 4])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_each_pixel_is_the_rounded_mean_of_its_box(scale, channels, dtype):
    pixels = np.random.default_rng(scale).integers(
        np.iinfo(dtype).max + 1, size=(19, 35, channels), dtype=dtype
    )
    np.testing.assert_array_equal(preview(pixels, scale), box_means(pixels, scale))


def test_hidden_colour_does_not_show():
    pixels = np.full((4, 8, 2), (255, 0), np.uint8)
    pixels[0, :4] = (10, 200)
    assert preview(pixels, 4).tolist() == [[[10, 50], [0, 0]]]
