import struct
import warnings

import imagecodecs
import numpy as np
import pytest
from PIL import Image

from csccodec.core.errors import CscError, CscWarning, InputError, LimitError, MissingExtraError
from csccodec.media import find_pictures, read_picture
from tests.media.makers import (
    GREY_PROFILE,
    RGB_PROFILE,
    XMP,
    assert_close,
    assert_same,
    cmyk_profile,
    exif,
    gradient,
    noise,
    png_bytes,
)

FORMATS = ["PNG", "JPEG", "WEBP", "AVIF", "TIFF", "BMP", "GIF", "PPM"]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "misnamed.TxT"


@pytest.mark.parametrize("format_name", FORMATS)
def test_formats_are_recognised_by_content(path, format_name):
    Image.fromarray(gradient()).save(path, format_name)
    assert_close(read_picture(path).pixels, gradient(), tolerance=5)
    assert find_pictures([path.parent]) == [path]


@pytest.mark.parametrize("format_name", FORMATS)
def test_the_pixel_limit_is_exact(path, format_name):
    Image.new("RGB", (30, 20)).save(path, format_name)
    assert read_picture(path, max_pixels=600).pixels.shape == (20, 30, 3)
    with pytest.raises(LimitError, match=r"misnamed\.TxT: 30×20"):
        read_picture(path, max_pixels=599)


def test_a_huge_header_is_refused_before_its_pixels_are_read(path):
    path.write_bytes(png_bytes(size=(100_000, 100_000)))
    with pytest.raises(LimitError, match=r"max.pixels"):
        read_picture(path)


