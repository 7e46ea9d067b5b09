"""Turns a picture upright and resets the tags that asked for it, so that no viewer turns it again."""

import io
import re
import struct
from dataclasses import replace

import numpy as np

from csccodec.core.notices import report_loss
from csccodec.core.picture import Metadata, Picture
from csccodec.media.metadata.tags import (
    ENTRY_BYTES,
    EXIF_DIRECTORY,
    SHORT,
    Directory,
    Tag,
    TagReader,
    integers_tag,
    write_tags,
)
from csccodec.media.metadata.tiff_tags import RESOLUTIONS, transformed

_ORIENTATION = 274
_PIXEL_DIMENSIONS = (40962, 40963)
_XMP_ORIENTATION = re.compile(rb"""(tiff:Orientation\s*(?:=\s*["']|>)\s*)([1-8])""")

_SWAPS_AXES = (5, 6, 7, 8)
_THEN_FLIPS_ROWS = (3, 4, 7, 8)
_THEN_FLIPS_COLUMNS = (2, 3, 6, 7)


def upright(picture: Picture) -> Picture:
    orientation = stated_orientation(picture.metadata)
    palette = picture.palette
    return replace(
        picture,
        pixels=_turned(picture.pixels, orientation),
        metadata=upright_metadata(picture.metadata),
        palette=palette and replace(palette, indices=_turned(palette.indices, orientation)),
    )


def _turned(pixels: np.ndarray, orientation: int) -> np.ndarray:
    pixels = pixels.swapaxes(0, 1) if orientation in _SWAPS_AXES else pixels
    pixels = pixels[::-1] if orientation in _THEN_FLIPS_ROWS else pixels
    pixels = pixels[:, ::-1] if orientation in _THEN_FLIPS_COLUMNS else pixels
    return np.ascontiguousarray(pixels)


def upright_metadata(metadata: Metadata) -> Metadata:
    """The metadata for the same pixels once they are upright."""
    orientation = stated_orientation(metadata)
    if orientation == 1:
        return metadata
    if metadata.exif:
        metadata = replace(metadata, exif=_upright_exif(metadata.exif, orientation))
    if metadata.xmp:
        metadata = replace(metadata, xmp=_XMP_ORIENTATION.sub(rb"\g<1>1", metadata.xmp))
    if orientation in _SWAPS_AXES:
        dpi, aspect = metadata.dpi, metadata.pixel_aspect
        metadata = replace(metadata, dpi=dpi and dpi[::-1], pixel_aspect=aspect and aspect[::-1])
    if metadata.png_chunks:
        report_loss("not kept: PNG's scale and position, which do not fit the turned picture")
    return replace(
        metadata, png_chunks=None, tiff_tags=transformed(metadata.tiff_tags, orientation in _SWAPS_AXES)
    )


def stated_orientation(metadata: Metadata) -> int:
    """From EXIF, or failing that from XMP."""
    if parsed := _parse(metadata.exif):
        reader, tags = parsed
        if isinstance(tag := tags.get(_ORIENTATION), Tag):
            return value if 1 <= (value := reader.integer(tag.value)) <= 8 else 1
    found = _XMP_ORIENTATION.search(metadata.xmp or b"")
    return int(found[2]) if found else 1


def exif_stating(orientation: int) -> bytes:
    return write_tags({_ORIENTATION: integers_tag(SHORT, [orientation], "<")}, "<")


def _parse(exif: bytes | None) -> tuple[TagReader, Directory] | None:
    if not exif:
        return None
    try:
        reader = TagReader(io.BytesIO(exif))
        return reader, reader.read(lambda number: number in (_ORIENTATION, *RESOLUTIONS, EXIF_DIRECTORY))
    except (ValueError, struct.error):
        return None  # no viewer can read an orientation from it either


def _upright_exif(exif: bytes, orientation: int) -> bytes:
    """Edited in place, because makers' notes hold offsets that break when anything moves."""
    if not (parsed := _parse(exif)):
        return exif
    reader, tags = parsed
    edited = bytearray(exif)
    if isinstance(tag := tags.get(_ORIENTATION), Tag):
        struct.pack_into(f"{reader.order}HHIH2x", edited, tag.position, _ORIENTATION, SHORT, 1, 1)
    link = slice(reader.link_position(), reader.link_position() + 4)
    edited[link] = bytes(len(edited[link]))  # the thumbnail has not been turned
    if orientation in _SWAPS_AXES:
        _swap_values(edited, tags, RESOLUTIONS)
        if isinstance(details := tags.get(EXIF_DIRECTORY), dict):
            _swap_values(edited, details, _PIXEL_DIMENSIONS)
    return bytes(edited)


def _swap_values(exif: bytearray, directory: Directory, numbers: tuple[int, int]) -> None:
    tags = [tag for number in numbers if isinstance(tag := directory.get(number), Tag)]
    if len(tags) == 2:
        first, second = (slice(tag.position + 2, tag.position + ENTRY_BYTES) for tag in tags)
        exif[first], exif[second] = exif[second], exif[first]
