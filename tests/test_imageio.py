import imageio.v2
import imageio.v3 as iio
import numpy as np
import pytest
from PIL import Image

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


@pytest.mark.parametrize(
    "options",
    [
        {"plugin": "csc"},
        {"extension": ".csc", "is_batch": False},
        {"extension": ".csc", "mode": "RGB"},
        {"extension": ".csc", "format": "CSC"},
    ],
)
def test_the_options_of_imageios_pillow_plugin_are_taken(options):
    assert iio.imwrite("<bytes>", noise(), lossless=True, **options) == csccodec.encode(
        noise(), lossless=True
    )


def test_mode_says_what_the_channels_are(path):
    iio.imwrite(path, noise(3), mode="YCbCr", lossless=True)
    assert_same(iio.imread(path), np.asarray(Image.frombytes("YCbCr", (21, 13), noise(3)).convert("RGB")))
    iio.imwrite(path, noise(3), mode="L", lossless=True)
    assert iio.improps(path).n_images == 13
    with pytest.raises(csccodec.CscError, match="mode RGBA"):
        iio.imwrite(path, noise(3), mode="RGBA")


def test_an_unknown_option_is_named(path):
    with pytest.warns(UserWarning, match="ignores them: qualty"):
        iio.imwrite(path, noise(), qualty=3, lossless=True)


@pytest.mark.parametrize("batch", [list, np.stack])
@pytest.mark.parametrize("first", [noise(1), noise(4, np.uint16)], ids=["grey", "deep"])
def test_a_batch_is_a_clip(path, batch, first):
    frames = [np.roll(first, shift, axis=1) for shift in range(3)]
    iio.imwrite(path, batch(frames), lossless=True, fps=20, loop=0)
    assert_same(iio.imread(path), np.stack(frames))
    assert_same(iio.imread(path, index=2), frames[2])
    assert (iio.improps(path).shape, iio.improps(path, index=1).shape) == ((3, *first.shape), first.shape)
    assert iio.immeta(path) == {"fps": 20, "duration": 50, "loop": 0}
    with pytest.raises(IndexError):
        iio.imread(path, index=3)


def test_frames_can_be_written_one_at_a_time_from_one_buffer(path):
    frame = np.zeros((16, 16, 3), np.uint8)
    with imageio.v2.get_writer(path, effort=1) as writer:
        for value in (40, 200):
            frame[:] = value
            writer.append_data(frame)
    assert [each.mean() for each in iio.imiter(path)] == pytest.approx([40, 200], abs=3)
