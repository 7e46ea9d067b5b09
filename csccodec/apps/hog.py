"""A picture from its HOG features, by paired dictionaries on the grid of cells.

Features are what `skimage.feature.hog(grey, feature_vector=False)` returns: (rows, columns, 3, 3, 9).
They are the same for a picture's negative, so the dictionaries give only each cell's likely brightness and
the likely steps between cells. A fine edge has no known bright side, and is drawn as a dark line.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import ndimage

from csccodec.apps import paired
from csccodec.apps.banks import AppBank, paired_bank
from csccodec.apps.grey import resize
from csccodec.apps.hog_histograms import BLOCK, checked_histograms, integrate
from csccodec.basis.bank import Bank
from csccodec.core.notices import FilePath

Translator = Callable[[np.ndarray], np.ndarray]  # from a source to its target

KIND = "hog"
CELL, ORIENTATIONS = 8, 9
LEAST_SIDE = CELL * BLOCK
SOURCE_SIZE, TARGET_SIZE = 3, 3  # in cells
COUNT, LEARNING_STEPS = 64, 14
LEARNING_BETA, BETA, RHO, CODING_STEPS = 0.5, 0.3, 4.0, 5

_EDGE_SIDE = 4  # samples of the edges across a cell
_SOURCE_CHANNELS, _TARGET_CHANNELS = ORIENTATIONS + 3, 3 + _EDGE_SIDE**2
_TARGET_MEANS = np.array([0, 0, 0] + [0.85] * _EDGE_SIDE**2, np.float32)
_RIDGE = 1e-5
_JOINT_CROPS, _JOINT_CROP = 32, 24
_FAINT = 0.02  # of the picture's mean strength
_STEP_LEAK, _BRIGHTNESS_LEAK = 1e-3, 0.05
_GUIDE_WEIGHTS = np.array([0.1, 0.1, 0.25], np.float32)
_LINE_CONTRAST = 0.4  # against that of the shading


def features_of(grey: np.ndarray) -> np.ndarray:
    from skimage.feature import hog

    return hog(grey, ORIENTATIONS, (CELL, CELL), (BLOCK, BLOCK), feature_vector=False)


def load_pair(basis: FilePath | None = None) -> paired.Pair:
    return AppBank(KIND, basis).pair("target", _SOURCE_CHANNELS, _TARGET_CHANNELS)


def histograms_of(features: np.ndarray) -> np.ndarray:
    advice = "call skimage.feature.hog with its defaults and feature_vector=False, or pass --signed"
    return checked_histograms(features, ORIENTATIONS, advice)


def invert(histograms: np.ndarray, translate: Translator) -> np.ndarray:
    """A grey plane of 8 pixels a cell, with a mean near zero and no particular contrast."""
    return draw(*shading_and_edges(histograms, translate))


def shading_and_edges(histograms: np.ndarray, translate: Translator) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's mean brightness, and what `edges_of` would give for the picture."""
    target, sizes = translate(_source(histograms)), _expected_sizes(histograms)
    values = (target + _TARGET_MEANS) * sizes * histograms.any()
    # Weak gradients tie their cells closely, so that brightness changes at the edges.
    ties = 1 / sizes[:-1, :, 0], 1 / sizes[:, :-1, 1]
    steps = values[:-1, :, 0], values[:, :-1, 1]
    from_steps = integrate(steps, ties, _STEP_LEAK)
    from_brightness = integrate(
        [np.zeros_like(each) for each in steps], ties, _BRIGHTNESS_LEAK, values[..., 2]
    )
    shading = _standardised(from_steps) + 1.3 * _standardised(from_brightness)
    return shading.astype(np.float32), paired.from_cells(values[..., 3:], _EDGE_SIDE)


def draw(shading: np.ndarray, edges: np.ndarray) -> np.ndarray:
    size = [CELL * side for side in shading.shape]
    lines = edges - ndimage.gaussian_filter(edges, 2 * _EDGE_SIDE)
    return _standardised(resize(shading, *size)) - _LINE_CONTRAST * _standardised(resize(lines, *size))


