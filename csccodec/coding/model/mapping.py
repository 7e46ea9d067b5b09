"""The sample mapping: how the 16-bit values that are coded lossily become a picture's samples.

It lets the lossy coder spend its whole range on the data that is there. Each channel has a curve, and a
list of outliers that are stored exactly. docs/format-mapping.md defines it.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from csccodec.coding.model.pyramid import bands
from csccodec.kernels import _native

CODED_DEPTH = 16
CODED_PEAK = (1 << CODED_DEPTH) - 1


@dataclass(frozen=True)
class Curve:
    knots: tuple[int, ...]  # the samples at evenly spaced coded values, from 0 to CODED_PEAK
    low: int  # the result is clamped to these two
    high: int

    def table(self) -> np.ndarray:
        """uint16: the sample for each coded value."""
        return _table(self)


@lru_cache(maxsize=4)
def _table(curve: Curve) -> np.ndarray:
    table = np.empty(CODED_PEAK + 1, np.uint16)
    _native.curve_table(curve.knots, curve.low, curve.high, table)
    table.flags.writeable = False
    return table


@dataclass(frozen=True, eq=False)
class Outliers:
    """Runs of equal samples. Positions count along the rows of one channel."""

    starts: np.ndarray
    stops: np.ndarray
    values: np.ndarray

    def between(self, start: int, stop: int) -> np.ndarray | None:
        """For each of these positions its outlier, or −1. None if there are no outliers among them."""
        runs = slice(np.searchsorted(self.stops, start, "right"), np.searchsorted(self.starts, stop))
        if runs.start >= runs.stop:
            return None
        edges = np.column_stack([self.starts[runs], self.stops[runs]]).ravel().clip(start, stop)
        values = np.full(len(edges) + 1, -1, np.int32)
        values[1::2] = self.values[runs]
        return values.repeat(np.diff(edges, prepend=start, append=stop))


NO_OUTLIERS = Outliers(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0, np.uint16))


@dataclass(frozen=True)
class ChannelMapping:
    curve: Curve
    outliers: Outliers = NO_OUTLIERS

    def apply(self, coded: np.ndarray, out: np.ndarray) -> np.ndarray:
        """Fill the plane `out`, which may be `coded` itself."""
        table, (height, width) = self.curve.table(), coded.shape
        for top, bottom in bands((height, width), 16):
            samples = table.take(coded[top:bottom])
            if (exact := self.outliers.between(top * width, bottom * width)) is not None:
                exact = exact.reshape(-1, width)
                samples = np.where(exact < 0, samples, exact)
            out[top:bottom] = samples
        return out


Mapping = tuple[ChannelMapping, ...]


def mapped_pixels(coded: np.ndarray, mapping: Mapping, dtype: np.dtype) -> np.ndarray:
    """(H, W, C) samples. A 16-bit picture's take the place of `coded`."""
    pixels = coded if dtype == coded.dtype else np.empty(coded.shape, dtype)
    for index, channel in enumerate(mapping):
        channel.apply(coded[..., index], pixels[..., index])
    return pixels


def mapped_planes(coded: tuple[np.ndarray, ...], mapping: Mapping, dtype: np.dtype) -> tuple[np.ndarray, ...]:
    return tuple(
        channel.apply(plane, np.empty(plane.shape, dtype))
        for channel, plane in zip(mapping, coded, strict=True)
    )
