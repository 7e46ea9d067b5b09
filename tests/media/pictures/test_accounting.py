"""Every part of a file is kept, known to be harmless, or reported as a loss."""

import struct

import numpy as np
import pytest
from PIL import Image

from csccodec.core.errors import InputError, LossWarning
from csccodec.core.picture import Metadata, Picture
from csccodec.media import read_picture, write_picture
from csccodec.media.formats import FORMAT_BY_EXTENSION
from csccodec.media.metadata.stripping import stripped
from tests.media.makers import RGB_PROFILE, XMP, assert_same, exif, gradient, noise, png_bytes
from tests.media.pictures.files import VIDEO, box, read, read_whole, saved, with_segment

EXTENSIONS = ["png", "jpg", "webp", "avif", "heic", "jxl", "jp2", "tif", "bmp", "gif", "ppm", "pam"]
JPEG = saved(gradient(), "JPEG")


def file_of(folder, extension, **metadata):
    path = folder / f"a.{extension}"
    write_picture(Picture(gradient() // 64 * 64, Metadata(**metadata)), path)
    return path


@pytest.mark.parametrize("extension", EXTENSIONS)
def test_a_trailer_is_named_unless_it_is_padding(tmp_path, extension):
    data = file_of(tmp_path, extension).read_bytes()
    pixels = read_whole(data).pixels
    assert_same(read_whole(data + bytes(40)).pixels, pixels)
    picture, losses = read(data + b"\x01\x02" + VIDEO)
    assert_same(picture.pixels, pixels)
    assert (
        losses == f"not kept: {len(VIDEO) + 2:,} bytes after the end of the picture (a motion photo's video)"
    )


@pytest.mark.parametrize("extension", EXTENSIONS)
def test_each_field_of_metadata_comes_back_or_is_reported(tmp_path, extension):
    fields = {
        "icc": RGB_PROFILE,
        "xmp": XMP,
        "iptc": b"\x1c\x02\x19\0\4moss",
        "dpi": (254, 127),
        "pixel_aspect": (2, 3),
        "cicp": bytes([9, 16, 0, 1]),
        "light_levels": struct.pack(">II", 1000 * 10_000, 400 * 10_000),
        "mastering_display": bytes(range(24)),
        "png_chunks": b"\x0csCAL\x010.5\x000.2",
        "comment": "Zoë".encode(),
    }
    for name, value in fields.items():
        (folder := tmp_path / name).mkdir()
        if name not in FORMAT_BY_EXTENSION[extension].metadata:
            with pytest.warns(LossWarning, match="not kept in"):
                file_of(folder, extension, **{name: value})
        elif (name, extension) == ("comment", "png"):
            assert Image.open(file_of(folder, extension, comment=value)).text == {"Comment": "Zoë"}
        else:
            found = getattr(read_picture(file_of(folder, extension, **{name: value})).metadata, name)
            assert found == (pytest.approx(value, rel=1e-4) if name == "dpi" else value), name


@pytest.mark.parametrize("extension", ["png", "jpg", "webp", "avif", "heic", "jxl", "jp2", "tif"])
def test_exif_text_keeps_its_bytes(tmp_path, extension):
    path = file_of(tmp_path, extension, exif=exif().replace(b"Acme", "Zoë".encode()))
    assert "Zoë".encode() in path.read_bytes()
    assert "Zoë".encode() in read_picture(path).metadata.exif


@pytest.mark.parametrize("number", range(16))
def test_any_unknown_application_segment_is_named(number):
    assert (
        read(with_segment(JPEG, 0xE0 + number, b"\1\2" * 600))[1]
        == f"not kept: 1,200 bytes of data in APP{number}"
    )


@pytest.mark.parametrize(
    ("marker", "body", "words"),
    [
        (0xE1, b"FLIR\0\1\0\0data", "the thermal data"),
        (0xE4, b"Maker\0\x1b[31m", "11 bytes of data in APP4 (Maker)"),
        (0xEB, b"JP\0\1jumb", "the JUMBF boxes"),
        (0xED, b"Photoshop 3.0\x008BIM\x07\xd0\0\0\0\0\0\2ab", "Photoshop's paths"),
        (0xE2, b"ICC_PROFILE\0\1\2half", "the ICC profile"),
        (0xED, b"Photoshop 3.0\x008BIM\x04\x25\0\0\0\0\0\2ab", None),
        (0xE0, b"JFXX\0\x10", None),
        (0xE5, bytes(99), None),
    ],
)
def test_segments_are_named_for_what_they_are(marker, body, words):
    losses = read(with_segment(JPEG, marker, body))[1]
    assert losses.startswith(f"not kept: {words}") if words else not losses


def test_a_segment_between_scans_is_found():
    data = saved(gradient(), "JPEG", progressive=True)
    place = data.rindex(b"\xff\xda")
    assert "APP3" in read(data[:place] + b"\xff\xe3\0\4ab" + data[place:])[1]


@pytest.mark.parametrize(
    ("chunk", "words"),
    [
        ((b"mkBT", b"layers"), "not kept: the mkBT chunk"),
        ((b"caBX", b"credentials"), "not kept: the caBX chunk"),
        ((b"bKGD", b"\0\0"), ""),
        ((b"tEXt", b"Software\0paint"), ""),
    ],
)
def test_png_chunks_are_named_unless_harmless(chunk, words):
    assert read(png_bytes(chunk))[1] == words


def test_png_text_is_not_dropped_for_starting_like_a_programs_note():
    assert b"SourceURL" in read_whole(png_bytes((b"tEXt", b"SourceURL\0here"))).metadata.png_text


@pytest.mark.parametrize(
    "damage", [lambda data: data[:-12], lambda data: data[:-5], lambda data: data[:-1] + b"?"]
)
def test_a_png_whose_pixels_are_all_there_is_read(damage):
    picture, losses = read(damage(saved(noise(), "PNG")))
    assert_same(picture.pixels, noise())
    assert "is damaged" in losses


def test_a_damaged_png_text_costs_only_itself():
    picture, losses = read(png_bytes((b"tEXt", b"Title\0moss"), rows=b"\0\7").replace(b"moss", b"mess"))
    assert (picture.pixels.tolist(), picture.metadata, losses) == (
        [[7]],
        Metadata(),
        "not kept: the damaged tEXt chunk",
    )


def test_an_animated_png_of_one_frame_gives_the_frame_and_not_the_fallback():
    frame = Image.fromarray(noise(seed=1))
    picture, losses = read(saved(noise(), "PNG", save_all=True, default_image=True, append_images=[frame]))
    assert_same(picture.pixels, noise(seed=1))
    assert "viewers that cannot animate" in losses


def test_an_unknown_webp_chunk_is_named():
    data = saved(noise(), "WEBP", xmp=XMP) + b"PSAI\2\0\0\0ab"
    assert read(b"RIFF" + (len(data) - 8).to_bytes(4, "little") + data[8:])[1] == "not kept: the PSAI chunk"


def test_gif_extensions_are_kept_or_named():
    xmp = b"!\xff\x0bXMP DataXMP" + XMP + b"\1" + bytes(range(255, -1, -1)) + b"\0"
    picture, losses = read(saved(noise(), "GIF", comment=b"hi")[:-1] + xmp + b"!\xff\x0bSECRETS 1.0\1x\0;")
    assert (picture.metadata, losses) == (
        Metadata(xmp=XMP, comment=b"hi"),
        "not kept: the extension 'SECRETS 1.0'",
    )


@pytest.mark.parametrize("extension", ["avif", "heic", "jxl", "jp2"])
def test_an_unknown_box_is_named(tmp_path, extension):
    data = file_of(tmp_path, extension, xmp=XMP).read_bytes() + box(b"free", b"old")
    assert (
        read(data + box(b"mpvd", VIDEO) + box(b"abcd", b"1"))[1]
        == "not kept: the motion photo's video, the box 'abcd'"
    )


def test_stripping_removes_the_comment():
    assert stripped(read_whole(saved(noise(), "JPEG", comment=b"at home"))).metadata == Metadata()


@pytest.mark.parametrize(
    ("name", "data", "cause"),
    [
        ("a.cr3", b"\0\0\0\x18ftypcrx \0\0\0\1crx isom", "camera's raw file"),
        ("a.bin", b"FUJIFILMCCD-RAW 0201", "camera's raw file"),
        ("a.NEF", saved(noise(), "TIFF"), "camera's raw file"),
        ("a.tga", saved(noise(), "TGA"), "Targa cannot be read"),
        ("a.bin", bytes(128) + b"DICM", "DICOM cannot be read"),
        ("a.jpg", bytes(99), "named as JPEG"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_kinds_of_picture_are_refused_by_name(tmp_path, name, data, cause):
    (tmp_path / name).write_bytes(data)
    with pytest.raises(InputError, match=cause):
        read_picture(tmp_path / name)


@pytest.mark.parametrize(
    ("format_name", "options"),
    [("TIFF", {"compression": "jpeg"}), ("TIFF", {"compression": "tiff_lzw"}), ("GIF", {"disposal": 2})],
)
def test_pillows_own_limit_does_not_overrule_ours(monkeypatch, without_imagecodecs, format_name, options):
    data = saved(np.zeros((24, 40, 3), np.uint8), format_name, **options)
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 10)
    assert read_whole(data).pixels.shape[:2] == (24, 40)
    assert Image.MAX_IMAGE_PIXELS == 10
