"""A TIFF file of several pages, as a clip with a frame for each page."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice
from typing import BinaryIO

import numpy as np

from csccodec.container.metadata import pack_pages, unpack_pages
from csccodec.core.clip import Clip, ClipSource, Frame
from csccodec.core.errors import InputError
from csccodec.core.notices import collected_warnings, report_loss
from csccodec.core.picture import HIDDEN_DATA, Metadata, Palette, Picture
from csccodec.media.clips.conversion import frame_from, pixels_of, sampling_of
from csccodec.media.metadata import tiff_tags
from csccodec.media.metadata.orientation import upright, upright_metadata
from csccodec.media.metadata.profiles import without_misfit_profile
from csccodec.media.metadata.tags import integer_of, parse_tags, value_of, write_tags
from csccodec.media.pictures.formats import tiff_writer
from csccodec.media.pictures.formats.tiff import Tiff
from csccodec.media.pictures.formats.tiff_metadata import byte_order
from csccodec.media.pictures.formats.tiff_pixels import palette_colours
from csccodec.media.pictures.samples import has_alpha, in_words


def read(file: BinaryIO, max_pixels: int) -> ClipSource | None:
    """None for a file of one page."""
    tiff = Tiff(file, max_pixels)
    if tiff.count == 1:
        return None
    stored = tiff.read_metadata()

    def pictures() -> Iterator[Picture]:
        for page, metadata in zip(tiff.pages, stored, strict=True):
            yield from map(upright, tiff.pictures(page, metadata))

    # The pages' metadata comes before the frames, and reading the pixels can change it: by CMYK, for one.
    as_read: dict[object, Picture] = {}
    pages: list[Metadata] = []
    for page, metadata in zip(tiff.pages, stored, strict=True):
        kind = (page.directory.hash, page.mask is None, metadata.icc)
        if kind not in as_read:
            with collected_warnings():  # they are given with the frames
                picture = upright(next(tiff.pictures(page, metadata)))
            as_read[kind] = picture = without_misfit_profile(picture)
            first = next(iter(as_read.values()))
            _check_alike(picture, first, len(pages))
            if picture is not first:
                as_read[kind] = replace(picture, pixels=first.pixels, palette=None)
        read = as_read[kind].metadata
        metadata = replace(upright_metadata(metadata), icc=read.icc, source_peak=read.source_peak)
        pages += [metadata] + [replace(metadata, exif=None)] * (page.planes - 1)

    def frames() -> Iterator[Frame]:
        for number, picture in enumerate(pictures()):
            _check_alike(picture, first, number)
            if picture.palette:
                found = _looked_up(picture.pixels, picture.palette.colours)
                if found is None or not np.array_equal(found.indices, picture.palette.indices):
                    report_loss("not kept: which of a palette's equal colours each pixel has")
            yield frame_from(picture.pixels, number, 1)

    metadata = replace(pages[0], tiff_pages=pack_pages(pages))
    clip = Clip(sampling_of(first.pixels), alpha=has_alpha(first.pixels), metadata=metadata)
    fragile = "the palette's indices" if first.palette else HIDDEN_DATA if first.alpha_is_assumed else ""
    return ClipSource(clip, frames, fragile=fragile)


def _check_alike(picture: Picture, first: Picture, number: int) -> None:
    if in_words(picture.pixels) != in_words(first.pixels):
        raise InputError(
            f"page {number + 1} is {in_words(picture.pixels)} and page 1 is {in_words(first.pixels)}, "
            "but the pages of a stack must be alike; split the file first, as with tiffsplit"
        )


def write(clip: Clip, frames: Iterable[tuple[int, Frame]], file: BinaryIO) -> None:
    """`file` must be seekable. Each frame comes with its number, by which it finds its page's metadata."""
    pages = list(unpack_pages(clip.metadata.tiff_pages or b""))
    order = next(filter(None, map(byte_order, pages or [clip.metadata])), "<")

    def pictures() -> Iterator[Picture]:
        for place, (number, frame) in enumerate(frames):
            page = pages[number] if number < len(pages) else clip.metadata
            yield _page(pixels_of(frame), page if place else _as_first(page, clip.metadata))

    tiff_writer.write_pages(pictures(), file, order, len(pages))


def page_picture(pixels: np.ndarray, metadata: Metadata, number: int) -> Picture:
    """A clip's frame as a picture: with its own page's metadata if the clip is a stack."""
    page = next(islice(unpack_pages(metadata.tiff_pages or b""), number, None), None)
    if page is None:
        return Picture(pixels, metadata)
    # The list of pages stays, to tell the writer that this is only a part of the stack.
    return _page(pixels, replace(_as_first(page, metadata), tiff_pages=metadata.tiff_pages))


def _as_first(page: Metadata, stack: Metadata) -> Metadata:
    """A page that starts a file needs the stack's description, which has the unit of its scale."""
    (own, _), (shared, order) = parse_tags(page.exif), parse_tags(stack.exif)
    if tiff_writer.DESCRIPTION in own or tiff_writer.DESCRIPTION not in shared:
        return page
    return replace(
        page, exif=write_tags(own | {tiff_writer.DESCRIPTION: shared[tiff_writer.DESCRIPTION]}, order)
    )


def _page(pixels: np.ndarray, metadata: Metadata) -> Picture:
    tags, order = parse_tags(metadata.tiff_tags)
    table = value_of(tags, tiff_tags.COLOUR_MAP)
    if integer_of(tags, tiff_tags.PHOTOMETRIC, order) != tiff_writer.PALETTE or not table or len(table) % 6:
        return Picture(pixels, metadata)
    colours = palette_colours(np.frombuffer(table, f"{order}u2").astype(np.uint16).reshape(3, -1))
    if not (palette := _looked_up(pixels, colours)):
        report_loss("not kept: the palette's indices, which only --lossless keeps")
    return Picture(pixels, metadata, palette)


def _looked_up(pixels: np.ndarray, colours: np.ndarray) -> Palette | None:
    """Each pixel's first entry in `colours`. None unless they all have one."""
    if pixels.shape[2:] != (3,) or pixels.dtype != colours.dtype or len(colours) > 1 << 16:
        return None
    weights = np.array([1 << 32, 1 << 16, 1])
    keys, entries = np.unique(colours @ weights, return_index=True)
    indices = entries[np.searchsorted(keys, pixels @ weights).clip(max=len(keys) - 1)]
    if not np.array_equal(colours[indices], pixels):
        return None
    return Palette(colours, indices.astype(np.uint8 if len(colours) <= 256 else np.uint16))
