"""Choosing a sample mapping, and finding the coded values that it turns into a picture or a frame."""

from collections.abc import Sequence

import numpy as np

from csccodec.coding.model.mapping import CODED_PEAK, NO_OUTLIERS, ChannelMapping, Curve, Mapping, Outliers
from csccodec.coding.model.pyramid import bands
from csccodec.coding.search.bulk import LEAST_SPAN, Range, bulk_range
from csccodec.coding.search.hidden_colour import fill_hidden
from csccodec.coding.search.transfer import from_srgb, to_srgb

_UNLIKE_CHANNELS = 4  # a channel this many times narrower than all together gets a range of its own
_SEGMENTS = 16  # of a tone curve
_CLIPPED_SHARE = 0.01  # of the samples: so many at one end of their range were clipped there
_MOST_AREA = 1 << 32  # the gap between two outliers is a u32


def fit_picture(
    colour: np.ndarray, visible: np.ndarray | None, gamma: float | None
) -> tuple[Mapping, np.ndarray] | None:
    """A mapping of (H, W, 1 or 3) samples, and their coded values. None if it would change nothing.

    `gamma` is that of samples in linear light, which then get a tone curve.
    """
    if colour.itemsize == 1 and not gamma and not is_clipped(colour, visible):
        return None
    planes, peak = list(np.moveaxis(colour, 2, 0)), np.iinfo(colour.dtype).max
    ranges = channel_ranges(planes, peak, visible, gamma)
    coded = np.empty(colour.shape, np.uint16)
    mapping = tuple(
        fit_channel(plane, knots_for(each, gamma), visible, coded[..., index])
        for index, (plane, each) in enumerate(zip(planes, ranges, strict=True))
    )
    identity = ChannelMapping(Curve((0, peak), 0, peak))
    return None if all(channel == identity for channel in mapping) else (mapping, coded)


def is_clipped(colour: np.ndarray, visible: np.ndarray | None) -> bool:
    """Whether samples pile up at an end of their range, short of their type's. Ringing would pass it."""
    samples, peak = colour if visible is None else colour[visible], np.iinfo(colour.dtype).max
    ends = {int(samples.min(initial=peak)), int(samples.max(initial=0))} - {0, peak}
    return any(np.count_nonzero(samples == end) > max(_CLIPPED_SHARE * samples.size, 16) for end in ends)


def channel_ranges(
    planes: Sequence[np.ndarray], peak: int, visible: np.ndarray | None, gamma: float | None
) -> list[Range]:
    """The range that each channel's steps are measured against. 8-bit samples are taken as they are shown."""
    if peak == 255 or planes[0].size >= _MOST_AREA:
        return [(0, peak)] * len(planes)
    ranges = [bulk_range(plane, visible, gamma / 2.2 if gamma else 1) for plane in planes]
    joint = min(low for low, _ in ranges), max(high for _, high in ranges)
    spans = [max(high - low, LEAST_SPAN) for low, high in ranges if high > low]
    if gamma or joint[1] - joint[0] <= _UNLIKE_CHANNELS * min(spans, default=0):
        ranges = [joint] * len(planes)  # so that the channels stay correlated as they were
    return [widened(each, LEAST_SPAN, peak) for each in ranges]


def widened(samples: Range, span: int, peak: int) -> Range:
    """To at least `span`, about its middle as far as the samples' type allows."""
    span = min(max(span, samples[1] - samples[0]), peak)
    low = min(max((sum(samples) - span + 1) // 2, 0), peak - span)
    return low, low + span


def knots_for(samples: Range, gamma: float | None) -> tuple[int, ...]:
    """A straight line over the range, or for linear light the curve that sRGB would give its top as white."""
    low, high = samples
    if not gamma:
        return low, high
    signals = np.linspace(to_srgb(np.array((low / high) ** gamma)), 1, _SEGMENTS + 1)
    knots = np.rint(high * from_srgb(signals) ** (1 / gamma)).astype(int)
    return tuple(np.maximum(knots, low + np.arange(len(knots))).tolist())  # rising, so it has an inverse


def coded_values(samples: np.ndarray | Range, knots: tuple[int, ...]) -> np.ndarray:
    return np.rint(np.interp(samples, knots, np.linspace(0, CODED_PEAK, len(knots)))).astype(np.uint16)


def fit_channel(
    plane: np.ndarray, knots: tuple[int, ...], visible: np.ndarray | None, coded: np.ndarray
) -> ChannelMapping:
    """Samples beyond the knots become outliers. `coded` is filled, smoothly where no value is needed."""
    table = coded_values(np.arange(knots[-1] + 1), knots)
    for rows in (slice(*band) for band in bands(plane.shape)):
        coded[rows] = table.take(plane[rows], mode="clip")
    beyond = (plane < knots[0]) | (plane > knots[-1])
    needed = ~beyond if visible is None else visible & ~beyond
    if needed.all():
        return ChannelMapping(Curve(knots, int(plane.min()), int(plane.max())))
    coded[...] = fill_hidden(coded[..., None], needed)[..., 0]
    low = int(plane.min(where=needed, initial=knots[-1]))
    curve = Curve(knots, low, int(plane.max(where=needed, initial=low)))
    return ChannelMapping(curve, _runs(plane, beyond if visible is None else beyond & visible))


def _runs(plane: np.ndarray, chosen: np.ndarray) -> Outliers:
    if not chosen.any():
        return NO_OUTLIERS
    samples, chosen = plane.ravel(), chosen.ravel()
    continues = chosen[1:] & chosen[:-1] & (samples[1:] == samples[:-1])
    starts = np.flatnonzero(chosen & ~np.append(False, continues))
    stops = np.flatnonzero(chosen & ~np.append(continues, False)) + 1
    return Outliers(starts, stops, samples[starts])
