"""Decodes a TIFF page: through tifffile, which keeps 16 bits, or through Pillow's libtiff."""

import io
import math
from collections.abc import Iterator
from dataclasses import replace
from importlib.util import find_spec
from typing import Any, BinaryIO

import numpy as np
from PIL import Image, TiffImagePlugin
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC, PLANARCONFIG, PREDICTOR, SAMPLEFORMAT

from csccodec.container.limits import check_pixels
from csccodec.core.errors import InputError, MissingExtraError
from csccodec.core.notices import notify, report_loss
from csccodec.core.picture import Metadata, Palette, Picture
from csccodec.media import refusals
from csccodec.media.metadata import tiff_tags
from csccodec.media.metadata.tags import (
    LONG,
    SHORT,
    Directory,
    TagReader,
    integers_tag,
    write_directory,
    write_header,
)
from csccodec.media.pictures import pillow_bridge as bridge
from csccodec.media.pictures.accounting import check_size, report_damage
from csccodec.media.pictures.formats import jpeg2000, jpeg_stream, tiff_writer
from csccodec.media.pictures.formats.libtiff import strict_libtiff
from csccodec.media.pictures.formats.tiff_metadata import LAYOUT
from csccodec.media.pictures.samples import has_alpha, stretched, unpremultiply, without_unit_axis

GREY = (PHOTOMETRIC.MINISWHITE, PHOTOMETRIC.MINISBLACK)
_COLOUR_CHANNELS = {
    **dict.fromkeys((*GREY, PHOTOMETRIC.PALETTE, PHOTOMETRIC.MASK), 1),
    **dict.fromkeys((PHOTOMETRIC.RGB, PHOTOMETRIC.YCBCR), 3),
    PHOTOMETRIC.SEPARATED: 4,
}
_BUILT_IN = (COMPRESSION.NONE, COMPRESSION.ADOBE_DEFLATE, COMPRESSION.DEFLATE, COMPRESSION.LZMA)
_BYTE_STREAMS = (COMPRESSION.LZW, COMPRESSION.PACKBITS, COMPRESSION.ZSTD)  # libtiff can expand these
_FAX = (2, 3, 4, 32771)
_ALSO_IN_LIBTIFF = (*_FAX, COMPRESSION.OJPEG, COMPRESSION.JPEG, COMPRESSION.THUNDERSCAN)
_JPEG_2000 = (33003, 33004, 33005, 34712)
_SUBDIRECTORIES, _TILE_OFFSETS, _TILE_BYTES = 330, 324, 325


def check_page(page: Any, max_pixels: int) -> None:
    if page.sampleformat in (SAMPLEFORMAT.IEEEFP, SAMPLEFORMAT.COMPLEXIEEEFP):
        raise refusals.unsupported_samples("floating-point")
    if page.sampleformat not in (SAMPLEFORMAT.UINT, SAMPLEFORMAT.VOID):
        raise refusals.unsupported_samples("signed")
    if isinstance(page.bitspersample, tuple) or page.bitspersample > 16:
        raise refusals.unsupported_samples(f"{page.bitspersample}-bit")
    if page.photometric not in _COLOUR_CHANNELS:
        space = getattr(page.photometric, "name", f"type {page.photometric}")
        raise InputError(
            f"{'Lab' if space.endswith('LAB') else space} colour is not supported; convert it to RGB"
        )
    if page.photometric == PHOTOMETRIC.SEPARATED and page.extrasamples:
        raise InputError("CMYK with alpha or spot colours is not supported; convert it to RGB")
    if page.samplesperpixel > _COLOUR_CHANNELS[page.photometric] + 1:
        raise InputError(f"has {page.samplesperpixel} channels; only grey or RGB with one alpha is supported")
    if page.samplesperpixel < _COLOUR_CHANNELS[page.photometric]:
        raise ValueError("it has too few channels")
    pixel_bytes = page.imagedepth * page.samplesperpixel * (1 if page.bitspersample <= 8 else 2)
    check_size(page.imagewidth, page.imagelength, max_pixels, pixel_bytes)
    if page.is_tiled:
        check_pixels(page.tilewidth, page.tilelength, max(max_pixels, 1 << 24))
    if len(page.dataoffsets) < math.prod(page.chunked) and page.compression != COMPRESSION.OJPEG:
        raise ValueError("some of its strips or tiles are missing")
    if any(start + size > page.parent.filehandle.size for start, size in segments(page)):
        raise ValueError("it is cut short")


def segments(page: Any) -> list[tuple[int, int]]:
    return list(zip(page.dataoffsets, page.databytecounts, strict=True))


