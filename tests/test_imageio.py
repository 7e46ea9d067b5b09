import imageio.v3 as iio
import numpy as np
import pytest

import csccodec.imageio
from tests.media.makers import RGB_PROFILE, assert_same, exif, noise


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.csc"


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_write_and_read(path, channels, dtype):
    pixels = noise(channels, dtype)
    iio.imwrite(path, pixels, lossless=True)
    assert_same(iio.imread(path), pixels)
    properties = iio.improps(path)
    assert (properties.shape, properties.dtype) == (pixels.shape, dtype)


def test_bytes_both_ways():
    data = iio.imwrite("<bytes>", noise(), extension=".csc", lossless=True)
    assert data == csccodec.encode(noise(), lossless=True)
    assert_same(iio.imread(data), noise())


def test_metadata_and_reading_options(path):
    iio.imwrite(path, noise(), lossless=True, icc_profile=RGB_PROFILE, exif=exif(6))
    assert iio.immeta(path)["icc_profile"] == RGB_PROFILE
    assert_same(iio.imread(path, rotate=True), np.rot90(noise(), -1))
    assert iio.imread(path, mode="L", scale=4).shape == (4, 6)


def test_a_file_is_a_batch_of_one(path):
    iio.imwrite(path, noise(), lossless=True)
    assert iio.imread(path, index=...).shape == iio.improps(path, index=...).shape == (1, 13, 21, 3)
    assert len(list(iio.imiter(path))) == 1
    with pytest.raises(IndexError):
        iio.imread(path, index=1)


def test_a_refused_array_leaves_no_file(path):
    with pytest.raises(csccodec.CscError, match="float64"):
        iio.imwrite(path, np.zeros((4, 4)))
    assert not path.exists()


def test_other_extensions_are_not_claimed():
    with pytest.raises(OSError, match="can not handle"):
        iio.imwrite("<bytes>", noise(), extension=".png", plugin="csc")
