"""The affine map between two views of a scene, by Gauss-Newton steps on patches, from coarse to fine.

Each patch has its own mean and contrast, so light does not mislead it. A patch counts by how well it
matches, so what has changed does not either.
"""

from typing import NamedTuple

import numpy as np

from csccodec.coding.payloads.placement import MAX_SHIFT, MAX_SLOPE, SHIFT_ONE, SLOPE_ONE, Warp
from csccodec.coding.search.templates.thumbnails import GreyLevels, Match, top_level

_SIDE, _REACH, _PATCHES_ACROSS = 10, 3, 10  # a patch is sampled through a Gaussian that reaches so far
_TOP_STEPS, _STEPS, _SETTLED = 8, 3, 0.04  # a level is done once no patch moves more pixels than this
_WORTHWHILE = 0.03  # the share of the patches' error that a shift, or the slopes, must remove
_SPAN = _SIDE + 2 * _REACH


class Alignment(NamedTuple):
    matrix: np.ndarray  # (3, 3): from (x, y, 1) in the reference to the same place in the picture
    gain: float  # the picture's contrast over the reference's
    closeness: float  # the patches' mean log ratio of detail to error


class _Patches(NamedTuple):
    centres: np.ndarray  # (n, 2): x and y, in the level's pixels
    detail: np.ndarray  # (n, samples)
    slopes: np.ndarray  # (n, 2, samples)


