"""The payload of graphic regions, and its decoding. docs/format-graphics.md defines the bytes."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from csccodec.coding.model.geometry import Shape
from csccodec.container.fields import pack_sized, pack_varints
from csccodec.core.errors import FormatError
from csccodec.kernels import _native


class Window(NamedTuple):
    """The rectangle that the cascade codes. Every hole in the graphics lies inside it."""

    top: int = 0
    left: int = 0
    height: int = 0
    width: int = 0

    @property
    def shape(self) -> Shape:
        return self.height, self.width

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.top, self.top + self.height), slice(self.left, self.left + self.width)


@dataclass(frozen=True)
class Graphics:
    window: Window
    rows: int  # of each strip
    strips: list[bytes]


def write_graphics(graphics: Graphics) -> bytes:
    return b"".join([pack_varints(*graphics.window, graphics.rows), *map(pack_sized, graphics.strips)])


def decode_strip(stream: bytes, samples: np.ndarray) -> np.ndarray:
    """Fill (rows, W, 1 or 3) uint8 `samples`, and return the (rows, W) mask of the holes among them."""
    holes = np.empty(samples.shape[:2], np.uint8)
    if not _native.decode_graphic_strip(np.frombuffer(stream, np.uint8), samples, holes):
        raise FormatError("its graphic regions are not valid")
    return holes.view(bool)
