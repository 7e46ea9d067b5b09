"""Paired dictionaries: two banks that share their codes, and so turn one kind of signal into another.

Signals are float32 (H, W, C), on one grid. A finer target holds each cell's pixels as channels.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from csccodec import sparse
from csccodec.sparse.boundaries import Layout
from csccodec.sparse.filter_fit import FilterFit, dense_gram
from csccodec.sparse.nonzeros import Nonzeros
from csccodec.sparse.priors import Prior
from csccodec.sparse.problem import Problem

Example = tuple[np.ndarray, np.ndarray]  # a source and its target

_REFINEMENTS = 3


@dataclass(frozen=True)
class Coder:
    """Non-negative codes from a set number of ADMM steps at one ρ, so that all tiles are coded alike."""

    filters: np.ndarray  # (K, h, w, source channels)
    beta: float
    rho: float
    steps: int

    def maps(self, source: np.ndarray) -> np.ndarray:
        """(K + source channels, H, W): the codes, then the source, which holds what the penalty left out."""
        height, width = source.shape[:2]
        down, across = (size - 1 for size in self.filters.shape[1:3])
        padded = np.pad(source, [(down, down), (across, across), (0, 0)], "symmetric")
        codes = sparse.infer(
            padded,
            self.filters,
            self.beta,
            channel_axis=-1,
            prior="nonnegative",
            rho=self.rho,
            schedule="fixed",
            iterations=self.steps,
            tolerance=0,
            threads=1,
        ).codes
        return np.concatenate([codes[:, down:, across:][:, :height, :width], np.moveaxis(source, -1, 0)])


@dataclass(frozen=True)
class Pair:
    coder: Coder
    target_filters: np.ndarray  # (K + source channels, h, w, target channels)

    def translate(self, source: np.ndarray) -> np.ndarray:
        return synthesize(self.coder.maps(source), self.target_filters)


def synthesize(maps: np.ndarray, filters: np.ndarray) -> np.ndarray:
    """`sparse.reconstruct` with the zero boundary, for maps that may be smaller than the filters."""
    height, width = maps.shape[1:]
    room = [(0, max(taps - size, 0)) for taps, size in zip(filters.shape[1:3], (height, width), strict=True)]
    padded = np.pad(maps, [(0, 0), *room])
    return sparse.reconstruct(padded, filters, boundary="zero", channel_axis=-1)[:height, :width]


def learn_source_filters(
    examples: Sequence[Example],
    count: int,
    size: int,
    beta: float,
    *,
    steps: int,
    seed: int = 0,
    advance: Callable[[], object] = lambda: None,
    threads: int | None = None,
) -> np.ndarray:
    """The source half of  argmin ½‖source − Σ dₖ ∗ zₖ‖² + ½‖target − Σ eₖ ∗ zₖ‖² + β‖z‖₁,  at unit norm."""

    def report(_: object) -> None:
        advance()

    joint = sparse.learn(
        [np.concatenate(example, axis=-1) for example in examples],
        count,
        size,
        beta,
        method="accelerated",
        channel_axis=-1,
        prior="nonnegative",
        iterations=steps,
        seed=seed,
        callback=report,
        threads=threads,
    ).filters
    filters = joint[..., : examples[0][0].shape[-1]]
    norms = np.sqrt(np.square(filters).sum(axis=(1, 2, 3), keepdims=True))
    return filters / np.maximum(norms, 1e-6)


def fit_target_filters(coded: Iterable[Example], size: int, ridge: float) -> np.ndarray:
    """argmin_e  Σ ‖target − Σₖ eₖ ∗ mapsₖ‖² + ridge·samples·‖e‖²,  from pairs of maps and targets.

    The target half of the joint problem suits codes that saw the target. These suit the codes met in use.
    """
    support, parts, samples = (size, size), [], 0
    for maps, target in coded:
        layout = Layout(target.shape[:2], support, "zero")
        problem = Problem(np.moveaxis(target, -1, 0), None, len(maps), layout, Prior(0.0))
        parts.append((problem, Nonzeros.of(layout.extend(maps))))
        samples += maps[0].size
    fit = FilterFit(parts, support)
    correlations = fit.correlations()
    count, channels, damping = len(correlations), target.shape[-1], ridge * samples
    gram = dense_gram(correlations, support)
    factor = linalg.cho_factor(gram + damping * np.eye(len(gram)))

    # The correlations also count samples beyond the edges. Each further solve removes most of that error.
    filters = np.zeros((count, channels, *support))
    for _ in range(_REFINEMENTS):
        descent = np.moveaxis(fit.descent(fit.residuals(filters)) - damping * filters, 1, -1)
        step = linalg.cho_solve(factor, descent.reshape(-1, channels))
        filters += np.moveaxis(step.reshape(descent.shape), -1, 1)
    return np.moveaxis(filters, 1, -1).astype(np.float32)


def to_cells(plane: np.ndarray, side: int) -> np.ndarray:
    """(H·side, W·side) as (H, W, side²)."""
    height, width = (size // side for size in plane.shape)
    return plane.reshape(height, side, width, side).swapaxes(1, 2).reshape(height, width, -1)


def from_cells(cells: np.ndarray, side: int) -> np.ndarray:
    height, width = cells.shape[:2]
    return cells.reshape(height, width, side, side).swapaxes(1, 2).reshape(height * side, -1)
