"""Four ways to lower  ½ Σᵢ ‖xᵢ − Zᵢ d‖²  subject to  ‖dₖ‖ ≤ 1.  Each takes filters and returns better ones.

A rarely used filter has a flat objective, so all four measure filter k in units of 1/‖zₖ‖. The constraint
is on each filter alone, and its projection does not change.
"""

import math
from itertools import islice

import numpy as np
from scipy import fft, linalg

from csccodec.sparse.admm import Split, iterate
from csccodec.sparse.filter_fit import FilterFit, dense_gram
from csccodec.sparse.fista_coder import Momentum
from csccodec.sparse.nonzeros import energy
from csccodec.sparse.proximal import project_to_unit_ball


def projected_gradient(fit: FilterFit, filters: np.ndarray, steps: int = 2) -> np.ndarray:
    """Steepest descent with the closed-form step."""
    stiffness = _stiffness(fit, filters)
    for _ in range(steps):
        descent = fit.descent(fit.residuals(filters))
        direction = descent / stiffness
        target = project_to_unit_ball(filters + _best_step(fit, descent, direction) * direction)
        # The projection can undo the descent, so search again on the way to its result.
        filters = filters + min(_best_step(fit, descent, target - filters), 1.0) * (target - filters)
    return filters


def accelerated_gradient(fit: FilterFit, filters: np.ndarray, steps: int = 4) -> np.ndarray:
    """Nesterov's proximal gradient, which finds the Lipschitz constant by backtracking."""
    stiffness = _stiffness(fit, filters)
    momentum, previous, lipschitz = Momentum(), filters, 1.0
    for _ in range(steps):
        ahead = filters + momentum.weight * (filters - previous)
        direction = fit.descent(fit.residuals(ahead)) / stiffness
        previous = filters
        while True:
            filters = project_to_unit_ball(ahead + direction / lipschitz)
            if fit.curvature(filters - ahead) <= lipschitz * energy(np.sqrt(stiffness) * (filters - ahead)):
                break
            lipschitz *= 2
        momentum.advance()
    return filters


def fourier_admm(fit: FilterFit, filters: np.ndarray, steps: int = 10) -> np.ndarray:
    """ADMM between a K×K solve at each frequency and the projection onto the support and the ball.

    On the support, ZᵀZ depends only on the codes' correlations at lags shorter than a filter. So the
    transforms have 2·size − 1 points an axis, whatever the number and the lengths of the signals.
    """
    count, channels, *support = filters.shape
    scales = np.sqrt(_stiffness(fit, filters))
    correlations = fit.correlations() / (scales * scales.swapaxes(0, 1))
    lags, axes = correlations.shape[2:], tuple(range(2, filters.ndim))
    gram = np.moveaxis(fft.rfftn(fft.ifftshift(correlations, axes), axes=axes), (0, 1), (-2, -1))
    # Cutting the lags short can make the spectrum indefinite. Damping the change restores convexity.
    damping, rho = max(0.0, -float(np.linalg.eigvalsh(gram).min())), 1.0
    inverse = np.linalg.inv(gram + (damping + rho) * np.eye(count))
    inside = (slice(None), slice(None), *map(slice, support))
    descent = np.zeros((count, channels, *lags))
    descent[inside] = fit.descent(fit.residuals(filters)) / scales

    def solve(change: np.ndarray, rho: float) -> np.ndarray:
        spectrum = np.moveaxis(fft.rfftn(descent + rho * change, axes=axes), (0, 1), (-2, -1))
        return fft.irfftn(np.moveaxis(inverse @ spectrum, (-2, -1), (0, 1)), lags, axes)

    def project(change: np.ndarray, _: float) -> np.ndarray:
        allowed = np.zeros_like(change)
        allowed[inside] = (project_to_unit_ball(filters + change[inside] / scales) - filters) * scales
        return allowed

    # Were the filters optimal already, this dual would make them ADMM's fixed point.
    split = Split(np.zeros_like(descent), descent / rho, rho)
    for _ in islice(iterate(split, solve, project, relaxation=1.5), steps):
        pass
    return filters + split.sparse[inside] / scales


def lagrange_dual(fit: FilterFit, filters: np.ndarray, steps: int = 20) -> np.ndarray:
    """Newton's method on the K multipliers of  d = (ZᵀZ + Λ)⁻¹ Zᵀx.

    ZᵀZ is formed on the filters' support. Solving each frequency apart would let them outgrow it.
    """
    count, channels, *support = filters.shape
    taps = math.prod(support)
    scales = np.sqrt(_stiffness(fit, filters))
    gram = dense_gram(fit.correlations() / (scales * scales.swapaxes(0, 1)), support)
    gram[np.diag_indices_from(gram)] += 1e-6  # an unused filter stays where it is

    def as_columns(bank: np.ndarray) -> np.ndarray:
        return np.moveaxis(bank, 1, -1).reshape(count * taps, channels)

    def per_filter(columns: np.ndarray) -> np.ndarray:
        return columns.reshape(count, -1).sum(axis=1)

    current, descent = as_columns(filters * scales), as_columns(fit.descent(fit.residuals(filters)) / scales)
    target, limits = gram @ current + descent, scales.ravel() ** 2

    def evaluate(multipliers: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        shifted = gram.copy()
        shifted[np.diag_indices_from(shifted)] += np.repeat(multipliers, taps)
        factor = linalg.cholesky(shifted.T, lower=True, overwrite_a=True, check_finite=False)
        solution = linalg.cho_solve((factor, True), target, check_finite=False)
        return -float(np.vdot(target, solution) + multipliers @ limits), solution, factor

    multipliers = np.maximum(per_filter(current * descent) / limits, 0)
    value, solution, factor = evaluate(multipliers)
    for _ in range(steps):
        excess = per_filter(solution**2) - limits
        free = np.flatnonzero((multipliers > 0) | (excess > 0))
        if np.abs(excess / limits)[free].max(initial=0) < 1e-3:
            break
        hessian = np.zeros((len(free), len(free)))
        for column in solution.T:
            blocks = linalg.block_diag(*column.reshape(count, taps, 1))[:, free]
            whitened = linalg.solve_triangular(factor, blocks, lower=True, check_finite=False)
            hessian += 2 * whitened.T @ whitened
        newton = np.zeros(count)
        newton[free] = np.linalg.lstsq(hessian / limits[free, None], (excess / limits)[free])[0]
        for length in 0.5 ** np.arange(12):
            trial = np.maximum(multipliers + length * newton, 0)
            if (outcome := evaluate(trial))[0] > value:
                multipliers, (value, solution, factor) = trial, outcome
                break
        else:
            break
    return project_to_unit_ball(np.moveaxis(solution.reshape(count, *support, channels), -1, 1) / scales)


def _stiffness(fit: FilterFit, filters: np.ndarray) -> np.ndarray:
    """‖zₖ‖², the diagonal of ZᵀZ, shaped to multiply the filters."""
    energies = np.where(fit.code_energies > 0, fit.code_energies, fit.code_energies.max() or 1.0)
    return energies.reshape(-1, *[1] * (filters.ndim - 1))


def _best_step(fit: FilterFit, descent: np.ndarray, direction: np.ndarray) -> float:
    curvature = fit.curvature(direction)
    return max(float(np.vdot(descent, direction)) / curvature, 0.0) if curvature else 0.0
