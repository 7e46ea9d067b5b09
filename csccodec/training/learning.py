"""Training a whole pack. Each round encodes crops with the pack so far, and every part learns from them."""

import math
import multiprocessing
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from csccodec.basis.pack import Pack
from csccodec.sparse.cascade_inference import Schedule
from csccodec.still.lossy_encoder import Effort, search
from csccodec.still.quantiser import STEP_ONE
from csccodec.still.source import analyse
from csccodec.still.tuning import Tuning
from csccodec.still.windows import rate_weights, stages
from csccodec.training import filter_model, filters
from csccodec.training.assembly import integer_levels
from csccodec.training.atoms import AtomPolisher, learn_atoms
from csccodec.training.context import ContextLearner
from csccodec.training.crops import Crops
from csccodec.training.optimiser import Adam

ATOM_STEPS_A_ROUND, MOST_ATOM_STEPS = 30, 750
CROP_SIDE, CROPS_A_ROUND, CROPS_A_POLISH = 320, 48, 12
QUANTISER_STEPS = (8, 72)  # the range that crops are coded in
EFFORT = Effort(Schedule(1, 0), 2, None)
PERCEPTUAL_SHARE = 0.3
POLISHED_SHARE = 0.3  # of the rounds; the networks then need the atoms to hold still
RECORDS_KEPT = 1_200_000
CONTEXT_STEPS = ((700, 300), (260, 130), (50, 40))  # a round, by level, for the first plane and the others
CONTEXT_RATE = 0.003
FILTER_STEPS, FILTER_RATES = (500, 400), (0.004, 0.004)


def learn_pack(
    crops: Crops,
    rounds: int,
    start: Pack | None,
    *,
    threads: int,
    advance: Callable[[], object],
) -> Iterator[Pack]:
    """Yield the pack after each round. `advance` is called `total_progress` times."""
    trainer = _Trainer(crops, start, rounds, advance)
    with _executor(threads) as beside:
        examples = trainer.encode_crops(polish=False)
        for index in range(rounds):
            share = (index + 0.5) / rounds
            decay = min(1, 1.6 * (1 - share)) * (0.3 if start and index == 0 else 1)
            rates, seed = [rate * decay for rate in FILTER_RATES], int(crops.random.integers(1 << 32))
            filtering = beside.submit(filters.train, trainer.filters, examples, FILTER_STEPS, rates, seed)
            trainer.train_networks(CONTEXT_RATE * decay)
            if index + 1 < rounds:
                fresh = trainer.encode_crops(polish=0 < index < POLISHED_SHARE * rounds)
                examples = np.concatenate([fresh, examples])[: 2 * CROPS_A_ROUND]
            trainer.filters = list(filtering.result())
            advance()
            yield replace(
                trainer.pack(), filters=tuple(filter_model.to_integers(f.parameters) for f in trainer.filters)
            )


def total_progress(rounds: int, start: Pack | None) -> int:
    return rounds + (0 if start else _atom_steps(rounds) // ATOM_STEPS_A_ROUND)


def _atom_steps(rounds: int) -> int:
    return min(rounds * ATOM_STEPS_A_ROUND, MOST_ATOM_STEPS)


def _executor(threads: int) -> Executor:
    """The filters train beside the rest. They need a process, since BLAS's in-place product holds the GIL."""
    return (
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) if threads > 1 else ThreadPoolExecutor(1)
    )


class _Trainer:
    def __init__(self, crops: Crops, start: Pack | None, rounds: int, advance: Callable[[], object]) -> None:
        self.crops, random = crops, crops.random
        if start:
            found, self.weights = stages(start), [rate_weights(level) for level in start.levels]
        else:
            for step, learner in enumerate(learn_atoms(crops, _atom_steps(rounds)), 1):
                found, self.weights = learner.stages, learner.weights
                if step % ATOM_STEPS_A_ROUND == 0:
                    advance()
        self.atoms = AtomPolisher(found)
        self.networks = [
            [
                ContextLearner(
                    len(stage.atoms),
                    start.levels[level].networks[kind] if start else None,
                    RECORDS_KEPT,
                    random,
                )
                for kind in range(2)
            ]
            for level, stage in enumerate(found)
        ]
        known = {filter_model.design_of(layers): layers for layers in (start.filters if start else ())}
        self.filters = [
            Adam(
                filter_model.from_integers(known[design])
                if design in known
                else filter_model.initial_parameters(design, random)
            )
            for design in filters.DESIGNS
        ]

    def pack(self) -> Pack:
        networks = [np.array([learner.network() for learner in pair]) for pair in self.networks]
        return Pack(integer_levels(self.atoms.stages, self.weights, networks))

    def train_networks(self, rate: float) -> None:
        for level, pair in enumerate(self.networks):
            for learner, steps in zip(pair, CONTEXT_STEPS[min(level, len(CONTEXT_STEPS) - 1)], strict=True):
                learner.train(steps, rate)

    def encode_crops(self, polish: bool) -> np.ndarray:
        """Feed the networks and the atoms, and return the filters' examples."""
        pack, random, examples = self.pack(), self.crops.random, []
        for index in range(CROPS_A_ROUND):
            tune = "perceptual" if random.random() < PERCEPTUAL_SHARE else "psnr"
            source, step = (
                analyse(self.crops.varied(CROP_SIDE), tune),
                math.exp(random.uniform(*np.log(QUANTISER_STEPS))),
            )
            tuning = Tuning(source, len(pack.levels), tune)
            found = search(source, pack, tuning.quantiser(step), EFFORT, tuning.sparsity, 1)
            for level, pair in enumerate(self.networks):
                records = found.pyramid.coded(level, found.coarse[level]).records()
                for plane, part in enumerate(records):
                    pair[plane > 0].remember(part.reshape(-1, part.shape[-1]))
            units = found.pyramid.neutral_steps()[:, None, None] / np.float32(STEP_ONE)
            examples.append(
                filters.example((source.planes(slice(None)) - found.residual) / units, found.residual / units)
            )
            if polish and tune == "psnr":
                self.atoms.observe(found.atom_gradients(), step)
            if polish and (index + 1) % CROPS_A_POLISH == 0:
                self.atoms.move()
                pack = self.pack()
        return np.array(examples)
