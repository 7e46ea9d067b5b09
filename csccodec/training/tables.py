"""A pack's tables in floating point. Each step encodes with them, and every part learns from that."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from csccodec.basis.pack import Pack
from csccodec.coding.search.atom_fit import AtomFitter
from csccodec.coding.search.rate_prior import RateWeights
from csccodec.coding.search.windows import rate_weights, stages
from csccodec.runtime import Executor
from csccodec.training.assembly import integer_levels
from csccodec.training.atoms.lowpass import moved_lowpass
from csccodec.training.data.batches import Batch, BatchMaker, make_batches
from csccodec.training.networks.context import ContextTrainer
from csccodec.training.networks.filters import FilterTrainer

ATOMS_REST_AT = 0.85  # of the training; the networks then need them to hold still


class TableLearner:
    """For each step, `makers` yields the jobs that encode its training batches."""

    def __init__(
        self,
        start: Pack,
        makers: Iterator[Sequence[BatchMaker]],
        random: np.random.Generator,
        keep_atoms: bool = False,
        thorough: bool = False,
    ) -> None:
        self._start, self._makers, self._random, self._keep_atoms = start, makers, random, keep_atoms
        self._atoms = AtomFitter(stages(start))
        self._weights = [rate_weights(level) for level in start.levels]
        self._networks = ContextTrainer(start, thorough, random)
        self._filters = FilterTrainer(start.filters, thorough, random)
        self._next = next(makers)

    def pack(self) -> Pack:
        levels = integer_levels(self._atoms.stages, self._weights)
        return self._networks.applied(replace(self._start, levels=levels, filters=self._filters.filters()))

    def step(self, progress: float, executor: Executor) -> None:
        """The networks learn from the earlier steps' batches, so that all of a step's jobs run at once."""
        pack, pace, share = self.pack(), _pace(progress), math.ceil(len(self._next) / executor.slots)
        self._filters.start(pace, executor)
        encodes = [
            executor.submit(partial(make_batches, pack, self._next[first : first + share]))
            for first in range(0, len(self._next), share)
        ]
        self._networks.start(pace, executor)
        self._next = next(self._makers)  # files are read while the workers are busy
        batches = [batch for job in encodes for batch in job.result()]
        for level, fits in enumerate(zip(*(batch.weights for batch in batches), strict=True)):
            near, parent = np.mean([w.near for w in fits], axis=0), np.mean([w.parent for w in fits], axis=0)
            self._weights[level] = RateWeights(near, parent)
        if not self._keep_atoms and progress < ATOMS_REST_AT:
            self._move_atoms(batches, _pace(progress / ATOMS_REST_AT))
        self._networks.finish([batch.records for batch in batches])
        self._filters.finish([batch.example for batch in batches if batch.example is not None])

    def _move_atoms(self, batches: Sequence[Batch], pace: float) -> None:
        self._atoms.move([batch.gradients for batch in batches if batch.gradients], pace)
        if moments := [batch.lowpass for batch in batches if batch.lowpass]:
            finest = self._atoms.stages[0]
            self._atoms.stages[0] = replace(finest, lowpass=moved_lowpass(finest, moments, pace))


def _pace(progress: float) -> float:
    return min(1, 1.5 * (1 - progress))
