"""First vectors for a frame's blocks, by plain matching from coarse to fine."""

import numpy as np

from csccodec.kernels import _native

MATCHED_BLOCK = 16
SMALLEST_SIDE = 32  # of the coarsest image that is matched
RADII = (0, 2, 5)  # in pixels, from the finest image to all that are halved twice or more


def reductions(plane: np.ndarray) -> list[np.ndarray]:
    """The plane, then halved again and again."""
    found = [plane]
    while max(found[-1].shape) >= 2 * SMALLEST_SIDE and min(found[-1].shape) >= 8:
        found.append(means(found[-1], 2))
    return found


def means(plane: np.ndarray, side: int) -> np.ndarray:
    rows, columns = (-(-length // side) for length in plane.shape)
    found = np.empty((rows, columns), np.int16)
    _native.summarise_blocks(plane, side, found, np.empty((rows + 4, columns + 4), np.int16))
    return found


def tiles(plane: np.ndarray, side: int) -> np.ndarray:
    """(rows, columns, side, side). Those that cross the edge repeat it."""
    if any(length % side for length in plane.shape):
        plane = np.pad(plane, [(0, -length % side) for length in plane.shape], "edge")
    return plane.reshape(-1, side, plane.shape[1] // side, side).swapaxes(1, 2)


def refined(
    image: np.ndarray, reference: np.ndarray, vectors: np.ndarray, radius: int = RADII[0]
) -> np.ndarray:
    """The vectors, changed in place."""
    _native.match_blocks(image, reference, vectors, radius)
    return vectors


def match(
    images: list[np.ndarray], references: list[np.ndarray], hints: np.ma.MaskedArray | None = None
) -> np.ndarray:
    """int16 (rows, columns, 2): quarter pixels from each finest block to its like in the reference.

    `hints` are better first guesses for some of them.
    """
    vectors = np.zeros((SMALLEST_SIDE, SMALLEST_SIDE, 2), np.int16)
    for halvings, (image, reference) in reversed(list(enumerate(zip(images, references, strict=True)))):
        rows, columns = (np.arange(-(-side // MATCHED_BLOCK)) // 2 for side in image.shape)
        vectors = 2 * vectors.take(rows, axis=0, mode="clip").take(columns, axis=1, mode="clip")
        if hints is not None and not halvings:
            vectors = np.where(hints.mask, vectors, hints.data)
        vectors = refined(image, reference, vectors, RADII[min(halvings, 2)])
    return vectors
