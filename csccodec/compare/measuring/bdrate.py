"""The Bjøntegaard delta rate: how much larger one codec's files are than another's, at equal quality."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from scipy.interpolate import PchipInterpolator

Curve = list[tuple[float, float]]  # (size, quality)

FEWEST_POINTS = 4
TOO_FEW_POINTS = "too few distinct points"
NO_OVERLAP = "curves do not overlap"


@dataclass(frozen=True)
class BdRate:
    """Either a `percent`, negative where the tested codec is smaller, or the `reason` that there is none."""

    percent: float | None = None
    coverage: float | None = None  # the share of the tested curve's quality range that both curves span
    reason: str | None = None


def rising_front(points: Iterable[tuple[float, float]]) -> Curve:
    """The points of finite quality that no other point matches in fewer bytes, by rising size."""
    front: Curve = []
    for size, quality in sorted(points, key=lambda point: (point[0], -point[1])):
        if math.isfinite(quality) and (not front or quality > front[-1][1]):
            front.append((size, quality))
    return front


def log_size_by_quality(front: Curve) -> PchipInterpolator:
    """`front` is a `rising_front`."""
    return PchipInterpolator([quality for _, quality in front], [math.log(size) for size, _ in front])


def bd_rate(tested: Curve, reference: Curve) -> BdRate:
    """Interpolate log size against quality (PCHIP), and average the gap where both curves have points."""
    tested, reference = rising_front(tested), rising_front(reference)
    if min(len(tested), len(reference)) < FEWEST_POINTS:
        return BdRate(reason=TOO_FEW_POINTS)
    low, high = max(tested[0][1], reference[0][1]), min(tested[-1][1], reference[-1][1])
    if low >= high:
        return BdRate(reason=NO_OVERLAP)

    def mean_log_size(curve: Curve) -> float:
        return float(log_size_by_quality(curve).integrate(low, high)) / (high - low)

    return BdRate(
        percent=100 * math.expm1(mean_log_size(tested) - mean_log_size(reference)),
        coverage=(high - low) / (tested[-1][1] - tested[0][1]),
    )
