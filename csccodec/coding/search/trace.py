"""What each iteration of the encoder's search reaches, for a caller who asks. Asking changes no result."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

from csccodec.core.errors import InputError


@dataclass(frozen=True)
class Iteration:
    """One line of the trace. Each search minimises error + penalty, measured in squared quantiser steps."""

    trial: int  # from 1. A target such as a size is met by searching at several steps.
    step: float  # the trial's quantiser step, in 8-bit levels
    number: int  # from 0 within the trial
    stage: str  # "start", "soft" and "lattice" are ADMM's; "rounded", "descent" and "filtered" follow it
    objective: float
    error: float  # ½‖picture − synthesis‖²
    penalty: float
    primal_residual: float | None  # relative, and only in ADMM's iterations
    dual_residual: float | None
    nonzeros: int
    bits: int | None  # of the entropy-coded coefficients, once they are integers


Callback = Callable[[Iteration], object]


class Trace:
    """Numbers the lines, and hands them to the callback."""

    def __init__(self, callback: Callback) -> None:
        self._callback = callback
        self._trial, self._step, self._number = 0, 0.0, 0

    def begin_trial(self, step: float) -> None:
        self._trial, self._step, self._number = self._trial + 1, step, 0

    def record(self, stage: str, error: float, penalty: float, nonzeros: int, **more: Any) -> None:
        more = dict.fromkeys(("primal_residual", "dual_residual", "bits")) | more
        place = self._trial, self._step, self._number, stage
        line = Iteration(*place, error + penalty, error, penalty, nonzeros=nonzeros, **more)
        self._number += 1
        with tracing(None):  # the callback may use the encoder itself
            self._callback(line)


_trace: ContextVar[Trace | None] = ContextVar("trace", default=None)


def current_trace() -> Trace | None:
    return _trace.get()


@contextmanager
def tracing(callback: Callback | None) -> Iterator[None]:
    """Report the searches of one picture that run inside the block. None hides them from an outer block."""
    if callback is not None and not callable(callback):
        raise InputError(f"callback must be a function, not {type(callback).__name__}")
    token = _trace.set(None if callback is None else Trace(callback))
    try:
        yield
    finally:
        _trace.reset(token)
