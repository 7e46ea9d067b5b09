"""Runs every codec's quality ladder on one original, the points side by side."""

from collections import deque
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from csccodec.compare.codecs.codec import CSC, PEER_FAILURES, Codec
from csccodec.compare.measuring.metrics import Metric
from csccodec.compare.results import Point
from csccodec.runtime import Executor
from csccodec.runtime.jobs import KilledJobError

Measure = Callable[[Any, Codec, float, Sequence[Metric]], Point]


def measure_ladders(
    original: Any,
    codecs: Sequence[Codec],
    metrics: Sequence[Metric],
    measure_point: Measure,
    executor: Executor,
    after_point: Callable[[], object],
) -> tuple[list[Point], list[str]]:
    """Every codec's points, and a note for each peer that fails. A failure of csc's is raised."""
    job = partial(_point_or_note, measure_point, original, metrics)
    waiting = deque((codec, level) for codec in codecs for level in codec.ladder_levels)
    outcomes: list[Point | str] = []

    def finish(outcome: Point | str) -> None:
        waiting.popleft()
        outcomes.append(outcome)
        after_point()

    while waiting:
        try:
            for outcome in executor.map(job, list(waiting)):
                finish(outcome)
        except KilledJobError:
            # Dask blames every job that a dying worker held. Run alone, an innocent one gets through.
            codec = waiting[0][0]
            try:
                finish(executor.run(partial(job, waiting[0])))
            except KilledJobError as error:
                if codec.name == CSC:
                    raise
                outcomes = [each for each in outcomes if isinstance(each, str) or each.curve != codec.curve]
                while waiting and waiting[0][0] is codec:
                    finish(_refusal(codec, error))
    notes = dict.fromkeys(outcome for outcome in outcomes if isinstance(outcome, str))
    return [outcome for outcome in outcomes if isinstance(outcome, Point)], list(notes)


def _point_or_note(
    measure_point: Measure, original: Any, metrics: Sequence[Metric], rung: tuple[Codec, float]
) -> Point | str:
    codec, level = rung
    try:
        return measure_point(original, codec, level, metrics)
    except PEER_FAILURES as error:
        if codec.name == CSC:
            raise
        return _refusal(codec, error)


def _refusal(codec: Codec, error: Exception) -> str:
    return f"{codec.label} cannot code it: {error}"
