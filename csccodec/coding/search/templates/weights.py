"""How much of a template each cell of a picture takes: none where the scene has changed."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from csccodec.coding.model.pyramid import bands
from csccodec.coding.payloads.placement import FULL_WEIGHT, MAX_WEIGHT, cell_counts

_GAINS = (np.arange(MAX_WEIGHT + 1, dtype=np.float32) / FULL_WEIGHT)[:, None, None]
_LAG = 2
_BITS_A_PIXEL = 0.25  # for each doubling of the energy of a cell's differences, once that is above the floor
_FLOOR = 0.08  # in squared steps
_BORDER_BITS, _ODD_BITS = 3.0, 0.3  # between cells of two weights, and for a weight other than none or all
_ROUNDS = 5
_SPREAD = 0.125  # the share of a cell's pixels, along one axis, that each neighbour's weight decides
_GHOST = (
    0.6  # the cost of a trace of what has gone, beyond its bits. The eye finds it more than its error says.
)


class Detail(NamedTuple):
    """For each cell, the mean products of differences between nearby pixels."""

    own: np.ndarray  # of the picture's with themselves
    shared: np.ndarray
    predicted: np.ndarray


def detail_of(pixels: np.ndarray, prediction: np.ndarray, cell_bits: int) -> Detail:
    side, (height, width, channels) = 1 << cell_bits, pixels.shape
    sums = np.empty((3, *cell_counts(pixels.shape, cell_bits)), np.float32)
    for top, bottom in bands((height, width)):
        rows = slice(top >> cell_bits, -(-bottom >> cell_bits))
        count, half = rows.stop - rows.start, _LAG // 2
        first, last = max(top - half, 0), min(bottom + half, height)
        padding = (first - top + half, top + count * side + half - last), (half, -width % side + half), (0, 0)
        differences = []
        for picture in pixels, prediction:
            band = np.pad(picture[first:last], padding, "edge")
            both = np.empty((2, count * side, band.shape[1] - _LAG, channels), np.float32)
            np.subtract(band[_LAG:, half:-half], band[:-_LAG, half:-half], out=both[0], dtype=np.float32)
            np.subtract(band[half:-half, _LAG:], band[half:-half, :-_LAG], out=both[1], dtype=np.float32)
            differences.append(both.reshape(2, count, side, -1))
        for total, (a, b) in zip(sums, ((0, 0), (0, 1), (1, 1)), strict=True):
            products = np.einsum("drsx,drsx->rx", differences[a], differences[b])
            total[rows] = products.reshape(count, -1, side * channels).sum(axis=2)
    return Detail(*(sums / (2 * side * side)))


def cell_bits_left(detail: Detail, cell_bits: int, step: float) -> np.ndarray:
    """(weights, rows, columns): about what each cell's residual costs under each weight."""
    energies = np.maximum(detail.own - 2 * _GAINS * detail.shared + _GAINS**2 * detail.predicted, 0)
    return _BITS_A_PIXEL * 4**cell_bits * np.log2(1 + energies / np.float32(_FLOOR * step**2))


def fit_weights(detail: Detail, cell_bits: int, step: float) -> tuple[np.ndarray, float]:
    """The weights, and about how many bits they and the residual take."""
    bits = cell_bits_left(detail, cell_bits, step)
    costs = bits.copy()
    for axis in 1, 2:  # a weight reaches into the next cells
        costs = ndimage.correlate1d(costs, [_SPREAD, 1 - 2 * _SPREAD, _SPREAD], axis, mode="nearest")
    costs += _GHOST * ndimage.maximum_filter(_vanished(detail, bits), 3) * np.minimum(_GAINS, 1)
    costs += _ODD_BITS * ~np.isin(_GAINS, (0, 1))
    costs[FULL_WEIGHT] -= 0.02  # settles ties
    weights = _without_islands(_smoothest(costs), costs)
    borders = sum(np.count_nonzero(np.diff(weights, axis=axis)) for axis in range(2))
    return weights, float(np.take_along_axis(bits, weights[None], 0).sum()) + _BORDER_BITS * borders


def _vanished(detail: Detail, bits: np.ndarray) -> np.ndarray:
    """What it would cost to cancel detail that only the template has, where the picture is plain."""
    return (bits[FULL_WEIGHT] - bits[0]) * (detail.own < 0.25 * detail.predicted)


def _smoothest(costs: np.ndarray) -> np.ndarray:
    """The labels that minimise their costs and their borders', nearly, by min-sum belief propagation."""
    incoming = np.zeros((4, *costs.shape), np.float32)
    ahead, behind, whole = slice(1, None), slice(None, -1), slice(None)
    receivers = (ahead, whole), (behind, whole), (whole, ahead), (whole, behind)
    beliefs = costs.copy()
    for _ in range(_ROUNDS):
        for way, to in enumerate(receivers):
            sender = receivers[way ^ 1]
            sent = beliefs[:, *sender] - incoming[way ^ 1][:, *sender]
            sent = np.minimum(sent - sent.min(axis=0), _BORDER_BITS)
            beliefs[:, *to] += sent - incoming[way][:, *to]
            incoming[way][:, *to] = sent
    return beliefs.argmin(axis=0).astype(np.uint8)


def _without_islands(weights: np.ndarray, costs: np.ndarray) -> np.ndarray:
    """Of a plain object that has gone, only the outline fails to match. This masks its inside too."""
    labels, count = ndimage.label(weights > 0)
    saved = costs[0] - np.take_along_axis(costs, weights[None], 0)[0]
    saved -= _BORDER_BITS * ndimage.binary_dilation(weights == 0)
    return weights * (np.bincount(labels.ravel(), saved.ravel(), count + 1) > 0)[labels]
