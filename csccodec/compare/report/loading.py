"""Reads the measurements in a results.json, that of release 1 too. Every figure is derived from them anew."""

import json
import math
import re
from pathlib import Path
from typing import Any

from csccodec.compare.clips import ClipComparison
from csccodec.compare.codecs.codec import CSC, Setup, curve_label
from csccodec.compare.measuring.metrics import METRICS
from csccodec.compare.pictures import PictureComparison
from csccodec.compare.report.export import SCHEMA_VERSION
from csccodec.compare.results import DefaultEncode, GivenCurve, PictureResult, Point, Results, plain_text
from csccodec.core.errors import InputError
from csccodec.core.notices import about_file

_KINDS = {kind.medium.noun: kind for kind in (PictureComparison, ClipComparison)}
# Release 1 wrote no labels.
_LABELS = {
    "jpeg": "JPEG",
    "webp": "WebP",
    "avif": "AVIF",
    "jpeg2000": "JPEG 2000",
    "jxl": "JPEG XL",
    "mjpeg": "Motion JPEG",
}
_LARGEST = 1e15  # of any number, so that sums and products stay finite


def load_results(path: Path) -> Results:
    with about_file(path):
        try:
            document = json.loads(path.read_bytes())
            if _number(document["schema"]) > SCHEMA_VERSION:
                raise InputError("was written by a later release; upgrade csccodec to draw it")
            return _results(document)
        except InputError:
            raise
        except KeyError as error:
            raise InputError(f"is not the results of csc compare: it lacks or misuses {error}") from None
        except (ValueError, TypeError, AttributeError, RecursionError) as error:
            raise InputError(f"is not the results of csc compare, or is damaged: {error}") from None


def _results(document: dict[str, Any]) -> Results:
    kind = _KINDS[document["medium"]]
    setups = [_setup(codec) for codec in document["codecs"]]
    if len({setup.curve for setup in setups}) < len(setups):
        raise ValueError("two curves have the same label")
    results = Results(
        setups,
        [kind.known_metrics[name] for name in document["bd_rates"]],
        [_picture(picture, setups) for picture in document["pictures"]],
        [*map(_text, document["missing"])],
        [*map(_text, document["failures"])],
        kind.medium,
        [_given_curve(given) for given in document.get("given_curves", [])],
    )
    if not (results.ours and results.metrics and results.pictures):
        raise ValueError("it holds no curve of csc's")
    return results


def _setup(codec: dict[str, Any]) -> Setup:
    name, options = _text(codec["name"]), _text(codec["options"])
    label = _text(codec.get("label", _LABELS.get(name, name)))
    tune, basis, basis_id = (codec.get(key) and _text(codec[key]) for key in ("tune", "basis", "basis_id"))
    effort, beta = (codec.get(key) and _number(codec[key]) for key in ("effort", "beta"))
    if "curve" in codec:
        curve = _text(codec["curve"])
    else:
        if name == CSC and (stated := re.search(r"effort=(\d)(?:, basis=.(.*).$)?", options)):
            effort, basis, beta = int(stated[1]), stated[2], 1.0
        curve = curve_label(label, tune, effort, basis)
    return Setup(
        name=name,
        label=label,
        curve=curve,
        version=_text(codec["version"]),
        options=options,
        tune=tune,
        effort=effort,
        basis=basis,
        basis_id=basis_id,
        beta=beta,
    )


def _picture(picture: dict[str, Any], setups: list[Setup]) -> PictureResult:
    sizes = picture.get("default_encode")
    return PictureResult(
        _text(picture["name"]),
        _positive(picture["width"]),
        _positive(picture["height"]),
        [_point(point, setups) for point in picture["points"]],
        [*map(_text, picture["notes"])],
        _positive(picture["frames"]),
        sizes
        and DefaultEncode(
            _text(sizes["source_format"]), _positive(sizes["source_bytes"]), _positive(sizes["bytes"])
        ),
    )


def _point(point: dict[str, Any], setups: list[Setup]) -> Point:
    if "curve" in point:
        setup = {setup.curve: setup for setup in setups}[_text(point["curve"])]
    else:
        setup = {(setup.name, setup.tune): setup for setup in setups}[point["codec"], point["tune"]]
    scores = {name: math.inf if score is None else _number(score) for name, score in point["scores"].items()}
    seconds = (point[key] and _number(point[key]) for key in ("encode_seconds", "decode_seconds"))
    level, size, bpp = _number(point["level"]), _positive(point["bytes"]), _positive(point["bpp"])
    return Point(setup.name, setup.tune, level, size, bpp, scores, *seconds, curve=setup.curve)


def _given_curve(given: dict[str, Any]) -> GivenCurve:
    points = {
        METRICS[metric].name: [(_positive(bpp), _number(score)) for bpp, score in curve]
        for metric, curve in given["points"].items()
        if curve
    }
    return GivenCurve(_text(given["curve"]), _text(given["source"]), points)


def _text(value: object) -> str:
    if not isinstance(value, str):
        raise TypeError(f"{value!r:.40} is not text")
    return plain_text(value)


def _number(value: Any) -> Any:
    if not (isinstance(value, int | float) and abs(value) < _LARGEST):
        raise TypeError(f"{value!r:.40} is not a usable number")
    return value


def _positive(value: Any) -> Any:
    if _number(value) <= 0:
        raise ValueError(f"a size is {value}")
    return value
