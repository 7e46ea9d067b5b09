"""Training the restoration filters on real encodes."""

from collections.abc import Sequence

import numpy as np

from csccodec.training.networks.filter_model import Design, keep_in_range, loss_and_gradients
from csccodec.training.networks.optimiser import Adam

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


def draw_batches(
    optimiser: Adam,
    examples: Sequence[np.ndarray],
    steps: int,
    random: np.random.Generator,
    side: int = PATCH_SIDE,
) -> np.ndarray:
    """(steps, 2, BATCH, side, side, the filter's channels)"""
    channels = optimiser.parameters["weights0"].shape[2]
    batches = np.empty((steps, 2, BATCH, side, side, channels), np.float16)
    for step, place in np.ndindex(steps, BATCH):
        chosen = examples[int(random.integers(len(examples)))]
        y, x = random.integers(np.array(chosen.shape[1:3]) - side + 1)
        batches[step, :, place] = chosen[:, y : y + side, x : x + side, :channels]
    return batches


def train_filter(optimiser: Adam, batches: np.ndarray, rate: float) -> tuple[Adam, float]:
    """Returns the optimiser, since it may run in another process, and the share of error removed."""
    left = []
    for batch in batches:
        share, gradients = loss_and_gradients(optimiser.parameters, *batch.astype(np.float32))
        optimiser.step(gradients, rate)
        keep_in_range(optimiser.parameters)
        left.append(min(share, 2))  # blank patches have no error to take a share of
    return optimiser, 1 - float(np.mean(left))