def edges_of(grey: np.ndarray) -> np.ndarray:
    """The square root of the gradient's magnitude, at half the size. `grey` is whole cells."""
    magnitudes = paired.to_cells(np.hypot(*np.gradient(grey)), CELL // _EDGE_SIDE).mean(axis=-1)
    return np.sqrt(magnitudes / (magnitudes.mean() or 1))


def whole_cells(grey: np.ndarray) -> np.ndarray:
    return grey[: len(grey) // CELL * CELL, : grey.shape[1] // CELL * CELL]


def to_pixels(plane: np.ndarray) -> np.ndarray:
    """Three standard deviations reach black or white."""
    return np.rint(128 + 42 * _standardised(plane)).clip(0, 255).astype(np.uint8)


def example(grey: np.ndarray, histograms: np.ndarray) -> paired.Example:
    """The target is the steps down and across, the brightness and the edges, over their expected sizes."""
    grey = whole_cells(grey)
    means = paired.to_cells(grey, CELL).mean(axis=-1)
    steps = [np.diff(means, axis=axis, append=means.take([-1], axis)) for axis in (0, 1)]
    relative = (means - means.mean()) / (grey.std() or 1)
    # The broadest shading is the hardest to tell from a cell's neighbours, so it counts for less.
    brightness = relative - 0.5 * ndimage.gaussian_filter(relative, 5)
    edges = paired.to_cells(edges_of(grey), _EDGE_SIDE)
    target = np.dstack([*steps, brightness, edges]) / _expected_sizes(histograms)
    target[..., :2] /= np.sqrt(np.mean(target[..., :2] ** 2)) or 1  # so that all pictures count alike
    return _source(histograms), target - _TARGET_MEANS


def guide(target: np.ndarray) -> np.ndarray:
    """What joint learning sees of a target: all but the edges, weighted to count for less than the source."""
    return _GUIDE_WEIGHTS * target[..., :3]


def learn_inverter(
    examples: Sequence[paired.Example], notes: str = "", kind: str = KIND, guide: Translator = guide
) -> Bank:
    """Signed features have their own `kind` and `guide`."""
    middles = []
    for source, target in examples[:: max(len(examples) // _JOINT_CROPS, 1)]:
        middle = tuple(
            slice(max(size - _JOINT_CROP, 0) // 2, (size + _JOINT_CROP) // 2) for size in source.shape[:2]
        )
        middles.append((source[middle], guide(target[middle])))
    filters = paired.learn_source_filters(middles, COUNT, SOURCE_SIZE, LEARNING_BETA, steps=LEARNING_STEPS)
    coder = paired.Coder(filters, BETA, RHO, CODING_STEPS)
    coded = ((coder.maps(source), target) for source, target in examples)
    target_filters = paired.fit_target_filters(coded, TARGET_SIZE, _RIDGE).astype(np.float16)
    return paired_bank(kind, coder, {"target": target_filters}, pictures=len(examples), text=notes)


def _source(histograms: np.ndarray) -> np.ndarray:
    """A cell's histogram and its strength against its surroundings, that strength alone, and a constant."""

    def around(plane: np.ndarray) -> np.ndarray:
        return ndimage.gaussian_filter(plane, 1.5)

    strength = histograms.sum(axis=-1) + _FAINT
    log_strength = np.log(strength)
    # Less its usual value, so that the codes are spent on what is unusual.
    shape = np.sqrt(histograms / around(strength)[..., None]) - 0.28
    # With a lower floor, because the flattest cells are often highlights or sky.
    flatness = 0.35 * (np.log(histograms.sum(axis=-1) + _FAINT / 10) + 0.7)
    contrast = 0.5 * (log_strength - around(log_strength))
    return np.dstack([shape, contrast, flatness, np.full_like(contrast, 0.4)])


def _expected_sizes(histograms: np.ndarray) -> np.ndarray:
    """For each channel of the target."""
    angles = np.pi * (np.arange(ORIENTATIONS) + 0.5) / ORIENTATIONS
    down, across = (
        ndimage.uniform_filter1d(histograms @ np.abs(share), 2, axis, origin=-1)
        for axis, share in enumerate((np.sin(angles), np.cos(angles)))
    )
    edges = [np.sqrt(histograms.sum(axis=-1))] * _EDGE_SIDE**2
    return np.dstack([down, across, np.ones_like(down), *edges]).astype(np.float32) + 2 * _FAINT


def _standardised(plane: np.ndarray) -> np.ndarray:
    return (plane - plane.mean()) / (plane.std() or 1)
