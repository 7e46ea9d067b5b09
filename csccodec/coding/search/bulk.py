"""The range that holds the bulk of a channel's detail, without its hot pixels, scale bars and padding.

What lies outside is stored exactly, at a cost for each run of equal samples. So the histogram counts runs,
and a flat area weighs little however large it is.
"""

import numpy as np

from csccodec.coding.model.pyramid import bands

Range = tuple[int, int]

LEAST_SPAN = 32  # samples: a narrower range would be quantised more finely than its whole numbers are
_MOST_OUTLIERS = 0.25  # of the runs
_LEAST_GAIN = 1.25  # the factor by which leaving outliers out must narrow the range
_SPIKE_MARGIN = 2  # in spans of the median-filtered channel
# A group beyond a gap is left out. The share of runs that it may hold, and the gap as a share of the rest.
_GAPS = ((0.12, 1.0), (0.01, 0.25))
_TAIL_SHARE, _LONG_TAIL, _KEPT_TAIL = 0.01, 3, 0.25  # the last two are in spans of the rest


def bulk_range(plane: np.ndarray, visible: np.ndarray | None = None, exponent: float = 1.0) -> Range:
    """For uint16 samples. Distances are judged after raising them to `exponent`."""
    counts, filtered_counts = _run_histograms(plane, visible)
    values = np.flatnonzero(counts)
    if len(values) == 0:
        return 0, 0

    def placed(samples: np.ndarray) -> np.ndarray:
        return 65535 * (samples / 65535) ** exponent

    places = placed(values)
    kept = np.ones(len(values), bool)
    if len(filtered := np.flatnonzero(filtered_counts)):
        core = _core(placed(filtered), filtered_counts[filtered], _TAIL_SHARE / 2)
        kept = _near(places, core, _SPIKE_MARGIN)
    if kept.any():
        for share, gap in _GAPS:
            kept[kept] = _before_gaps(places[kept], _core(places[kept], counts[values[kept]], share), gap)
        core = _core(places[kept], counts[values[kept]], _TAIL_SHARE)
        if np.ptp(places[kept]) > _LONG_TAIL * _span(core):
            kept &= _near(places, core, _KEPT_TAIL)
    is_cheap = counts[values[~kept]].sum() <= _MOST_OUTLIERS * counts.sum()
    if is_cheap and np.ptp(places) > _LEAST_GAIN * max(np.ptp(places[kept]), LEAST_SPAN):
        values = values[kept]
    return int(values[0]), int(values[-1])


def _run_histograms(plane: np.ndarray, visible: np.ndarray | None) -> np.ndarray:
    """The samples that begin a run, and what a median filter makes of them."""
    counts = np.zeros((2, 1 << 16), np.int64)
    for rows in (slice(*band) for band in bands(plane.shape, (1 << 20) // plane.shape[1] + 16)):
        band = np.ascontiguousarray(plane[rows])
        begins = np.ones(band.shape, bool)
        begins[:, 1:] = band[:, 1:] != band[:, :-1]
        if visible is not None:
            begins[:, 1:] |= ~visible[rows, :-1]
            begins &= visible[rows]
        counts[0] += np.bincount(band[begins], minlength=1 << 16)
        counts[1] += np.bincount(_medians(_medians(band).T).T[begins[1:-1, 1:-1]], minlength=1 << 16)
    return counts


def _medians(plane: np.ndarray) -> np.ndarray:
    """Of each three samples that lie above one another."""
    above, middle, below = plane[:-2], plane[1:-1], plane[2:]
    return np.maximum(np.minimum(above, middle), np.minimum(np.maximum(above, middle), below))


def _core(places: np.ndarray, counts: np.ndarray, share: float) -> tuple[float, float]:
    """The range that leaves out `share` of the count at each end."""
    totals = np.cumsum(counts)
    low, high = places[np.searchsorted(totals, [share * totals[-1], (1 - share) * totals[-1]])]
    return low, high


def _span(core: tuple[float, float]) -> float:
    return max(core[1] - core[0], LEAST_SPAN)


def _near(places: np.ndarray, core: tuple[float, float], spans: float) -> np.ndarray:
    return (places >= core[0] - spans * _span(core)) & (places <= core[1] + spans * _span(core))


def _before_gaps(places: np.ndarray, core: tuple[float, float], gap: float) -> np.ndarray:
    """Those reached from the core without crossing a gap that is large beside the range so far."""
    lower, upper, gaps = places[:-1], places[1:], np.diff(places)
    tops = lower[(lower >= core[1]) & (gaps > gap * np.maximum(lower - core[0], LEAST_SPAN))]
    bottoms = upper[(upper <= core[0]) & (gaps > gap * np.maximum(core[1] - upper, LEAST_SPAN))]
    return (places >= bottoms.max(initial=0)) & (places <= tops.min(initial=np.inf))
