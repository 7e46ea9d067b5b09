"""Reads TIFF: plain grey and RGB through tifffile, which keeps 16 bits, and the rest through Pillow."""

import io
import logging
from typing import Any, BinaryIO

import numpy as np
import tifffile
from PIL import TiffImagePlugin
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC, PLANARCONFIG, PREDICTOR, SAMPLEFORMAT

from csccodec.container.limits import check_pixels
from csccodec.core.errors import InputError, MissingExtraError
from csccodec.core.notices import notify
from csccodec.core.picture import Metadata, Picture
from csccodec.media import refusals
from csccodec.media.metadata.orientation import upright_metadata
from csccodec.media.pictures import pillow_bridge as bridge
from csccodec.media.pictures.formats.libtiff import strict_libtiff
from csccodec.media.pictures.formats.tiff_metadata import read_metadata
from csccodec.media.pictures.formats.tiff_writer import lead_of_tiff
from csccodec.media.pictures.samples import bands, channel_count, has_alpha, rescale, without_unit_axis

_COLOUR_CHANNELS = {PHOTOMETRIC.MINISWHITE: 1, PHOTOMETRIC.MINISBLACK: 1, PHOTOMETRIC.RGB: 3}
_BUILT_IN = (COMPRESSION.NONE, COMPRESSION.ADOBE_DEFLATE, COMPRESSION.DEFLATE, COMPRESSION.LZMA)
_BYTE_STREAMS = (COMPRESSION.LZW, COMPRESSION.PACKBITS, COMPRESSION.ZSTD)  # libtiff can expand these

# With no handler at all, logging would print tifffile's remarks on a damaged file beside our one line.
logging.getLogger("tifffile").addHandler(logging.NullHandler())


def read(file: BinaryIO, max_pixels: int) -> Picture:
    with tifffile.TiffFile(file, name="picture.tif") as tiff:
        page = _only_page(tiff)
        check_pixels(page.imagewidth, page.imagelength, max_pixels)
        if page.is_tiled:
            check_pixels(page.tilewidth, page.tilelength, max(max_pixels, 1 << 24))
        _check_samples(page)
        if any(start + size > tiff.filehandle.size for start, size in _segments(page)):
            raise ValueError("it is cut short")
        metadata = read_metadata(file)
        is_deep = page.bitspersample > 8
        is_plain = page.bitspersample == 8 and page.compression in _BUILT_IN + _BYTE_STREAMS
        if page.photometric in _COLOUR_CHANNELS and (is_deep or is_plain):
            return Picture(_interpret(page, _decode(page, file)), metadata)
        if is_deep:
            notify(f"{page.bitspersample}-bit samples were cut to 8 bits; only grey and RGB can keep more")
        if page.photometric == PHOTOMETRIC.SEPARATED and page.extrasamples:
            raise InputError("CMYK with alpha or spot colours is not supported; convert it to RGB")
    return _read_with_pillow(file, metadata)


def _only_page(tiff: tifffile.TiffFile) -> Any:
    """Thumbnails and the smaller levels of a pyramid do not count as pages."""
    first = tiff.pages.first
    if first.is_reduced or first.is_dng:
        raise InputError("is a camera's raw file or starts with a preview; export the full picture first")
    pages = sum(not page.aspage().is_reduced for page in tiff.pages)
    # ImageJ may store a whole stack behind one directory.
    pages = max(pages, first.imagedepth, (tiff.imagej_metadata or {}).get("images", 1))
    if pages > 1:
        raise refusals.several_pages(f"{pages} pages")
    return first


def _check_samples(page: Any) -> None:
    if page.sampleformat in (SAMPLEFORMAT.IEEEFP, SAMPLEFORMAT.COMPLEXIEEEFP):
        raise refusals.unsupported_samples("floating-point")
    if page.sampleformat != SAMPLEFORMAT.UINT:
        raise refusals.unsupported_samples("signed")
    if isinstance(page.bitspersample, tuple) or page.bitspersample > 16:
        raise refusals.unsupported_samples(f"{page.bitspersample}-bit")
    if page.samplesperpixel > _COLOUR_CHANNELS.get(page.photometric, 4) + 1:
        raise InputError(f"has {page.samplesperpixel} channels; only grey or RGB with one alpha is supported")


