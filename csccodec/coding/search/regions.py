"""Which parts of a picture the cascade codes better than the graphic model: the holes in its graphics."""

import numpy as np
from scipy import fft, ndimage

from csccodec.coding.model.pyramid import bands
from csccodec.coding.search.graphics import BLOCK
from csccodec.coding.search.source import OPPONENT_AXES

# What a bit of the cascade costs, together with the error that it leaves: a real bit, and an estimated one.
CASCADE_BIT_COSTS = {"perceptual": 1.4, "psnr": 1.3}
_ESTIMATED_BIT_COSTS = {"perceptual": 2.4, "psnr": 1.5}
# The overheads of any block, of one on an outline, and of a whole hole.
_BLOCK_BITS, _OUTLINE_BITS, _REGION_BITS = 1, 6, 600

_DCT = fft.dct(np.eye(BLOCK, dtype=np.float32), norm="ortho", axis=0)
_BLOCKS_AT_A_TIME = 1 << 12
_FLAT_SIDE = 5


def find_holes(pixels: np.ndarray, costs: np.ndarray, step: float, tune: str) -> np.ndarray | None:
    """An (H, W) mask, or None if it would be empty. `costs` are those of the blocks as graphics."""
    gains = (
        costs - _ESTIMATED_BIT_COSTS[tune] * _cascade_bits(pixels, costs > _BLOCK_BITS, step) - _BLOCK_BITS
    )
    chosen = ndimage.uniform_filter(gains, 3, mode="nearest") > 0
    chosen = ndimage.minimum_filter(ndimage.maximum_filter(chosen, 3), 3)
    # Both coders pay along a region's outline, so a small or ragged one is not worth it.
    labels, count = ndimage.label(chosen)
    outline = chosen & ~ndimage.minimum_filter(chosen, 3)
    worth = np.bincount(labels.ravel(), (gains - _OUTLINE_BITS * outline).ravel(), count + 1) > _REGION_BITS
    chosen &= worth[labels]
    if not chosen.any():
        return None
    holes = _enlarged(chosen, pixels)
    _keep_backgrounds(holes, _enlarged(~ndimage.minimum_filter(chosen, 5), pixels), pixels)
    return holes if holes.any() else None


def _enlarged(blocks: np.ndarray, pixels: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(
        blocks.repeat(BLOCK, 0).repeat(BLOCK, 1)[: pixels.shape[0], : pixels.shape[1]]
    )


def _cascade_bits(pixels: np.ndarray, wanted: np.ndarray, step: float) -> np.ndarray:
    """An estimate for the wanted blocks, from their DCT. The others get 0."""
    height, width, channels = pixels.shape
    bits, places, offsets = np.zeros(wanted.shape, np.float32), np.argwhere(wanted), np.arange(BLOCK)
    for start in range(0, len(places), _BLOCKS_AT_A_TIME):
        rows, columns = places[start : start + _BLOCKS_AT_A_TIME].T
        ys = np.minimum(BLOCK * rows[:, None] + offsets, height - 1)
        xs = np.minimum(BLOCK * columns[:, None] + offsets, width - 1)
        blocks = pixels[ys[:, :, None], xs[:, None]].astype(np.float32)
        planes = np.moveaxis(blocks @ OPPONENT_AXES.astype(np.float32) if channels == 3 else blocks, 3, 1)
        spectra = _DCT @ planes @ _DCT.T
        spectra[..., 0, 0] = 0
        bits[rows, columns] = np.log2(1 + np.square(spectra * (2 / step))).sum(axis=(1, 2, 3)) / 2
    return bits


def _keep_backgrounds(holes: np.ndarray, rim: np.ndarray, pixels: np.ndarray) -> None:
    """Flat areas on the rim of a hole stay graphics, so that no seam shows around a photograph."""
    for top, bottom in bands(holes.shape):
        if not (holes[top:bottom] & rim[top:bottom]).any():
            continue
        first = max(top - _FLAT_SIDE, 0)
        band = pixels[first : bottom + _FLAT_SIDE]
        keys = sum(band[..., channel].astype(np.int32) << 8 * channel for channel in range(band.shape[2]))
        centres = ndimage.minimum_filter(keys, _FLAT_SIDE) == ndimage.maximum_filter(keys, _FLAT_SIDE)
        flat = ndimage.maximum_filter(centres, _FLAT_SIDE)[top - first : bottom - first]
        holes[top:bottom] &= ~(flat & rim[top:bottom])
