"""Least squares on a grid: a plane from the differences between its neighbours."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve


def integrate(
    steps: Sequence[np.ndarray], weights: Sequence[np.ndarray], leak: float, anchor: np.ndarray | float = 0.0
) -> np.ndarray:
    """argmin_u  Σ weights·(∇u − steps)² + leak·‖u − anchor‖².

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
