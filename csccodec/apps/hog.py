"""A picture from its HOG features, by paired dictionaries on the grid of cells.

Features are what `skimage.feature.hog(grey, feature_vector=False)` returns: (rows, columns, 3, 3, 9).
"""

from collections.abc import Sequence

import numpy as np

from csccodec.apps import paired
from csccodec.apps.packs import AppPack, paired_bank
from csccodec.basis.bank import Bank
from csccodec.errors import InputError
from csccodec.media.naming import FilePath

KIND = "hog"
CELL, BLOCK, ORIENTATIONS = 8, 3, 9
LEAST_SIDE = CELL * BLOCK
SOURCE_SIZE, TARGET_SIZE = 3, 3  # in cells

_CHANNELS = ORIENTATIONS + BLOCK**2
COUNT, _STEPS = 48, 10
LEARNING_BETA, BETA, RHO, CODING_STEPS = 0.5, 0.15, 4.0, 8
_RIDGE = 2e-3
_JOINT_CROPS, _JOINT_CROP = 24, 24


def features_of(grey: np.ndarray) -> np.ndarray:
    from skimage.feature import hog

    return hog(grey, ORIENTATIONS, (CELL, CELL), (BLOCK, BLOCK), feature_vector=False)


def load_pair(basis: FilePath | None = None) -> paired.Pair:
    return AppPack(KIND, basis).pair("target", _CHANNELS, CELL**2)


def invert(features: np.ndarray, pair: paired.Pair) -> np.ndarray:
    """A grey plane of 8 pixels a cell, with a mean near zero. Brightness and contrast are not in HOG."""
    if features.shape[2:] != (BLOCK, BLOCK, ORIENTATIONS):
        raise InputError(
            f"HOG features must be (rows, columns, 3, 3, 9), not {features.shape}: "
            "call skimage.feature.hog with its defaults and feature_vector=False"
        )
    if features.min() < 0 or features.max() > 1.001:
        raise InputError(f"HOG features lie between 0 and 1, not {features.min():g} and {features.max():g}")
    return paired.from_cells(pair.translate(describe_cells(features)), CELL) * features.any()


def to_pixels(plane: np.ndarray) -> np.ndarray:
    """Three standard deviations reach black or white."""
    return np.rint(128 + 42 * (plane - plane.mean()) / (plane.std() or 1)).clip(0, 255).astype(np.uint8)


def describe_cells(features: np.ndarray) -> np.ndarray:
    """(rows + 2, columns + 2, 18): the shape of each cell's histogram, then its strength in each block.

    Nine blocks repeat a cell's histogram, and differ in little but its scale.
    """
    rows, columns = features.shape[:2]
    copies = np.full((rows + BLOCK - 1, columns + BLOCK - 1, BLOCK**2, ORIENTATIONS), np.nan, np.float32)
    for index, (down, across) in enumerate(np.ndindex(BLOCK, BLOCK)):
        copies[down : down + rows, across : across + columns, index] = features[:, :, down, across]
    histograms, strengths = np.nanmean(copies, axis=2), np.linalg.norm(copies, axis=3)
    strengths = np.where(np.isnan(strengths), np.nanmean(strengths, axis=2, keepdims=True), strengths)
    # Each is centred on about its usual value, so that the codes are spent on what is unusual.
    return np.concatenate([2 * (histograms - 0.08), strengths - 0.3], axis=-1)


def example(grey: np.ndarray) -> paired.Example:
    """The target is the picture at zero mean and unit contrast."""
    source = describe_cells(features_of(grey))
    cells = paired.to_cells(grey[: source.shape[0] * CELL, : source.shape[1] * CELL], CELL)
    return source, (cells - cells.mean()) / max(float(cells.std()), 0.01)


def guide(target: np.ndarray) -> np.ndarray:
    """What joint learning sees of a target: 2×2 means a cell, weighted to count for less than the source."""
    half = CELL // 2
    return 0.1 * target.reshape(*target.shape[:2], 2, half, 2, half).mean(axis=(3, 5)).reshape(
        *target.shape[:2], 4
    )


def learn_inverter(examples: Sequence[paired.Example], notes: str = "") -> Bank:
    middles = []
    for source, target in examples[:: max(len(examples) // _JOINT_CROPS, 1)]:
        middle = tuple(
            slice(max(size - _JOINT_CROP, 0) // 2, (size + _JOINT_CROP) // 2) for size in source.shape[:2]
        )
        middles.append((source[middle], guide(target[middle])))
    filters = paired.learn_source_filters(middles, COUNT, SOURCE_SIZE, LEARNING_BETA, steps=_STEPS)
    coder = paired.Coder(filters, BETA, RHO, CODING_STEPS)
    coded = ((coder.maps(source), target) for source, target in examples)
    target_filters = paired.fit_target_filters(coded, TARGET_SIZE, _RIDGE).astype(np.float16)
    return paired_bank(KIND, coder, {"target": target_filters}, pictures=len(examples), text=notes)
