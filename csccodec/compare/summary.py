"""From the points of many pictures to a few figures: BD-rates, times and mean curves."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from csccodec.compare.codecs.codec import CSC, Setup
from csccodec.compare.measuring.bdrate import FEWEST_POINTS, BdRate, Curve, bd_rate, rising_front
from csccodec.compare.measuring.metrics import METRICS
from csccodec.compare.results import GivenCurve, PictureResult, Results

NOT_MEASURED = "not measured"
NO_MEAN_CURVE = "no mean curve"


@dataclass(frozen=True)
class MeanBdRate(BdRate):
    pictures: int = 0  # how many count towards the mean


@dataclass(frozen=True)
class Pairing:
    """One of csc's curves against another curve."""

    curve: str
    against: str
    rates: dict[str, MeanBdRate]  # by the metric's name


def picture_bd_rate(picture: PictureResult, against: str, metric: str, ours: str = CSC) -> BdRate:
    curves = picture.curve(ours, metric), picture.curve(against, metric)
    return bd_rate(*curves) if all(curves) else BdRate(reason=NOT_MEASURED)


def mean_bd_rate(pictures: Sequence[PictureResult], against: str, metric: str, ours: str = CSC) -> MeanBdRate:
    return mean_of([picture_bd_rate(picture, against, metric, ours) for picture in pictures])


def mean_of(rates: Sequence[BdRate]) -> MeanBdRate:
    percents = [rate.percent for rate in rates if rate.percent is not None]
    if not percents:
        return MeanBdRate(reason=" or ".join(dict.fromkeys(str(rate.reason) for rate in rates)))
    coverage = fmean(rate.coverage for rate in rates if rate.coverage is not None)
    return MeanBdRate(fmean(percents), coverage, pictures=len(percents))


def given_bd_rate(results: Results, given: GivenCurve, metric: str, ours: str) -> MeanBdRate:
    """A published curve is a mean over a set, so it is compared with csc's mean curve."""
    if metric not in given.points or not any(picture.curve(ours, metric) for picture in results.pictures):
        return MeanBdRate(reason=NOT_MEASURED)
    if not (pictures := pictures_with_whole_curves(results, metric)):
        return MeanBdRate(reason=NO_MEAN_CURVE)
    rate = bd_rate(mean_curve(pictures, ours, metric), given.points[metric])
    return MeanBdRate(rate.percent, rate.coverage, rate.reason, 0 if rate.reason else len(pictures))


def pairings(results: Results) -> list[Pairing]:
    """Each of csc's curves against each curve that it shares a metric with."""
    found, metrics = [], [metric.name for metric in results.metrics]
    for ours in results.ours:
        for rival in results.rivals_of(ours):
            rates = {m: mean_bd_rate(results.pictures, rival.curve, m, ours.curve) for m in metrics}
            # Release 1 scored a file only by the metrics of its tune.
            if rival.tune in (None, ours.tune) or any(rate.reason != NOT_MEASURED for rate in rates.values()):
                found.append(Pairing(ours.curve, rival.curve, rates))
        for given in results.given:
            rates = {metric: given_bd_rate(results, given, metric, ours.curve) for metric in metrics}
            found.append(Pairing(ours.curve, given.curve, rates))
    return found


def seconds_per_megapixel(results: Results, setup: Setup) -> tuple[float, float] | None:
    """To encode and to decode, interpolated at the usual size, or at the nearest that the ladder reached."""
    seconds, megapixels = np.zeros(2), 0.0
    for picture in results.pictures:
        timed = sorted(
            (point.bpp, point.encode_seconds, point.decode_seconds)
            for point in picture.points_of(setup.curve)
            if point.encode_seconds is not None and point.decode_seconds is not None
        )
        if timed:
            bpp, *times = np.transpose(np.array(timed))
            seconds += [np.interp(results.medium.usual_bpp, bpp, time) for time in times]
            megapixels += picture.area / 1e6
    return (float(seconds[0] / megapixels), float(seconds[1] / megapixels)) if megapixels else None


def mean_curve(pictures: Sequence[PictureResult], curve: str, metric: str) -> Curve:
    """bpp and score at each level, weighted by area so that one icon's header does not move the curve."""
    areas = [picture.area for picture in pictures]
    points = np.array([picture.curve(curve, metric) for picture in pictures])  # (pictures, levels, 2)
    bpp, scores = np.average(points, axis=0, weights=areas).T
    if METRICS[metric].is_index:
        # Published curves average the index itself. A mean of decibels would be higher, and flatter csc.
        scores = -10 * np.log10(np.average(10 ** (-points[..., 1] / 10), axis=0, weights=areas))
    return list(zip(bpp.tolist(), scores.tolist(), strict=True))


def mean_curves(results: Results, metric: str) -> dict[str, Curve]:
    """What the plot shows, by label: the measured curves, over one set of pictures, and the given ones."""
    pictures = pictures_with_whole_curves(results, metric)
    measured = _curve_lengths(results, metric) if pictures else {}
    curves = {curve: mean_curve(pictures, curve, metric) for curve in measured}
    return curves | {given.curve: given.points[metric] for given in results.given if metric in given.points}


def pictures_with_whole_curves(results: Results, metric: str) -> list[PictureResult]:
    """Those on which every curve is usable and has every point finite. Only they can be averaged."""

    def is_whole(curve: Curve, length: int) -> bool:
        finite = sum(math.isfinite(score) for _, score in curve)
        return finite == length and len(rising_front(curve)) >= min(FEWEST_POINTS, length)

    lengths = _curve_lengths(results, metric)
    return [
        picture
        for picture in results.pictures
        if lengths and all(is_whole(picture.curve(curve, metric), size) for curve, size in lengths.items())
    ]


def _curve_lengths(results: Results, metric: str) -> dict[str, int]:
    """The number of points of each curve that has any."""
    lengths = {
        setup.curve: max((len(picture.curve(setup.curve, metric)) for picture in results.pictures), default=0)
        for setup in results.codecs
    }
    return {curve: length for curve, length in lengths.items() if length}
