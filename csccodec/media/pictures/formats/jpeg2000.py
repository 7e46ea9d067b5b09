"""JPEG 2000, as a JP2 file or a bare codestream, through imagecodecs. Pillow cuts its colour to 8 bits."""

import struct
from collections.abc import Iterator
from dataclasses import replace
from math import floor, log10
from typing import Any, BinaryIO

import numpy as np

from csccodec.core.errors import InputError
from csccodec.core.notices import notify
from csccodec.core.picture import Metadata, Picture
from csccodec.media import refusals
from csccodec.media.metadata.tags import parse_tags, write_tags
from csccodec.media.pictures.accounting import check_size, report_unkept
from csccodec.media.pictures.formats import boxes
from csccodec.media.pictures.formats.boxes import Box
from csccodec.media.pictures.formats.tiff_metadata import LAYOUT
from csccodec.media.pictures.samples import (
    channel_count,
    has_alpha,
    is_colour,
    stretched,
    unpremultiply,
    unstretched,
    without_unit_axis,
)

_START, _END = b"\xff\x4f", b"\xff\xd9"
_SIZE, _CODING, _COMMENT, _TILE = 0xFF51, 0xFF52, 0xFF64, 0xFF90
_ENCODER_NOTES = (
    b"Created by OpenJPEG",
    b"Kakadu-",
    b"Kdu-Layer-Info",
    b"Creator: JasPer",
    b"Lavc",
    b"OpenJPH",
)
_UUIDS = {
    "exif": b"JpgTiffExif->JP2",
    "xmp": bytes.fromhex("be7acfcb97a942e89c71999491e3afac"),
    "iptc": bytes.fromhex("33c7a4d2b81d4723a0baf1a3e097ad38"),
    "tiff_tags": bytes.fromhex("b14bf8bd083d4b43a5ae8cd7d5a6ce03"),  # GeoJP2: a tiny GeoTIFF file
}
_KNOWN = (b"jP  ", b"ftyp", b"rreq", b"jp2h", b"jp2c", b"uuid", b"jpch", b"jplh")
_KNOWN_IN_HEADER = (b"ihdr", b"bpcc", b"colr", b"pclr", b"cmap", b"cdef", b"res ")
_ENUMERATED, _SRGB, _GREY, _SYCC = 1, 16, 17, 18
_OTHER_SPACES = {11: "CMY", 12: "CMYK", 13: "YCCK", 14: "Lab"}
_OPACITY, _PREMULTIPLIED = 1, 2
# Down and across: numerator and denominator, then each one's power of ten.
_RESOLUTION = struct.Struct(">HHHHbb")
_INCH = 0.0254


def read(file: BinaryIO, max_pixels: int) -> Picture:
    library = refusals.imagecodecs_for("JPEG 2000")
    data = file.read()
    if data.startswith(_START):
        top_level, end = [(b"jp2c", data)], _codestream_end(data)
    else:
        top_level, end = boxes.split(data)
    codestreams = [body for name, body in top_level if name == b"jp2c"]
    if not codestreams:
        raise ValueError("it ends before its pixels start")
    header, markers = boxes.children(dict(top_level).get(b"jp2h", b"")), list(_markers(codestreams[0]))
    depth = _checked_depth(dict(markers)[_SIZE], dict(header).get(b"pclr"), max_pixels)
    metadata, unkept = _metadata(top_level, header, markers)
    samples = library.jpeg2k_decode(_for_decoding(top_level, header, codestreams[0]), planar=False)
    pixels, metadata = stretched(without_unit_axis(samples), 2**depth - 1, metadata)
    kinds = dict(header).get(b"cdef", b"")[5::6]
    if _PREMULTIPLIED in kinds:
        unpremultiply(pixels)
    if is_assumed := has_alpha(pixels) and _OPACITY not in kinds and _PREMULTIPLIED not in kinds:
        notify("the last channel, which the file does not call alpha, was taken for alpha")
    unkept += boxes.unkept(top_level, _KNOWN) + boxes.unkept(header, _KNOWN_IN_HEADER)
    unkept += ["the further pictures"] * (len(codestreams) > 1)
    unkept += ["the palette's indices"] * (b"pclr" in dict(header))
    report_unkept(unkept + boxes.after(data, end))
    is_lossy = _is_lossy(dict(markers)[_CODING], codestreams[0], samples)
    return Picture(pixels, metadata, source_is_lossy=is_lossy, alpha_is_assumed=is_assumed)


