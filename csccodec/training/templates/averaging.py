"""Views of one scene to its template: the mean of what most of them agree on.

A median is not enough, since a person who is in front of a table more often than not would stay in it.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from csccodec.coding.search.source import eight_bit_level
from csccodec.coding.search.templates.alignment import Reference
from csccodec.coding.search.templates.fitting import place_unweighted
from csccodec.coding.search.templates.thumbnails import GreyLevels, Match

_CELL, _NEIGHBOURHOODS = 8, (5, 13, 39)  # pixels, and cells
_STEP = 12  # in 8-bit levels: about how finely the views' tones are fitted
_USUAL_NOISE, _ROUNDING = 2.0, 0.05  # in 8-bit levels. Less than the second is the sums' own error.
_BAND_SAMPLES = 1 << 21
_MEAN_SHARE = 0.02  # how much a difference in a cell's mean counts, against one in its detail
_DETAIL_SHARE = 0.03  # of a cell's detail, by which two views of it may differ beyond their noise
_LEAST_SUPPORT, _ENOUGH_SHARE = 0.6, 0.25  # in views, and of the best view's
_PLAIN_DETAIL = 1  # what agreement on a plain cell is worth, in units of the noise
_NEIGHBOUR_SHARE = 0.15  # of the series. Views that are nearer in it agree on passing things too.


class Average(NamedTuple):
    samples: np.ndarray
    noise: float  # of one view, in 8-bit levels


def registered(reference: np.ndarray, views: Iterable[tuple[np.ndarray, Match]]) -> Iterable[np.ndarray]:
    """Each view in the reference's frame and tones. One that cannot be brought there is left out."""
    patches, step = Reference(reference), _STEP * eight_bit_level(reference)
    for view, match in views:
        found = patches.align(GreyLevels(view), match)
        if placed := place_unweighted(reference, view, found.matrix, 1 / found.gain, step, 1):
            yield placed[1]


