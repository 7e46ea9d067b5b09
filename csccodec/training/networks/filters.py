"""Training a pack's restoration filters on real encodes."""

import math
from collections import defaultdict, deque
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
# For a frame's luma, its chroma, and its luma again: the design, and how many guides it sees.
RESIDUAL_DESIGNS: tuple[tuple[Design, int], ...] = (
    (((3, 24), (1, 24), (1, 24), (1, 12), (3, 4)), 2),
    (((3, 32), (1, 32), (1, 16), (3, 8)), 3),
    (((3, 32), (3, 32), (3, 32), (3, 4)), 2),
)
PATCH_SIDE = 40  # blocks of 2 × 2 pixels
BATCH = 2
RATES = (0.003, 0.0005)  # for the first filter, and for the deeper ones
# Likewise, updates a step where the filter removes WORTHY_SHARE of the error; down to a sixth elsewhere.
UPDATES, THOROUGH_UPDATES = (40, 2), (30, 36)
WORTHY_SHARE = 0.08
# Guided filters remove less, but from every frame that is predicted from theirs too.
GUIDED_RATES, GUIDED_UPDATES, THOROUGH_GUIDED_UPDATES = (0.006, 0.0025), (20, 4), (100, 70)
GUIDED_MEMORY = 4  # a factor, since their examples are small
REMEMBERED, THOROUGH_REMEMBERED = 24, 160  # examples


def example(*planes: np.ndarray) -> np.ndarray:
    """(planes, height, width) arrays in steps, each as (rows, columns, 12 or more) channels of the filter.

    They are a decoded picture, its error, and perhaps the last filter's correction of it.
    """
    count, height, width = planes[0].shape
    stack = np.zeros((len(planes), max(count, 3), height, width), np.float16)
    stack[0, :count] = planes[0] - planes[0].mean(axis=(1, 2), keepdims=True)
    for place, others in zip(stack[1:], planes[1:], strict=True):
        place[: len(others)] = others
    blocks = stack.reshape(len(planes), -1, height // 2, 2, width // 2, 2)
    return blocks.transpose(0, 2, 4, 1, 3, 5).reshape(len(planes), height // 2, width // 2, -1)


def untrained_filter(design: Design, random: np.random.Generator, guides: int = 0) -> Filter:
    return filter_model.to_integers(filter_model.initial_parameters(design, random, guides))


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
        self._thorough = thorough
        self._channels = [layers[0].weights.shape[-1] for layers in filters]
        self._is_guided = [layers[0].weights.shape[-1] > len(layers[-1].biases) for layers in filters]
        # A filter that takes the same planes as an earlier one is a deeper choice.
        self._is_deep = [count in self._channels[:index] for index, count in enumerate(self._channels)]
        memory = (THOROUGH_REMEMBERED if thorough else REMEMBERED) * (
            GUIDED_MEMORY if any(self._is_guided) else 1
        )
        self._examples: dict[int, deque[np.ndarray]] = defaultdict(partial(deque, maxlen=memory))
        self._random = random
        self._jobs: dict[int, Pending[tuple[Adam, float]]] = {}

    def filters(self) -> tuple[Filter, ...]:
        return tuple(filter_model.to_integers(optimiser.parameters) for optimiser in self._optimisers)

    def start(self, pace: float, executor: Executor) -> None:
        for index in reversed(range(len(self._optimisers))):
            if not self._examples_for(index):
                continue
            updates, rate = self._schedule(index)
            job = partial(train_filter, self._optimisers[index], self._draw(index, updates), pace * rate)
            self._jobs[index] = executor.submit(job)

    def finish(self, examples: Sequence[np.ndarray]) -> None:
        for index, job in self._jobs.items():
            self._optimisers[index], removed = job.result()
            self._removed[index] += 0.2 * (removed - self._removed[index])
        for each in examples:
            self._examples[each.shape[-1]].append(each)

    def _schedule(self, index: int) -> tuple[int, float]:
        """A step's updates, and their rate."""
        depth = int(self._is_deep[index])
        if self._is_guided[index]:
            return (THOROUGH_GUIDED_UPDATES if self._thorough else GUIDED_UPDATES)[depth], GUIDED_RATES[depth]
        share = np.clip(self._removed[index] / WORTHY_SHARE, 1 / 6, 1)
        return math.ceil(share * (THOROUGH_UPDATES if self._thorough else UPDATES)[depth]), RATES[depth]

    def _examples_for(self, index: int) -> deque[np.ndarray]:
        return self._examples[max(self._channels[index], 12)]

    def _draw(self, index: int, updates: int) -> np.ndarray:
        """(updates, the input and the target, BATCH, side, side, the filter's channels)"""
        channels, examples = self._channels[index], self._examples_for(index)
        imitates = index == 0 and any(self._is_deep)
        batches = np.empty((updates, 2, BATCH, PATCH_SIDE, PATCH_SIDE, channels), np.float16)
        for update, place in np.ndindex(updates, BATCH):
            chosen = examples[int(self._random.integers(len(examples)))]
            y, x = self._random.integers(np.array(chosen.shape[1:3]) - PATCH_SIDE + 1)
            patch = chosen[:, y : y + PATCH_SIDE, x : x + PATCH_SIDE, :channels]
            batches[update, :, place] = patch[0], patch[-1 if imitates else 1]
        return batches
