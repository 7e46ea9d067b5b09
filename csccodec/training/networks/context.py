"""Training a pack's context networks on the records of real encodes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from csccodec.basis.networks import Model, Network, NetworkShape
from csccodec.basis.pack import LARGE, LIGHT, Pack
from csccodec.runtime import Executor, Pending
from csccodec.training.networks import model2
from csccodec.training.networks.optimiser import Soap
from csccodec.training.networks.records import Records, ReplayBuffer, refit_activity

# For each model, from light to large: the networks of the finest level's first plane and of its other planes,
# then those of the coarser levels. Each is (energies, trunk, depth, head, predictors).
DESIGNS = (
    ((8, 16, 0, 4, 4), (8, 16, 0, 4, 4), (16, 32, 0, 8, 4), (8, 16, 0, 4, 4)),
    ((48, 64, 1, 16, 8), (24, 48, 1, 12, 4), (48, 80, 1, 16, 8), (24, 48, 1, 12, 4)),
    ((128, 160, 2, 32, 12), (48, 96, 2, 16, 8), (96, 128, 2, 24, 12), (48, 80, 1, 16, 8)),
)
GUIDED_DESIGNS = (
    ((16, 32, 0, 8, 4), (8, 24, 0, 8, 4), (16, 32, 0, 8, 4), (8, 24, 0, 8, 4)),
    ((48, 64, 1, 16, 4), (24, 48, 1, 12, 4), (32, 64, 1, 12, 4), (24, 48, 1, 12, 4)),
)
GUIDED_REUSE = 4  # a factor: a residual has few codes for the time that it takes to find them
QUICK_REUSE = 2.5  # likewise, for the standard model's finest level: a short training is short of updates
REUSE = (1.0, 3.0)  # how often a record is trained on: of the finest level, and of the others, which have few
REMEMBERED, ACTIVITY_BATCH = 150_000, 12_000  # records, for each level and kind of plane
BATCH, RATE = 1024, 0.004
LEAST_UPDATES = 8  # in one job, since its optimiser travels with it
QUICK_LARGE_SHARE, LIGHT_SHARE, THOROUGH_MEMORY = 0.15, 0.5, 5
LIGHT_ACTIVITY = 0.4  # the light model leaves more positions to runs, which are quicker
GUIDED_ACTIVITY = 0.35  # so do guided networks, whose inputs are dear: it costs 0.1% in size


def untrained_models(
    atom_counts: Sequence[int], count: int, random: np.random.Generator, is_guided: bool = False
) -> tuple[Model, ...]:
    def network(atoms: int, design: tuple[int, ...]) -> Network:
        shape = NetworkShape._make((atoms, *design, is_guided))
        activity = np.array([0.002, *[0.01] * (shape.activities - 1)])
        return model2.to_integers(shape, model2.initial_parameters(shape, random), activity)

    def pair(level: int, designs: Sequence[tuple[int, ...]]) -> tuple[Network, Network]:
        first, others = designs[:2] if level == 0 else designs[2:]
        # A level of few atoms has few bits to save, and few records to learn from.
        first = first if level < 2 else others
        return network(atom_counts[level], first), network(atom_counts[level], others)

    return tuple(
        tuple(pair(level, designs) for level in range(len(atom_counts)))
        for designs in (GUIDED_DESIGNS if is_guided else DESIGNS)[:count]
    )


class _NetworkLearner:
    """One network with its optimiser. `learn` returns it, since that may run in another process."""

    def __init__(self, network: Network, activity_scale: float) -> None:
        parameters, activity = model2.from_integers(network)
        self._optimiser, self.network = Soap(parameters, decay=0.02), network
        self._activity, self._activity_scale = activity / activity_scale, activity_scale

    def learn(self, records: np.ndarray, activities: np.ndarray, pace: float) -> "_NetworkLearner":
        shape, parameters = self.network.shape, self._optimiser.parameters
        refit_activity(self._activity, activities)
        for batch in np.split(records, len(records) // BATCH):
            self._optimiser.step(model2.loss_and_gradients(shape, parameters, batch)[1], pace * RATE)
            model2.constrain(shape, parameters)
        self.network = model2.to_integers(shape, parameters, self._activity * self._activity_scale)
        return self


@dataclass
class _Place:
    """One network of the pack."""

    learner: _NetworkLearner
    reuse: float
    credit: float = 0  # records that it is due to be trained on


class ContextTrainer:
    """Each step is `start`, with the earlier steps' records, and then `finish`, with its own."""

    def __init__(self, pack: Pack, thorough: bool, random: np.random.Generator) -> None:
        self._random, self._model_count = random, len(pack.models)
        self._places: dict[tuple[int, int, int], _Place] = {}  # by level, kind of plane and model
        self._memory: dict[tuple[int, int], tuple[ReplayBuffer, ReplayBuffer]] = {}
        self._jobs: list[tuple[_Place, Pending]] = []
        is_guided = pack.models[0][0][0].shape.is_guided
        shares = {LIGHT: LIGHT_SHARE, LARGE: 1 if thorough else QUICK_LARGE_SHARE}
        for level, kind in np.ndindex(len(pack.levels), 2):
            reuse = REUSE[level > 0] * (GUIDED_REUSE if is_guided else 1)
            capacity = REMEMBERED * (THOROUGH_MEMORY if thorough else 1)
            self._memory[level, kind] = ReplayBuffer(capacity), ReplayBuffer(10 * ACTIVITY_BATCH)
            for index, model in enumerate(pack.models):
                scale = LIGHT_ACTIVITY if index == LIGHT and len(pack.models) > 1 else 1
                scale *= GUIDED_ACTIVITY if is_guided else 1
                usual = 1 if thorough or is_guided or level else QUICK_REUSE
                self._places[level, kind, index] = _Place(
                    _NetworkLearner(model[level][kind], scale), reuse * shares.get(index, usual)
                )

    def start(self, pace: float, executor: Executor) -> None:
        # The longest jobs go first, so that the workers end together.
        for (level, kind, _), place in sorted(self._places.items(), key=lambda item: -item[0][2]):
            updates = math.ceil(place.credit / BATCH)
            if updates >= LEAST_UPDATES:
                count, (records, activities) = updates * BATCH, self._memory[level, kind]
                place.credit -= count
                drawn = records.draw(count, self._random), activities.draw(ACTIVITY_BATCH, self._random)
                self._jobs.append((place, executor.submit(partial(place.learner.learn, *drawn, pace))))

    def finish(self, records: Sequence[Sequence[Sequence[Sequence[Records]]]]) -> None:
        """`records` are by encode, level and kind of plane."""
        for place, job in self._jobs:
            place.learner = job.result()
        self._jobs = []
        for (level, kind), (priced, activities) in self._memory.items():
            for part in (part for encode in records for part in encode[level][kind]):
                priced.add(part.priced)
                activities.add(part.activities)
                for index in range(self._model_count):
                    place = self._places[level, kind, index]
                    place.credit += place.reuse * len(part.priced)

    def applied(self, pack: Pack) -> Pack:
        def pairs(index: int) -> tuple:
            return tuple(
                tuple(self._places[level, kind, index].learner.network for kind in range(2))
                for level in range(len(pack.levels))
            )

        return replace(pack, models=tuple(map(pairs, range(self._model_count))))
