"""A pack's tables in floating point. Each step encodes with them, and every part learns from that."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from csccodec.basis.pack import Pack
from csccodec.coding.search.atom_fit import AtomFitter
from csccodec.coding.search.rate_prior import RateWeights
from csccodec.coding.search.windows import rate_weights, stages
from csccodec.runtime.executor import Executor, Pending
from csccodec.training.assembly import integer_levels
from csccodec.training.atoms.lowpass import moved_lowpass
from csccodec.training.data.batches import Exercise, Lesson, work_through
from csccodec.training.networks import context, context_model, filter_model, filters
from csccodec.training.networks.optimiser import Adam

STEPS_REMEMBERED = 4
NETWORK_RATE, FILTER_RATE = 0.002, 0.003
REUSE = (0.6, 2, 2)  # by level: how often a record is trained on
FILTER_STEPS = (24, 1)  # by filter, where it removes WORTHY_SHARE of the error; down to a sixth elsewhere
WORTHY_SHARE = 0.12
ATOMS_REST_AT = 0.85  # of the training; the networks then need them to hold still


class TableLearner:
    """`exercises` gives each step's."""

    def __init__(
        self,
        start: Pack,
        exercises: Iterator[Sequence[Exercise]],
        random: np.random.Generator,
        keep_atoms: bool = False,
    ) -> None:
        self._start, self._exercises, self._random, self._keep_atoms = start, exercises, random, keep_atoms
        self._atoms = AtomFitter(stages(start))
        self._weights = [rate_weights(level) for level in start.levels]
        self._networks = {
            (index, kind): Adam(context_model.from_integers(network, len(level.atoms)), decay=0.02)
            for index, level in enumerate(start.levels)
            for kind, network in enumerate(level.networks)
        }
        self._filters = [Adam(filter_model.from_integers(layers)) for layers in start.filters]
        self._removed = [WORTHY_SHARE / 2] * len(start.filters)
        self._recent: deque[list[Lesson]] = deque(maxlen=STEPS_REMEMBERED)
        self._next = next(exercises)

    def pack(self) -> Pack:
        networks = [
            np.array([context_model.to_integers(self._networks[level, kind].parameters) for kind in range(2)])
            for level in range(len(self._weights))
        ]
        return replace(
            self._start,
            levels=integer_levels(self._atoms.stages, self._weights, networks),
            filters=tuple(filter_model.to_integers(optimiser.parameters) for optimiser in self._filters),
            id=b"",
        )

    def step(self, progress: float, executor: Executor) -> None:
        """The networks learn from the earlier steps' lessons, so that all of a step's jobs run at once."""
        pack, pace, share = self.pack(), _pace(progress), math.ceil(len(self._next) / executor.slots)
        encodes = [
            executor.submit(partial(work_through, pack, self._next[first : first + share]))
            for first in range(0, len(self._next), share)
        ]
        networks = dict(self._train_networks(pace, executor))
        restorers = list(self._train_filters(pace, executor))
        self._next = next(self._exercises)  # files are read while the workers are busy
        lessons = [lesson for job in encodes for lesson in job.result()]
        self._recent.append(lessons)
        for level, fits in enumerate(zip(*(lesson.weights for lesson in lessons), strict=True)):
            near, parent = np.mean([w.near for w in fits], axis=0), np.mean([w.parent for w in fits], axis=0)
            self._weights[level] = RateWeights(near, parent)
        if not self._keep_atoms and progress < ATOMS_REST_AT:
            self._move_atoms(lessons, _pace(progress / ATOMS_REST_AT))
        self._networks |= {key: job.result() for key, job in networks.items()}
        for index, job in enumerate(restorers):
            self._filters[index], removed = job.result()
            self._removed[index] += 0.2 * (removed - self._removed[index])

    def _move_atoms(self, lessons: Sequence[Lesson], pace: float) -> None:
        self._atoms.move([lesson.gradients for lesson in lessons if lesson.gradients], pace)
        if moments := [lesson.lowpass for lesson in lessons if lesson.lowpass]:
            finest = self._atoms.stages[0]
            self._atoms.stages[0] = replace(finest, lowpass=moved_lowpass(finest, moments, pace))

    def _train_networks(
        self, pace: float, executor: Executor
    ) -> Iterator[tuple[tuple[int, int], Pending[Adam]]]:
        for (level, kind), optimiser in self._networks.items():
            records = [
                part for step in self._recent for lesson in step for part in lesson.records[level][kind]
            ]
            if count := sum(len(part.priced) for part in records):
                steps = math.ceil(_for(level, REUSE) * count / len(self._recent) / context.BATCH)
                batches = context.draw_batches(records, steps, self._random)
                job = partial(context.train_network, optimiser, batches, pace * NETWORK_RATE)
                yield (level, kind), executor.submit(job)

    def _train_filters(self, pace: float, executor: Executor) -> Iterator[Pending[tuple[Adam, float]]]:
        examples = [lesson.example for step in self._recent for lesson in step if lesson.example is not None]
        for index, optimiser in enumerate(self._filters if examples else []):
            steps = _for(index, FILTER_STEPS) * np.clip(self._removed[index] / WORTHY_SHARE, 1 / 6, 1)
            batches = filters.draw_batches(optimiser, examples, math.ceil(steps), self._random)
            yield executor.submit(partial(filters.train_filter, optimiser, batches, pace * FILTER_RATE))


def _pace(progress: float) -> float:
    return min(1, 1.5 * (1 - progress))


def _for(index: int, values: Sequence[float]) -> float:
    return values[min(index, len(values) - 1)]
