"""The sample mapping: how the 16-bit values that are coded lossily become a picture's samples.

It lets the lossy coder spend its whole range on the data that is there. Each channel has a curve, and a
list of outliers that are stored exactly. docs/format-mapping.md defines it.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from csccodec.coding.model.downscaling import box_means
from csccodec.coding.model.pyramid import bands

CODED_DEPTH = 16
CODED_PEAK = (1 << CODED_DEPTH) - 1


@dataclass(frozen=True)
class Curve:
    knots: tuple[int, ...]  # the samples at evenly spaced coded values, from 0 to CODED_PEAK
    low: int  # the result is clamped to these two
    high: int

    def table(self) -> np.ndarray:
        """uint16: the sample for each coded value."""
        return _interpolated(self.knots).clip(self.low, self.high)


@lru_cache(maxsize=4)
def _interpolated(knots: tuple[int, ...]) -> np.ndarray:
    segments, fractions = np.divmod(np.arange(CODED_PEAK + 1) * (len(knots) - 1), CODED_PEAK)
    starts, rises = np.array(knots), np.diff(knots, append=knots[-1])
    return (starts[segments] + (rises[segments] * fractions + CODED_PEAK // 2) // CODED_PEAK).astype(
        np.uint16
    )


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

    def apply(self, coded: np.ndarray, out: np.ndarray, shape: tuple[int, int], scale: int = 1) -> np.ndarray:
        """Fill `out`, which may be `coded` itself. Both are a plane of `shape`, reduced by `scale`."""
        table, width = self.curve.table(), shape[1]
        for top, bottom in bands(shape, 16):
            rows = slice(top // scale, -(-bottom // scale))
            samples = table.take(coded[rows])
            if (exact := self.outliers.between(top * width, bottom * width)) is not None:
                exact = exact.reshape(-1, width)
                whole = samples.repeat(scale, 0).repeat(scale, 1)[: len(exact), :width]
                samples = box_means(np.where(exact < 0, whole, exact)[..., None], scale)[..., 0]
            out[rows] = samples
        return out


Mapping = tuple[ChannelMapping, ...]


def mapped_pixels(
    coded: np.ndarray, mapping: Mapping, shape: tuple[int, int], dtype: np.dtype, scale: int = 1
) -> np.ndarray:
    """(H, W, C) samples. A 16-bit picture's take the place of `coded`."""
    pixels = coded if dtype == coded.dtype else np.empty(coded.shape, dtype)
    for index, channel in enumerate(mapping):
        channel.apply(coded[..., index], pixels[..., index], shape, scale)
    return pixels


def mapped_planes(coded: tuple[np.ndarray, ...], mapping: Mapping, dtype: np.dtype) -> tuple[np.ndarray, ...]:
    return tuple(
        channel.apply(plane, np.empty(plane.shape, dtype), plane.shape)
        for channel, plane in zip(mapping, coded, strict=True)
    )
