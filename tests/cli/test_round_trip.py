import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from csccodec.core.picture import Metadata, Picture
from csccodec.media import read_picture, write_picture
from tests.media.makers import RGB_PROFILE, XMP, assert_same, cmyk_profile, exif, noise

METADATA = Metadata(
    icc=RGB_PROFILE,
    exif=exif(),
    xmp=XMP,
    gamma=bytes([0, 0, 177, 143]),
    cicp=bytes([9, 18, 0, 1]),
    dpi=(254, 127),
)


def test_output_goes_beside_the_input_by_default(csc):
    code, out, err = csc("encode a.png --lossless")
    assert (code, out) == (0, "")
    assert err.startswith(f"a.png -> a.csc: 21×13, {Path('a.csc').stat().st_size} bytes")
    Path("a.png").unlink()
    assert csc("decode a.csc") == (0, "", "a.csc -> a.png: 21×13\n")
    assert_same(read_picture("a.png").pixels, noise())


@pytest.mark.parametrize("extension", ["png", "tif"])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_lossless_gives_back_every_sample(csc, channels, dtype, extension):
    write_picture(Picture(noise(channels, dtype)), f"in.{extension}")
    assert csc(f"encode in.{extension} x.csc --lossless --quiet") == (0, "", "")
    assert csc(f"decode x.csc -o out.{extension} --quiet") == (0, "", "")
    assert_same(read_picture(f"out.{extension}").pixels, noise(channels, dtype))


@pytest.mark.parametrize(
    ("encoding", "decoding", "is_stripped"), [("", "", False), ("--strip", "", True), ("", "--strip", True)]
)
def test_metadata_comes_back_unless_stripped(csc, encoding, decoding, is_stripped):
    metadata = replace(METADATA, iptc=b"\x1c\x02\x19\0\x04moss", png_text=b"\x0dtEXtAuthor\0me")
    write_picture(Picture(noise(), metadata), "in.png")
    csc(f"encode in.png --lossless {encoding}")
    csc(f"decode in.csc out.png {decoding}")
    dropped = dict.fromkeys(("exif", "xmp", "iptc", "png_text")) if is_stripped else {}
    assert vars(read_picture("out.png").metadata) == vars(metadata) | dropped


@pytest.mark.parametrize("options", ["", "--strip"])
def test_a_turned_photograph_is_upright_after_two_round_trips(csc, options):
    Image.fromarray(noise()).save("0.png", exif=exif(6))
    for trip in (0, 1):
        csc(f"encode {trip}.png --lossless {options}")
        csc(f"decode {trip}.csc {trip + 1}.png")
        with Image.open(f"{trip + 1}.png") as image:
            assert_same(np.asarray(image), np.rot90(noise(), -1))
            assert image.getexif().get(274, 1) == 1


def test_a_notice_is_one_line_that_names_its_file_even_when_quiet(csc):
    for name in ("x.jpg", "y.jpg"):
        Image.new("CMYK", (8, 8)).save(name, icc_profile=cmyk_profile())
    code, _, err = csc("encode x.jpg y.jpg --lossless --quiet -j 2")
    assert code == 0
    notice = "CMYK was converted to sRGB through its ICC profile"
    assert sorted(err.splitlines()) == [f"csc: x.jpg: {notice}", f"csc: y.jpg: {notice}"]


def test_format_and_scale(csc):
    csc("encode a.png --lossless")
    assert csc("decode a.csc --format WebP --scale 1/4").code == 0
    with Image.open("a.webp") as image:
        assert (image.format, image.size) == ("WEBP", (6, 4))


def test_encode_and_info_agree_in_json(csc):
    encoded = json.loads(csc("encode a.png --lossless --json").out)
    described = json.loads(csc("info a.csc --json").out)
    assert (encoded["input"], encoded["output"], described["file"]) == ("a.png", "a.csc", "a.csc")
    assert encoded["bytes"] == described["bytes"] == Path("a.csc").stat().st_size
    assert (encoded["width"], encoded["height"]) == (described["width"], described["height"]) == (21, 13)


def test_info_for_people(csc):
    csc("encode a.png --lossless")
    lines = [line.split() for line in csc("info a.csc").out.splitlines()]
    assert lines[0] == ["a.csc"]
    assert ["width", "21"] in lines
    assert ["lossless", "yes"] in lines


@pytest.mark.parametrize("name", ["снимок 写真 🙂", "caf\udce9", "two\nlines", "-dash"])
def test_any_name_works_and_prints_on_one_line(csc, name):
    Path("a.png").rename(f"{name}.png")
    code, _, err = csc("encode --lossless --", f"{name}.png")
    assert (code, err.count("\n")) == (0, 1)
    assert json.loads(csc("info --json --", f"{name}.csc").out)["file"] == f"{name}.csc"
    assert csc("decode --format bmp --", f"{name}.csc").code == 0
    assert Path(f"{name}.bmp").exists()
