"""AVIF and HEIC, which share a container."""

import io
import struct
import sys

import imagecodecs
import numpy as np
import pillow_heif
import pytest

from csccodec.core.errors import InputError, MissingExtraError
from csccodec.core.notices import collected_warnings
from csccodec.core.picture import Metadata, Picture
from csccodec.media import write_picture
from csccodec.media.metadata.orientation import stated_orientation, upright
from csccodec.media.pictures.formats import heif, heif_items
from csccodec.media.pictures.formats.heif_items import Item
from tests.media.makers import RGB_PROFILE, XMP, assert_close, assert_same, exif, gradient
from tests.media.pictures.files import read, read_whole, saved

PIXELS = gradient((64, 96))
AVIF = saved(PIXELS, "AVIF", speed=10)


def heic(pixels=PIXELS, mode="RGB", **options):
    file = io.BytesIO()
    pillow_heif.encode(mode, pixels.shape[1::-1], pixels.tobytes(), file, quality=90, **options)
    return file.getvalue()


def edited(data, properties=(), item=None):
    container = heif.read_container(data)
    container.items[container.primary].properties += [(box, False) for box in properties]
    items = container.items | ({99: item} if item else {})
    return heif_items.write_file(dict(container.top_level)[b"ftyp"], items, container.primary)


@pytest.mark.parametrize("orientation", range(1, 9))
def test_heic_is_turned_exactly_once_and_keeps_its_metadata(orientation):
    file = io.BytesIO()
    source = pillow_heif.from_bytes("RGB", (96, 64), PIXELS.tobytes())
    source.save(file, quality=90, exif=b"Exif\0\0" + exif(orientation), xmp=XMP, icc_profile=RGB_PROFILE)
    picture = read_whole(file.getvalue())
    assert_close(picture.pixels, upright(Picture(PIXELS, Metadata(exif=exif(orientation)))).pixels)
    assert (picture.metadata.icc, picture.metadata.xmp) == (RGB_PROFILE, XMP)
    assert b"Acme" in picture.metadata.exif
    assert stated_orientation(picture.metadata) == 1


def test_heic_keeps_ten_bits_alpha_and_hdr():
    deep = np.dstack([PIXELS, PIXELS[..., 0]]).astype(np.uint16) * 4
    picture = read_whole(heic(deep, "RGBA;10", color_primaries=9, transfer_characteristics=18))
    assert_close(picture.pixels, deep * (65535 / 1023), tolerance=300)
    assert (picture.metadata.cicp, picture.metadata.source_peak) == (bytes([9, 18, 0, 1]), 1023)


def test_tiles_and_thumbnails_are_no_loss():
    assert_close(read_whole(heic(tile_size=64, thumbnails=[32])).pixels, PIXELS)


def test_further_pictures_are_named():
    file, source = io.BytesIO(), pillow_heif.from_bytes("RGB", (96, 64), PIXELS.tobytes())
    source.save(file, append_images=[source[0], source[0]])
    assert read(file.getvalue())[1] == "not kept: 2 further pictures"


@pytest.mark.parametrize(
    ("purpose", "words"),
    [
        (b"urn:mpeg:mpegB:cicp:systems:auxiliary:depth", "depth map"),
        (b"urn:com:apple:photo:2020:aux:hdrgainmap", "gain map"),
    ],
)
def test_auxiliary_pictures_are_named(purpose, words):
    main = heif.read_container(AVIF).items[1]
    properties = [*main.properties, ((b"auxC", bytes(4) + purpose + b"\0"), False)]
    item = Item(main.kind, b"\0", main.data, properties=properties, references={b"auxl": [1]})
    assert read(edited(AVIF, item=item))[1] == f"not kept: the {words}"


def test_unknown_items_and_properties_are_named():
    data = edited(
        AVIF, [(b"udes", bytes(9))], Item(b"uri ", b"\0tag:styles\0", b"1", references={b"cdsc": [1]})
    )
    assert read(data)[1] == "not kept: the item 'tag:styles', the property 'udes'"


def test_the_clean_aperture_is_applied_before_the_turn():
    container = heif.read_container(AVIF)
    crop = (b"clap", struct.pack(">IIIIiIiI", 64, 1, 40, 1, -12, 2, 4, 1))
    container.items[1].properties += [(crop, True), ((b"irot", b"\1"), True)]
    data = heif_items.write_file(dict(container.top_level)[b"ftyp"], container.items, 1)
    picture, losses = read(data)
    assert_same(picture.pixels, np.rot90(read_whole(AVIF).pixels[16:56, 10:74]))
    assert losses == "not kept: the edges that its crop hides"


def test_a_crop_of_heic_is_named_unless_it_hides_only_the_encoders_padding():
    crop = (b"clap", struct.pack(">IIIIiIiI", 64, 1, 64, 1, -16, 1, 0, 1))
    assert read(edited(heic(), [crop]))[1] == "not kept: the edges that its crop hides"
    for size in ((9, 20), (65, 71)):
        assert read_whole(heic(gradient(size))).pixels.shape == (*size, 3)


@pytest.mark.parametrize("has_imagecodecs", [True, False])
def test_avif_states_an_hdr_colour_space(tmp_path, request, has_imagecodecs):
    source = imagecodecs.avif_encode(
        PIXELS.astype(np.uint16) * 4, 90, bitspersample=10, primaries=9, transfer=16, speed=10
    )
    picture = read_whole(bytes(source))
    if not has_imagecodecs:
        request.getfixturevalue("without_imagecodecs")
    with collected_warnings() as warnings:
        write_picture(picture, tmp_path / "a.avif")
    assert ["rounded to 8" in str(each) for each in warnings] == ([] if has_imagecodecs else [True])
    data = (tmp_path / "a.avif").read_bytes()
    assert b"colrnclx\0\x09\0\x10" in data
    assert_close(
        read_whole(data).pixels, picture.pixels if has_imagecodecs else PIXELS, 600 if has_imagecodecs else 3
    )


def test_zeroed_data_in_a_heic_is_named():
    data = heic()
    assert "is damaged" in read(data[:-60] + bytes(40) + data[-20:])[1]


def test_a_heic_that_is_cut_short_is_refused():
    with pytest.raises(InputError, match="cut short"):
        read(heic()[:-20])


def test_the_missing_extra_is_named(monkeypatch):
    data = heic()
    monkeypatch.setitem(sys.modules, "pillow_heif", None)
    with pytest.raises(MissingExtraError, match=r"HEIC needs .*csccodec\[heic\]"):
        read(data)
