"""3-D motion from 2-D tracks and known cameras, under a learned convolutional basis.

The basis describes a coordinate's differences from frame to frame, so where a point is costs nothing.
Motion is (frames, points, 3) and tracks are (frames, points, 2), with NaN where a point was not seen.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg
from scipy import sparse as matrices

from csccodec import sparse
from csccodec.core.errors import InputError
from csccodec.sparse.proximal import shrink

KIND = "trajectories"
COUNT, SIZE, BETA = 6, 32, 1.0
_LEARNING_STEPS = 30
_MOST_CURVES = 32  # from each motion: neighbouring markers move alike
_STEPS = 100
_RELAXATION = 1.8


def check_motion(motion: np.ndarray) -> np.ndarray:
    if len(motion) <= SIZE:
        raise InputError(f"has {len(motion)} frames, and learning needs more than {SIZE}")
    if not np.ptp(motion, axis=0).any():
        raise InputError("nothing moves, so there is nothing to learn")
    return motion


def training_curves(motions: Sequence[np.ndarray]) -> list[np.ndarray]:
    """For each motion, (curves, frames): differences of single coordinates, scaled to unit power together."""
    random, curves = np.random.default_rng(0), []
    for motion in motions:
        changes = np.diff(motion.reshape(len(motion), -1), axis=0).T
        changes = random.permutation(changes[changes.any(axis=1)])[:_MOST_CURVES]
        curves.append((changes / np.sqrt(np.mean(changes**2))).astype(np.float32))
    return curves


def learn_filters(motions: Sequence[np.ndarray]) -> np.ndarray:
    """(COUNT, SIZE). The curves are the rows of a picture, and a filter is one row high."""
    learned = sparse.learn(
        training_curves(motions), COUNT, (1, SIZE), BETA, boundary="valid", iterations=_LEARNING_STEPS
    )
    return learned.filters[:, 0]


def recover(
    tracks: np.ndarray, cameras: np.ndarray, filters: np.ndarray, stride: int = 1, steps: int = _STEPS
) -> np.ndarray:
    """Solve  argmin ‖z‖₁  subject to  Δx = Σₖ dₖ ∗ zₖ  and  cameras·x = tracks,  by ADMM.

    With a `stride` of the filters' length, they are a basis of patches. The result meets the tracks exactly.
    """
    sight = _SightLines(tracks, cameras)
    motion = sight.nearest(np.zeros((len(tracks) - 1, tracks.shape[1] * 3)))
    changes = _changes(motion)
    # Each point has its own scale, so that a slow one converges as fast as the others.
    power = np.mean(changes.reshape(len(changes), -1, 3) ** 2, axis=(0, 2))
    scales = np.sqrt(np.where(power > 0, power, 1)).repeat(3)
    changes /= scales
    basis = _Basis.of(filters, len(changes), stride)
    codes = np.zeros((basis.matrix.shape[1], changes.shape[1]), np.float32)
    code_duals, change_duals = np.zeros_like(codes), np.zeros_like(changes)
    for _ in range(steps):
        fitted_codes, fitted_changes = basis.nearest(codes - code_duals, changes - change_duals)
        code_duals += _RELAXATION * fitted_codes + (1 - _RELAXATION) * codes
        change_duals += _RELAXATION * fitted_changes + (1 - _RELAXATION) * changes
        codes, motion = shrink(code_duals, 1.0), sight.nearest(change_duals * scales)
        changes = _changes(motion) / scales
        code_duals -= codes
        change_duals -= changes
    return motion


def _projection_equations(tracks: np.ndarray, cameras: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(frames, points, 2, 3) and (frames, points, 2):  rows·x = values.  Zero where a point was not seen.

    Cameras are (frames, 2, 3), affine (frames, 2, 4) or perspective (frames, 3, 4).
    """
    full = np.zeros((len(cameras), 1, 3, 4))
    full[..., 2, 3] = 1
    full[:, 0, : cameras.shape[1], : cameras.shape[2]] = cameras
    equations = np.nan_to_num(full[:, :, :2] - tracks[..., None] * full[:, :, 2:])
    return equations[..., :3], -equations[..., 3]


