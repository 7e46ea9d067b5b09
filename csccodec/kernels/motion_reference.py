"""The plain version of motion compensation and of the guides' summaries, as in docs/format-video.md."""

from collections.abc import Sequence

import numpy as np

from csccodec.kernels.context_reference import times, wrap

PLANE_LIMIT = 16383
FLAT = 3


def predict(
    references: Sequence[np.ndarray],
    cells: np.ndarray,
    plane: int,
    taps: np.ndarray,
    ramps: Sequence[np.ndarray],
    halvings: Sequence[int],
) -> tuple[np.ndarray, np.ndarray]:
    """The prediction and the disagreement. `ramps` and `halvings` are down, then across."""
    shape = references[0].shape
    prediction, disagreement = np.zeros((2, *shape), int)
    for row, column in np.ndindex(cells.shape[:2]):
        rank, mode, *numbers = cells[row, column].tolist()
        if (row | column) % (1 << rank):
            continue
        down, across = (
            _weights(first, 1 << rank, cells.shape[axis], 8 >> halvings[axis], ramps[axis])[: shape[axis]]
            for axis, first in enumerate((row, column))
        )
        if mode == FLAT:
            first = second = np.full(shape, 256 * numbers[plane])
        else:
            past, future = (
                _displaced(reference, numbers[2 * side :][:2], taps, halvings)
                for side, reference in enumerate(references)
            )
            first, second = ((past, future), (past, past), (future, future))[mode]
        prediction += times(first + second, 4 * np.outer(down, across))
        disagreement += times(first - second, 4 * np.outer(down, across))
    return prediction, disagreement


def _weights(first: int, count: int, cells: int, cell: int, ramp: np.ndarray) -> np.ndarray:
    def rise(edge: int) -> np.ndarray:
        return np.array([0, *ramp, 64]).take(np.arange(cells * cell) - edge + len(ramp) // 2 + 1, mode="clip")

    whole = rise(-len(ramp))
    return (rise(first * cell) if first else whole) - rise((first + count) * cell) * (first + count < cells)


def _displaced(
    image: np.ndarray, vector: Sequence[int], taps: np.ndarray, halvings: Sequence[int]
) -> np.ndarray:
    image = image.astype(int)
    for axis in (1, 0):
        whole, phase = divmod(2 * vector[axis] >> halvings[axis], 8)
        places = np.arange(image.shape[axis]) + whole
        shifted = [image.take(places + offset, axis, mode="clip") for offset in range(-3, 5)]
        image = wrap(sum(map(times, shifted, taps[phase].tolist())), 16) if phase else shifted[3]
    return image.clip(0, PLANE_LIMIT)


def summarise_blocks(image: np.ndarray, side: int) -> tuple[np.ndarray, np.ndarray]:
    """Each block's mean, and its mean absolute deviation."""
    image = np.pad(image.astype(int), [(0, -length % side) for length in image.shape], "edge")
    blocks = image.reshape(len(image) // side, side, -1, side)
    means = (blocks.sum(axis=(1, 3), keepdims=True) + side**2 // 2) // side**2
    return means[:, 0, :, 0], np.minimum(np.abs(blocks - means).sum(axis=(1, 3)) // side**2, 32767)
