"""How an error in a level's signal counts in the visible pixels.

The low-pass is separable and so is the picture's edge. So the error's energy is that under one banded matrix
down and one across, and it is exact at the edges: what falls outside the picture is free.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import linalg, sparse

from csccodec.basis.pack import ATOM_ONE, LOWPASS_ONE, Pack
from csccodec.coding.model.geometry import Grid, Shape, grids

BASE_DAMPING = 0.01  # holds back a base sample that barely reaches the picture


@dataclass(frozen=True)
class Axis:
    """One level along one axis."""

    lift: sparse.csr_array  # (signal, positions): the coarser signal to this level's
    weighted_lift: sparse.csr_array  # the metric times that
    lower: sparse.csr_array  # (positions, canvas + 2·band): this level's field to the coarser one's
    bands: np.ndarray  # (canvas, 2·band + 1): the metric's diagonals, zero outside the signal
    kinds: np.ndarray  # for each position, an index of `blocks`
    blocks: np.ndarray  # (kinds, size, size): the metric under a position's atoms


@dataclass(frozen=True)
class LevelMetric:
    down: Axis
    across: Axis
    atoms: np.ndarray  # float32 (atoms, size, size)
    grams: np.ndarray  # float32 (kinds down, kinds across, atoms, atoms)


@lru_cache(maxsize=8)
def level_metrics(pack: Pack, shape: Shape) -> list[LevelMetric]:
    layout, found = grids(pack, shape), []
    for grid, down, across in zip(layout, _axes(layout, 0), _axes(layout, 1), strict=True):
        atoms = grid.level.atoms / np.float32(ATOM_ONE)
        weighted = down.blocks[:, None, None] @ atoms @ across.blocks[None, :, None]
        grams = weighted.reshape(*weighted.shape[:3], -1) @ atoms.reshape(len(atoms), -1).T
        found.append(LevelMetric(down, across, atoms, grams))
    return found


@lru_cache(maxsize=8)
def base_fits(pack: Pack, shape: Shape) -> list[Callable[[np.ndarray], np.ndarray]]:
    """Down and across."""
    last = level_metrics(pack, shape)[-1]
    return [_base_fit(axis, pack.levels[-1].stride) for axis in (last.down, last.across)]


def _base_fit(axis: Axis, stride: int) -> Callable[[np.ndarray], np.ndarray]:
    """Least squares along a field's first axis, for a signal whose ring repeats the samples inside it."""
    count = axis.lift.shape[1]
    inner = np.clip(np.arange(count) - 1, 0, count - 3)
    ring = sparse.csr_array((np.ones(count), (np.arange(count), inner)))
    normal = ring.T @ axis.lift.T @ axis.weighted_lift @ ring / stride
    damping = BASE_DAMPING * normal.diagonal().max() * sparse.eye_array(count - 2)
    # Not SuperLU: a thread that has made its factors breaks `threading` in a child that is forked meanwhile.
    upper = sparse.triu(normal + damping, format="coo")
    reach = (upper.col - upper.row).max()
    diagonals = np.zeros((reach + 1, count - 2))
    diagonals[reach + upper.row - upper.col, upper.col] = upper.data
    factor, fold = linalg.cholesky_banded(diagonals), ring.T
    return lambda field: linalg.cho_solve_banded((factor, False), fold @ field, check_finite=False)


def _axes(layout: list[Grid], axis: int) -> list[Axis]:
    metric = sparse.eye_array(layout[0].signal[axis], dtype=np.float32, format="csr")
    found, band = [], 0
    for grid in layout:
        stride, size, length = grid.level.stride, grid.level.size, grid.signal[axis]
        bands = np.zeros((grid.canvas[axis], 2 * band + 1), np.float32)
        entries = metric.tocoo()
        bands[entries.row + grid.corner, entries.col - entries.row + band] = entries.data
        windows = np.lib.stride_tricks.sliding_window_view(bands, size, axis=0)[::stride]
        seen: dict[bytes, int] = {}
        kinds = np.array(
            [seen.setdefault(window.round(4).tobytes(), len(seen)) for window in windows], np.int32
        )
        blocks = np.array([_unbanded(windows[first].T) for first in np.unique(kinds, return_index=True)[1]])
        samples, taps = np.arange(length)[:, None] + grid.corner, np.arange(size // stride)
        values = grid.level.lowpass[taps * stride + samples % stride] / np.float32(LOWPASS_ONE)
        sources = np.clip(samples // stride - taps, 0, grid.positions[axis] - 1)
        rows = np.arange(length).repeat(len(taps))
        lift = sparse.csr_array((values.ravel(), (rows, sources.ravel())), (length, grid.positions[axis]))
        lower = sparse.csr_array(
            lift.T @ sparse.eye_array(length, len(bands) + 2 * band, k=grid.corner + band) / stride,
            dtype=np.float32,
        )
        found.append(Axis(lift, metric @ lift, lower, bands, kinds, blocks))
        metric = sparse.csr_array(lift.T @ metric @ lift / np.float32(stride))
        band = (band + size - 1) // stride
    return found


def _unbanded(bands: np.ndarray) -> np.ndarray:
    size, taps = bands.shape
    square = np.zeros((size, size + taps - 1), np.float32)
    square[np.arange(size)[:, None], np.arange(size)[:, None] + np.arange(taps)] = bands
    return square[:, taps // 2 :][:, :size]