def average(views: Sequence[np.ndarray]) -> Average:
    """The views are registered, and in the order of their series."""
    if len(views) == 1:
        return Average(views[0], _USUAL_NOISE)
    height, width, _ = views[0].shape
    rows = max(_BAND_SAMPLES // (len(views) * views[0][0].size * _CELL), 1) * _CELL
    bands, level = [slice(top, top + rows) for top in range(0, height, rows)], eight_bit_level(views[0])
    noise = _noise([_distances(_cells(views, band)) for band in bands[:: max(len(bands) // 6, 1)]])
    floor = 2 * noise**2 + (0.3 * level) ** 2
    apart = np.abs(np.subtract.outer(*[np.arange(len(views))] * 2))
    votes = (np.minimum(apart / (_NEIGHBOUR_SHARE * len(views)), 1) ** 2).astype(np.float32)
    support, evidence = np.concatenate(
        [_support(_cells(views, band), votes, floor) for band in bands], axis=1
    )
    leaders, lonely = _leaders(support, evidence), support.max(axis=2) < _LEAST_SUPPORT
    weights, samples = np.empty_like(support), np.empty_like(views[0])
    cell_rows = [slice(band.start // _CELL, band.stop // _CELL) for band in bands]
    for band, own in zip(bands, cell_rows, strict=True):
        agreement = _agreement(*_distances(_cells(views, band)), floor)
        weights[own] = np.take_along_axis(agreement, leaders[own, :, None, None], 2)[:, :, 0]
    weights[lonely] = 1
    around = sliding_window_view(np.pad(weights, [(1, 1), (1, 1), (0, 0)], "edge"), (3, 3), axis=(0, 1))
    for band, own in zip(bands, cell_rows, strict=True):
        cells = _combined(_cells(views, band), around[own], lonely[own], floor)
        pixels = cells.reshape(*cells.shape[:2], _CELL, _CELL, -1).swapaxes(1, 2)
        pixels = pixels.reshape(-1, cells.shape[1] * _CELL, samples.shape[2])
        samples[band] = np.rint(pixels[: len(samples[band]), :width])
    return Average(samples, noise / level if noise > _ROUNDING * level else 0)


def _cells(views: Sequence[np.ndarray], band: slice) -> np.ndarray:
    """float32 (rows, columns, views, a cell's pixels, channels)"""
    stack = np.array([view[band] for view in views])
    stack = np.pad(stack, [(0, 0), *((0, -side % _CELL) for side in stack.shape[1:3]), (0, 0)], "symmetric")
    count, height, width, channels = stack.shape
    cells = stack.reshape(count, height // _CELL, _CELL, width // _CELL, -1).transpose(1, 3, 0, 2, 4)
    return cells.astype(np.float32, order="C").reshape(*cells.shape[:3], -1, channels)


def _distances(cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each cell, the mean squared differences between its views, and each view's variance."""
    means = np.full((1, _CELL**2), _CELL**-2, np.float32) @ cells
    detail = (cells - means).reshape(*cells.shape[:3], -1)
    variances = np.einsum("rcvs,rcvs->rcv", detail, detail) / detail.shape[3]
    detail += np.tile(_MEAN_SHARE**0.5 * (means - means[:, :, :1])[:, :, :, 0], _CELL**2)
    products = detail @ detail.swapaxes(2, 3) / detail.shape[3]
    energies = np.diagonal(products, 0, 2, 3)
    return np.maximum(energies[..., None] + energies[:, :, None] - 2 * products, 0), variances


def _noise(bands: Sequence[tuple[np.ndarray, np.ndarray]]) -> float:
    """From the pairs of views that agree best, in the cells that are seldom blank or burnt out."""
    distances, variances = (np.concatenate(each) for each in zip(*bands, strict=True))
    pairs = distances[np.median(variances, axis=2) > 0][:, *np.triu_indices(distances.shape[2], 1)]
    return float(np.sqrt(np.median(np.quantile(pairs, 0.3, axis=1)) / 2)) if pairs.size else 0.0


def _agreement(distances: np.ndarray, variances: np.ndarray, floor: float) -> np.ndarray:
    """From 0 to 1, for each cell and pair of views."""
    allowed = 3 * floor + _DETAIL_SHARE * (variances[..., None] + variances[:, :, None])
    return 1 / (1 + np.square(distances / allowed))


def _support(cells: np.ndarray, votes: np.ndarray, floor: float) -> np.ndarray:
    """For each cell and view, how many others agree with it; and the same, weighted by its detail."""
    distances, variances = _distances(cells)
    support = (_agreement(distances, variances, floor) * votes).sum(axis=3)
    return np.array([support, support * np.log2(1 + variances / floor + _PLAIN_DETAIL)])


def _leaders(support: np.ndarray, evidence: np.ndarray) -> np.ndarray:
    """For each cell, a view with support there and around it. Dark coats agree, but not their outlines."""
    shares, strengths = (each / (each.max(axis=2, keepdims=True) + 1e-6) for each in (support, evidence))
    around = sum(ndimage.uniform_filter(strengths, (side, side, 1)) for side in _NEIGHBOURHOODS)
    return (around * np.minimum(shares / _ENOUGH_SHARE, 1)).argmax(axis=2)


def _combined(cells: np.ndarray, around: np.ndarray, lonely: np.ndarray, floor: float) -> np.ndarray:
    """The views' weighted mean, less any of their pixels that stand out. `around` has 3 × 3 cells' weights.

    Where no views agree, as in a field that is filled in by hand, the plainest sets the standard.
    """
    own = around[..., 1, 1]
    mean = np.einsum("rcv,rcvpk->rcpk", own / own.sum(axis=2, keepdims=True), cells)[:, :, None]
    choices = np.concatenate([np.median(cells[lonely], axis=1, keepdims=True), cells[lonely]], axis=1)
    mean[lonely, 0] = choices[np.arange(len(choices)), choices.var(axis=2).sum(axis=2).argmin(axis=1)]
    # Weights that jumped from cell to cell would leave seams wherever the views' light differs.
    ramps = np.maximum(1 - np.abs((np.arange(_CELL) + 0.5) / _CELL + 0.5 - np.arange(3)[:, None]), 0)
    weights = around.reshape(*own.shape, 9) @ np.kron(ramps, ramps).astype(np.float32)
    allowed = 12 * floor + 8 * _DETAIL_SHARE * mean.var(axis=3, keepdims=True).mean(axis=4)
    misses = np.square(cells - mean) @ np.full(cells.shape[4], 1 / cells.shape[4], np.float32)
    shares = weights / (1 + np.square(misses / allowed)) + 1e-20
    return np.einsum("rcvp,rcvpk->rcpk", shares / shares.sum(axis=2, keepdims=True), cells)
