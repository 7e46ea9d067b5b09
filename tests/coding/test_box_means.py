import numpy as np
import pytest

from csccodec.coding.model.downscaling import box_means


@pytest.mark.parametrize("scale", [4, 16])
@pytest.mark.parametrize("shape", [(1, 1, 1), (33, 18, 3)])
def test_each_pixel_is_the_rounded_mean_of_its_box(shape, scale):
    pixels = np.random.default_rng(0).integers(60000, 65536, shape, np.uint16)
    expected = [
        [pixels[y : y + scale, x : x + scale].mean(axis=(0, 1)) for x in range(0, shape[1], scale)]
        for y in range(0, shape[0], scale)
    ]
    np.testing.assert_array_equal(box_means(pixels, scale), np.floor(np.array(expected) + 0.5))


def test_hidden_colour_does_not_show():
    pixels = np.full((4, 8, 2), (255, 0), np.uint8)
    pixels[0, :4] = (10, 200)
    assert box_means(pixels, 4).tolist() == [[[10, 50], [0, 0]]]
