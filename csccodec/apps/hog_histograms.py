"""HOG's block normalisation, and its undoing, which gives each cell's histogram up to a common factor."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.linalg import spsolve

from csccodec.core.errors import InputError

BLOCK = 3
_CLIP = 0.2  # L2-Hys scales a block to unit norm, clips it here, and scales it again
_LOOSE = 1e-4  # the tie between blocks that share nothing to compare
_UNCLIPPING_STEPS = 20
_TINY = 1e-20


def normalised_blocks(blocks: np.ndarray) -> np.ndarray:
    """L2-Hys, with the guard against dividing by zero that scikit-image has."""

    def unit(values: np.ndarray) -> np.ndarray:
        return values / np.sqrt(np.square(values).sum(axis=(2, 3, 4), keepdims=True) + 1e-10)

    return unit(np.minimum(unit(blocks), _CLIP))


def checked_histograms(features: np.ndarray, orientations: int, advice: str) -> np.ndarray:
    """Each cell's gradients by orientation. The mean cell's sum to 1. `advice` is for a wrong shape."""
    if features.shape[2:] != (BLOCK, BLOCK, orientations):
        wanted = f"(rows, columns, {BLOCK}, {BLOCK}, {orientations})"
        raise InputError(f"HOG features must be {wanted}, not {features.shape}: {advice}")
    if features.min() < 0 or features.max() > 1.001:
        raise InputError(f"HOG features lie between 0 and 1, not {features.min():g} and {features.max():g}")
    histograms = _cell_histograms(features)
    return histograms / (histograms.sum(axis=-1).mean() or 1)


def _cell_histograms(features: np.ndarray) -> np.ndarray:
    """(rows + 2, columns + 2, orientations) from (rows, columns, 3, 3, orientations)."""
    features = features.astype(np.float64)
    peaks = features.max(axis=(2, 3, 4), keepdims=True)
    exact = np.where(features < 0.999 * peaks, features, 0)
    scales = _block_scales(exact)
    least, known = _largest_copies(features * scales), _largest_copies(exact * scales)
    norms = scales * np.where(peaks > 0, np.maximum(peaks / _CLIP, 1), 0)
    return _unclip(least, known == 0, norms[:, :, 0, 0, 0] ** 2).astype(np.float32)


def _block_scales(exact: np.ndarray) -> np.ndarray:
    """Neighbouring blocks share six cells, whose unclipped bins differ only by the ratio of their scales."""
    steps, weights = [], []
    for first, second in (
        (exact[:-1, :, 1:], exact[1:, :, :-1]),
        (exact[:, :-1, :, 1:], exact[:, 1:, :, :-1]),
    ):
        shared = (first > 0) & (second > 0)
        before, after = ((each * shared).sum(axis=(2, 3, 4)) + _TINY for each in (first, second))
        steps.append(np.log(before / after))
        weights.append(np.where(shared.any(axis=(2, 3, 4)), 1 + _LOOSE, _LOOSE))
    logs = integrate(steps, weights, leak=1e-9)
    return np.exp(np.clip(logs - np.median(logs), -12, 12))[..., None, None, None]


def _largest_copies(blocks: np.ndarray) -> np.ndarray:
    rows, columns = blocks.shape[:2]
    cells = np.zeros((rows + BLOCK - 1, columns + BLOCK - 1, blocks.shape[-1]))
    for down, across in np.ndindex(BLOCK, BLOCK):
        window = cells[down : down + rows, across : across + columns]
        np.maximum(window, blocks[:, :, down, across], out=window)
    return cells


def _unclip(least: np.ndarray, clipped: np.ndarray, energies: np.ndarray) -> np.ndarray:
    """Raise the bins that every block clipped until the blocks have their energies (Richardson–Lucy)."""
    free, fixed = ((least**2 * mask).sum(axis=-1) for mask in (clipped, ~clipped))

    def block_sums(cells: np.ndarray) -> np.ndarray:
        return ndimage.correlate(cells, np.ones((BLOCK, BLOCK)))[1:-1, 1:-1]

    def cell_sums(blocks: np.ndarray) -> np.ndarray:
        return block_sums(np.pad(blocks, BLOCK - 1))

    lacking, covers = np.maximum(energies - block_sums(fixed), 0), cell_sums(np.ones_like(energies))
    raised = free
    for _ in range(_UNCLIPPING_STEPS):
        raised = np.maximum(raised * cell_sums(lacking / (block_sums(raised) + _TINY)) / covers, free)
    return least * np.where(clipped, np.sqrt(raised / (free + _TINY))[..., None], 1)


def integrate(
    steps: Sequence[np.ndarray], weights: Sequence[np.ndarray], leak: float, anchor: np.ndarray | float = 0.0
) -> np.ndarray:
    """A plane from the differences between its neighbours:

    argmin_u  Σ weights·(∇u − steps)² + leak·‖u − anchor‖².

    Each pair holds the differences down, (H − 1, W), and then across, (H, W − 1).
    """
    height, width = len(steps[1]), steps[0].shape[1]
    down, across = (sparse.eye_array(n - 1, n, k=1) - sparse.eye_array(n - 1, n) for n in (height, width))
    gradient = sparse.vstack(
        [sparse.kron(down, sparse.eye_array(width)), sparse.kron(sparse.eye_array(height), across)], "csr"
    )
    weighted = gradient.T @ sparse.diags_array(np.concatenate(weights, axis=None))
    system = weighted @ gradient + leak * sparse.eye_array(height * width)
    pull = weighted @ np.concatenate(steps, axis=None) + leak * np.ravel(anchor)
    return spsolve(system.tocsc(), pull, "MMD_AT_PLUS_A").reshape(height, width)
