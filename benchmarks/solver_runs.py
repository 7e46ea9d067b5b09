"""One solver run, in a process of its own so that its peak memory is its own. `solvers` starts these.

Usage: solver_runs NAME FOLDER SETTINGS. It reads FOLDER/inputs.npz and writes FOLDER/outputs.npz.
"""

import gc
import json
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from csccodec import sparse

Outputs = dict[str, Any]


class Stopwatch:
    """Adds up the wall and the processor time of the calls it makes."""

    def __init__(self) -> None:
        self.wall = self.cpu = 0.0

    def call(self, function: Callable[..., Any], *arguments: Any, **settings: Any) -> Any:
        wall, cpu = time.perf_counter(), time.process_time()
        result = function(*arguments, **settings)
        self.wall += time.perf_counter() - wall
        self.cpu += time.process_time() - cpu
        return result


def objective(signal: np.ndarray, codes: np.ndarray, filters: np.ndarray, beta: float) -> float:
    """Of SPORCO's codes, whose filters have their origin at the first tap and not at the centre."""
    centres = [size // 2 for size in filters.shape[1:]]
    residual = signal - np.roll(sparse.reconstruct(codes, filters), centres, (0, 1))
    penalty = sum(np.abs(each).sum(dtype=np.float64) for each in codes)
    return float(np.square(residual).sum(dtype=np.float64) / 2 + beta * penalty)


def csc_infer(signals: np.ndarray, filters: np.ndarray, beta: float, goal: float, **settings: Any) -> Outputs:
    sparse.infer(signals[0], filters, beta, iterations=1, threads=1)
    watch = Stopwatch()
    settings.update(callback=lambda line: line.objective <= goal, threads=1)
    result = watch.call(sparse.infer, signals[0], filters, beta, **settings)
    return {**vars(watch), "objective": result.objective, "iterations": len(result.history)}


def csc_learn(signals: np.ndarray, filters: np.ndarray, beta: float, goal: float, **settings: Any) -> Outputs:
    watch = Stopwatch()
    settings.update(initial=filters, callback=lambda line: line.objective <= goal, threads=1)
    result = watch.call(sparse.learn, signals, len(filters), filters.shape[1:], beta, **settings)
    iterations = len(result.history)
    return {**vars(watch), "objective": result.objective, "iterations": iterations, "filters": result.filters}


def sporco_infer(
    signals: np.ndarray, filters: np.ndarray, beta: float, goal: float, **settings: Any
) -> Outputs:
    """It keeps no statistics, and the objective is found with the clock stopped."""
    from sporco.admm.cbpdn import ConvBPDN

    options = ConvBPDN.Options({"MaxMainIter": 1, "FastSolve": True, "DataType": np.float32, **settings})
    arguments = np.moveaxis(filters, 0, -1), signals[0], beta, options
    ConvBPDN(*arguments).solve()  # FFTW plans its transforms
    gc.collect()  # so that the discarded solver does not count towards the peak
    watch = Stopwatch()
    solver = watch.call(ConvBPDN, *arguments)
    reached = np.inf
    while reached > goal and solver.k < 500:
        watch.call(solver.solve)
        reached = objective(signals[0], np.moveaxis(solver.Y.squeeze(), -1, 0), filters, beta)
    return {**vars(watch), "objective": reached, "iterations": solver.k}


def sporco_learn(
    signals: np.ndarray, filters: np.ndarray, beta: float, iterations: int, **settings: Any
) -> Outputs:
    from sporco.dictlrn.cbpdndl import ConvBPDNDictLearn

    options = ConvBPDNDictLearn.Options({"MaxMainIter": 1, **settings}, dmethod="pgm")
    watch = Stopwatch()
    arguments = np.moveaxis(filters, 0, -1), np.moveaxis(signals, 0, -1), beta, options
    solver = watch.call(ConvBPDNDictLearn, *arguments, dmethod="pgm")
    solver.solve()  # not timed, because FFTW plans its transforms
    for _ in range(iterations - 1):
        watch.call(solver.solve)
    learned = np.moveaxis(solver.getdict().squeeze(), -1, 0)
    codes = np.moveaxis(solver.getcoef().squeeze(), (-2, -1), (0, 1))
    reached = sum(objective(*pair, learned, beta) for pair in zip(signals, codes, strict=True))
    return {**vars(watch), "objective": reached, "iterations": iterations, "filters": learned}


RUNS: dict[str, Any] = {
    "csc_infer": csc_infer,
    "csc_learn": csc_learn,
    "sporco_infer": sporco_infer,
    "sporco_learn": sporco_learn,
}


def main(name: str, folder: str, settings: str) -> None:
    if name.startswith("sporco"):
        import sporco.fft

        sporco.fft.pyfftw_threads = 1
    run = RUNS[name]
    with threadpool_limits(1):
        outputs = run(**np.load(Path(folder, "inputs.npz")), **json.loads(settings))
    np.savez(Path(folder, "outputs.npz"), **outputs)


if __name__ == "__main__":
    main(*sys.argv[1:])
