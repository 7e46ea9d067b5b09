"""Where key frames go: at scene cuts, and at least every so many frames."""

from collections import deque
from collections.abc import Iterable, Iterator

import numpy as np

from csccodec.core.sampling import Planes, Sampling
from csccodec.video.encoder.matching import MATCHED_BLOCK, match, reductions, tiles
from csccodec.video.samples import PLANE_ONE, to_planes

LONGEST_SIDE = 256  # of the image that is compared
CUT_SHARE = 0.6  # a frame is a cut if matching leaves this much of its own variation ...
CUT_JUMP = 2.5  # ... and that is this many times what it left of the frame before
LIKE_SHARE = 0.5
NOISE = 2 * PLANE_ONE


class KeyFrames:
    """Takes a clip's frames in order."""

    def __init__(self, sampling: Sampling, keyint: int) -> None:
        self._sampling, self._keyint = sampling, keyint
        self._recent: deque[list[np.ndarray]] = deque(maxlen=3)  # the last frames' reductions
        self._length = 0

    def begins_group(self, samples: Planes, is_forced: bool = False) -> bool:
        luma = to_planes(samples if self._sampling.layout == "rgb" else samples[:1], self._sampling)[0]
        every = reductions(luma)
        self._recent.append([image for image in every[:-1] if max(image.shape) <= LONGEST_SIDE] + every[-1:])
        is_key = is_forced or self._length % self._keyint == 0 or self._is_cut()
        self._length = 1 if is_key else self._length + 1
        return is_key

    def _is_cut(self) -> bool:
        *earlier, before, images = self._recent
        # Most frames are like the one before even without matching.
        if _share_left(_tiles(images[:2][-1]), _tiles(before[:2][-1])) < LIKE_SHARE:
            return False
        share = unmatched_share(images, before)
        return share > CUT_SHARE and all(share > CUT_JUMP * unmatched_share(before, each) for each in earlier)


def mark_keys(frames: Iterable[Planes], sampling: Sampling, keyint: int) -> Iterator[tuple[bool, Planes]]:
    """Each frame, after whether it begins a group."""
    keys = KeyFrames(sampling, keyint)
    return ((keys.begins_group(samples), samples) for samples in frames)


def unmatched_share(images: list[np.ndarray], references: list[np.ndarray]) -> float:
    """The mean over blocks of what matching leaves, as a share of the block's own variation."""
    vectors = (match(images, references) + 2) >> 2
    return _share_left(_tiles(images[0]), _blocks(references[0], vectors))


def _tiles(image: np.ndarray) -> np.ndarray:
    """As `_blocks` with no motion."""
    return tiles(image.astype(np.float32), MATCHED_BLOCK)


def _share_left(blocks: np.ndarray, found: np.ndarray) -> float:
    left, own = _variation(blocks - found), _variation(blocks)
    return float(np.minimum(left, own).sum() / (own + NOISE).sum())


def _blocks(image: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """(rows, columns, side, side)"""
    corners = np.indices(vectors.shape[:2]) * MATCHED_BLOCK + vectors.transpose(2, 0, 1)
    rows, columns = (
        (corner[..., None] + np.arange(MATCHED_BLOCK)).clip(0, side - 1)
        for corner, side in zip(corners, image.shape, strict=True)
    )
    return image[rows[..., :, None], columns[..., None, :]].astype(np.float32)


def _variation(blocks: np.ndarray) -> np.ndarray:
    return np.abs(blocks - blocks.mean(axis=(2, 3), keepdims=True)).mean(axis=(2, 3))
