"""Fitting the finest level's low-pass. The coarser ones draw too little of the error to matter."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from csccodec.coding.model.geometry import Grid
from csccodec.coding.search.cascade import Stage

RATE = 4.0  # times the least-squares move, since the codes follow the low-pass and undo most of its effect
LONGEST_MOVE = 0.02


def lowpass_moments(grid: Grid, coarse: np.ndarray, residual: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The residual summed under each coarse sample (size, size), and the samples' covariance (span, span)."""
    level, canvas = grid.level, np.zeros((len(residual), *grid.canvas), np.float32)
    canvas[:, grid.corner :, grid.corner :][:, : grid.signal[0], : grid.signal[1]] = residual
    windows = sliding_window_view(canvas, (level.size,) * 2, axis=(1, 2))[:, :: level.stride, :: level.stride]
    centred = (coarse - coarse.mean(axis=(1, 2), keepdims=True)).astype(np.float32)
    runs = np.concatenate(
        [sliding_window_view(centred, level.span, axis=axis).reshape(-1, level.span) for axis in (1, 2)]
    )
    runs -= runs.mean(axis=1, keepdims=True)
    return np.tensordot(centred, windows, 3), runs.T @ runs


def moved_lowpass(stage: Stage, moments: Sequence[tuple[np.ndarray, np.ndarray]], pace: float) -> np.ndarray:
    pull, spread = (np.sum(part, axis=0, dtype=np.float64) for part in zip(*moments, strict=True))
    gradient = ((pull + pull.T) @ stage.lowpass).reshape(-1, stage.stride)
    gradient -= gradient.mean(axis=0)  # each phase keeps its sum, so that a constant stays constant
    curvature = spread * (stage.lowpass @ stage.lowpass) + 100 * np.eye(len(gradient))
    move = RATE * np.linalg.solve(curvature, gradient).ravel()
    return stage.lowpass + pace * move * (LONGEST_MOVE / max(np.abs(move).max(), LONGEST_MOVE))
