"""Keeping copies of the validation data out of training, where they would flatter the result.

A near copy is the same picture recompressed, resized, brightened, mirrored, turned or slightly cropped.
"""

from collections.abc import Sequence
from itertools import product

import numpy as np
from PIL import Image

HELD_OUT_SHARE = 1 / 8
_THUMBNAIL, _CELLS = 96, 24
_INSETS = (0, 3, 6, 9)  # pixels of the thumbnail that a crop may lack on each side
_LEAST_CORRELATION = 0.75
_LEAST_DETAIL = 0.01  # in samples


def _cell_weights(start: int, stop: int) -> np.ndarray:
    """(cells, thumbnail): each row averages one cell of the span."""
    edges = np.linspace(start, stop, _CELLS + 1)[:, None]
    covered = np.clip(edges - np.arange(_THUMBNAIL), 0, 1)
    return (np.diff(covered, axis=0) * (_CELLS / (stop - start))).astype(np.float32)


_SPANS = np.concatenate([_cell_weights(a, _THUMBNAIL - b) for a, b in product(_INSETS, repeat=2)])


class Fingerprint:
    """The pattern of a picture's coarse detail, for the whole and for slight crops of it: 0.6 MB."""

    def __init__(self, plane: np.ndarray) -> None:
        stride = max(min(plane.shape) // (8 * _THUMBNAIL), 1)
        image = Image.fromarray(plane[::stride, ::stride].astype(np.float32))
        thumbnail = np.asarray(image.resize((_THUMBNAIL, _THUMBNAIL), Image.Resampling.BOX))
        cells = _SPANS @ (thumbnail - thumbnail.mean()) @ _SPANS.T
        count = len(_SPANS) // _CELLS
        crops = _detail(
            cells.reshape(count, _CELLS, count, _CELLS).swapaxes(1, 2).reshape(-1, _CELLS, _CELLS)
        )
        self._crops = crops.reshape(len(crops), -1)
        self._turns = np.array(
            [np.rot90(crops[0, ::way], turn).ravel() for way in (1, -1) for turn in range(4)]
        )

    def matches(self, other: "Fingerprint") -> bool:
        correlation = max((self._turns @ other._crops.T).max(), (other._turns @ self._crops.T).max())
        return bool(correlation >= _LEAST_CORRELATION)


def _detail(cells: np.ndarray) -> np.ndarray:
    """Laplacians of unit norm. Their square roots keep one strong edge from deciding the match."""
    around = cells[:, :-2, 1:-1] + cells[:, 2:, 1:-1] + cells[:, 1:-1, :-2] + cells[:, 1:-1, 2:]
    laplacian = cells[:, 1:-1, 1:-1] - around / 4
    detail = np.sign(laplacian) * np.sqrt(np.maximum(np.abs(laplacian) - _LEAST_DETAIL, 0))
    return detail / np.maximum(np.sqrt(np.square(detail).sum(axis=(1, 2), keepdims=True)), 1e-6)


def held_out_count(files: int, most: int) -> int:
    return min(max(round(HELD_OUT_SHARE * files), 1), most)


def choose_held_out(sample: Sequence[Sequence[Fingerprint]], count: int) -> list[int]:
    """Up to `count` places in a sample of the files, none a copy of another.

    Training loses these and their copies, so those with few copies come first, and at most half of the
    sample goes. The first file is the last choice, and there are none if the files are all alike.
    """
    copies = [{place} for place in range(len(sample))]
    for place, fingerprints in enumerate(sample):
        for other in range(place):
            if any(this.matches(that) for this, that in product(fingerprints, sample[other])):
                copies[place].add(other)
                copies[other].add(place)
    chosen: list[int] = []
    lost: set[int] = set()
    for place in sorted(range(len(sample)), key=lambda place: (len(copies[place]), place == 0)):
        if len(chosen) < count and place not in lost and 2 * len(lost | copies[place]) <= len(sample):
            chosen.append(place)
            lost |= copies[place]
    return chosen
