"""The figures of a trace. Where windows overlap, each pixel and each coefficient is counted once."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from csccodec.coding.model.quantiser import STEP_ONE
from csccodec.coding.search.cascade_admm import Inference, Progress
from csccodec.coding.search.trace import Trace, current_trace

if TYPE_CHECKING:
    from csccodec.coding.search.descent import CoordinateDescent

Region = tuple[slice, ...]


class WindowSums:
    """For each of ADMM's iterations, sums over the pixels and each level's codes that a window yields."""

    def __init__(self, signal: np.ndarray, pixels: Region, codes: Sequence[Region]) -> None:
        self._signal, self._pixels, self._codes = signal, pixels, codes
        self.stages: list[str] = []
        self.sums: list[list[float]] = []

    def __call__(self, inference: Inference, progress: Progress) -> None:
        def kept(levels: Sequence[np.ndarray]) -> list[np.ndarray]:
            return [maps[region] for maps, region in zip(levels, self._codes, strict=True)]

        def energy(codes: np.ndarray) -> float:
            return sum(map(_energy, kept(cascade.levels(codes))))

        cascade, sparse = inference.cascade, inference.split.sparse
        residual = self._signal - cascade.synthesise(sparse, inference.base)
        parts = (progress.fitted - sparse, progress.fitted, sparse, sparse - progress.previous)
        self.stages.append(progress.stage)
        self.sums.append(
            [
                _energy(residual[self._pixels]) / 2,
                sum(float(maps.sum(dtype=np.float64)) for maps in kept(progress.penalties)),
                sum(int(np.count_nonzero(maps)) for maps in kept(cascade.levels(sparse))),
                *map(energy, (*parts, inference.split.dual)),
            ]
        )


def trace_admm(trace: Trace, windows: Sequence[WindowSums]) -> None:
    """All windows take the same iterations, so their sums make one line for each."""
    totals = np.sum([window.sums for window in windows], axis=0).tolist()
    for stage, sums in zip(windows[0].stages, totals, strict=True):
        error, penalty, nonzeros, gap, fitted, sparse, change, dual = sums
        residuals = {
            "primal_residual": _ratio(gap, max(fitted, sparse)),
            "dual_residual": _ratio(change, dual),
        }
        trace.record(stage, error, penalty, int(nonzeros), **({} if stage == "start" else residuals))


def trace_pass(found: "CoordinateDescent", stage: str) -> None:
    """A line for the integers as they now stand, if a trace is being taken."""
    if (trace := current_trace()) is None:
        return
    pyramid = found.pyramid
    levels = (pyramid.coded(level, coarse).encode(found.threads) for level, coarse in enumerate(found.coarse))
    bits = 8 * sum(len(stream) for streams in levels for stream in streams)
    error = _energy(found.residual) / (2 * (pyramid.quantiser.step / STEP_ONE) ** 2)
    nonzeros = sum(int(np.count_nonzero(codes)) for codes in pyramid.codes)
    trace.record(stage, error, found.rate_weight * bits, nonzeros, bits=bits)


def _energy(values: np.ndarray) -> float:
    return float(np.square(values).sum(dtype=np.float64))


def _ratio(energy: float, reference: float) -> float:
    return math.sqrt(energy / reference) if reference else 0.0
