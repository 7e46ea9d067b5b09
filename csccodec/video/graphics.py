"""Graphic regions over a frame's luma or chroma, to the frame's stream and back."""

from dataclasses import dataclass

import numpy as np

from csccodec.coding.payloads.graphics import Window, decode_strip
from csccodec.coding.payloads.lossless_layout import MAX_STRIP_PIXELS, MIN_STRIP_PIXELS
from csccodec.core.errors import FormatError
from csccodec.core.sampling import Planes
from csccodec.kernels import _native
from csccodec.video.samples import PLANE_ONE

_LENGTH_BITS = 5  # that say how many bits a strip's length has


@dataclass(frozen=True)
class Overlay:
    """What a rectangle's strips hold. Through its holes show the prediction and the residual."""

    area: Window
    samples: np.ndarray  # uint8 (rows, columns, channels); the third of chroma's channels is not used
    holes: np.ndarray  # bool (rows, columns)

    def paint(self, planes: Planes) -> None:
        for channel, plane in enumerate(planes):
            inside, values = plane[self.area.slices], self.samples[..., channel]
            np.multiply(values, PLANE_ONE, out=inside, where=~self.holes, dtype=np.int16)


def channels_for(planes: int) -> int:
    return 1 if planes == 1 else 3


def write_overlay(
    stream: _native.StreamWriter, shape: tuple[int, int], area: Window, rows: int, strips: list[bytes]
) -> None:
    for value, side in zip((*area, rows), (*shape, *shape, shape[0]), strict=True):
        stream.raw(value, side.bit_length())
    for strip in strips:
        stream.raw(len(strip).bit_length(), _LENGTH_BITS)
        stream.raw(len(strip), len(strip).bit_length())
        for byte in strip:
            stream.raw(byte, 8)


def read_overlay(stream: _native.StreamReader, shape: tuple[int, int], planes: int) -> Overlay:
    area = Window(*(stream.raw(side.bit_length()) for side in (*shape, *shape)))
    rows, channels = stream.raw(shape[0].bit_length()), channels_for(planes)
    if not (
        area.top + area.height <= shape[0]
        and area.left + area.width <= shape[1]
        and rows <= area.height
        and max(min(MIN_STRIP_PIXELS, area.height * area.width), 1) <= rows * area.width <= MAX_STRIP_PIXELS
    ):
        raise _damaged()
    overlay = Overlay(area, np.empty((*area.shape, channels), np.uint8), np.empty(area.shape, bool))
    for top in range(0, area.height, rows):
        samples, length = overlay.samples[top : top + rows], stream.raw(stream.raw(_LENGTH_BITS))
        if length > samples.size + 16:
            raise _damaged()
        overlay.holes[top : top + rows] = decode_strip(bytes([stream.raw(8) for _ in range(length)]), samples)
    return overlay


def _damaged() -> FormatError:
    return FormatError("its graphic regions are not valid")
