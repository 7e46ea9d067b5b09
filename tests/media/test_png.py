import zlib

import numpy as np
import png
import pytest
from PIL import Image

from csccodec.core.errors import CscError, CscWarning, InputError, LimitError
from csccodec.core.picture import Metadata, Picture
from csccodec.media import read_picture, write_picture
from tests.media.makers import RGB_PROFILE, XMP, assert_same, exif, noise, png_bytes


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.png"


def write_with_pypng(path, samples, **options):
    with path.open("wb") as file:
        png.Writer(samples.shape[1], len(samples), **options).write(
            file, samples.reshape(len(samples), -1).tolist()
        )


@pytest.mark.parametrize("interlace", [False, True])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_every_layout_is_read_exactly(path, without_imagecodecs, channels, dtype, interlace):
    pixels = noise(channels, dtype)
    layout = {"greyscale": channels < 3, "alpha": channels % 2 == 0, "bitdepth": 8 * pixels.itemsize}
    write_with_pypng(path, pixels, interlace=interlace, **layout)
    assert_same(read_picture(path).pixels, pixels)


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_another_decoder_reads_what_is_written(path, monkeypatch, channels, dtype):
    monkeypatch.setattr("csccodec.media.pictures.samples._BAND_SAMPLES", 100)
    pixels = noise(channels, dtype)
    write_picture(Picture(pixels), path)
    rows = png.Reader(bytes=path.read_bytes()).read()[2]
    assert_same(np.array(list(rows), dtype).reshape(pixels.shape), pixels)
    assert_same(read_picture(path).pixels, pixels)


@pytest.mark.parametrize("depth", [1, 2, 4, 8])
def test_palette_keeps_its_transparency(path, depth):
    palette = noise(4, size=(1, 2**depth))[0]
    palette[-1, 3] = 255
    indices = noise(1) >> (8 - depth)
    entries = [tuple(entry) for entry in palette[:-1].tolist()] + [tuple(palette[-1, :3].tolist())]
    write_with_pypng(path, indices, bitdepth=depth, palette=entries)
    assert_same(read_picture(path).pixels, palette[indices])


@pytest.mark.parametrize("depth", [1, 2, 4, 8])
def test_grey_of_few_bits_keeps_its_brightness_and_colour_key(path, depth):
    levels = noise(1) >> (8 - depth)
    key = int(levels[0, 0])
    write_with_pypng(path, levels, greyscale=True, bitdepth=depth, transparent=key)
    expected = np.dstack([levels * (255 // (2**depth - 1)), (levels != key) * 255])
    assert_same(read_picture(path).pixels, expected.astype(np.uint8))


def test_colour_key_compares_all_16_bits(path):
    pixels = np.array([[[300, 400, 500], [300, 400, 501]]], np.uint16)
    write_with_pypng(path, pixels, greyscale=False, bitdepth=16, transparent=(300, 400, 500))
    assert read_picture(path).pixels.tolist() == [[[300, 400, 500, 0], [300, 400, 501, 65535]]]


def test_metadata_is_where_other_programs_look_for_it(path):
    metadata = Metadata(
        icc=RGB_PROFILE,
        exif=exif(),
        xmp=XMP,
        gamma=(45455).to_bytes(4),
        chromaticities=bytes(range(32)),
        cicp=bytes([9, 18, 0, 1]),
        dpi=(254.0, 127.0),
    )
    write_picture(Picture(noise(), metadata), path)
    assert read_picture(path).metadata == metadata
    with Image.open(path) as image:
        assert (image.info["icc_profile"], image.info["xmp"]) == (RGB_PROFILE, XMP)
        assert (image.info["gamma"], image.info["dpi"]) == (0.45455, (254, 127))
        assert image.getexif()[271] == "Acme"


def test_exif_in_imagemagicks_text_chunk_is_found(path):
    block = b"Exif\0\0" + exif()
    path.write_bytes(
        png_bytes((b"tEXt", b"Raw profile type exif\0\nexif\n  99\n" + block.hex("\n", 36).encode()))
    )
    assert read_picture(path).metadata.exif == exif()


def test_text_is_kept_but_for_notes_on_the_old_file(path):
    texts = (b"tEXt", b"Author\0me"), (b"iTXt", b"Title\0\0\0fi\0\0" + "yö".encode())
    path.write_bytes(png_bytes((b"tEXt", b"Software\0x"), *texts))
    write_picture(read_picture(path), path, overwrite=True)
    with Image.open(path) as image:
        assert image.text == {"Author": "me", "Title": "yö"}


def test_no_other_chunk_can_pass_for_text(path):
    with pytest.raises(CscError, match="pass --strip"):
        write_picture(Picture(noise(), Metadata(png_text=b"\x04IEND")), path)


def test_damaged_metadata_is_not_lost_in_silence(path):
    path.write_bytes(png_bytes((b"iCCP", b"p\0\0junk")))
    with pytest.warns(CscWarning, match="a.png: not kept: the damaged iCCP chunk$"):
        assert read_picture(path).metadata == Metadata()


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (png_bytes(size=(1, 2)), "pixels are missing"),
        (png_bytes(depth=3), "header is not valid"),
        (png_bytes((b"PLTE", bytes(3)), colour_type=3, rows=b"\0\1"), "not in its palette"),
        (png_bytes((b"NEWS", b"")), "unknown required chunk"),
        (png_bytes()[:-13] + b"?" + png_bytes()[-12:], "IDAT chunk fails its checksum"),
    ],
    ids=["rows", "depth", "palette", "chunk", "checksum"],
)
def test_damage_is_named(path, data, cause):
    path.write_bytes(data)
    with pytest.raises(InputError, match=cause):
        read_picture(path)


def test_metadata_that_inflates_past_the_limit_is_refused(path):
    path.write_bytes(png_bytes((b"iCCP", b"p\0\0" + zlib.compress(bytes(33 << 20), 1))))
    with pytest.raises(LimitError, match="metadata"):
        read_picture(path)
