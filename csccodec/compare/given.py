"""Curves that were measured elsewhere, such as published ones, from CSV files."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from csccodec.compare.measuring.bdrate import Curve, rising_front
from csccodec.compare.measuring.metrics import METRICS, Metric, decibels
from csccodec.compare.results import GivenCurve, Results, plain_text
from csccodec.core.errors import InputError
from csccodec.core.notices import notify
from csccodec.media.files.source import open_input
from csccodec.media.tables.reading import Table, parse_table
from csccodec.media.tables.splitting import refuse_archive

_RATE = "bpp"
# Beyond these, a number is in another unit or has lost its decimal mark.
_MOST_BPP, _HIGHEST_SCORE = 100, 1000
_OTHER_NAMES = {"bitsperpixel": _RATE, "bitspixel": _RATE, "bitpixel": _RATE}
_UNITS = re.compile(r"\b(db|rgb|mean|avg|average|rate|bitrate|in)\b")


def with_given_curve(results: Results, name: str, path: str, decimal: str | None = None) -> Results:
    """A curve of that name gains the file's metrics, and loses the points that it had for them."""
    name, source = plain_text(name), plain_text(path)
    with open_input(path, refuse_archive) as file:
        points = _curves_in(parse_table(file.read(), decimal), results.metrics)
    taken = {text.casefold() for setup in results.codecs for text in (setup.name, setup.label, setup.curve)}
    if name.casefold() in taken:  # a published JPEG beside the one that is measured
        name = f"{name} (given)"
    given = {curve.curve: curve for curve in results.given}
    if earlier := given.get(name):
        if replaced := [METRICS[metric].label for metric in points if metric in earlier.points]:
            notify(f"{source}: replaces the {' and '.join(replaced)} points of {name} from {earlier.source}")
        if len(replaced) < len(earlier.points):
            points, source = earlier.points | points, f"{earlier.source}, {source}"
    given[name] = GivenCurve(name, source, points)
    return replace(results, given=list(given.values()))


def _curves_in(table: Table, metrics: Sequence[Metric]) -> dict[str, Curve]:
    rate_column = _column(table, _RATE)
    columns = {metric: at for metric in metrics if (at := _column(table, metric.name)) is not None}
    if rate_column is None or not columns:
        wanted = _RATE if rate_column is None else " or ".join(metric.name for metric in metrics)
        found = ", ".join(repr(name[:30]) for name in table.names[:12] if name)
        raise InputError(
            f"has no column named {wanted}; "
            + (f"it has {found}" if found else f"start it with a line such as 'bpp,{metrics[0].name}'")
        )
    values = table.numbers([rate_column, *columns.values()], gaps=True)
    lines = np.array([row.line for row in table.rows])
    curves = {}
    for metric, scores in zip(columns, values.T[1:], strict=True):
        known = ~np.isnan(scores)
        if known.any():
            curves[metric.name] = _curve(metric, values[known, 0], scores[known], lines[known])
        if not known.all():
            notify(
                f"line {lines[~known][0]} has no {metric.label}; rows without one are left out of its curve"
            )
    if not curves:
        raise InputError(f"holds no values of {' or '.join(metric.name for metric in columns)}")
    return curves


def _column(table: Table, wanted: str) -> int | None:
    """However its name is spelled: "PSNR (dB)", "psnr-rgb", "MS_SSIM" or "Rate [bpp]"."""

    def key(name: str) -> str:
        letters = re.sub(r"\W", "", _UNITS.sub("", name.casefold().replace("_", " ")))
        return _OTHER_NAMES.get(letters, letters)

    found = [at for at, name in enumerate(table.names) if key(name) == key(wanted)]
    if len(found) > 1:
        raise InputError(f"columns {found[0] + 1} and {found[1] + 1} are both {wanted}; keep one of them")
    return found[0] if found else None


def _curve(metric: Metric, rates: np.ndarray, scores: np.ndarray, lines: np.ndarray) -> Curve:
    for line, rate, score in zip(lines, rates, scores, strict=True):
        if not 0 < rate <= _MOST_BPP:
            found = "missing" if math.isnan(rate) else f"{rate:g}"
            raise InputError(f"line {line}: bpp must be above 0 and at most {_MOST_BPP}, but is {found}")
        if not abs(score) <= _HIGHEST_SCORE:
            raise InputError(f"line {line}: {score:g} is no score of {metric.label}")
    points = list(zip(rates.tolist(), scores.tolist(), strict=True))
    if metric.is_index and scores.max() <= 1:
        points = [(rate, decibels(1 - score)) for rate, score in points]
    front = rising_front(points)
    if dropped := [line for line, point in zip(lines, points, strict=True) if point not in front]:
        more = f" and {len(dropped) - 1} more" * (len(dropped) > 1)
        notify(
            f"line {dropped[0]}{more}: left out of the {metric.label} curve, as exact, or as no better than "
            "a smaller file; the table should hold one curve, with a row for each setting"
        )
    if not front:
        raise InputError(f"holds no finite value of {metric.name}")
    return front