def _markers(codestream: bytes) -> Iterator[tuple[int, bytes]]:
    """Those of the main header."""
    position = len(_START)
    while (marker := int.from_bytes(codestream[position : position + 2])) != _TILE:
        if marker < 0xFF00:
            raise ValueError("its header is cut short or not valid")
        end = position + 2 + int.from_bytes(codestream[position + 2 : position + 4])
        yield marker, codestream[position + 4 : end]
        position = end


def _codestream_end(codestream: bytes) -> int:
    position = len(_START) + sum(4 + len(body) for _, body in _markers(codestream))
    while int.from_bytes(codestream[position : position + 2]) == _TILE:
        length = int.from_bytes(codestream[position + 6 : position + 10])
        position = position + length if length else max(codestream.find(_END, position), position + 1)
    return position + len(_END)


def _is_lossy(coding: bytes, codestream: bytes, samples: np.ndarray) -> bool:
    """A reversible wavelet may still be cut short to a rate, which only the size betrays."""
    return coding[9] == 0 or 20 * len(codestream) < samples.nbytes


def decodes_to_rgb(stream: bytes) -> bool:
    """Whether the decoder itself makes RGB of three channels that are YCbCr."""
    if not stream.startswith(_START):
        return True
    markers = dict(_markers(stream))
    return bool(markers[_CODING][4]) or max(markers[_SIZE][37::3]) > 1


def _checked_depth(size: bytes, palette: bytes | None, max_pixels: int) -> int:
    right, bottom, left, top = struct.unpack_from(">IIII", size, 2)
    # Each channel's bits less one, and its sign.
    stated = palette[3 : 3 + palette[2]] if palette else size[36::3]
    if max(stated) >= 0x80:
        raise refusals.unsupported_samples("signed")
    if max(stated) >= 16:
        raise refusals.unsupported_samples(f"{max(stated) + 1}-bit")
    if len(stated) > 4:
        raise InputError(f"has {len(stated)} channels; only grey or RGB with one alpha is supported")
    if len(set(stated)) > 1:
        raise InputError("JPEG 2000 whose channels differ in depth cannot be read; convert it to PNG first")
    check_size(right - left, bottom - top, max_pixels, 2 * len(stated))
    return stated[0] + 1


def _for_decoding(top_level: list[Box], header: list[Box], codestream: bytes) -> bytes:
    """Without the ICC profile, which the library would apply to the samples."""
    if not header:
        return codestream
    colour = dict(reversed(header)).get(b"colr", b"")
    space = int.from_bytes(colour[3:7]) if colour[:1] == bytes([_ENUMERATED]) else None
    if space in _OTHER_SPACES or colour[19:23] == b"CMYK":
        raise InputError(
            f"{_OTHER_SPACES.get(space or 0, 'CMYK')} colour is not supported in JPEG 2000; convert it to RGB"
        )
    if space not in (_SRGB, _GREY, _SYCC):
        if space is not None:
            report_unkept([f"the colour space, which is number {space}"])
        is_grey = int.from_bytes(dict(header)[b"ihdr"][8:10]) < 3 and b"pclr" not in dict(header)
        space = _GREY if is_grey else _SRGB
    header = [box for box in header if box[0] != b"colr"]
    header.append((b"colr", bytes([_ENUMERATED, 0, 0]) + space.to_bytes(4)))
    return boxes.joined([*top_level[:2], (b"jp2h", boxes.joined(header)), (b"jp2c", codestream)])


