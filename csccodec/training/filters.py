"""Training the restoration filters on real encodes."""

from collections.abc import Sequence

import numpy as np
from threadpoolctl import threadpool_limits

from csccodec.training.filter_model import Design, keep_in_range, loss_and_gradients
from csccodec.training.optimiser import Adam

DESIGNS: tuple[Design, ...] = (
    ((3, 16), (3, 4)),  # quick, on the first plane alone
    ((3, 32), (3, 32), (3, 12)),
)
PATCH_SIDE = 40  # blocks of 2 × 2 pixels
BATCH = 4


def example(decoded: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """Two (planes, height, width) arrays in steps, as (2, rows, columns, 12) channels of the filter."""
    both = np.zeros((2, 3, *decoded.shape[1:]), np.float16)
    both[:, : len(decoded)] = decoded - decoded.mean(axis=(1, 2), keepdims=True), errors
    blocks = both.reshape(2, 3, decoded.shape[1] // 2, 2, decoded.shape[2] // 2, 2)
    return blocks.transpose(0, 2, 4, 1, 3, 5).reshape(2, blocks.shape[2], blocks.shape[4], -1)


def train(
    optimisers: Sequence[Adam], examples: np.ndarray, steps: Sequence[int], rates: Sequence[float], seed: int
) -> Sequence[Adam]:
    """Returns the optimisers, since it may run in another process."""
    random, examples = np.random.default_rng(seed), examples.astype(np.float32)
    bounds = len(examples), *(side - PATCH_SIDE + 1 for side in examples.shape[2:4])
    with threadpool_limits(1):
        for optimiser, count, rate in zip(optimisers, steps, rates, strict=True):
            channels = optimiser.parameters["weights0"].shape[2]
            for _ in range(count):
                corners = random.integers(bounds, size=(BATCH, 3))
                patches = [
                    examples[n, :, y : y + PATCH_SIDE, x : x + PATCH_SIDE, :channels] for n, y, x in corners
                ]
                optimiser.step(loss_and_gradients(optimiser.parameters, *np.stack(patches, axis=1))[1], rate)
                keep_in_range(optimiser.parameters)
    return optimisers
