"""A lossy picture as layers: a prediction, the cascade's residual, and graphic regions over both."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike

from csccodec.basis.pack import Pack
from csccodec.coding.model.downscaling import box_means_of_strips
from csccodec.coding.model.geometry import Shape
from csccodec.coding.model.synthesis import Synthesis
from csccodec.coding.payloads.graphics import DAMAGED, Graphics, Window, decode_strip
from csccodec.coding.payloads.lossy_decoder import decode_lossy
from csccodec.core.errors import FormatError
from csccodec.runtime import map_threads, stream_threads


@dataclass(frozen=True)
class Layers:
    shape: tuple[int, int, int]  # (H, W, 1 or 3)
    residual: bytes | None  # a lossy payload. With nothing predicted, it holds the samples themselves.
    graphics: Graphics | None
    prediction: np.ndarray | None = None  # samples in the residual's window, which `reconstruct` overwrites

    def __post_init__(self) -> None:
        if (self.residual is None) != (self.window == Window()):
            raise FormatError(DAMAGED)

    @property
    def window(self) -> Window:
        """Where the residual lies."""
        return self.graphics.window if self.graphics else Window(0, 0, *self.shape[:2])

    @property
    def residual_shape(self) -> tuple[int, int, int]:
        return *self.window.shape, self.shape[2]

    @property
    def strip_shape(self) -> Shape:
        return self.graphics.rows if self.graphics else 0, self.shape[1]


def reconstruct(
    layers: Layers,
    pack: Pack | None,
    dtype: DTypeLike,
    *,
    threads: int,
    scale: int = 1,
    synthesis: Synthesis = "auto",
) -> np.ndarray:
    """(H, W, C) samples, each side divided by `scale`. Only a residual needs a pack."""
    graphics, (height, width, channels) = layers.graphics, layers.shape
    under = np.empty(layers.residual_shape, dtype)
    if layers.residual is not None and pack is not None:
        reduction = 1 if graphics else scale
        under = decode_lossy(
            layers.residual,
            pack,
            layers.residual_shape,
            dtype,
            threads=threads,
            scale=reduction,
            synthesis=synthesis,
            prediction=layers.prediction,
        )
    if graphics is None:
        return under

    def fill(strip: np.ndarray, top: int) -> np.ndarray:
        holes = decode_strip(graphics.strips[top // graphics.rows], strip)
        _fill_holes(strip, holes, under, graphics.window._replace(top=graphics.window.top - top))
        return strip

    rows, tops = graphics.rows, range(0, height, graphics.rows)
    if scale == 1:
        pixels = np.empty(layers.shape, np.uint8)
        map_threads(lambda top: fill(pixels[top : top + rows], top), tops, threads)
        return pixels
    strips = stream_threads(
        lambda top: fill(np.empty((min(rows, height - top), width, channels), np.uint8), top), tops, threads
    )
    return box_means_of_strips(strips, layers.shape, np.uint8, scale)


def _fill_holes(strip: np.ndarray, holes: np.ndarray, under: np.ndarray, window: Window) -> None:
    """`window` places `under` in the strip, which it may overhang above and below."""
    first, last = (min(max(row, 0), len(strip)) for row in (window.top, window.top + window.height))
    inside = slice(first, last), window.slices[1]
    if np.count_nonzero(holes) != np.count_nonzero(holes[inside]):
        raise FormatError(DAMAGED)
    if first < last:
        for channel in range(strip.shape[2]):  # the holes are 0, and this is far quicker than a masked copy
            strip[*inside, channel] |= (
                under[first - window.top : last - window.top, :, channel] * holes[inside]
            )
