"""TIFF's further tags and directories."""

import io
import json

import numpy as np
import pytest
import tifffile

from csccodec.container.metadata import read_metadata, write_metadata
from csccodec.core.errors import InputError, LossWarning
from csccodec.core.notices import collected_warnings
from csccodec.core.picture import Picture
from csccodec.media import write_picture
from csccodec.media.clips.formats import tiff_stack
from csccodec.media.metadata.resizing import resized_metadata
from csccodec.media.metadata.stripping import stripped
from tests.media.makers import assert_same, noise
from tests.media.pictures.files import read, read_whole

GEOGRAPHY = [
    (33550, "d", 3, (1.0, 1.0, 0.0)),
    (33922, "d", 6, (0, 0, 0, 10.0, 20.0, 0)),
    (42113, "s", 0, "0"),
]
STACK = noise(1, np.uint16, size=(6, 13, 21))


def tiff_of(*pages, **options):
    """Each page is its pixels and the options for them."""
    file = io.BytesIO()
    with tifffile.TiffWriter(file, **options) as writer:
        for pixels, own in pages:
            writer.write(pixels, **own)
    return file.getvalue()


def rewritten(picture, folder, **options):
    write_picture(picture, folder / "a.tif", **options)
    return tifffile.TiffFile(io.BytesIO((folder / "a.tif").read_bytes()))


@pytest.mark.parametrize("byte_order", "<>")
def test_geographic_and_private_tags_come_back(tmp_path, byte_order):
    tags = [*GEOGRAPHY, (65010, "s", 0, "exposure=3")]
    picture = read_whole(tiff_of((noise(), {"extratags": tags}), byteorder=byte_order))
    written = rewritten(picture, tmp_path).pages[0].tags
    assert [written[number].value for number, *_ in tags] == [value for *_, value in tags]
    assert stripped(picture).metadata.tiff_tags is None
    with pytest.warns(LossWarning, match="the GeoTIFF coordinates, the no-data value, the TIFF tag 65010"):
        write_picture(picture, tmp_path / "a.png")


def test_coordinates_that_no_longer_fit_are_dropped_with_a_warning():
    assert "GeoTIFF" in read(tiff_of((noise(), {"extratags": [*GEOGRAPHY, (274, "H", 1, 6)]})))[1]


@pytest.mark.parametrize(("number", "words"), [(37724, "the Photoshop layers"), (65020, "the tag 65020")])
def test_other_tags_are_named(number, words):
    assert read(tiff_of((noise(), {"extratags": [(number, 7, 6, b"layers")]})))[1] == f"not kept: {words}"


@pytest.mark.parametrize("unit", ["NONE", "CENTIMETER", "INCH"])
@pytest.mark.parametrize("factor", [1, 0.5])
def test_the_scale_keeps_its_numbers_and_its_unit(tmp_path, unit, factor):
    picture = read_whole(tiff_of((noise(), {"resolution": (2.5, 2.5), "resolutionunit": unit})))
    page = rewritten(Picture(picture.pixels, resized_metadata(picture.metadata, factor)), tmp_path).pages[0]
    assert (page.resolution, page.resolutionunit) == ((2.5 * factor,) * 2, tifffile.RESUNIT[unit])


@pytest.mark.parametrize(
    ("pixels", "options"),
    [
        (STACK[:3], {"photometric": "rgb", "planarconfig": "separate", "compression": "lzw"}),
        (STACK[0], {"photometric": "miniswhite"}),
        (STACK[0] > 30_000, {"photometric": "miniswhite", "compression": "zlib"}),
        (STACK[0] >> 4, {"bitspersample": 12}),
    ],
    ids=["planes", "white is zero", "1 bit", "12 bits"],
)
def test_the_same_array_comes_back(tmp_path, pixels, options):
    assert_same(
        rewritten(read_whole(tiff_of((pixels, options))), tmp_path, like_source=True).asarray(), pixels
    )


@pytest.mark.parametrize("marking", [0, 1])
def test_the_full_picture_is_taken_from_under_its_preview(marking):
    full = noise(size=(40, 60))
    data = tiff_of((full[::4, ::4], {"subifds": 1, "subfiletype": marking}), (full, {"subfiletype": 0}))
    assert_same(read_whole(data).pixels, full)


def test_sensor_data_under_a_preview_is_a_raw_file():
    data = tiff_of((noise(), {"subifds": 1}), (noise(1, np.uint16, size=(40, 60)), {"photometric": "cfa"}))
    with pytest.raises(InputError, match="camera's raw file"):
        read(data)


def test_a_pyramid_is_no_loss_but_a_label_is():
    full = noise(size=(40, 60))
    data = tiff_of((full, {}), (full[::2, ::2], {"subfiletype": 1}), (full[:9, :50], {"subfiletype": 1}))
    assert read(data)[1] == "not kept: the attached picture of 50×9"


