"""Runs a plan on one picture, its points side by side."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from csccodec.compare.codecs.codec import CSC, Codec
from csccodec.compare.codecs.peers import single_threaded
from csccodec.compare.measuring.measure import PEER_FAILURES, measure
from csccodec.compare.measuring.metrics import Metric
from csccodec.compare.measuring.normalisation import normalised
from csccodec.compare.plan import Plan
from csccodec.compare.results import PictureResult, Point
from csccodec.runtime.executor import Executor, LocalExecutor

Measure = Callable[[Any, Codec, float, Sequence[Metric]], Point]


def warm_up(plan: Plan) -> None:
    """Load each codec's libraries and csc's pack, so that no timed point pays for it or finds it missing."""
    with single_threaded():
        for codec in plan.runs:
            _warm(codec)


def _warm(codec: Codec) -> None:
    measure(np.arange(16 * 16 * 3).astype(np.uint8).reshape(16, 16, 3), codec, codec.ladder_levels[0], [])


def sweep(
    name: str,
    pixels: np.ndarray,
    plan: Plan,
    *,
    executor: Executor | None = None,
    after_point: Callable[[], object] = lambda: None,
    measure_point: Measure = measure,
) -> PictureResult:
    """`pixels` is any `Picture`'s. What a peer or a metric cannot do with it becomes a note."""
    pixels, notes = normalised(pixels)
    notes += [
        f"too small for {metric.label}, which needs {metric.shortest_side} pixels a side"
        for metric in plan.metrics
        if not metric.can_judge(pixels)
    ]
    runs = {codec: [m for m in metrics if m.can_judge(pixels)] for codec, metrics in plan.runs.items()}
    if executor and executor.is_remote:
        measure_point = partial(_measure_on_worker, measure_point)
    points, refusals = measure_runs(pixels, runs, measure_point, executor, after_point)
    return PictureResult(name, pixels.shape[1], pixels.shape[0], points, notes + refusals)


def measure_runs(
    original: Any,
    runs: dict[Codec, list[Metric]],
    measure_point: Measure,
    executor: Executor | None,
    after_point: Callable[[], object],
) -> tuple[list[Point], list[str]]:
    """Every codec's points, and a note for each peer that fails."""
    jobs = [(codec, level, metrics) for codec, metrics in runs.items() for level in codec.ladder_levels]
    outcomes = []
    with single_threaded():
        for outcome in (executor or LocalExecutor()).map(
            partial(_point_or_note, measure_point, original), jobs
        ):
            outcomes.append(outcome)
            after_point()
    notes = dict.fromkeys(outcome for outcome in outcomes if isinstance(outcome, str))
    return [outcome for outcome in outcomes if isinstance(outcome, Point)], list(notes)


def _point_or_note(
    measure_point: Measure, original: Any, job: tuple[Codec, float, list[Metric]]
) -> Point | str:
    codec = job[0]
    try:
        return measure_point(original, *job)
    except PEER_FAILURES as error:
        if codec.name == CSC:
            raise
        return f"{codec.label} cannot code it: {error}"


def _measure_on_worker(
    measure_point: Measure, pixels: np.ndarray, codec: Codec, level: float, metrics: Sequence[Metric]
) -> Point:
    """A worker may be new, and has not been through `warm_up`."""
    with single_threaded():
        _warm(codec)
        return measure_point(pixels, codec, level, metrics)