class Reference:
    """The patches of a picture that others are aligned with: a busy one in each part, at every level."""

    def __init__(self, samples: np.ndarray) -> None:
        levels, self._middle = GreyLevels(samples), np.array(samples.shape[1::-1]) / 2
        top = top_level(samples.shape)
        places = (np.indices((_PATCHES_ACROSS,) * 2).reshape(2, -1).T + 0.5) / _PATCHES_ACROSS
        centres, around = np.rint(places * levels[top].shape[1::-1]), np.indices((3, 3)).reshape(2, -1).T - 1
        self._patches: dict[int, _Patches] = {}
        for level in range(top, -1, -1):
            last = np.array(levels[level].shape[1::-1]) - _SPAN // 2
            tried = np.maximum(
                np.minimum(centres[:, None] + around * (_SIDE // 2), last), _SPAN // 2
            ).reshape(-1, 2)
            detail, *slopes = _sampled(levels[level], tried, with_slopes=True)
            across, down = (np.einsum("ns,ns->n", each, each) for each in slopes)
            best = (np.sqrt(across) + np.sqrt(down)).reshape(len(centres), -1).argmax(axis=1)
            best += len(around) * np.arange(len(best))
            self._patches[level] = _Patches(tried[best], detail[best], np.stack(slopes, axis=1)[best])
            centres = 2 * tried[best]

    def align(self, picture: GreyLevels, start: Match) -> Alignment:
        radius = self._middle.max()
        swing = start.turn * radius
        moves = np.array(
            [[0.0, -swing, start.across], [swing, 0, start.down]]
        )  # of (x, y, 1), from the middle
        for level, patches in self._patches.items():
            scale = 1 << level
            places = np.column_stack(
                [(patches.centres * scale - self._middle) / radius, np.ones(len(patches.centres))]
            )
            effects = (
                patches.slopes[:, :, None] * places[:, None, :, None].astype(np.float32) / scale
            ).reshape(len(places), 6, -1)
            normals, energies = effects @ effects.swapaxes(1, 2), np.square(patches.detail).sum(axis=1) + 1e-3
            for _ in range(_TOP_STEPS if level == len(self._patches) - 1 else _STEPS):
                seen = _sampled(picture[level], patches.centres + places @ moves.T / scale)[0]
                gains = np.sqrt((np.square(seen).sum(axis=1) + 1e-9) / energies)
                errors = seen / gains[:, None] - patches.detail
                misfits = np.square(errors).sum(axis=1) / energies + 1e-3  # twice (1 − the correlation)
                trust = np.maximum(1 - misfits / 1.5, 0) ** 2 * (energies > 1e-2) + 1e-6
                weights = trust / (misfits * energies + 1e-3 * energies.mean())
                normal = np.tensordot(weights, normals, 1).astype(float)
                damped = normal + (1e-4 * np.trace(normal) + 1e-9) * np.diag([1, 1, 0.1] * 2)
                step = np.linalg.solve(damped, -np.einsum("n,nks,ns->k", weights, effects, errors)).reshape(
                    2, 3
                )
                moves += step
                if np.abs(step).sum(axis=1).max() < _SETTLED * scale * (1 + 3 * (level > 0)):
                    break
        moves = _simplified(moves.ravel(), damped / trust.sum()).reshape(2, 3)
        matrix = np.eye(3)
        matrix[:2, :2] += moves[:, :2] / radius
        matrix[:2, 2] = moves[:, 2] - moves[:, :2] @ (self._middle - 0.5) / radius
        gain = float(np.exp(np.average(np.log(gains), weights=trust**4 * np.sqrt(energies))))
        return Alignment(
            matrix, gain, float(np.maximum(-np.log(misfits), 0) @ (energies > 1e-2) / len(misfits))
        )


def _simplified(moves: np.ndarray, normal: np.ndarray) -> np.ndarray:
    """A camera that has not moved or turned should not seem to, for the noise in the patches."""
    shifts, shifted = [2, 5], np.zeros(6)
    shifted[shifts] = np.linalg.solve(normal[np.ix_(shifts, shifts)], (normal @ moves)[shifts])
    return next(
        each
        for each in (np.zeros(6), shifted, moves)
        if not (each - moves) @ normal @ (each - moves) > _WORTHWHILE
    )


def _sampled(samples: np.ndarray, centres: np.ndarray, with_slopes: bool = False) -> list[np.ndarray]:
    """Smoothed patches less their means, and perhaps their x and y slopes. Pixel n spans n to n + 1."""
    whole = np.rint(centres)
    (height, width, channels), reach = samples.shape, np.arange(_SPAN) - _SPAN // 2
    columns, rows = whole.T.astype(int)[..., None] + reach
    places = width * rows.clip(0, height - 1)[:, :, None] + columns.clip(0, width - 1)[:, None]
    pixels = samples.reshape(-1, channels).take(places.ravel(), axis=0).astype(np.float32)
    raw = (pixels @ np.full(channels, 1 / channels, np.float32)).reshape(places.shape)
    distances = (np.arange(_SPAN) - np.arange(_SIDE)[:, None] - _REACH).astype(np.float32)
    fractions = (centres - whole)[: 1 if with_slopes else None]  # a reference's patches lie on whole pixels
    distances = distances - fractions.T[:, :, None, None].astype(np.float32)
    across, down = smoothing = np.exp(-0.7 * np.minimum(distances * distances, 40))
    smoothing /= smoothing.sum(axis=-1, keepdims=True)
    pairs = [(down, across)]
    if with_slopes:
        pairs += [(down, 1.4 * distances[0] * across), (1.4 * distances[1] * down, across)]
    raw -= raw[:, :1, :1]
    patches = [(first @ raw @ second.swapaxes(1, 2)).reshape(len(raw), -1) for first, second in pairs]
    return [each - each.mean(axis=1, keepdims=True) for each in patches]


def warp_for(matrix: np.ndarray, shape: tuple[int, ...]) -> Warp | None:
    """`matrix` takes the pixels of a picture of this shape into the template. None if the format cannot."""
    (a, b, c), (d, e, f) = matrix[:2]
    if not np.abs(matrix[:2, :2] - np.eye(2)).max() < 0.5:
        return None
    a, b, c = a - b * d / e, b / e, c - b * f / e  # the first pass runs along the template's rows
    x, y = shape[1] // 2, shape[0] // 2
    shifts = np.rint(SHIFT_ONE * np.array([(a - 1) * x + b * y + c, d * x + (e - 1) * y + f]))
    slopes = np.rint(SLOPE_ONE * np.array([a - 1, b, d, e - 1]))
    is_valid = np.abs(shifts).max() <= MAX_SHIFT and np.abs(slopes).max() <= MAX_SLOPE
    return Warp(*map(int, [*shifts, *slopes])) if is_valid else None
