"""A picture from signed HOG features, whose 18 orientations go round the circle and so tell light from dark.

The paired dictionaries say where in each cell its gradients lie, and the picture is their integral.
"""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from csccodec.apps import hog, paired
from csccodec.apps.banks import AppBank
from csccodec.apps.grey import resize
from csccodec.apps.hog import CELL
from csccodec.apps.hog_histograms import BLOCK, checked_histograms, integrate, normalised_blocks
from csccodec.core.notices import FilePath

KIND = "hog-signed"
ORIENTATIONS = 18

_SIDE = 4  # samples of the gradient across a cell
_SOURCE_CHANNELS, _TARGET_CHANNELS = ORIENTATIONS + 2, 2 * _SIDE**2
_FAINT = 0.02  # of the picture's mean strength
_GUIDE_WEIGHT = 0.3
_LEAK = 1e-5


def features_of(grey: np.ndarray) -> np.ndarray:
    """As scikit-image finds them, but for the angle, which runs to 360°."""
    gradients = np.zeros((2, *grey.shape))
    gradients[0, 1:-1], gradients[1, :, 1:-1] = grey[2:] - grey[:-2], grey[:, 2:] - grey[:, :-2]
    down, across = (paired.to_cells(hog.whole_cells(each), CELL) for each in gradients)
    bins = (np.rad2deg(np.arctan2(down, across)) // (360 / ORIENTATIONS)).astype(int) % ORIENTATIONS
    shape = (*bins.shape[:2], ORIENTATIONS)
    places = np.ravel_multi_index((*np.indices(bins.shape, sparse=True)[:2], bins), shape)
    cells = np.bincount(places.ravel(), np.hypot(down, across).ravel(), np.prod(shape)).reshape(shape)
    return normalised_blocks(np.moveaxis(sliding_window_view(cells / CELL**2, (BLOCK, BLOCK), (0, 1)), 2, -1))


def load_pair(basis: FilePath | None = None) -> paired.Pair:
    return AppBank(KIND, basis).pair("target", _SOURCE_CHANNELS, _TARGET_CHANNELS)


def histograms_of(features: np.ndarray) -> np.ndarray:
    return checked_histograms(features, ORIENTATIONS, "leave out --signed for those of skimage.feature.hog")


def invert(histograms: np.ndarray, translate: hog.Translator) -> np.ndarray:
    """A grey plane of 8 pixels a cell, with a mean near zero and no particular contrast."""
    strengths = _strengths(histograms)
    gradients = translate(_source(histograms)) * strengths * histograms.any()
    down, across = (paired.from_cells(each, _SIDE) for each in np.split(gradients, 2, axis=-1))
    steps = (down[1:] + down[:-1]) / 2, (across[:, 1:] + across[:, :-1]) / 2
    detail = _integrate_evenly(steps)
    # A cell's error grows with its strength. To weigh that takes a sparse solve, so only cells get it.
    ties = 2 / (strengths[1:] + strengths[:-1]), 2 / (strengths[:, 1:] + strengths[:, :-1])
    means = integrate([_between_cells(each, axis) for axis, each in enumerate(steps)], ties, _LEAK)
    plane = detail + resize((means - _cell_means(detail)).astype(np.float32), *detail.shape)
    return resize(plane.astype(np.float32), *(CELL * side for side in means.shape))


def example(grey: np.ndarray, histograms: np.ndarray) -> paired.Example:
    """The target is the gradient down and across at half the size, over its cell's strength."""
    gradients = np.gradient(hog.whole_cells(grey))
    halved = (paired.to_cells(each, CELL // _SIDE).mean(axis=-1) for each in gradients)
    target = np.dstack([paired.to_cells(each, _SIDE) for each in halved]) / (np.hypot(*gradients).mean() or 1)
    return _source(histograms), target / _strengths(histograms)


def guide(target: np.ndarray) -> np.ndarray:
    """What joint learning sees of a target, weighted to count for less than the source."""
    return _GUIDE_WEIGHT * target


def _strengths(histograms: np.ndarray) -> np.ndarray:
    return histograms.sum(axis=-1, keepdims=True) + _FAINT


def _source(histograms: np.ndarray) -> np.ndarray:
    """A cell's histogram, its strength against its surroundings, and a constant.

    No root is taken as for unsigned features, because a cell's mean gradient is linear in its histogram.
    """
    strengths = _strengths(histograms)
    shape, logs = 2 * (histograms / strengths - 1 / ORIENTATIONS), np.log(strengths)
    contrast = 0.5 * (logs - ndimage.gaussian_filter(logs, (1.5, 1.5, 0)))
    return np.dstack([shape, contrast, np.full_like(contrast, 0.4)])


def _integrate_evenly(steps: Sequence[np.ndarray]) -> np.ndarray:
    """`integrate` with equal weights, which the cosine transform solves at once."""
    divergence = np.diff(steps[0], axis=0, prepend=0, append=0) + np.diff(steps[1], prepend=0, append=0)
    down, across = (2 * np.cos(np.pi * np.arange(side) / side) - 2 for side in divergence.shape)
    laplacian = down[:, None] + across
    laplacian[0, 0] = np.inf  # the mean is free
    return fft.idctn(fft.dctn(divergence) / laplacian)


def _cell_means(plane: np.ndarray) -> np.ndarray:
    return paired.to_cells(plane, _SIDE).mean(axis=-1)


def _between_cells(steps: np.ndarray, axis: int) -> np.ndarray:
    """From the differences between samples to those between the means of cells."""
    return np.diff(_cell_means(np.insert(steps, 0, 0, axis).cumsum(axis)), axis=axis)
