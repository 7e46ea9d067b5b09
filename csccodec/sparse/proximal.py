"""Proximal maps: each solves  argmin_t  h(t) + ½‖t − values‖²  for one penalty or constraint h."""

import numpy as np


def shrink(values: np.ndarray, threshold: np.ndarray | float) -> np.ndarray:
    """The map of h = threshold·|t|. Values within the threshold become exactly zero."""
    clipped = np.clip(values, -threshold, threshold)
    return np.subtract(values, clipped, out=clipped)


def project_to_unit_ball(filters: np.ndarray) -> np.ndarray:
    """Scale down each `filters[k]` whose norm is above 1."""
    norms = np.sqrt(np.square(filters).sum(axis=tuple(range(1, filters.ndim)), keepdims=True))
    return filters / np.maximum(norms, 1)
