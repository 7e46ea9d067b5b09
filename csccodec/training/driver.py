"""Runs a training within its budget, and keeps the pack that does best on the inputs set aside."""

import hashlib
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from csccodec.basis.file import read_pack, write_pack
from csccodec.basis.lookup import load_pack
from csccodec.basis.pack import Pack
from csccodec.core.errors import InputError
from csccodec.runtime import Executor
from csccodec.training.atoms.shapes import Shape, starting_pack
from csccodec.training.checkpoint import Checkpoint
from csccodec.training.domain import Atoms, Domain
from csccodec.training.validation import Validation, size_change

SCRATCH = "scratch"
# The progress at which the pack is judged: often at first, since a few pictures are soon learned by heart.
TRIALS = (0.03, 0.07, 0.13, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1)
MOST_STEPS_UNVALIDATED = 100


@dataclass(frozen=True)
class Plan:
    """Training ends with its steps or its minutes, whichever is first."""

    steps: float = math.inf
    minutes: float = math.inf
    seed: int = 0
    start: Pack | str | None = None  # or SCRATCH; None is the best shipped pack
    shape: Shape = field(default_factory=Shape)
    keep_atoms: bool = False
    notes: str = ""
    thorough: bool = False  # also train the large model and the deep filter in earnest


@dataclass(frozen=True)
class Report:
    """Changes are BD-rates in percent on the held-out inputs, and None where there is none."""

    improved: bool  # on the starting pack
    shipped: str
    against_shipped: float | None
    against_peer: float | None
    pays_after: int | None  # inputs


class Training:
    def __init__(self, domain: Domain, plan: Plan, executor: Executor) -> None:
        self._began = time.monotonic()
        self._domain, self._plan, self._executor = domain, plan, executor
        self._validation = Validation(domain, executor)
        self._shipped = domain.shipped[0]
        for name in domain.shipped[1:]:
            if self._validation.beats(load_pack(name), load_pack(self._shipped)):
                self._shipped = name
        source = None if plan.start == SCRATCH else load_pack(plan.start or self._shipped)
        start, is_new = starting_pack(source, plan.shape, plan.seed)
        first = domain.completed(start)
        first = first if first is source else self._sealed(first)
        # What the result must beat. New networks are worse than the source's own until they have learned.
        self._start = start if start is source and bool(start.residual) == bool(first.residual) else first
        self._atoms = Atoms.KEEP if plan.keep_atoms else Atoms.WARM_START if is_new else Atoms.REFINE
        # The start's sizes stand for the held-out inputs, which must stay unseen after a resumption.
        facts = plan.seed, first.id, [curve[0][0] for curve in self._validation.curves(self._start)]
        self.state = Checkpoint(hashlib.sha256(repr(facts).encode()).digest(), self._start, first)

    def resume(self, state: Checkpoint) -> None:
        if state.run != self.state.run:
            raise InputError("it is of a training with other inputs, another seed, start or shape")
        self._validation.curves(state.best)  # now, so that an interruption finds `result` ready
        self.state = state
        self._began -= state.seconds

    def run(self, show: Callable[[float], object], save: Callable[[Checkpoint], object]) -> None:
        """`state` is whole at every moment, so that an interruption loses only the steps since a trial."""
        steps, progress, reserve = self.state.steps, self._progress(self.state.steps, 0), 0.0
        # A run that goes on from a finished pack must not see that pack's own crops again.
        random = np.random.default_rng([self._plan.seed, steps, *self.state.run])
        learner = self._domain.learner(self.state.latest, self._atoms, random)
        save(self.state)
        while progress < 1:
            learner.step(progress, self._executor)
            steps += 1
            before, progress = progress, self._progress(steps, reserve)
            if any(before < mark <= progress for mark in TRIALS) or steps % MOST_STEPS_UNVALIDATED == 0:
                began, latest = time.monotonic(), self._sealed(learner.pack())
                best = latest if self._validation.beats(latest, self.state.best) else self.state.best
                self.state = Checkpoint(self.state.run, best, latest, steps, time.monotonic() - self._began)
                save(self.state)
                reserve = 2 * (time.monotonic() - began)  # for the last trial and the report
            show(min(progress, 1))

    def result(self) -> Pack:
        """The best pack, or the very one that training started from if none was better."""
        best = self.state.best
        return best if self._validation.beats(best, self._start) else self._start

    def report(self) -> Report:
        pack, shipped = self.result(), load_pack(self._shipped)
        change = size_change(self._validation.curves(pack), self._validation.curves(shipped))
        saved = -(change or 0) / 100 * self._validation.usual_bytes(shipped)
        return Report(
            improved=pack.id != self._start.id,
            shipped=self._shipped,
            against_shipped=change,
            against_peer=size_change(self._validation.curves(pack), self._validation.peer_curves()),
            pays_after=math.ceil(len(write_pack(pack)) / saved) if saved > 0 else None,
        )

    def _progress(self, steps: int, reserve: float) -> float:
        spent = time.monotonic() - self._began + reserve
        return max(steps / self._plan.steps, spent / (60 * self._plan.minutes))

    def _sealed(self, pack: Pack) -> Pack:
        return read_pack(write_pack(replace(pack, notes=self._plan.notes)))