def _metadata(
    top_level: list[Box], header: list[Box], markers: list[tuple[int, bytes]]
) -> tuple[Metadata, list[str]]:
    fields: dict[str, Any] = {}
    unkept = []
    for body in (body for name, body in top_level if name == b"uuid"):
        name = next((name for name, uuid in _UUIDS.items() if body.startswith(uuid)), None)
        if name and name not in fields:
            fields[name] = body[16:].removeprefix(b"Exif\0\0") or None
        else:
            unkept.append(f"the box with the UUID {body[:16].hex()}")
    tags, order = parse_tags(fields.pop("tiff_tags", None))
    geographic = {number: tag for number, tag in tags.items() if number not in LAYOUT and number > 33000}
    metadata = Metadata(**fields, tiff_tags=write_tags(geographic, order) if geographic else None)
    profiles = [body[3:] for name, body in header if name == b"colr" and body[0] in (2, 3)]
    comments = [
        body[2:] for marker, body in markers if marker == _COMMENT and not body[2:].startswith(_ENCODER_NOTES)
    ]
    resolutions = dict(boxes.children(dict(header).get(b"res ", b"")))
    dpi = _dpi(resolutions.get(b"resc") or resolutions.get(b"resd"))
    icc, comment = next(iter(profiles), None), b"\n".join(comments) or None
    return replace(metadata, icc=icc, comment=comment, dpi=dpi), unkept


def _dpi(body: bytes | None) -> tuple[float, float] | None:
    numbers = _RESOLUTION.unpack(body or bytes(_RESOLUTION.size))
    if not all(numbers[:4]):
        return None
    down, across = (
        numbers[2 * axis] / numbers[2 * axis + 1] * 10.0 ** numbers[4 + axis] * _INCH for axis in (0, 1)
    )
    return round(across, 6), round(down, 6)


def write(picture: Picture, file: BinaryIO, quality: float | None = None) -> None:
    """Exact without a `quality`."""
    metadata = picture.metadata
    samples, depth = unstretched(picture.pixels, metadata.source_peak, exactly=quality is None)
    library = refusals.imagecodecs_for("JPEG 2000")
    encoded = library.jpeg2k_encode(
        samples,
        None if quality is None else 20 + 0.3 * quality,  # a PSNR
        codecformat="jp2",
        colorspace=library.JPEG2K.CLRSPC.SRGB if is_colour(samples) else library.JPEG2K.CLRSPC.GRAY,
        planar=False,
        bitspersample=depth,
        reversible=quality is None,
    )
    signature, file_type, (_, header), (_, codestream) = boxes.children(bytes(encoded))
    stated = dict(boxes.children(header))
    if channel_count(samples) % 2 == 0:
        colours = channel_count(samples) - 1
        roles = [(channel, 0, channel + 1) for channel in range(colours)] + [(colours, 1, 0)]
        stated[b"cdef"] = len(roles).to_bytes(2) + b"".join(struct.pack(">HHH", *role) for role in roles)
    if metadata.icc:
        stated[b"colr"] = b"\2\0\0" + metadata.icc
    if metadata.dpi and all(metadata.dpi):
        stated[b"res "] = boxes.joined([(b"resc", _resolution(metadata.dpi))])
    blocks = [
        (b"uuid", _UUIDS[name] + block)
        for name in ("exif", "xmp", "iptc")
        if (block := getattr(metadata, name))
    ]
    file.write(
        boxes.joined(
            [signature, file_type, (b"jp2h", boxes.joined(stated.items())), *blocks, (b"jp2c", codestream)]
        )
    )


def _resolution(dpi: tuple[float, float]) -> bytes:
    """Dots per metre are dots per inch × 10⁴ / 254."""
    powers = [max(-100, min(floor(log10(dots)) - 3, 100)) for dots in dpi[::-1]]
    down, across = (
        min(round(dots / 10.0**power), 0xFFFF) for dots, power in zip(dpi[::-1], powers, strict=True)
    )
    return _RESOLUTION.pack(down, 254, across, 254, powers[0] + 4, powers[1] + 4)
