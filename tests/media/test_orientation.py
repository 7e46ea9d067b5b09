import numpy as np
import pytest
from PIL import ExifTags, Image, ImageOps

from csccodec.core.picture import Metadata, Picture
from csccodec.media import read_picture, write_picture
from csccodec.media.metadata.orientation import upright
from tests.media.makers import assert_same, exif, gradient, noise


def as_a_viewer_shows(path):
    with path.open("rb") as file:
        return np.asarray(ImageOps.exif_transpose(Image.open(file)).convert("RGB"))


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize(
    ("extension", "mode"),
    [("jpg", "RGB"), ("png", "RGB"), ("webp", "RGB"), ("avif", "RGB"), ("tif", "RGB"), ("tif", "P")],
)
def test_orientation_is_applied_exactly_once(tmp_path, extension, mode, orientation):
    source, copy = tmp_path / f"a.{extension}", tmp_path / "b.png"
    Image.fromarray(gradient()).convert(mode).save(source, exif=b"Exif\0\0" + exif(orientation))
    expected = as_a_viewer_shows(source)
    assert expected.shape[:2] == ((24, 40) if orientation < 5 else (40, 24))
    picture = read_picture(source)
    assert_same(picture.pixels, expected)
    write_picture(picture, copy)
    assert_same(as_a_viewer_shows(copy), expected)
    assert_same(read_picture(copy).pixels, expected)


def test_nothing_else_in_the_exif_changes():
    assert upright(Picture(noise(), Metadata(exif=exif(3)))).metadata.exif == exif(1)


def test_a_quarter_turn_swaps_what_is_stated_for_each_axis():
    tags = Image.Exif()
    tags.update({274: 6, 282: 300, 283: 100, ExifTags.IFD.Exif: {40962: 21, 40963: 13}})
    metadata = upright(Picture(noise(), Metadata(exif=tags.tobytes()[6:], dpi=(300, 100)))).metadata
    turned = Image.Exif()
    turned.load(metadata.exif)
    assert metadata.dpi == (turned[282], turned[283]) == (100, 300)
    assert turned.get_ifd(ExifTags.IFD.Exif) == {40962: 13, 40963: 21}


@pytest.mark.parametrize(
    "template", [b'<a tiff:Orientation="%d"/>', b"<tiff:Orientation>%d</tiff:Orientation>"]
)
@pytest.mark.parametrize("tags", [None, exif(6)], ids=["alone", "beside exif"])
def test_xmp_cannot_turn_the_picture_again(template, tags):
    picture = upright(Picture(noise(), Metadata(exif=tags, xmp=template % 6)))
    assert_same(picture.pixels, np.rot90(noise(), -1))
    assert picture.metadata.xmp == template % 1


@pytest.mark.parametrize("tags", [b"junk", b"II*\0\xff\xff\xff\xff", exif(9), exif(6)[:12]], ids="abcd")
def test_exif_without_a_readable_orientation_is_left_alone(tags):
    picture = upright(Picture(noise(), Metadata(exif=tags)))
    assert_same(picture.pixels, noise())
    assert picture.metadata.exif == tags