def _changes(motion: np.ndarray) -> np.ndarray:
    return np.diff(motion.reshape(len(motion), -1), axis=0)


def _banded_factor(matrix: matrices.sparray, reach: int) -> tuple[np.ndarray, bool]:
    bands = [
        np.pad(matrix.diagonal(offset), (0, offset)) for offset in range(min(reach + 1, matrix.shape[0]))
    ]
    return linalg.cholesky_banded(np.stack(bands), lower=True), True


@dataclass(frozen=True)
class _Basis:
    """D, as a matrix from codes to one coordinate's differences."""

    matrix: matrices.csr_array
    factor: tuple[np.ndarray, bool]

    @classmethod
    def of(cls, filters: np.ndarray, length: int, stride: int) -> "_Basis":
        size = filters.shape[1]
        starts = np.arange(stride - size, length, stride)
        atom, start, tap = np.indices((len(filters), len(starts), size)).reshape(3, -1)
        frame = starts[start] + tap
        inside = (frame >= 0) & (frame < length)
        places = frame[inside], (start * len(filters) + atom)[inside]
        shape = length, len(starts) * len(filters)
        matrix = matrices.csr_array((filters[atom, tap][inside].astype(np.float32), places), shape)
        return cls(matrix, _banded_factor(matrix @ matrix.T + matrices.eye_array(length), size - 1))

    def nearest(self, codes: np.ndarray, changes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The nearest pair for which  changes = D·codes."""
        gap = linalg.cho_solve_banded(self.factor, changes - self.matrix @ codes, check_finite=False)
        return codes + self.matrix.T @ gap.astype(np.float32), changes - gap


class _SightLines:
    """The motions that project onto the tracks: one of them, plus any shift along the lines of sight."""

    def __init__(self, tracks: np.ndarray, cameras: np.ndarray) -> None:
        rows, values = (each.swapaxes(0, 1) for each in _projection_equations(tracks, cameras))
        points, frames = self._shape = values.shape[:2]
        inverses = rows.swapaxes(2, 3) @ np.linalg.pinv(rows @ rows.swapaxes(2, 3), 1e-12, hermitian=True)
        self._anchor = (inverses @ values[..., None]).ravel()
        seen = inverses @ rows
        _check_determined(seen)

        sizes, directions = np.linalg.eigh(seen.reshape(-1, 3, 3))
        place, which = np.nonzero(sizes < 0.5)
        entries = (3 * place[:, None] + np.arange(3)).ravel(), np.arange(len(place)).repeat(3)
        self._free = matrices.csr_array(
            (directions[place, :, which].ravel(), entries), (self._anchor.size, len(place))
        )
        in_time = matrices.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(frames - 1, frames))
        one_point = matrices.kron(in_time, matrices.eye_array(3), "csr")
        differences = matrices.kron(matrices.eye_array(points), one_point, "csr")
        self._effect, self._anchor_changes = differences @ self._free, differences @ self._anchor
        # Two frames in a row have at most six free directions between them.
        self._factor = _banded_factor(self._effect.T @ self._effect, 5)

    def nearest(self, changes: np.ndarray) -> np.ndarray:
        """The motion whose differences are nearest to `changes`."""
        wanted = changes.reshape(len(changes), -1, 3).swapaxes(0, 1).ravel() - self._anchor_changes
        shifts = linalg.cho_solve_banded(self._factor, self._effect.T @ wanted, check_finite=False)
        return (self._anchor + self._free @ shifts).reshape(*self._shape, 3).swapaxes(0, 1)


def _check_determined(seen: np.ndarray) -> None:
    """A constant shift costs nothing, so the views alone must rule it out."""
    sizes = np.linalg.eigvalsh(seen.sum(axis=1))
    if (lost := np.flatnonzero(sizes[:, 0] <= 1e-10 * sizes[:, -1])).size:
        raise InputError(
            f"the depth of point {lost[0] + 1} cannot be found: "
            "it is seen too rarely, or always from the same direction"
        )
