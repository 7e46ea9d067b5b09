"""The colour planes' step that serves a clip's PSNR best.

That PSNR weighs the planes' decibels 6:1:1. A decibel is cheap in a plane whose error is small, so the
smoother the colour is beside the luma, the finer its step should be.
"""

import numpy as np

from csccodec.core.sampling import Planes
from csccodec.video.encoder.task import CHROMA_STEP
from csccodec.video.samples import PLANE_ONE

LUMA_WEIGHT = 5  # a little under 6, since colour is predicted better than luma
LOST = 0.25  # in squared steps: a smaller coefficient is lost whole, and a larger one comes back this far off
FINEST, COARSEST = 0.45, 1.1
_SIDE, _MOST_BLOCKS = 8, 24  # along each axis
_COSINES = np.cos(np.pi * np.outer(np.arange(_SIDE), np.arange(_SIDE) + 0.5) / _SIDE).astype(np.float32)
_COSINES /= np.linalg.norm(_COSINES, axis=1, keepdims=True)
_ROUNDING = 1 / 12  # the error that 8-bit samples have anyway


def chroma_step(planes: Planes, step: float) -> float:
    """As a share of `step`, which is the luma's."""
    if len(planes) == 1 or min(planes[1].shape) < _SIDE:
        return CHROMA_STEP
    luma, *colours = map(_energies, planes)

    def error(energies: np.ndarray, share: float) -> float:
        return float(np.minimum(energies, LOST * (share * step) ** 2).mean()) + _ROUNDING

    share, weight = CHROMA_STEP, LUMA_WEIGHT * planes[1].size / planes[0].size / error(luma, 1)
    for _ in range(3):
        share = (weight / np.mean([1 / error(colour, share) for colour in colours])) ** 0.5
        share = min(max(float(share), FINEST), COARSEST)
    return share


def _energies(plane: np.ndarray) -> np.ndarray:
    """The squared cosine coefficients of blocks from all over the plane."""
    rows, columns = (length // _SIDE for length in plane.shape)
    blocks = plane[: rows * _SIDE, : columns * _SIDE].reshape(rows, _SIDE, columns, _SIDE).swapaxes(1, 2)
    blocks = blocks[:: -(-rows // _MOST_BLOCKS), :: -(-columns // _MOST_BLOCKS)] / np.float32(PLANE_ONE)
    return np.square(_COSINES @ blocks @ _COSINES.T)
