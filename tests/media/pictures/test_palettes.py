"""In a label image the indices are the data."""

import numpy as np
import pytest
from PIL import Image

from csccodec.core.errors import LossWarning
from csccodec.core.notices import collected_warnings
from csccodec.core.picture import Metadata
from csccodec.media import write_picture
from csccodec.media.pictures.pillow_bridge import to_picture
from tests.media.makers import assert_close, assert_same, exif, gradient, noise
from tests.media.pictures.files import read_whole, saved

INDICES = np.uint8([0, 2, 3, 5])[noise(1) % 4]
COLOURS = [0, 0, 0, 9, 9, 9, 128, 0, 0, 0, 128, 0, 7, 7, 7, 0, 0, 0]  # the first and the last are equal


def labels():
    image = Image.fromarray(INDICES)
    image.putpalette(COLOURS)
    return image


@pytest.mark.parametrize("source", ["PNG", "GIF", "BMP", "TIFF"])
@pytest.mark.parametrize("extension", ["png", "gif", "bmp", "tif"])
def test_indices_and_palette_pass_between_all_formats_that_have_them(tmp_path, source, extension):
    picture = read_whole(saved(labels(), source, optimize=False, dpi=(0, 0)))
    assert_same(picture.pixels, np.asarray(labels().convert("RGB")))
    write_picture(picture, tmp_path / f"a.{extension}")
    with Image.open(tmp_path / f"a.{extension}") as image:
        assert_same(np.asarray(image), INDICES)
        assert image.getpalette()[: len(COLOURS)] == COLOURS


@pytest.mark.parametrize("extension", ["png", "gif"])
def test_a_transparent_entry_is_kept(tmp_path, extension):
    write_picture(read_whole(saved(labels(), "PNG", transparency=3)), tmp_path / f"a.{extension}")
    with Image.open(tmp_path / f"a.{extension}") as image:
        assert_same(np.asarray(image), INDICES)
        assert_same(np.asarray(image.convert("RGBA"))[..., 3] == 0, INDICES == 3)


def test_indices_are_turned_with_the_pixels():
    assert_same(read_whole(saved(labels(), "PNG", exif=exif(6))).palette.indices, np.rot90(INDICES, -1))


def test_a_format_without_palettes_says_so(tmp_path):
    with pytest.warns(LossWarning, match="not kept in WebP: the palette"):
        write_picture(read_whole(saved(labels(), "PNG")), tmp_path / "a.webp")


@pytest.mark.parametrize("mode", ["P", "PA", "CMYK", "YCbCr", "HSV", "LAB", "RGBX", "RGBa"])
def test_an_image_of_any_colour_mode_gives_what_it_shows(mode):
    image = Image.fromarray(gradient() // 51 * 51)  # the colours of Pillow's own palette
    image = image.convert({"PA": "P", "RGBa": "RGBA"}.get(mode, "RGB")).convert(mode)
    with collected_warnings() as losses:
        pixels = to_picture(image, Metadata()).pixels
    assert bool(losses) == (mode in ("PA", "CMYK", "LAB"))
    assert_close(pixels[..., :3], gradient() // 51 * 51)


@pytest.mark.parametrize(
    ("mode", "value", "expected"),
    [("1", 1, 255), ("La", (50, 51), [250, 51]), ("I", 999, 999), ("I;16", 999, 999), ("I;16B", 999, 999)],
)
def test_an_image_of_any_grey_mode_gives_what_it_shows(mode, value, expected):
    image = Image.new(mode, (1, 1))
    image.putpixel((0, 0), value)
    pixels = to_picture(image, Metadata()).pixels
    assert (pixels.tolist(), pixels.dtype) == ([[expected]], np.uint16 if mode[0] == "I" else np.uint8)
