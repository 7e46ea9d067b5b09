"""AVIF, through Pillow. That cuts 10 and 12 bits to 8, so those go through imagecodecs."""

from collections.abc import Iterator
from dataclasses import replace
from typing import BinaryIO

import numpy as np
from PIL import AvifImagePlugin, Image

from csccodec.container.limits import check_pixels
from csccodec.core.errors import InputError, MissingExtraError
from csccodec.core.notices import notify
from csccodec.core.picture import Picture
from csccodec.media.pictures import pillow_bridge as bridge
from csccodec.media.pictures.samples import rescale, without_unit_axis

_QUALITY = 90
_HIGH_DEPTH, _TWELVE_BITS = 0x40, 0x20
_UNSPECIFIED = 2
_SRGB = (1, 13)  # primaries and transfer function


def read(file: BinaryIO, max_pixels: int) -> Picture:
    image = AvifImagePlugin.AvifImageFile(file)
    check_pixels(*image.size, max_pixels)
    if image.n_frames > 1:
        raise InputError(f"is an AVIF animation of {image.n_frames} frames; convert it to MKV or APNG first")
    file.seek(0)
    data = file.read()
    items = dict(_boxes(dict(_boxes(memoryview(data)))[b"meta"][4:]))
    properties = list(_boxes(dict(_boxes(items[b"iprp"]))[b"ipco"]))
    if b"tmap" in bytes(items.get(b"iinf", b"")):
        notify("not kept: the gain map")
    metadata = replace(bridge.metadata_from(image.info), cicp=_cicp(properties))
    flags = next(body[2] for name, body in properties if name == b"av1C")
    if not flags & _HIGH_DEPTH:
        return bridge.to_picture(image, metadata)
    return Picture(_decode_deep(data, 12 if flags & _TWELVE_BITS else 10), metadata)


def _boxes(data: memoryview) -> Iterator[tuple[bytes, memoryview]]:
    while len(data) >= 8:
        size, start = int.from_bytes(data[:4]) or len(data), 8
        if size == 1:
            size, start = int.from_bytes(data[8:16]), 16
        yield bytes(data[4:8]), data[start:size]
        data = data[max(size, start) :]


def _cicp(properties: list[tuple[bytes, memoryview]]) -> bytes | None:
    """The colour space as PNG would state it for full-range RGB, unless it is sRGB."""
    body = next((body for name, body in properties if name == b"colr" and body[:4] == b"nclx"), None)
    stated = (body[5], body[7]) if body else _SRGB
    space = tuple(usual if code == _UNSPECIFIED else code for code, usual in zip(stated, _SRGB, strict=True))
    return None if space == _SRGB else bytes([*space, 0, 1])


def _decode_deep(data: bytes, depth: int) -> np.ndarray:
    try:
        from imagecodecs import avif_decode
    except ImportError:
        raise MissingExtraError(f"AVIF of {depth} bits", "codecs") from None
    return rescale(without_unit_axis(avif_decode(data)), 2**depth - 1, np.uint16)


def write(picture: Picture, file: BinaryIO) -> None:
    image = Image.fromarray(picture.pixels)
    subsampling = "4:0:0" if image.mode == "L" else "4:4:4"
    options = bridge.info_from(picture.metadata)
    bridge.save(image, file, "AVIF", quality=_QUALITY, subsampling=subsampling, **options)
