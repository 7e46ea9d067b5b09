"""The results for other programs: JSON and CSV."""

import csv
import io
import json
import math
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from typing import Any

from csccodec.compare.codecs.codec import Codec
from csccodec.compare.measuring.bdrate import BdRate
from csccodec.compare.results import CLIPS, PictureResult, Results
from csccodec.compare.summary import mean_bd_rate, picture_bd_rate, seconds_per_megapixel

SCHEMA_VERSION = 1


def as_json(results: Results) -> str:
    def bd_rates(rate: Callable[[str, str], BdRate]) -> dict[str, Any]:
        return {m.name: {peer: asdict(rate(peer, m.name)) for peer in results.peers} for m in results.metrics}

    def describe_codec(codec: Codec) -> dict[str, Any]:
        encode, decode = seconds_per_megapixel(results, codec) or (None, None)
        identity = {key: getattr(codec, key) for key in ("name", "tune", "version", "options")}
        return identity | {"encode_seconds_per_megapixel": encode, "decode_seconds_per_megapixel": decode}

    def describe_picture(picture: PictureResult) -> dict[str, Any]:
        described: dict[str, Any] = asdict(picture) | {
            "bd_rates": bd_rates(partial(picture_bd_rate, picture))
        }
        for point in described["points"]:  # JSON has no infinity
            point["scores"] = {k: v if math.isfinite(v) else None for k, v in point["scores"].items()}
        return described

    document = {
        "schema": SCHEMA_VERSION,
        "medium": results.medium.noun,
        "bd_rates": bd_rates(partial(mean_bd_rate, results.pictures)),
        "codecs": [describe_codec(codec) for codec in results.codecs],
        "pictures": [describe_picture(picture) for picture in results.pictures],
        "missing": results.missing,
        "failures": results.failures,
    }
    return json.dumps(document, indent=2, allow_nan=False)


def as_csv(results: Results) -> str:
    """One row for each point."""
    columns = ["codec", "tune", "level", "bytes", "bpp", "encode_seconds", "decode_seconds"]
    sizes = ["width", "height", *(["frames"] if results.medium == CLIPS else [])]
    metrics = [metric.name for metric in results.metrics]
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow([results.medium.noun, *sizes, *columns, *metrics])
    for picture in results.pictures:
        lead = [_never_a_formula(picture.name), *(getattr(picture, size) for size in sizes)]
        for point in picture.points:
            writer.writerow([*lead, *(getattr(point, c) for c in columns), *map(point.scores.get, metrics)])
    return text.getvalue()


def _never_a_formula(name: str) -> str:
    """A spreadsheet runs a cell that begins like a formula, even in quotes, but not after an apostrophe."""
    return f"'{name}" if name.lstrip().startswith(tuple("=+-@＝＋－＠")) else name
