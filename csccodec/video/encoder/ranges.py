"""Following the range of a deep clip's samples, so that dim frames are coded as finely as dim pictures."""

from dataclasses import dataclass, replace

import numpy as np

from csccodec.coding.model.mapping import CODED_PEAK, Mapping
from csccodec.coding.search.bulk import LEAST_SPAN, Range
from csccodec.coding.search.mapping_fit import channel_ranges, coded_values, fit_channel, knots_for, widened
from csccodec.coding.search.transfer import LINEAR_TRANSFER, linear_gamma
from csccodec.core.clip import UNSPECIFIED, Clip, Frame
from csccodec.core.sampling import Planes

_HEADROOM = 2  # a curve spans this many times its first frame's range, because later frames must share it
_MOST_NARROWING = 2.2  # a frame whose range is narrower by more gets new curves
_DEEPEST_CAMERA_YUV = 10  # bits


@dataclass(frozen=True)
class Fitted:
    """A frame as the lossy coder is to see it."""

    frame: Frame  # with a mapping, its planes are the coded values
    mapping: Mapping | None = None
    step_scale: float = 1.0  # the share of the planes' range that the data fills
    needs_key: bool = False  # earlier frames have other curves, and cannot predict it
    before: Planes | None = None  # for a key frame, the planes of the frame before it


def has_own_range(clip: Clip, tune: str) -> bool:
    """Whether the steps follow the data. A camera's YUV is meant to be shown as it is, however dark."""
    depth = clip.sampling.bit_depth
    if clip.sampling.layout in ("mono", "rgb"):
        return depth > 8 or bool(clip_gamma(clip, tune))
    return depth > _DEEPEST_CAMERA_YUV


def clip_gamma(clip: Clip, tune: str) -> float | None:
    """That of frames in linear light, if they should get a tone curve."""
    if tune != "perceptual" or clip.sampling.layout not in ("mono", "rgb"):
        return None
    transfer = clip.colour[1]
    return (
        1 if transfer == LINEAR_TRANSFER else linear_gamma(clip.metadata) if transfer == UNSPECIFIED else None
    )


class RangeTracker:
    """Takes a clip's frames in order. It looks at no later frame, so it works on a pipe."""

    def __init__(self, clip: Clip, tune: str) -> None:
        self._clip, self._gamma = clip, clip_gamma(clip, tune)
        self._spans: list[int] = []  # of the frame that the curves or the step were chosen for
        self._mapping: Mapping = ()  # of the last frame

    def mapped(self, frame: Frame) -> Fitted:
        planes, visible = self._samples(frame)
        ranges = self._ranges(planes, visible)
        needs_key = self._has_narrowed(ranges) or any(
            low < channel.curve.knots[0] or high > channel.curve.knots[-1]
            for (low, high), channel in zip(ranges, self._mapping, strict=True)
        )
        if needs_key:
            self._spans = [high - low for low, high in ranges]
            roomy = (widened(each, _HEADROOM * (each[1] - each[0]), self._clip.peak) for each in ranges)
            knots = [knots_for(each, self._gamma) for each in roomy]
        else:
            knots = [channel.curve.knots for channel in self._mapping]
        coded = tuple(np.empty(plane.shape, np.uint16) for plane in planes)
        mapping = [
            fit_channel(plane, own, visible, out)
            for plane, own, out in zip(planes, knots, coded, strict=True)
        ]
        if not needs_key:  # limits that only ever widen seldom change, and then cost no bytes
            for index, (new, old) in enumerate(zip(mapping, self._mapping, strict=True)):
                low, high = min(new.curve.low, old.curve.low), max(new.curve.high, old.curve.high)
                mapping[index] = replace(new, curve=replace(new.curve, low=low, high=high))
        self._mapping = tuple(mapping)
        filled = max(int(np.ptp(coded_values(*each))) for each in zip(ranges, knots, strict=True))
        return Fitted(replace(frame, planes=coded), self._mapping, filled / CODED_PEAK, needs_key)

    def scaled(self, frame: Frame) -> Fitted:
        """For format 1, which has no mapping: only the step can follow the data."""
        peak = self._clip.peak
        span = min(high - low for low, high in self._ranges(*self._samples(frame)))
        span = peak if span * _HEADROOM > peak else span
        needs_key = not self._spans or not 1 / _MOST_NARROWING <= span / self._spans[0] <= _MOST_NARROWING
        self._spans = [span] if needs_key else self._spans
        return Fitted(frame, None, span / peak, needs_key)

    def _samples(self, frame: Frame) -> tuple[Planes, np.ndarray | None]:
        """The planes, and where they can be seen if that is not everywhere."""
        planes = tuple(np.minimum(plane, self._clip.peak) for plane in frame.planes)
        if frame.alpha is None or frame.alpha.all() or planes[-1].shape != frame.alpha.shape:
            return planes, None
        return planes, frame.alpha > 0

    def _ranges(self, planes: Planes, visible: np.ndarray | None) -> list[Range]:
        peak = self._clip.peak
        if self._clip.sampling.layout in ("mono", "rgb"):
            return channel_ranges(planes, peak, visible, self._gamma)
        # Y, U and V keep one scale, each about its own middle.
        ranges = [channel_ranges([plane], peak, visible, None)[0] for plane in planes]
        span = max(LEAST_SPAN, *(high - low for low, high in ranges))
        return [widened(each, span, peak) for each in ranges]

    def _has_narrowed(self, ranges: list[Range]) -> bool:
        spans = zip(ranges, self._spans, strict=False)
        return not self._spans or any(_MOST_NARROWING * (high - low) < span for (low, high), span in spans)