def decode_page(page: Any, file: BinaryIO, metadata: Metadata) -> Picture:
    """The pixels as they are stored, not yet upright."""
    if empty := sum(not (start and size) for start, size in segments(page)):
        if page.is_tiled:
            notify(f"{empty:,} of its tiles are empty, and were filled")  # which GDAL does on purpose
        else:
            report_damage(f"it has no data for {empty:,} of its strips")
    if page.compression == COMPRESSION.JPEG:
        _check_jpeg(page, file)
    is_plain = page.compression in _BUILT_IN + _BYTE_STREAMS
    is_simple = page.bitspersample == 8 and page.photometric in (*GREY, PHOTOMETRIC.RGB, PHOTOMETRIC.PALETTE)
    if page.bitspersample <= 8 and (page.compression in _ALSO_IN_LIBTIFF or (is_plain and not is_simple)):
        picture = bridge.to_picture(_decode_with_pillow(page, file), metadata)
        if page.bitspersample < 8 and page.photometric in GREY:
            return replace(picture, metadata=replace(metadata, source_peak=2**page.bitspersample - 1))
        return picture
    return interpret(page, decode_planes(page, file)[:, 0], metadata)


def _check_jpeg(page: Any, file: BinaryIO) -> None:
    tables = (page.jpegtables or b"\xff\xd8").removesuffix(b"\xff\xd9")
    for segment in _stored_segments(page, file):
        if segment.startswith(b"\xff\xd8") and (damage := jpeg_stream.damage_in(tables + segment[2:])):
            report_damage(damage)
            return


def _stored_segments(page: Any, file: BinaryIO) -> Iterator[bytes]:
    for start, size in segments(page):
        file.seek(start)
        yield file.read(size)


def decode_planes(page: Any, file: BinaryIO) -> np.ndarray:
    """(planes, depth, H, W, channels of a plane) samples, as the file has them."""
    whole_bytes = page.bitspersample in (8, 16)
    compression = getattr(page.compression, "name", page.compression)
    if (whole_bytes and page.compression in _BUILT_IN) or find_spec("imagecodecs"):
        try:
            return page.asarray(squeeze=False, maxworkers=1)
        except (ValueError, NotImplementedError, ImportError) as error:
            if "not supported" in str(error) or "not a known" in str(error):
                raise InputError(f"TIFF with the compression {compression} cannot be read") from error
            raise
    if whole_bytes and page.compression in _BYTE_STREAMS and page.fillorder == page.imagedepth == 1:
        return _expand_with_libtiff(page, file)
    raise MissingExtraError(f"TIFF of {page.bitspersample} bits with compression {compression}", "codecs")


def _expand_with_libtiff(page: Any, file: BinaryIO) -> np.ndarray:
    planes = np.zeros(page.shaped, page.dtype)
    channels = page.samplesperpixel if page.planarconfig == PLANARCONFIG.CONTIG else 1
    rows, columns = (
        (page.tilelength, page.tilewidth) if page.is_tiled else (page.rowsperstrip, page.imagewidth)
    )
    targets = [
        plane[0, top : top + rows, left : left + columns]
        for plane in planes
        for top in range(0, page.imagelength, rows)
        for left in range(0, page.imagewidth, columns)
    ]
    for target, segment in zip(targets, _stored_segments(page, file), strict=True):
        stored_rows = rows if page.is_tiled else len(target)
        plain = _expand(segment, page.compression, stored_rows, columns * channels * planes.itemsize)
        block = np.frombuffer(plain, page.dtype.newbyteorder(page.parent.byteorder))
        block = block.reshape(-1, columns, channels)
        if page.predictor == PREDICTOR.HORIZONTAL:
            block = block.cumsum(axis=1, dtype=page.dtype)
        target[:] = block[: target.shape[0], : target.shape[1]]
    return planes


def _expand(segment: bytes, compression: int, rows: int, row_bytes: int) -> bytes:
    """Pillow's libtiff hands back every byte of a strip that is dressed as an 8-bit grey picture."""
    values = {
        tiff_writer.WIDTH: row_bytes,
        tiff_writer.HEIGHT: rows,
        tiff_writer.BITS: 8,
        tiff_tags.COMPRESSION: compression,
        tiff_tags.PHOTOMETRIC: PHOTOMETRIC.MINISBLACK,
        tiff_writer.STRIP_OFFSETS: 8,
        tiff_writer.STRIP_BYTES: len(segment),
    }
    tags: Directory = {number: integers_tag(LONG, [value], "<") for number, value in values.items()}
    return _load(tags, "<", segment).tobytes()


