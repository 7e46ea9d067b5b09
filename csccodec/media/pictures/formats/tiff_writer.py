"""Writes TIFF. Pillow cannot write 16-bit colour, and tifffile cannot write EXIF."""

import io
import zlib
from collections.abc import Iterable
from typing import BinaryIO, NamedTuple

import numpy as np

from csccodec.container.metadata import unpack_pages
from csccodec.core.picture import Palette, Picture
from csccodec.media.metadata.tags import (
    ASCII,
    LONG,
    LONG8,
    SHORT,
    Directory,
    Tag,
    integer_of,
    integers_tag,
    value_of,
    write_directory,
    write_header,
)
from csccodec.media.metadata.tiff_tags import COLOUR_MAP, COMPRESSION, EXTRA_CHANNELS, PHOTOMETRIC, PLANAR
from csccodec.media.pictures.formats.tiff_description import fitted_description
from csccodec.media.pictures.formats.tiff_metadata import LAYOUT, byte_order, tags_from
from csccodec.media.pictures.samples import bands, channel_count, rescale, unstretched

WIDTH, HEIGHT, BITS, STRIP_OFFSETS, CHANNELS, ROWS_PER_STRIP, STRIP_BYTES = 256, 257, 258, 273, 277, 278, 279
UNCOMPRESSED, DEFLATE = 1, 8
WHITE_IS_ZERO, BLACK_IS_ZERO, RGB, PALETTE = 0, 1, 2, 3
SEPARATE_PLANES = 2
UNSPECIFIED_CHANNEL = 0
DESCRIPTION = 270

_PREDICTOR = 317
_HORIZONTAL_DIFFERENCES = 2
_STRAIGHT_ALPHA = 2
_HEADER_BYTES = 16  # room for BigTIFF's, since the size is known only at the end
_MOST_BYTES_WITHOUT_BIGTIFF = 4 * 10**9  # offsets have 32 bits, and the tags need some room


class _Page(NamedTuple):
    tags: Directory
    shape: tuple[int, ...]
    offsets: list[int]
    sizes: list[int]


def write(picture: Picture, file: BinaryIO) -> None:
    source_pages = sum(1 for _ in unpack_pages(picture.metadata.tiff_pages or b"")) or 1
    whole = io.BytesIO()  # `file` may be a pipe
    write_pages([picture], whole, byte_order(picture.metadata) or "<", source_pages)
    file.write(whole.getbuffer())


def write_pages(pictures: Iterable[Picture], file: BinaryIO, order: str, source_pages: int) -> None:
    """`file` must be seekable. The pixels of all pages come first and adjoin, as ImageJ needs them to."""
    file.write(bytes(_HEADER_BYTES))
    pages = [_write_pixels(picture, file, order) for picture in pictures]
    file.write(bytes(file.tell() % 2))
    first = file.tell()
    big = first > _MOST_BYTES_WITHOUT_BIGTIFF
    for number, (tags, shape, offsets, sizes) in enumerate(pages, 1):
        if described := value_of(tags, DESCRIPTION):
            del tags[DESCRIPTION]
            if fitted := fitted_description(described, shape, len(pages), len(pages) == source_pages):
                tags[DESCRIPTION] = Tag(ASCII, fitted)
        tags[STRIP_OFFSETS] = integers_tag(LONG8 if big else LONG, offsets, order)
        tags[STRIP_BYTES] = integers_tag(LONG, sizes, order)
        file.write(write_directory(tags, order, file.tell(), big, is_last=number == len(pages)))
    file.seek(0)
    file.write(write_header(order, first, big))
    file.seek(0, 2)


def _write_pixels(picture: Picture, file: BinaryIO, order: str) -> _Page:
    stated = tags_from(picture.metadata, order)
    samples, depth, layout = _samples(picture, stated, order)
    height, width, channels = samples.shape
    is_planar = channels > 1 and integer_of(stated, PLANAR, order) == SEPARATE_PLANES
    compress = integer_of(stated, COMPRESSION, order) == DEFLATE
    predict = compress and depth in (8, 16) and not picture.palette
    layout |= {
        BITS: [depth] * channels,
        CHANNELS: [channels],
        COMPRESSION: [DEFLATE if compress else UNCOMPRESSED],
    }
    layout |= {PLANAR: [SEPARATE_PLANES]} if is_planar else {}
    layout |= {_PREDICTOR: [_HORIZONTAL_DIFFERENCES]} if predict else {}
    if channels % 2 == 0:
        is_data = integer_of(stated, EXTRA_CHANNELS, order) == UNSPECIFIED_CHANNEL
        layout[EXTRA_CHANNELS] = [UNSPECIFIED_CHANNEL if is_data else _STRAIGHT_ALPHA]
    strips = list(bands(samples))
    sides = {WIDTH: width, HEIGHT: height, ROWS_PER_STRIP: min(strips[0].stop, height)}
    # Grey may have a colour table to be shown with. That of a palette is made anew.
    shown_with = COLOUR_MAP if channels == 1 else None
    tags = {number: tag for number, tag in stated.items() if number not in LAYOUT or number == shown_with}
    tags |= {number: integers_tag(SHORT, values, order) for number, values in layout.items()}
    tags |= {number: integers_tag(LONG, [value], order) for number, value in sides.items()}
    page = _Page(tags, (channels, height, width) if is_planar else samples.shape, [], [])
    for plane in np.split(samples, channels, axis=2) if is_planar else [samples]:
        for strip in strips:
            rows = np.diff(plane[strip], axis=1, prepend=plane.dtype.type(0)) if predict else plane[strip]
            packed = _packed(rows, depth, order)
            page.offsets.append(file.tell())
            page.sizes.append(file.write(zlib.compress(packed) if compress else packed))
    return page


def _samples(picture: Picture, stated: Directory, order: str) -> tuple[np.ndarray, int, dict[int, list[int]]]:
    """(H, W, C) samples to store, their bits, and the tags that say what they mean."""
    if palette := picture.palette:
        depth = 8 * palette.indices.itemsize
        return (
            palette.indices[..., None],
            depth,
            {PHOTOMETRIC: [PALETTE], COLOUR_MAP: _colour_map(palette, depth)},
        )
    samples, depth = unstretched(np.atleast_3d(picture.pixels), picture.metadata.source_peak, exactly=True)
    if channel_count(samples) == 1 and integer_of(stated, PHOTOMETRIC, order) == WHITE_IS_ZERO:
        return 2**depth - 1 - samples, depth, {PHOTOMETRIC: [WHITE_IS_ZERO]}
    return samples, depth, {PHOTOMETRIC: [RGB if channel_count(samples) >= 3 else BLACK_IS_ZERO]}


def _colour_map(palette: Palette, depth: int) -> list[int]:
    table = np.zeros((2**depth, 3), np.uint16)
    table[: len(palette.colours)] = rescale(palette.colours, np.iinfo(palette.colours.dtype).max, np.uint16)
    return table.T.ravel().tolist()


def _packed(rows: np.ndarray, depth: int, order: str) -> bytes:
    if depth in (8, 16):
        return rows.astype(f"{order}u{depth // 8}", copy=False).tobytes()
    bits = np.unpackbits(rows.astype(">u2", order="C").view(np.uint8).reshape(len(rows), -1, 2), axis=2)
    return np.packbits(bits[..., -depth:].reshape(len(rows), -1), axis=1).tobytes()
