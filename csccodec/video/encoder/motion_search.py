"""Finding a frame's motion: matching from coarse to fine, then refining against the overlapped prediction."""

from dataclasses import dataclass

import numpy as np

from csccodec.core.sampling import Planes
from csccodec.kernels import _native
from csccodec.video.motion import BOTH, CELL, FLAT, VECTOR_LIMIT, Motion
from csccodec.video.samples import PLANE_LIMIT

MATCHED_BLOCK = 16
SMALLEST_SIDE = 32  # of the coarsest image that is matched
BIT = 0.11  # the error that a bit is worth, in squared steps
KNEE = 0.5  # in steps: a larger error counts linearly, since the residual will code it
SETTLED, SPLIT = 0.008, 0.012  # squared steps a pixel, below which a block is not searched, or not split


@dataclass(frozen=True)
class MotionEffort:
    passes: int
    least_rank: int  # 0 allows blocks of one cell
    turns: int  # of the descent at each stride


def reductions(plane: np.ndarray) -> list[np.ndarray]:
    """The plane, then halved again and again."""
    found = [plane]
    while max(found[-1].shape) >= 2 * SMALLEST_SIDE and min(found[-1].shape) >= 8:
        found.append(_means(found[-1], 2))
    return found


def _means(plane: np.ndarray, side: int) -> np.ndarray:
    rows, columns = (-(-length // side) for length in plane.shape)
    means = np.empty((rows, columns), np.int16)
    _native.summarise_blocks(plane, side, means, np.empty((rows + 4, columns + 4), np.int16))
    return means


def match(images: list[np.ndarray], references: list[np.ndarray]) -> np.ndarray:
    """int16 (rows, columns, 2): whole pixels from each of the finest blocks to its like in the reference."""
    vectors = np.zeros((SMALLEST_SIDE, SMALLEST_SIDE, 2), np.int16)
    for halvings, (image, reference) in reversed(list(enumerate(zip(images, references, strict=True)))):
        rows, columns = (np.arange(-(-side // MATCHED_BLOCK)) // 2 for side in image.shape)
        vectors = 2 * vectors.take(rows, axis=0, mode="clip").take(columns, axis=1, mode="clip")
        _native.match_blocks(image, reference, vectors, (1, 3, 6)[min(halvings, 2)])
    return vectors


def search_motion(motion: Motion, planes: Planes, step: float, sparsity: float, effort: MotionEffort) -> None:
    """Fill the motion's cells. `sparsity` is a factor on the price of a bit."""
    source, (rows, columns, _) = planes[0], motion.cells.shape
    images, (past, future) = reductions(source), motion.references
    matches = [match(images, reductions(past.planes[0]))]
    matches.append(matches[0] if future is past else match(images, reductions(future.planes[0])))
    repeat = MATCHED_BLOCK // CELL
    seeds = (4 * np.dstack(matches)).clip(-VECTOR_LIMIT, VECTOR_LIMIT).repeat(repeat, 0).repeat(repeat, 1)
    seeds = np.ascontiguousarray(seeds[:rows, :columns])
    motion.cells[..., :2], motion.cells[..., 2:] = (1, BOTH), seeds
    flats, compensator = _flat_blocks(planes, (rows, columns)), motion.compensator(0)
    error = motion.canvas(0)
    compensator.predict(motion.field, 0, error, None)
    np.subtract(source, error[:, : source.shape[1]], out=error[:, : source.shape[1]])
    for index in range(effort.passes):
        compensator.descend(
            motion.field,
            error,
            seeds,
            flats,
            learn_prices=index > 0,
            rate_weight=BIT * sparsity * step**2,
            knee=round(16 * KNEE * step),
            least_rank=effort.least_rank,
            first_stride=1 if index else 2,
            turns=effort.turns,
            settled_error=SETTLED * step**2,
            split_error=SPLIT * step**2,
        )


def _flat_blocks(planes: Planes, shape: tuple[int, int]) -> np.ndarray:
    """For each cell, the flat motion that has its mean colour."""
    flats = np.zeros((*shape, 5), np.int16)
    flats[..., 0] = FLAT
    for index, plane in enumerate(planes):
        is_halved = plane.shape[1] < planes[0].shape[1]
        means = _means(plane, CELL // 2 if is_halved else CELL)
        means = means[:: -(-len(means) // shape[0])][:, :: -(-means.shape[1] // shape[1])]
        flats[..., 1 + index] = np.minimum(means + 128, PLANE_LIMIT) >> 8
    return flats
