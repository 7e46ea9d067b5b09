"""What the solvers return, and the rule that stops them."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

StopReason = Literal["converged", "iterations", "callback"]


@dataclass(frozen=True)
class Iteration:
    """One line of a solver's history. The residuals are relative, so the signal's scale does not matter."""

    number: int
    objective: float
    primal_residual: float
    dual_residual: float
    seconds: float


Callback = Callable[[Iteration], object]
"""Called after each iteration. It may return True to stop the solver."""


@dataclass(frozen=True)
class Result:
    history: tuple[Iteration, ...] = field(repr=False)
    stop_reason: StopReason

    @property
    def objective(self) -> float:
        return self.history[-1].objective


@dataclass(frozen=True)
class Inferred(Result):
    codes: np.ndarray = field(repr=False)


@dataclass(frozen=True)
class Learned(Result):
    filters: np.ndarray = field(repr=False)


class Monitor:
    """Keeps the history and decides when to stop."""

    def __init__(self, iterations: int, tolerance: float, callback: Callback | None) -> None:
        self.history: list[Iteration] = []
        self._iterations, self._tolerance, self._callback = iterations, tolerance, callback
        self.stop_reason: StopReason = "iterations"
        self._start = time.perf_counter()

    def record(self, objective: float, primal: float, dual: float) -> bool:
        """Add a line to the history, and say whether to stop."""
        line = Iteration(len(self.history) + 1, objective, primal, dual, time.perf_counter() - self._start)
        self.history.append(line)
        answer = self._callback(line) if self._callback else None
        if max(primal, dual) <= self._tolerance and self._settled():
            self.stop_reason = "converged"
        elif isinstance(answer, bool | np.bool_) and answer:
            self.stop_reason = "callback"
        else:
            return line.number >= self._iterations
        return True

    def _settled(self) -> bool:
        """Small residuals alone can mean slow progress, so the last quarter of the run must be flat too."""
        count = len(self.history)
        recent = [line.objective for line in self.history[-(2 + count // 4) :]]
        # With β = 0 the optimum may be zero, and nothing is small relative to that.
        scale = max(recent[-1], 1e-9 * self.history[0].objective)
        return count > 1 and max(recent) - min(recent) <= self._tolerance / 6 * scale
