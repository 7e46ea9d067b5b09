"""Training a pack's restoration filters on real encodes."""

import math
from collections import deque
from collections.abc import Sequence
from functools import partial

import numpy as np

from csccodec.basis.pack import Filter
from csccodec.runtime import Executor, Pending
from csccodec.training.networks import filter_model
from csccodec.training.networks.filter_model import Design
from csccodec.training.networks.optimiser import Adam

QUICK: Design = ((3, 32), (1, 32), (1, 32), (1, 12), (3, 12))
DEEP: Design = ((3, 32), (3, 32), (3, 12))
PATCH_SIDE = 40  # blocks of 2 × 2 pixels
BATCH = 2
RATES = (0.003, 0.0005)  # for the first filter, and for the deeper ones
# Likewise, updates a step where the filter removes WORTHY_SHARE of the error; down to a sixth elsewhere.
UPDATES, THOROUGH_UPDATES = (40, 2), (30, 36)
WORTHY_SHARE = 0.08
REMEMBERED, THOROUGH_REMEMBERED = 24, 160  # examples


def example(*planes: np.ndarray) -> np.ndarray:
    """(planes, height, width) arrays in steps, each as (rows, columns, 12) channels of the filter.

    They are a decoded picture, its error, and perhaps the last filter's correction of it.
    """
    count, height, width = planes[0].shape
    stack = np.zeros((len(planes), 3, height, width), np.float16)
    stack[:, :count] = planes[0] - planes[0].mean(axis=(1, 2), keepdims=True), *planes[1:]
    blocks = stack.reshape(len(planes), 3, height // 2, 2, width // 2, 2)
    return blocks.transpose(0, 2, 4, 1, 3, 5).reshape(len(planes), height // 2, width // 2, -1)


def untrained_filter(design: Design, random: np.random.Generator) -> Filter:
    return filter_model.to_integers(filter_model.initial_parameters(design, random))


def train_filter(optimiser: Adam, batches: np.ndarray, rate: float) -> tuple[Adam, float]:
    """Returns the optimiser, since it may run in another process, and the share of its target that it met."""
    left = []
    for batch in batches:
        share, gradients = filter_model.loss_and_gradients(optimiser.parameters, *batch.astype(np.float32))
        optimiser.step(gradients, rate)
        filter_model.keep_in_range(optimiser.parameters)
        left.append(min(share, 2))  # blank patches have no error to take a share of
    return optimiser, 1 - float(np.mean(left))


class FilterTrainer:
    """Each step is `start`, with the earlier steps' examples, and then `finish`, with its own.

    In a `thorough` training the first filter imitates the last. An error is nine tenths noise that no
    filter can know, and the last filter's correction is free of that.
    """

    def __init__(self, filters: Sequence[Filter], thorough: bool, random: np.random.Generator) -> None:
        self._optimisers = [Adam(filter_model.from_integers(layers)) for layers in filters]
        self._removed = [WORTHY_SHARE / 2] * len(filters)
        self._updates = THOROUGH_UPDATES if thorough else UPDATES
        self._examples: deque[np.ndarray] = deque(maxlen=THOROUGH_REMEMBERED if thorough else REMEMBERED)
        self._random = random
        self._jobs: dict[int, Pending[tuple[Adam, float]]] = {}

    def filters(self) -> tuple[Filter, ...]:
        return tuple(filter_model.to_integers(optimiser.parameters) for optimiser in self._optimisers)

    def start(self, pace: float, executor: Executor) -> None:
        for index in reversed(range(len(self._optimisers) if self._examples else 0)):
            updates = self._updates[index > 0] * np.clip(self._removed[index] / WORTHY_SHARE, 1 / 6, 1)
            batches = self._draw(index, math.ceil(updates))
            job = partial(train_filter, self._optimisers[index], batches, pace * RATES[index > 0])
            self._jobs[index] = executor.submit(job)

    def finish(self, examples: Sequence[np.ndarray]) -> None:
        for index, job in self._jobs.items():
            self._optimisers[index], removed = job.result()
            self._removed[index] += 0.2 * (removed - self._removed[index])
        self._examples.extend(examples)

    def _draw(self, index: int, updates: int) -> np.ndarray:
        """(updates, the input and the target, BATCH, side, side, the filter's channels)"""
        channels = self._optimisers[index].parameters["weights0"].shape[2]
        imitates = index == 0 and len(self._optimisers) > 1
        batches = np.empty((updates, 2, BATCH, PATCH_SIDE, PATCH_SIDE, channels), np.float16)
        for update, place in np.ndindex(updates, BATCH):
            chosen = self._examples[int(self._random.integers(len(self._examples)))]
            y, x = self._random.integers(np.array(chosen.shape[1:3]) - PATCH_SIDE + 1)
            patch = chosen[:, y : y + PATCH_SIDE, x : x + PATCH_SIDE, :channels]
            batches[update, :, place] = patch[0], patch[-1 if imitates else 1]
        return batches
