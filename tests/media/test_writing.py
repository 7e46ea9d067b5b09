import numpy as np
import pytest
from PIL import Image, IptcImagePlugin

from csccodec.core.errors import CscWarning, InputError
from csccodec.core.picture import Metadata, Picture
from csccodec.media import read_picture, write_picture
from tests.media.makers import (
    GREY_PROFILE,
    RGB_PROFILE,
    XMP,
    assert_close,
    assert_same,
    exif,
    gradient,
    noise,
)


def written(folder, extension, pixels, **metadata):
    write_picture(Picture(pixels, Metadata(**metadata)), folder / f"a.{extension}")
    return read_picture(folder / f"a.{extension}")


@pytest.mark.parametrize(
    ("name", "format_name", "expected"),
    [("a.JPG", None, "JPEG"), ("a", None, "PNG"), ("a.png", "webp", "WEBP"), ("a.dat", "TIFF", "TIFF")],
)
def test_format_comes_from_the_argument_or_the_extension(tmp_path, name, format_name, expected):
    write_picture(Picture(noise()), tmp_path / name, format=format_name)
    with Image.open(tmp_path / name) as image:
        assert image.format == expected


@pytest.mark.parametrize(
    ("extension", "channels", "dtype"),
    [
        *[("webp", channels, np.uint8) for channels in (3, 4)],
        *[("bmp", channels, np.uint8) for channels in (1, 3, 4)],
        *[("pam", channels, np.uint16) for channels in (1, 2, 3, 4)],
        ("gif", 3, np.uint8),
        ("ppm", 3, np.uint8),
        ("pgm", 1, np.uint16),
    ],
)
def test_lossless_formats_are_exact(tmp_path, extension, channels, dtype):
    pixels = noise(channels, dtype, size=(16, 16))
    assert_same(written(tmp_path, extension, pixels).pixels, pixels)


@pytest.mark.parametrize("extension", ["jpg", "webp", "avif", "tif"])
def test_metadata_is_kept(tmp_path, extension):
    picture = written(tmp_path, extension, gradient(), icc=RGB_PROFILE, exif=exif(), xmp=XMP)
    assert_close(picture.pixels, gradient())
    assert (picture.metadata.icc, picture.metadata.xmp) == (RGB_PROFILE, XMP)
    assert b"2020:02:02" in picture.metadata.exif


def iptc_of(*values):
    return b"".join(b"\x1c\x02\x19" + len(value).to_bytes(2) + value for value in values)


@pytest.mark.parametrize("extension", ["png", "jpg", "tif"])
@pytest.mark.parametrize("iptc", [iptc_of(b"moss"), iptc_of(*[b"x" * 30_000] * 3)], ids=["odd", "long"])
def test_iptc_is_kept(tmp_path, extension, iptc):
    assert written(tmp_path, extension, gradient(), iptc=iptc).metadata.iptc == iptc


@pytest.mark.parametrize("extension", ["jpg", "tif"])
def test_pillow_finds_the_iptc(tmp_path, extension):
    written(tmp_path, extension, gradient(), iptc=iptc_of(b"moss"))
    with Image.open(tmp_path / f"a.{extension}") as image:
        assert IptcImagePlugin.getiptcinfo(image) == {(2, 25): b"moss"}


@pytest.mark.parametrize(
    ("extension", "metadata", "notice"),
    [
        (
            "ppm",
            {"icc": RGB_PROFILE, "dpi": (9, 9)},
            "a.ppm: not kept in PNM: the ICC profile, the resolution",
        ),
        ("jpg", {"cicp": bytes(4)}, "cICP"),
        ("tif", {"gamma": bytes(4)}, "gamma"),
        ("jpg", {"xmp": bytes(70_000)}, "XMP was dropped"),
        ("png", {"icc": GREY_PROFILE}, "profile was dropped"),
    ],
)
def test_metadata_that_has_no_place_is_reported(tmp_path, extension, metadata, notice):
    with pytest.warns(CscWarning, match=notice):
        assert written(tmp_path, extension, noise(), **metadata).metadata == Metadata()


def test_a_statement_of_srgb_is_no_loss(tmp_path):
    assert (
        written(tmp_path, "ppm", noise(), srgb_intent=b"\0", gamma=(45455).to_bytes(4)).metadata == Metadata()
    )


def test_16_bits_are_rounded_with_a_notice(tmp_path):
    with pytest.warns(CscWarning, match="16 bits were rounded to 8"):
        assert written(tmp_path, "bmp", np.uint16([[0, 200, 25700, 65535]])).pixels.tolist() == [
            [0, 1, 100, 255]
        ]


def test_opaque_alpha_is_dropped_with_a_notice(tmp_path):
    with pytest.warns(CscWarning, match="alpha channel"):
        assert written(tmp_path, "pgm", np.uint8([[[7, 255]]])).pixels.tolist() == [[7]]


def test_webp_says_that_it_has_no_grey(tmp_path):
    with pytest.warns(CscWarning, match="grey was stored as RGB"):
        assert written(tmp_path, "webp", np.uint8([[[7, 9]]])).pixels.tolist() == [[[7, 7, 7, 9]]]


def test_gif_keeps_holes_and_reports_lost_colours(tmp_path):
    pixels = np.dstack([gradient(), noise(1, size=(24, 40)) // 128 * 255])
    with pytest.warns(CscWarning, match="reduced to 256"):
        result = written(tmp_path, "gif", pixels).pixels
    assert_same(result[..., 3], pixels[..., 3])
    assert_close(result[pixels[..., 3] > 0], pixels[pixels[..., 3] > 0])


@pytest.mark.parametrize(
    ("extension", "pixels", "cause"),
    [
        *[(extension, noise(4), "transparency") for extension in ("jpg", "ppm", "gif")],
        ("pgm", noise(3), "cannot hold colour"),
        ("webp", noise(3, size=(1, 16384)), "16,383 pixels a side"),
        ("xyz", noise(3), "cannot write the format 'xyz'"),
        ("png", np.zeros((2, 2)), "float64"),
    ],
)
def test_what_cannot_be_held_is_refused_and_leaves_nothing(tmp_path, extension, pixels, cause):
    with pytest.raises(InputError, match=f"a.{extension}: .*{cause}"):
        written(tmp_path, extension, pixels)
    assert not list(tmp_path.iterdir())