def _segments(page: Any) -> list[tuple[int, int]]:
    return list(zip(page.dataoffsets, page.databytecounts, strict=True))


def _decode(page: Any, file: BinaryIO) -> np.ndarray:
    """(H, W, C) samples as the file has them."""
    whole_bytes = page.bitspersample in (8, 16)
    if (whole_bytes and page.compression in _BUILT_IN) or _has_imagecodecs():
        planes = page.asarray(squeeze=False, maxworkers=1)
    elif whole_bytes and page.compression in _BYTE_STREAMS and page.fillorder == 1:
        planes = _decode_with_libtiff(page, file)
    else:
        compression = getattr(page.compression, "name", page.compression)
        raise MissingExtraError(f"TIFF of {page.bitspersample} bits with compression {compression}", "codecs")
    return np.moveaxis(planes[:, 0], 0, -1).reshape(page.imagelength, page.imagewidth, -1)


def _has_imagecodecs() -> bool:
    try:
        import imagecodecs  # noqa: F401
    except ImportError:
        return False
    return True


def _decode_with_libtiff(page: Any, file: BinaryIO) -> np.ndarray:
    """The same array as tifffile's: (planes, 1, H, W, channels of a plane)."""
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
    for target, (start, size) in zip(targets, _segments(page), strict=True):
        file.seek(start)
        stored_rows = rows if page.is_tiled else len(target)
        plain = _expand(file.read(size), page.compression, stored_rows, columns * channels * planes.itemsize)
        block = np.frombuffer(plain, page.dtype.newbyteorder(page.parent.byteorder)).reshape(
            -1, columns, channels
        )
        if page.predictor == PREDICTOR.HORIZONTAL:
            block = block.cumsum(axis=1, dtype=page.dtype)
        target[:] = block[: target.shape[0], : target.shape[1]]
    return planes


def _expand(segment: bytes, compression: int, rows: int, row_bytes: int) -> bytes:
    """Pillow's libtiff hands back every byte of a strip that is dressed as an 8-bit grey picture."""
    lead = lead_of_tiff({}, "<", (rows, row_bytes, 1), 8, compression=compression, strip_bytes=len(segment))
    with strict_libtiff():
        return TiffImagePlugin.TiffImageFile(io.BytesIO(lead + segment)).tobytes()


def _interpret(page: Any, samples: np.ndarray) -> np.ndarray:
    if page.bitspersample not in (8, 16):
        notify(f"{page.bitspersample}-bit samples were stretched to 16 bits")
        samples = rescale(samples, 2**page.bitspersample - 1, np.uint16)
    if page.photometric == PHOTOMETRIC.MINISWHITE:
        np.invert(samples[..., 0], out=samples[..., 0])
    if channel_count(samples) < _COLOUR_CHANNELS[page.photometric]:
        raise ValueError("it has too few channels")
    if has_alpha(samples) and EXTRASAMPLE.ASSOCALPHA in page.extrasamples:
        notify("premultiplied alpha was converted to straight alpha")
        _unpremultiply(samples)
    elif has_alpha(samples) and EXTRASAMPLE.UNSPECIFIED in page.extrasamples:
        notify("the extra channel, whose meaning the file does not state, was taken for alpha")
    return without_unit_axis(samples)


def _unpremultiply(samples: np.ndarray) -> None:
    white = np.iinfo(samples.dtype).max
    for band in bands(samples):
        colour, alpha = samples[band, :, :-1], samples[band, :, -1:]
        colour[:] = np.minimum(np.rint(colour * (white / np.maximum(alpha, 1))), white)


def _read_with_pillow(file: BinaryIO, metadata: Metadata) -> Picture:
    file.seek(0)
    image = TiffImagePlugin.TiffImageFile(file)
    with strict_libtiff():
        image.load()  # this applies the orientation
    return bridge.to_picture(image, upright_metadata(metadata))
