"""Moves that the filter updates cannot make, for a filter that is short, unused or off centre."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from csccodec.sparse.filter_fit import FilterFit
from csccodec.sparse.proximal import project_to_unit_ball

_WORTHWHILE_GAIN = 1.01


def lengthen(filters: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Filters of unit norm, and the factors for their codes. The same fit then costs the prior no more."""
    norms = np.linalg.norm(filters.reshape(len(filters), -1), axis=1)
    norms[norms == 0] = 1
    return (filters.T / norms).T, norms


def replace_unused(fit: FilterFit, filters: np.ndarray, unused: np.ndarray) -> np.ndarray:
    """A filter without codes has no gradient. Give it a piece of what the others explain worst."""
    if not unused.any():
        return filters
    filters = filters.copy()
    for index, window in zip(np.flatnonzero(unused), fit.worst_windows(filters), strict=False):
        filters[index] = window / np.linalg.norm(window)
    return filters


def recentre(fit: FilterFit, filters: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Slide the support of each filter that holds only one side of a shape over the rest of it.

    The rest shows in the residual around the filter's codes. Returns the filters, and the (K, axes) shifts
    that their codes must follow.
    """
    count, _, *support = filters.shape
    reach = [min(size // 2, (room - size) // 2) for size, room in zip(support, fit.least_grid, strict=True)]
    shifts = np.zeros((count, len(support)), int)
    if not any(reach):
        return filters, shifts
    wider = fit.with_support(tuple(size + 2 * more for size, more in zip(support, reach, strict=True)))
    surroundings, filters = wider.descent(fit.residuals(filters)), filters.copy()
    for index in np.flatnonzero(fit.code_energies):
        whole = surroundings[index] / fit.code_energies[index]
        whole[_window(reach, support)] = filters[index]
        energies = np.square(whole).sum(axis=0)
        for axis, size in enumerate(support):
            energies = sliding_window_view(energies, size, axis).sum(axis=-1)
        if energies.max() > _WORTHWHILE_GAIN * energies[tuple(reach)]:
            corner = [int(each) for each in np.unravel_index(energies.argmax(), energies.shape)]
            filters[index], shifts[index] = whole[_window(corner, support)], np.subtract(corner, reach)
    return project_to_unit_ball(filters), shifts


def _window(corner: list[int], support: list[int]) -> tuple[slice, ...]:
    return (slice(None), *(slice(start, start + size) for start, size in zip(corner, support, strict=True)))
