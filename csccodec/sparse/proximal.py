"""Proximal maps: each solves  argmin_t  h(t) + ½‖t − values‖²  for one penalty or constraint h."""

import numpy as np


def shrink(values: np.ndarray, threshold: np.ndarray | float) -> np.ndarray:
    """The map of h = threshold·|t|. Values within the threshold become exactly zero."""
    clipped = np.clip(values, -threshold, threshold)
    return np.subtract(values, clipped, out=clipped)


def shrink_nonnegative(values: np.ndarray, threshold: np.ndarray | float) -> np.ndarray:
    """The map of h = threshold·t on t ≥ 0."""
    lowered = values - threshold
    return np.maximum(lowered, 0, out=lowered)


def keep_large(values: np.ndarray, cost: np.ndarray | float) -> np.ndarray:
    """The map of h = cost·[t ≠ 0]: hard thresholding."""
    return np.where(np.abs(values) > (2 * cost) ** 0.5, values, 0)


def shrink_power(values: np.ndarray, strength: np.ndarray | float, exponent: float) -> np.ndarray:
    """The map of h = strength·|t|^exponent, for an exponent between 0 and 1."""
    # At the threshold, zero ties with a second minimum at `jump`.
    jump = (2 * (1 - exponent) * strength) ** (1 / (2 - exponent))
    kept = np.abs(values) > jump * (2 - exponent) / (2 - 2 * exponent)
    targets = np.abs(values[kept])
    slopes = exponent * np.broadcast_to(strength, values.shape)[kept]
    sizes = targets.copy()
    for _ in range(5):  # Newton's method: above `jump` the derivative is convex, with a slope of ½ to 1
        pull = slopes * sizes ** (exponent - 1)
        sizes -= (sizes + pull - targets) / (1 - (1 - exponent) * pull / sizes)
    result = np.zeros_like(values)
    result[kept] = np.copysign(sizes, values[kept])
    return result


def project_to_unit_ball(filters: np.ndarray) -> np.ndarray:
    """Scale down each `filters[k]` whose norm is above 1."""
    norms = np.sqrt(np.square(filters).sum(axis=tuple(range(1, filters.ndim)), keepdims=True))
    return filters / np.maximum(norms, 1)