def _decode_with_pillow(page: Any, file: BinaryIO) -> Image.Image:
    """From a file of this page alone, so that Pillow neither turns it nor trips over other tags."""
    reader = TagReader(file)
    order = reader.order
    tags = reader.read(lambda number: number in LAYOUT and number != _SUBDIRECTORIES, page.offset)
    if page.photometric == PHOTOMETRIC.MASK:
        tags[tiff_tags.PHOTOMETRIC] = integers_tag(SHORT, [PHOTOMETRIC.MINISBLACK], order)
    if page.compression == COMPRESSION.OJPEG:  # whose tags point all over the file
        file.seek(8)
        return _load(tags, order, file.read())
    stored = list(_stored_segments(page, file))
    sizes = list(map(len, stored))
    offsets, counts = (
        (_TILE_OFFSETS, _TILE_BYTES)
        if _TILE_OFFSETS in tags
        else (tiff_writer.STRIP_OFFSETS, tiff_writer.STRIP_BYTES)
    )
    tags[offsets] = integers_tag(LONG, np.cumsum([8, *sizes[:-1]]).tolist(), order)
    tags[counts] = integers_tag(LONG, sizes, order)
    return _load(tags, order, b"".join(stored))


def _load(tags: Directory, order: str, data: bytes) -> Image.Image:
    """`data` comes straight after the 8 bytes of the header."""
    end = 8 + len(data) + len(data) % 2
    parts = [write_header(order, end), data, bytes(len(data) % 2), write_directory(tags, order, end)]
    image = TiffImagePlugin.TiffImageFile(io.BytesIO(b"".join(parts)))
    with strict_libtiff(), bridge.without_pillows_limit:
        image.load()
    return image


def interpret(page: Any, planes: np.ndarray, metadata: Metadata) -> Picture:
    """The picture that (planes, H, W, channels of a plane) samples stand for."""
    samples = np.moveaxis(planes, 0, -1).reshape(page.imagelength, page.imagewidth, -1)
    if page.photometric == PHOTOMETRIC.PALETTE:
        return _indexed(page, samples, metadata)
    samples, metadata = stretched(samples, 2**page.bitspersample - 1, metadata)
    if page.photometric == PHOTOMETRIC.SEPARATED:
        if samples.itemsize > 1:
            report_loss(
                f"{page.bitspersample}-bit samples were cut to 8 bits; only grey and RGB can keep more"
            )
            samples = (samples >> 8).astype(np.uint8)
        size = (page.imagewidth, page.imagelength)
        return bridge.to_picture(Image.frombytes("CMYK", size, samples.tobytes()), metadata)
    if page.photometric == PHOTOMETRIC.YCBCR and _is_still_ycbcr(page):
        samples[..., :3] = _rgb_from_ycbcr(samples[..., :3])
    if page.photometric == PHOTOMETRIC.MINISWHITE:
        np.invert(samples[..., 0], out=samples[..., 0])
    if has_alpha(samples) and EXTRASAMPLE.ASSOCALPHA in page.extrasamples:
        unpremultiply(samples)
    elif has_alpha(samples) and EXTRASAMPLE.UNSPECIFIED in page.extrasamples:
        notify("the extra channel, whose meaning the file does not state, was taken for alpha")
        return Picture(samples, metadata, alpha_is_assumed=True)
    return Picture(without_unit_axis(samples), metadata)


def _is_still_ycbcr(page: Any) -> bool:
    """The decoders of picture formats give RGB, but for a JPEG 2000 stream that does not know its colours."""
    if page.compression in _JPEG_2000:
        return not jpeg2000.decodes_to_rgb(next(_stored_segments(page, page.parent.filehandle)))
    return page.compression in _BUILT_IN + _BYTE_STREAMS


def _rgb_from_ycbcr(samples: np.ndarray) -> np.ndarray:
    peak = np.iinfo(samples.dtype).max
    centred = samples - np.array([0, peak // 2 + 1, peak // 2 + 1], np.float32)
    matrix = np.array([[1, 1, 1], [0, -0.344136, 1.772], [1.402, -0.714136, 0]], np.float32)
    return np.rint(centred @ matrix).clip(0, peak)


def palette_colours(colour_map: np.ndarray) -> np.ndarray:
    """(n, 3) from TIFF's (3, n) of 16 bits. Programs widen 8 bits by 256, by 257 or not at all."""
    colours = colour_map.T
    if colours.max() < 256:
        return colours.astype(np.uint8)
    high = colours >> 8
    return high.astype(np.uint8) if ((colours == high * 256) | (colours == high * 257)).all() else colours


def _indexed(page: Any, samples: np.ndarray, metadata: Metadata) -> Picture:
    if page.colormap is None or samples.max() >= page.colormap.shape[1]:
        raise ValueError("it uses a colour that is not in its palette")
    colours, indices = palette_colours(page.colormap), np.ascontiguousarray(samples[..., 0])
    if has_alpha(samples):
        report_loss("not kept: the palette's indices, because the picture has an alpha channel too")
        alpha = samples[..., 1].astype(colours.dtype) * (
            np.iinfo(colours.dtype).max // np.iinfo(samples.dtype).max
        )
        return Picture(np.dstack([colours[indices], alpha]), metadata)
    return Picture(colours[indices], metadata, Palette(colours, indices))
