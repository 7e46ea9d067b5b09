"""The peers' sizes and scores, kept between runs. Times are never kept, and nothing of csc's is."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import asdict, replace
from importlib.metadata import version
from pathlib import Path

import numpy as np

from csccodec.compare.clips import measure_clip
from csccodec.compare.codecs.codec import CSC, Codec
from csccodec.compare.measuring.metrics import SSIMULACRA2, Metric
from csccodec.compare.measuring.raw_clip import RawClip
from csccodec.compare.pictures import measure_picture
from csccodec.compare.results import Point

FOLDER = Path(__file__).parent.parent / "build" / "peer-points"


def cached_measure(
    original: np.ndarray | RawClip, codec: Codec, level: float, metrics: Sequence[Metric]
) -> Point:
    def fresh() -> Point:
        if isinstance(original, RawClip):
            return measure_clip(original, codec, level, metrics)
        return measure_picture(original, codec, level, metrics)

    if codec.name == CSC:
        return fresh()
    scorers = [
        version("ssimulacra2") if metric.name == SSIMULACRA2.name else metric.name for metric in metrics
    ]
    key = repr((original.shape, codec.curve, codec.version, codec.options, level, scorers))
    path = FOLDER / f"{hashlib.sha256(key.encode() + _content(original)).hexdigest()[:32]}.json"
    try:
        return Point(**json.loads(path.read_text()))
    except (FileNotFoundError, json.JSONDecodeError):  # the latter after a run that was cut short
        point = replace(fresh(), encode_seconds=None, decode_seconds=None)
        FOLDER.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(asdict(point)))
        return point


def _content(original: np.ndarray | RawClip) -> bytes:
    if isinstance(original, RawClip):  # x264's and x265's CRF depends on the frame rate
        planes = (plane.tobytes() for frame in original.frames for plane in frame)
        return str(original.rate).encode() + b"".join(planes)
    return original.tobytes()
