"""The results for other programs: JSON, CSV and LaTeX."""

import json
import math
from collections.abc import Callable
from dataclasses import asdict, fields
from functools import partial
from typing import Any

from csccodec.compare.codecs.codec import CSC, Setup
from csccodec.compare.measuring.bdrate import BdRate
from csccodec.compare.measuring.metrics import Metric
from csccodec.compare.report.tables import counted, partial_count
from csccodec.compare.results import CLIPS, PictureResult, Results
from csccodec.compare.summary import (
    MeanBdRate,
    given_bd_rate,
    mean_bd_rate,
    mean_curves,
    pairings,
    picture_bd_rate,
    seconds_per_megapixel,
)
from csccodec.media.tables.writing import csv_bytes

SCHEMA_VERSION = 1

_LATEX_ESCAPES = str.maketrans(
    {sign: f"\\{sign}" for sign in "&%$#_{}"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "[": "{[}",  # after a row's end, these two would be read as its options
        "*": "{*}",
    }
)


def as_json(results: Results) -> str:
    def against_peers(rate: Callable[[str, str, str], BdRate], metric: Metric) -> dict[str, Any]:
        tuned = results.tuned_for(metric)
        ours = tuned.pop(CSC).curve
        return {name: asdict(rate(peer.curve, metric.name, ours)) for name, peer in tuned.items()}

    def against_all(metric: Metric) -> dict[str, Any]:
        ours = results.tuned_for(metric)[CSC].curve
        given = {
            each.curve: asdict(given_bd_rate(results, each, metric.name, ours)) for each in results.given
        }
        return against_peers(partial(mean_bd_rate, results.pictures), metric) | given

    def describe_codec(setup: Setup) -> dict[str, Any]:
        encode, decode = seconds_per_megapixel(results, setup) or (None, None)
        identity = {field.name: getattr(setup, field.name) for field in fields(Setup)}
        return identity | {"encode_seconds_per_megapixel": encode, "decode_seconds_per_megapixel": decode}

    def describe_picture(picture: PictureResult) -> dict[str, Any]:
        rates = {m.name: against_peers(partial(picture_bd_rate, picture), m) for m in results.metrics}
        described: dict[str, Any] = asdict(picture) | {"bd_rates": rates}
        for point in described["points"]:  # JSON has no infinity
            point["scores"] = {k: v if math.isfinite(v) else None for k, v in point["scores"].items()}
        return described

    document = {
        "schema": SCHEMA_VERSION,
        "medium": results.medium.noun,
        "bd_rates": {metric.name: against_all(metric) for metric in results.metrics},
        "comparisons": _comparisons(results),
        "codecs": [describe_codec(setup) for setup in results.codecs],
        "given_curves": [asdict(given) for given in results.given],
        "pictures": [describe_picture(picture) for picture in results.pictures],
        "missing": results.missing,
        "failures": results.failures,
    }
    return json.dumps(document, indent=2, allow_nan=False)


def _comparisons(results: Results) -> list[dict[str, Any]]:
    return [
        {"curve": pairing.curve, "against": pairing.against, "metric": metric, **asdict(rate)}
        for pairing in pairings(results)
        for metric, rate in pairing.rates.items()
    ]


def points_csv(results: Results) -> bytes:
    """One row for each coded file."""
    sizes = ["width", "height", *(["frames"] if results.medium == CLIPS else [])]
    of_point = ["codec", "tune", "level", "bytes", "bpp", "encode_seconds", "decode_seconds"]
    metrics = [metric.name for metric in results.metrics]
    of_setup = ["curve", "effort", "basis", "beta"]  # last, so that the older columns keep their places
    setups = {setup.curve: setup for setup in results.codecs}
    rows = (
        [
            picture.name,
            *(getattr(picture, size) for size in sizes),
            *(getattr(point, column) for column in of_point),
            *map(point.scores.get, metrics),
            *(getattr(setups[point.curve], column) for column in of_setup),
        ]
        for picture in results.pictures
        for point in picture.points
    )
    return csv_bytes([results.medium.noun, *sizes, *of_point, *metrics, *of_setup], rows, quote_text=True)


def curves_csv(results: Results) -> bytes:
    """One row for each point of the plot."""
    rows = (
        [label, metric.name, *point]
        for metric in results.metrics
        for label, curve in mean_curves(results, metric.name).items()
        for point in curve
    )
    return csv_bytes(["curve", "metric", "bpp", "score"], rows, quote_text=True)


def bd_rates_csv(results: Results) -> bytes:
    columns = ["curve", "against", "metric", "percent", "coverage", "pictures", "reason"]
    rows = ([row[column] for column in columns] for row in _comparisons(results))
    return csv_bytes(columns, rows, quote_text=True)


def bd_rates_latex(results: Results) -> bytes:
    """A `tabular` that needs no package."""

    def cell(rate: MeanBdRate) -> str:
        return "--" if rate.percent is None else f"${rate.percent:+.1f}\\%${partial_count(results, rate)}"

    def row(texts: list[str], figures: list[str]) -> str:
        return " & ".join([*(text.translate(_LATEX_ESCAPES) for text in texts), *figures]) + r" \\"

    lines = [
        f"% BD-rate, mean of {counted(len(results.pictures), results.medium)}. Negative is smaller.",
        f"\\begin{{tabular}}{{ll{'r' * len(results.metrics)}}}",
        r"\hline",
        row(["Curve", "Against", *(metric.label for metric in results.metrics)], []),
        r"\hline",
        *(row([each.curve, each.against], [*map(cell, each.rates.values())]) for each in pairings(results)),
        r"\hline",
        r"\end{tabular}",
    ]
    return "".join(f"{line}\n" for line in lines).encode()