@pytest.mark.parametrize("format_name", FORMATS)
def test_a_file_that_is_cut_short_is_refused(path, format_name):
    Image.fromarray(noise(size=(40, 40))).save(path, format_name)
    data = path.read_bytes()
    for length in (0, 5, 20, len(data) // 2, len(data) * 9 // 10):
        path.write_bytes(data[:length])
        with pytest.raises(CscError, match=r"misnamed\.TxT: [^\n]+$"):
            read_picture(path)


@pytest.mark.parametrize("format_name", FORMATS)
def test_changed_bytes_give_a_picture_or_our_own_error(path, format_name):
    Image.fromarray(gradient()).save(path, format_name, exif=b"Exif\0\0" + exif(6))
    data = path.read_bytes()
    random = np.random.default_rng(1)
    for position in random.integers(0, min(len(data), 400), 60):
        path.write_bytes(data[:position] + random.bytes(1) + data[position + 1 :])
        try:
            with warnings.catch_warnings(action="ignore"):
                pixels = read_picture(path, max_pixels=10**5).pixels
        except CscError:
            continue
        assert pixels.dtype in (np.uint8, np.uint16)


@pytest.mark.parametrize(
    ("data", "cause"),
    [(b"BMW cars are not bitmaps", "not a picture"), (b"8BPS\0\1" + bytes(20), "Photoshop PSD cannot")],
)
def test_other_files_are_refused(path, data, cause):
    path.write_bytes(data)
    with pytest.raises(InputError, match=cause):
        read_picture(path)


@pytest.mark.parametrize("format_name", ["PNG", "GIF", "WEBP", "AVIF"])
def test_animations_are_refused_by_name(path, format_name):
    first, *others = (Image.fromarray(noise(seed=seed)) for seed in range(3))
    first.save(path, format_name, save_all=True, append_images=others)
    with pytest.raises(InputError, match="animation of 3 frames"):
        read_picture(path)


def test_a_jpeg_with_attached_pictures_gives_the_main_one_and_says_so(path):
    Image.fromarray(gradient()).save(path, "MPO", save_all=True, append_images=[Image.new("L", (8, 8))])
    with pytest.warns(CscWarning, match="attached pictures"):
        assert_close(read_picture(path).pixels, gradient(), tolerance=5)


def test_gif_keeps_its_transparency(path):
    image = Image.frombytes("P", (2, 1), b"\0\1")
    image.putpalette([9, 8, 7, 1, 2, 3])
    image.save(path, "GIF", transparency=1)
    assert read_picture(path).pixels.tolist() == [[[9, 8, 7, 255], [1, 2, 3, 0]]]


@pytest.mark.parametrize("format_name", ["PNG", "JPEG", "WEBP", "AVIF"])
def test_metadata_is_read_byte_for_byte(path, format_name):
    tags = Image.Exif()
    tags[271] = "Acme"
    Image.fromarray(noise()).save(path, format_name, icc_profile=RGB_PROFILE, exif=tags.tobytes())
    metadata = read_picture(path).metadata
    assert (metadata.icc, metadata.exif, metadata.dpi) == (RGB_PROFILE, tags.tobytes()[6:], None)


def test_a_jpegs_resolution_may_be_in_its_exif(path):
    tags = Image.Exif()
    tags.update({282: 100, 283: 50, 296: 3})
    Image.fromarray(noise()).save(path, "JPEG", exif=tags, xmp=XMP)
    metadata = read_picture(path).metadata
    assert (metadata.dpi, metadata.xmp) == ((254, 127), XMP)


def test_a_bitmaps_profile_is_kept(path):
    header = struct.pack("<IiiHH40x4s52xII4x", 124, 1, 1, 1, 24, b"DEBM", 128, len(RGB_PROFILE))
    path.write_bytes(b"BM" + struct.pack("<8xI", 138) + header + b"\3\2\1\0" + RGB_PROFILE)
    picture = read_picture(path)
    assert (picture.pixels.tolist(), picture.metadata.icc) == ([[[1, 2, 3]]], RGB_PROFILE)


@pytest.mark.parametrize(
    ("channels", "profile"), [(1, RGB_PROFILE), (3, GREY_PROFILE), (3, b"junk")], ids="abc"
)
def test_a_profile_that_does_not_fit_is_dropped_with_a_warning(path, channels, profile):
    Image.fromarray(noise(channels)).save(path, "PNG", icc_profile=profile)
    with pytest.warns(CscWarning, match="misnamed.TxT: the ICC profile was dropped"):
        assert read_picture(path).metadata.icc is None


@pytest.mark.parametrize("format_name", ["JPEG", "TIFF"])
@pytest.mark.parametrize(
    ("profile", "notice", "cyan"),
    [(cmyk_profile(), "through its ICC profile", (188, 188, 188)), (None, "plain formula", (0, 255, 255))],
    ids=["profile", "none"],
)
def test_cmyk_becomes_srgb(path, format_name, profile, notice, cyan):
    inks = np.uint8([[[0, 0, 0, 0], [255, 0, 0, 0], [0, 0, 0, 255]]]).repeat(8, axis=1)
    Image.frombytes("CMYK", (24, 1), inks.tobytes()).save(path, format_name, icc_profile=profile)
    with pytest.warns(CscWarning, match=notice):
        picture = read_picture(path)
    assert_close(picture.pixels[0, 4::8], [(255, 255, 255), cyan, (0, 0, 0)])
    assert picture.metadata.icc is None


def test_deep_avif_keeps_its_bits_and_colour_space_or_names_the_extra(path, request):
    pixels = noise(3, np.uint16) >> 6
    path.write_bytes(
        imagecodecs.avif_encode(pixels, 100, bitspersample=10, primaries=9, transfer=16, speed=10)
    )
    picture = read_picture(path)
    assert_same(picture.pixels >> 6, pixels)
    assert picture.metadata.cicp == bytes([9, 16, 0, 1])
    request.getfixturevalue("without_imagecodecs")
    with pytest.raises(MissingExtraError, match="AVIF of 10 bits"):
        read_picture(path)


def test_finding_keeps_damaged_pictures_and_leaves_other_files(tmp_path):
    (tmp_path / "sub").mkdir()
    (tmp_path / "loop").symlink_to(tmp_path)
    for name in ("b.JPG", "._b.JPG", "notes.txt", "sub/a.png"):
        (tmp_path / name).write_text("damaged")
    assert find_pictures([tmp_path]) == [tmp_path / "b.JPG", tmp_path / "sub/a.png"]
    assert find_pictures([tmp_path], recursive=False) == [tmp_path / "b.JPG"]
    assert find_pictures([tmp_path / "notes.txt"]) == [tmp_path / "notes.txt"]
