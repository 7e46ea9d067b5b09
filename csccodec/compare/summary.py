"""From the points of many pictures to a few figures: BD-rates, times and mean curves."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from csccodec.compare.codecs.codec import CSC, Codec
from csccodec.compare.measuring.bdrate import FEWEST_POINTS, BdRate, Curve, bd_rate, rising_front
from csccodec.compare.results import PictureResult, Results

NOT_MEASURED = "not measured"


def picture_bd_rate(picture: PictureResult, peer: str, metric: str) -> BdRate:
    curves = picture.curve(CSC, metric), picture.curve(peer, metric)
    return bd_rate(*curves) if all(curves) else BdRate(reason=NOT_MEASURED)


@dataclass(frozen=True)
class MeanBdRate(BdRate):
    pictures: int = 0  # how many have a BD-rate, and so count towards the mean


def mean_bd_rate(pictures: Sequence[PictureResult], peer: str, metric: str) -> MeanBdRate:
    rates = [picture_bd_rate(picture, peer, metric) for picture in pictures]
    percents = [rate.percent for rate in rates if rate.percent is not None]
    if not percents:
        return MeanBdRate(reason=" or ".join(dict.fromkeys(str(rate.reason) for rate in rates)))
    coverage = fmean(rate.coverage for rate in rates if rate.coverage is not None)
    return MeanBdRate(fmean(percents), coverage, pictures=len(percents))


def seconds_per_megapixel(results: Results, codec: Codec) -> tuple[float, float] | None:
    """To encode and to decode, interpolated at the usual size, or at the nearest that the sweep reached."""
    seconds, megapixels = np.zeros(2), 0.0
    for picture in results.pictures:
        timed = sorted(
            (point.bpp, point.encode_seconds, point.decode_seconds)
            for point in picture.points
            if (point.codec, point.tune) == (codec.name, codec.tune) and point.encode_seconds is not None
        )
        if timed:
            bpp, *times = np.transpose(np.array(timed))
            seconds += [np.interp(results.medium.usual_bpp, bpp, time) for time in times]
            megapixels += picture.area / 1e6
    return (float(seconds[0] / megapixels), float(seconds[1] / megapixels)) if megapixels else None


def mean_curve(pictures: Sequence[PictureResult], codec: str, metric: str) -> Curve:
    """bpp and score at each level, weighted by area so that one icon's header does not move the curve."""
    areas = [picture.area for picture in pictures]
    mean = np.average([picture.curve(codec, metric) for picture in pictures], axis=0, weights=areas)
    return [(float(bpp), float(score)) for bpp, score in mean]


def pictures_with_whole_curves(results: Results, metric: str) -> list[PictureResult]:
    """Those on which every codec has a usable curve with every point finite. Only they can be averaged."""
    lengths = {codec.name: len(codec.ladder_levels) for codec in results.codecs}

    def is_whole(curve: Curve, length: int) -> bool:
        finite = sum(math.isfinite(score) for _, score in curve)
        return finite == length and len(rising_front(curve)) >= FEWEST_POINTS

    return [
        picture
        for picture in results.pictures
        if all(is_whole(picture.curve(codec, metric), length) for codec, length in lengths.items())
    ]
