"""The peers' sizes and scores, kept between runs. Times are never kept, and nothing of csc's is."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import asdict, replace
from importlib.metadata import version
from pathlib import Path

import numpy as np

from csccodec.compare.codec import CSC, Codec
from csccodec.compare.measure import measure
from csccodec.compare.metrics import SSIMULACRA2, Metric
from csccodec.compare.results import Point

FOLDER = Path(__file__).parent.parent / "build" / "peer-points"


def cached_measure(pixels: np.ndarray, codec: Codec, level: float, metrics: Sequence[Metric]) -> Point:
    if codec.name == CSC:
        return measure(pixels, codec, level, metrics)
    scorers = [version("ssimulacra2") if metric is SSIMULACRA2 else metric.name for metric in metrics]
    key = repr((pixels.shape, codec.name, codec.version, codec.options, level, scorers))
    path = FOLDER / f"{hashlib.sha256(key.encode() + pixels.tobytes()).hexdigest()[:32]}.json"
    try:
        return Point(**json.loads(path.read_text()))
    except (FileNotFoundError, json.JSONDecodeError):  # the latter after a run that was cut short
        point = replace(measure(pixels, codec, level, metrics), encode_seconds=None, decode_seconds=None)
        FOLDER.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(asdict(point)))
        return point
