"""Motion in screen recordings, where things move by whole pixels, any distance, behind straight edges."""

import numpy as np

from csccodec.still.glance import looks_drawn
from csccodec.video.encoder.matching import MATCHED_BLOCK, tiles
from csccodec.video.encoder.motion_search import BIT, KNEE
from csccodec.video.motion import CELL, FLAT, FUTURE, VECTOR_LIMIT, Motion, Shifts
from csccodec.video.samples import PLANE_LIMIT, PLANE_ONE

LEAST_FLAT = 0.45  # the share of pixels that equal their neighbour
FILM_SHARE, FILM_NOVELTY = 0.04, 1  # of all cells, and the most that each may leave
FEWEST_CHANGED = 4  # blocks: plain matching is enough for a pointer or a caret
MOST_COPIES = 8  # of one block; a pattern that repeats more often says nothing of where it came from
SHIFT_WORTH = 24  # bits
_SIEVE_BITS = 18


def looks_like_screen(plane: np.ndarray) -> bool:
    rows = plane[:: len(plane) // 32 + 1]
    flat = int(np.count_nonzero(rows[:, 1:] == rows[:, :-1]))
    return flat > LEAST_FLAT * rows.size and looks_drawn(plane[..., None])


def shows_film(motion: Motion, novelty: np.ndarray) -> bool:
    """Whether much that is well predicted moves by parts of a pixel. Overlapped blocks suit that better."""
    modes = motion.cells[..., 1]
    vectors = np.where(modes[..., None] == FUTURE, motion.cells[..., 4:], motion.cells[..., 2:4])
    moving = vectors[vectors.any(axis=-1) & (modes != FLAT) & (novelty < FILM_NOVELTY)]
    return bool(np.count_nonzero((moving & 3).any(axis=-1)) > max(len(moving) / 2, FILM_SHARE * modes.size))


def blocks_with_any(mask: np.ndarray, side: int) -> np.ndarray:
    """Whether each block holds a true pixel. `side` is a multiple of 8, so that eight are tested at once."""
    if any(length % side for length in mask.shape):
        mask = np.pad(mask, [(0, -length % side) for length in mask.shape])
    words = np.ascontiguousarray(mask).view(np.uint64)
    rows = np.bitwise_or.reduce(words.reshape(-1, side, words.shape[1]), axis=1)
    return rows.reshape(len(rows), -1, side // 8).any(axis=2)


def find_copies(image: np.ndarray, reference: np.ndarray) -> np.ma.MaskedArray | None:
    """For each matched block that has changed, the vector to an exact copy in the reference, if there is one.

    Of several copies it takes the one whose vector most blocks share.
    """
    side = MATCHED_BLOCK
    rows, columns = (length // side for length in image.shape)
    places = np.argwhere(blocks_with_any(image != reference, side)[:rows, :columns])
    blocks = tiles(image, side)[tuple(places.T)]
    # Stripes match all along their length.
    has_corner = (blocks != blocks[:, :1]).any(axis=(1, 2)) & (blocks != blocks[..., :1]).any(axis=(1, 2))
    if np.count_nonzero(has_corner) < FEWEST_CHANGED:
        return None
    places, wanted = places[has_corner], _hashes(blocks[has_corner]).ravel()
    owners, found = _occurrences(wanted, _hashes(reference))
    moves = (4 * (found - side * places[owners])).clip(-VECTOR_LIMIT, VECTOR_LIMIT)
    _, kinds, votes = np.unique(moves @ (1 << 16, 1), return_inverse=True, return_counts=True)
    order = np.lexsort((-votes[kinds], owners))
    best = order[np.diff(owners[order], prepend=-1) > 0]
    copies = np.ma.masked_all((*(-(-length // side) for length in image.shape), 2), np.int16)
    copies[tuple(places[owners[best]].T)] = moves[best]
    return copies


def _hashes(images: np.ndarray) -> np.ndarray:
    """Of the block that begins at each pixel, over the last two axes."""
    hashes, reach = images.astype(np.uint32), 1
    while reach < MATCHED_BLOCK:
        hashes = hashes[..., :-reach, :] * np.uint32(0x9E3779B1 + 2 * reach) + hashes[..., reach:, :]
        hashes = hashes[..., :-reach] * np.uint32(0x85EBCA6B + 2 * reach) + hashes[..., reach:]
        reach *= 2
    return hashes * np.uint32(0xC2B2AE35)  # its top bits now depend on the last pixel too


def _occurrences(wanted: np.ndarray, hashes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of an index into `wanted` and a (row, column) of `hashes` that holds the same."""
    sieve = np.zeros(1 << _SIEVE_BITS, bool)
    sieve[wanted >> (32 - _SIEVE_BITS)] = True
    hits = np.flatnonzero(sieve.take(hashes >> (32 - _SIEVE_BITS)))
    hits = hits[np.argsort(hashes.ravel()[hits], kind="stable")]
    first, last = (np.searchsorted(hashes.ravel()[hits], wanted, end) for end in ("left", "right"))
    counts = np.where(last - first <= MOST_COPIES, last - first, 0)
    owners, turns = np.nonzero(np.arange(MOST_COPIES) < counts[:, None])
    return owners, np.column_stack(np.divmod(hits[first[owners] + turns], hashes.shape[1]))


def fit_shifts(motion: Motion, plane: np.ndarray, step: float) -> Shifts:
    """Move grid lines onto the edges of windows, so that no cell holds two motions."""
    found: list[dict[int, int]] = [{}, {}]
    unit = PLANE_ONE * step
    for axis, cells in enumerate(motion.cells.shape[:2]):
        if not np.diff(motion.cells[..., 1:], axis=axis).any():
            continue
        # The rows around each line, as the cells before it predict them and as those after it do.
        losses = []
        for shift in (CELL // 2, -CELL // 2):
            motion.shifts = tuple(
                dict.fromkeys(range(1, cells), shift) if i == axis else found[i] for i in (0, 1)
            )
            sizes = np.abs(motion.error(0, plane)[:, : plane.shape[1]])
            capped = np.minimum(sizes, min(round(KNEE * unit), PLANE_LIMIT))
            sums = np.einsum("yx,yx->" + "yx"[axis], sizes, capped, dtype=np.float32)
            losses.append(sums / (BIT * unit**2))
        extra = np.pad(losses[0] - losses[1], (0, CELL))[CELL // 2 :][: CELL * (cells - 1)].reshape(-1, CELL)
        costs = extra.cumsum(axis=1) - extra  # by shift, from −4 to 3
        for line in np.flatnonzero(costs[:, CELL // 2] - costs.min(axis=1) > SHIFT_WORTH):
            found[axis][int(line) + 1] = int(costs[line].argmin()) - CELL // 2
    return tuple(found)
