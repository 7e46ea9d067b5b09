"""AVIF, through Pillow. That cuts 10 and 12 bits to 8, so those go through imagecodecs."""

import io
from importlib.util import find_spec
from typing import BinaryIO

import numpy as np
from PIL import AvifImagePlugin, Image

from csccodec.core.notices import report_loss
from csccodec.core.picture import Picture
from csccodec.media import refusals
from csccodec.media.metadata.orientation import upright
from csccodec.media.pictures import pillow_bridge as bridge
from csccodec.media.pictures.accounting import check_size
from csccodec.media.pictures.formats import heif
from csccodec.media.pictures.samples import is_colour, rescale, stretched, unstretched, without_unit_axis

_QUALITY = 90
_SPEED = 6  # Pillow's default
_BT601_MATRIX = 6


def read(file: BinaryIO, max_pixels: int) -> Picture:
    data = file.read()
    container = heif.read_container(data)
    image = AvifImagePlugin.AvifImageFile(io.BytesIO(data))
    depth = container.depth
    check_size(*image.size, max_pixels, len(image.mode) * (1 if depth == 8 else 2))
    if image.n_frames > 1:
        raise refusals.animated(image.n_frames)
    if depth == 8:
        samples = np.asarray(image)
    else:
        samples = without_unit_axis(refusals.imagecodecs_for(f"AVIF of {depth} bits").avif_decode(data, 0))
    pixels, metadata = stretched(container.shown(samples), 2**depth - 1, container.metadata(), quietly=True)
    container.report_unkept(tracks_are_read=True)
    return Picture(pixels, metadata, source_is_lossy=True)


def write(picture: Picture, file: BinaryIO, quality: float | None = None) -> None:
    picture = upright(picture)  # viewers ignore the orientation in an AVIF file's EXIF
    pixels, metadata = picture.pixels, picture.metadata
    if pixels.itemsize > 1 and not is_colour(pixels) and quality is not None:
        report_loss("16 bits were rounded to 8 for AVIF")  # imagecodecs codes grey only without loss
        pixels = rescale(pixels, 0xFFFF, np.uint8)
    quality = _QUALITY if quality is None else quality
    # Only imagecodecs can state a colour space in the AV1 stream, as well as in the container.
    if pixels.itemsize > 1 or (metadata.cicp and is_colour(pixels) and find_spec("imagecodecs")):
        samples, depth = unstretched(pixels, metadata.source_peak if pixels.itemsize > 1 else None)
        primaries, transfer = heif.colour_codes(metadata)
        data = refusals.imagecodecs_for(f"AVIF of {depth} bits").avif_encode(
            samples,
            min(round(quality), 99),  # at 100 it changes to RGB
            speed=_SPEED,
            bitspersample=depth,
            pixelformat="444",
            primaries=primaries,
            transfer=transfer,
            matrix=_BT601_MATRIX,
        )
    else:
        subsampling = "4:4:4" if is_colour(pixels) else "4:0:0"
        data = bridge.encoded(
            Image.fromarray(pixels), "AVIF", quality=round(quality), subsampling=subsampling
        )
    file.write(heif.with_metadata(bytes(data), metadata))