def test_a_mask_becomes_alpha(without_imagecodecs):
    mask = noise(1) > 99
    data = tiff_of((noise(3, np.uint16), {}), (mask, {"subfiletype": 4, "photometric": "mask"}))
    assert_same(read_whole(data).pixels, np.dstack([noise(3, np.uint16), mask * np.uint16(65535)]))


def test_a_strip_that_was_never_written_is_named():
    file = io.BytesIO(tiff_of((noise(), {"rowsperstrip": 5, "compression": "zlib"})))
    sizes = tifffile.TiffFile(file).pages[0].tags["StripByteCounts"]
    sizes.overwrite((*sizes.value[:2], 0))
    assert "is damaged: it has no data for 1 of its strips" in read(file.getvalue())[1]


def stack_through(data, numbers=None):
    """Read as a clip, with its metadata stored as a .csc file stores it, and written again."""
    source, file = tiff_stack.read(io.BytesIO(data), 10**6), io.BytesIO()
    assert read_metadata(write_metadata(source.clip.metadata)) == source.clip.metadata
    frames = [
        (number, frame) for number, frame in enumerate(source.frames()) if not numbers or number in numbers
    ]
    tiff_stack.write(source.clip, frames, file)
    file.seek(0)
    return tifffile.TiffFile(file)


@pytest.mark.parametrize("truncate", [False, True])
def test_a_hyperstack_keeps_its_axes_scale_and_labels(truncate):
    described = {"axes": "ZCYX", "unit": "um", "spacing": 0.5, "Labels": list("abcdef")}
    options = {"metadata": described, "resolution": (2.5, 2.5), "truncate": truncate}
    data = tiff_of((STACK.reshape(3, 2, 13, 21), options), imagej=True, byteorder=">")
    stack = stack_through(data)
    assert_same(stack.asarray(), STACK.reshape(3, 2, 13, 21))
    assert stack.imagej_metadata == tifffile.TiffFile(io.BytesIO(data)).imagej_metadata
    assert [page.aspage().resolution for page in stack.pages] == [(2.5, 2.5)] * 6
    part = stack_through(data, numbers=(1, 4))
    assert_same(part.asarray(), STACK[[1, 4]])
    assert part.imagej_metadata["unit"] == "um"


@pytest.mark.parametrize(
    ("options", "of_file"),
    [
        ({}, {"ome": True}),
        ({"truncate": True}, {}),
        ({"volumetric": True, "tile": (16, 16)}, {}),
        ({"compression": "lzw"}, {"bigtiff": True}),
    ],
    ids=["OME", "truncated", "volume", "BigTIFF"],
)
def test_other_kinds_of_stack_come_back(options, of_file):
    assert_same(stack_through(tiff_of((STACK, options), **of_file)).asarray(), STACK)


def test_each_page_keeps_its_own_tags_and_palette():
    tables = noise(1, size=(2, 3, 256)).astype(np.uint16) * 257
    pages = [
        (noise(1, seed=number), {"colormap": table, "description": f"page {number}", "metadata": None})
        for number, table in enumerate(tables)
    ]
    for (indices, options), page in zip(pages, stack_through(tiff_of(*pages)).pages, strict=True):
        assert_same(page.asarray(), indices)
        assert_same(page.aspage().colormap, options["colormap"])
        assert page.aspage().description == options["description"]


def test_one_page_of_a_stack_does_not_claim_to_be_the_stack(tmp_path):
    metadata = tiff_stack.read(io.BytesIO(tiff_of((STACK, {"metadata": {"gain": 2}}))), 10**6).clip.metadata
    written = rewritten(tiff_stack.page_picture(STACK[0], metadata, 0), tmp_path)
    assert json.loads(written.pages[0].description) == {"gain": 2}


@pytest.mark.parametrize(
    ("second", "words"), [(noise(size=(9, 30)), "30×9 RGB of 8 bits"), (noise(1), "21×13 grey of 8 bits")]
)
def test_pages_that_are_not_alike_are_refused_by_name(second, words):
    with pytest.raises(InputError, match=f"page 2 is {words} and page 1 is 21×13 RGB"):
        tiff_stack.read(io.BytesIO(tiff_of((noise(), {}), (second, {}))), 10**6)


def test_a_stack_that_is_cut_between_pages_is_named():
    data = tiff_of(*[(page, {"metadata": None}) for page in STACK])
    with collected_warnings(LossWarning) as losses:
        source = tiff_stack.read(
            io.BytesIO(data[: tifffile.TiffFile(io.BytesIO(data)).pages[3].offset]), 10**6
        )
    assert len(list(source.frames())) == 3
    assert [str(each) for each in losses] == [
        "is damaged: it is cut short, and the pages after page 3 are missing"
    ]
