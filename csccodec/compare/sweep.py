"""Runs a plan on one picture, its points side by side."""

from collections.abc import Callable, Sequence

import numpy as np

from csccodec.compare.codec import CSC, Codec
from csccodec.compare.common_ground import to_common_ground
from csccodec.compare.measure import PEER_FAILURES, measure
from csccodec.compare.metrics import Metric
from csccodec.compare.peers import single_threaded
from csccodec.compare.plan import Plan
from csccodec.compare.results import PictureResult, Point
from csccodec.parallel import map_threads


def warm_up(plan: Plan) -> None:
    """Load each codec's libraries and csc's pack, so that no timed point pays for it or finds it missing."""
    pixels = np.arange(16 * 16 * 3).astype(np.uint8).reshape(16, 16, 3)
    with single_threaded():
        for codec in plan.runs:
            measure(pixels, codec, codec.sweep_levels[0], [])


def sweep(
    name: str,
    pixels: np.ndarray,
    plan: Plan,
    *,
    threads: int = 1,
    after_point: Callable[[], object] = lambda: None,
    measure_point: Callable[[np.ndarray, Codec, float, Sequence[Metric]], Point] = measure,
) -> PictureResult:
    """`pixels` is any `Picture`'s. What a peer or a metric cannot do with it becomes a note."""
    pixels, notes = to_common_ground(pixels)
    notes += [
        f"too small for {metric.label}, which needs {metric.shortest_side} pixels a side"
        for metric in plan.metrics
        if not metric.can_judge(pixels)
    ]

    def point_or_note(job: tuple[Codec, float]) -> Point | str:
        codec, level = job
        try:
            return measure_point(pixels, codec, level, [m for m in plan.runs[codec] if m.can_judge(pixels)])
        except PEER_FAILURES as error:
            if codec.name == CSC:
                raise
            return f"{codec.label} cannot code it: {error}"
        finally:
            after_point()

    jobs = [(codec, level) for codec in plan.runs for level in codec.sweep_levels]
    with single_threaded():
        outcomes = map_threads(point_or_note, jobs, threads)
    notes += dict.fromkeys(outcome for outcome in outcomes if isinstance(outcome, str))
    points = [outcome for outcome in outcomes if isinstance(outcome, Point)]
    return PictureResult(name, pixels.shape[1], pixels.shape[0], points, notes)
