"""Runs a training within its budget, and keeps the pack that does best on the inputs set aside."""

import hashlib
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from csccodec.basis.file import read_pack, write_pack
from csccodec.basis.lookup import is_shipped, load_pack
from csccodec.basis.pack import Pack
from csccodec.core.errors import InputError
from csccodec.runtime import Executor
from csccodec.training.atoms.shapes import Shape, starting_pack
from csccodec.training.checkpoint import Checkpoint
from csccodec.training.domain import Atoms, Domain
from csccodec.training.validation import Validation, size_change

SCRATCH = "scratch"
# Shares of the budget. They are close at first, since the tables soon overfit a few pictures.
VALIDATED_AT = (0.03, 0.07, 0.13, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1)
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
    templates: bool = True


@dataclass(frozen=True)
class Report:
    """Changes are BD-rates in percent on the held-out inputs, and None where there is none."""

    improved: bool  # on the starting pack
    shipped: str
    against_shipped: float | None
    against_peer: float | None
    pays_after: int | None  # inputs


class Training:
    def __init__(self, domain: Domain, plan: Plan, executor: Executor, began: float) -> None:
        """`began` is when the budget of time started, by `time.monotonic`."""
        self._began = began
        self._domain, self._plan, self._executor = domain, plan, executor
        self._validation = Validation(domain, executor, domain.held_out)
        self._unaided = (
            Validation(domain, executor, domain.content.unaided) if domain.content else self._validation
        )
        self._shipped = domain.shipped[0]
        for name in domain.shipped[1:]:
            if self._validation.beats(load_pack(name), load_pack(self._shipped)):
                self._shipped = name
        source = original = None if plan.start == SCRATCH else load_pack(plan.start or self._shipped)
        self._start_id = _start_id(source, plan)
        if source and (source.templates or source.start_id):
            source = replace(source, templates=(), start_id=b"")
        self._source = source
        self._original = original if plan.templates and original else source
        start, is_new = starting_pack(source, plan.shape, plan.seed)
        first = domain.completed(start)
        first = first if first is source else self._as_written(first)
        # What the result must beat. New networks are worse than the source's own until they have learned.
        can_serve = bool(start.residual) == bool(first.residual) and not (
            domain.content and start.version == 1
        )
        self._start = start if start is source and can_serve else first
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
        """`state` is whole at every moment, so that an interruption loses only the steps since it was set."""
        steps, progress, reserve = self.state.steps, self._progress(self.state.steps, 0), 0.0
        # A run that goes on from a finished pack must not see that pack's own crops again.
        random = np.random.default_rng([self._plan.seed, steps, *self.state.run])
        learner = self._domain.learner(self.state.latest, self._atoms, random)
        save(self.state)
        while progress < 1:
            learner.step(progress, self._executor)
            steps += 1
            before, progress = progress, self._progress(steps, reserve)
            if any(before < mark <= progress for mark in VALIDATED_AT) or steps % MOST_STEPS_UNVALIDATED == 0:
                began, latest = time.monotonic(), self._as_written(learner.pack())
                best = latest if self._validation.beats(latest, self.state.best) else self.state.best
                self.state = Checkpoint(self.state.run, best, latest, steps, time.monotonic() - self._began)
                save(self.state)
                reserve = 2 * (time.monotonic() - began)  # for the last validation and the report
            show(min(progress, 1))

    def result(self) -> Pack:
        """The best tables and the templates, or with nothing better the very pack that it started from."""
        pack, content = self._best_tables(), self._domain.content
        if content:
            pack = content.added_to(pack, self._executor)
        elif self._original and pack is self._source:
            return self._original
        return self._as_written(replace(pack, start_id=self._start_id))

    def _best_tables(self) -> Pack:
        best = self.state.best
        return best if self._validation.beats(best, self._start) else self._start

    def report(self, size: int) -> Report:
        """`size` is that of the result's file."""
        pack, shipped = self._best_tables(), load_pack(self._shipped)
        change = size_change(self._validation.curves(pack), self._unaided.curves(shipped))
        saved = -(change or 0) / 100 * self._unaided.usual_bytes(shipped)
        return Report(
            improved=pack.id != self._start.id or self._domain.content is not None,
            shipped=self._shipped,
            against_shipped=change,
            against_peer=size_change(self._validation.curves(pack), self._validation.peer_curves()),
            pays_after=math.ceil(size / saved) if saved > 0 else None,
        )

    def _progress(self, steps: int, reserve: float) -> float:
        content = self._domain.content
        spent = time.monotonic() - self._began + reserve + (content.seconds if content else 0)
        return max(steps / self._plan.steps, spent / (60 * self._plan.minutes))

    def _as_written(self, pack: Pack) -> Pack:
        """With the plan's notes, and just as a reader of its file will have it."""
        return read_pack(write_pack(replace(pack, notes=self._plan.notes)))


def _start_id(source: Pack | None, plan: Plan) -> bytes:
    """A pack that only specialises a shipped one names it. Another shape, or a long training, does not."""
    if source is None or plan.shape != Shape() or plan.thorough:
        return b""
    return source.start_id or (
        source.id if is_shipped(source) and source.version > 1 and not source.residual else b""
    )
