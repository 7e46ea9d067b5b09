import io

import imagecodecs
import numpy as np
import pytest
import tifffile

from csccodec.core.errors import CscError, InputError, LimitError, MissingExtraError
from csccodec.core.picture import Metadata, Picture
from csccodec.media import write_picture
from csccodec.media.pictures.reading import read_picture_from
from tests.media.makers import RGB_PROFILE, XMP, assert_close, assert_same, exif, gradient, noise
from tests.media.pictures.files import box, read, read_whole, saved

ENCODERS = {
    "jxl": lambda pixels, **options: imagecodecs.jpegxl_encode(pixels, lossless=True, effort=1, **options),
    "jp2": lambda pixels, **options: imagecodecs.jpeg2k_encode(pixels, codecformat="jp2", **options),
    "j2k": lambda pixels, **options: imagecodecs.jpeg2k_encode(pixels, codecformat="j2k", **options),
}
DECODERS = {"jxl": imagecodecs.jpegxl_decode, "jp2": imagecodecs.jpeg2k_decode}
each_format = pytest.mark.parametrize("extension", ENCODERS)


def encoded(extension, pixels, **options):
    return bytes(ENCODERS[extension](pixels, **options))


@each_format
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_every_layout_is_read_and_written_exactly(tmp_path, extension, channels, dtype):
    pixels = noise(channels, dtype)
    picture = read_whole(encoded(extension, pixels))
    assert_same(picture.pixels, pixels)
    assert not picture.source_is_lossy
    if extension in DECODERS:
        write_picture(picture, tmp_path / f"a.{extension}")
        assert_same(DECODERS[extension]((tmp_path / f"a.{extension}").read_bytes()), pixels)


@each_format
def test_twelve_bits_are_stretched(extension):
    samples = noise(3, np.uint16) >> 4
    picture = read_whole(encoded(extension, samples, bitspersample=12))
    assert_close(picture.pixels, samples * (65535 / 4095), tolerance=0.5)
    assert picture.metadata.source_peak == 4095


@each_format
def test_limits_damage_and_the_missing_extra_are_named(request, extension):
    data = encoded(extension, noise(size=(20, 30)))
    with pytest.raises(LimitError, match="30×20"):
        read_picture_from(io.BytesIO(data), 599)
    for length in (14, 60, len(data) // 2, len(data) - 40):
        with pytest.raises(CscError, match="damaged"):
            read(data[:length])
    request.getfixturevalue("without_imagecodecs")
    with pytest.raises(MissingExtraError, match="'codecs'"):
        read(data)


def test_a_jpeg_inside_jpeg_xl_is_turned_once_and_keeps_its_metadata():
    jpeg = saved(gradient(), "JPEG", quality=95, exif=b"Exif\0\0" + exif(6), xmp=XMP, icc_profile=RGB_PROFILE)
    picture = read_whole(bytes(imagecodecs.jpegxl_encode_jpeg(jpeg)))
    assert_close(picture.pixels, np.rot90(gradient(), -1))
    assert (picture.metadata.icc, picture.source_is_lossy) == (RGB_PROFILE, True)


def test_compressed_boxes_are_read():
    boxes = [
        box(b"brob", name + imagecodecs.brotli_encode(body))
        for name, body in ((b"Exif", bytes(4) + exif()), (b"xml ", XMP))
    ]
    assert read_whole(encoded("jxl", noise(), usecontainer=True) + b"".join(boxes)).metadata == Metadata(
        exif=exif(), xmp=XMP
    )


def test_what_jpeg_xl_has_beyond_a_picture_is_named():
    with pytest.raises(InputError, match="animation of 3 frames"):
        read(encoded("jxl", np.stack([noise(seed=seed) for seed in range(3)])))
    with pytest.raises(InputError, match="floating-point"):
        read(encoded("jxl", noise().astype(np.float32)))
    assert (
        "extra channels" in read(encoded("jxl", noise(1, size=(3, 8, 9)), photometric="gray", planar=True))[1]
    )


def test_a_profile_does_not_change_jpeg_2000s_samples(tmp_path):
    swapped = RGB_PROFILE.replace(b"rXYZ", b"----").replace(b"bXYZ", b"rXYZ").replace(b"----", b"bXYZ")
    write_picture(Picture(noise(), Metadata(icc=swapped)), tmp_path / "a.jp2")
    picture = read_whole((tmp_path / "a.jp2").read_bytes())
    assert_same(picture.pixels, noise())
    assert picture.metadata.icc == swapped


@pytest.mark.parametrize("compression", ["jpeg2000", "jpegxl", "webp", "png", "lerc"])
def test_they_are_read_inside_tiff_too(request, compression):
    file = io.BytesIO()
    tifffile.imwrite(file, noise(), compression=compression)
    assert_same(read_whole(file.getvalue()).pixels, noise())
    request.getfixturevalue("without_imagecodecs")
    with pytest.raises(MissingExtraError, match=compression.upper()):
        read(file.getvalue())
