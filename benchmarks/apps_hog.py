"""HOG inversion: convolutional paired dictionaries against ridge regression and paired patches."""

from collections.abc import Callable
from pathlib import Path

import click
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from benchmarks.apps_data import data_command, files_in
from benchmarks.markdown import print_heading, print_row
from csccodec.apps import hog, paired
from csccodec.apps.grey import read_grey
from csccodec.basis.bank import save_bank

Inverter = Callable[[np.ndarray], np.ndarray]  # from described cells to cells of pixels

RIDGES = (1e-3, 1e-2, 1e-1)
FOLDS = 3
PATCH_ATOMS = 2 * hog.COUNT


def correlation(cells: np.ndarray, grey: np.ndarray) -> float:
    plane = paired.from_cells(cells, hog.CELL)
    return float(np.corrcoef(plane.ravel(), grey[: len(plane), : plane.shape[1]].ravel())[0, 1])


def patches(cells: np.ndarray, size: int, stride: int = 1) -> np.ndarray:
    """(H, W, size·size·C): the neighbourhood of each cell."""
    padded = np.pad(cells, [(size // 2, size // 2)] * 2 + [(0, 0)], "symmetric")
    windows = sliding_window_view(padded, (size, size), (0, 1))[::stride, ::stride]
    return np.moveaxis(windows, 2, -1).reshape(*windows.shape[:2], -1)


def overlap(predicted: np.ndarray, size: int) -> np.ndarray:
    """The sum of the patches that cover each cell."""
    height, width = predicted.shape[:2]
    predicted = predicted.reshape(height, width, size, size, -1)
    total = np.zeros((height + size - 1, width + size - 1, predicted.shape[-1]), np.float32)
    for down, across in np.ndindex(size, size):
        total[down : down + height, across : across + width] += predicted[:, :, down, across]
    return total[size // 2 :, size // 2 :][:height, :width]


def regression(examples: list[paired.Example], describe: Inverter, size: int) -> Inverter:
    """Ridge regression to patches of `size` cells, with the penalty chosen by cross-validation."""
    described = [(describe(source), target) for source, target in examples]
    grams, crosses = [], []
    for fold in range(FOLDS):
        inputs = np.concatenate([each.reshape(-1, each.shape[-1]) for each, _ in described[fold::FOLDS]])
        outputs = np.concatenate([patches(target, size) for _, target in described[fold::FOLDS]], axis=None)
        grams.append(inputs.T @ inputs / len(inputs))
        crosses.append(inputs.T @ outputs.reshape(len(inputs), -1) / len(inputs))

    def fit(ridge: float, folds: list[int]) -> np.ndarray:
        gram, cross = (np.mean([each[fold] for fold in folds], axis=0) for each in (grams, crosses))
        return np.linalg.solve(gram + ridge * np.eye(len(gram)), cross).astype(np.float32)

    def validate(ridge: float) -> float:
        total = 0.0
        for fold in range(FOLDS):
            weights = fit(ridge, [other for other in range(FOLDS) if other != fold])
            for inputs, target in described[fold::FOLDS]:
                total += correlation(overlap(inputs @ weights, size), paired.from_cells(target, hog.CELL))
        return total

    weights = fit(max(RIDGES, key=validate), list(range(FOLDS)))
    return lambda source: overlap(describe(source) @ weights, size)


def ridge_inverter(examples: list[paired.Example]) -> Inverter:
    """Each cell from the 5×5 around it, which is as far as our two dictionaries reach together."""
    reach = hog.SOURCE_SIZE + hog.TARGET_SIZE - 1
    return regression(examples, lambda source: patches(source, reach), 1)


def patch_inverter(examples: list[paired.Example]) -> Inverter:
    """Learned as ours is, with atoms of the same sizes and twice as many, but each patch is coded alone."""
    size = hog.SOURCE_SIZE
    joint = [(patches(source, size, 5), patches(hog.guide(target), size, 5)) for source, target in examples]
    stacked = [
        np.concatenate([each.reshape(1, -1, each.shape[-1]) for each in half], 1)
        for half in zip(*joint, strict=True)
    ]
    filters = paired.learn_source_filters(
        [(stacked[0], stacked[1])], PATCH_ATOMS, 1, hog.LEARNING_BETA, steps=10
    )
    coder = paired.Coder(filters, hog.BETA, hog.RHO, hog.CODING_STEPS)

    def describe(source: np.ndarray) -> np.ndarray:
        return np.moveaxis(coder.maps(patches(source, size)), 0, -1)

    return regression(examples, describe, hog.TARGET_SIZE)


@data_command
@click.option(
    "--save", type=click.Path(dir_okay=False), help="Also train our bank, write it here, and use it."
)
def main(data: Path, save: str | None) -> None:
    """The baselines are trained on a third of DATA/train/cid22, and all are measured on DATA/kodak."""
    paths = files_in(data / "train" / "cid22", "*.png")[::3]
    examples = [hog.example(read_grey(path, hog.LEAST_SIDE)) for path in paths]
    if save:
        save_bank(hog.learn_inverter(examples, "Cloudinary CID22, CC BY-SA 4.0"), save, overwrite=True)
    greys = [read_grey(path, hog.LEAST_SIDE) for path in files_in(data / "kodak", "*.png")]
    sources = [hog.describe_cells(hog.features_of(grey)) for grey in greys]

    def scores(invert: Inverter) -> np.ndarray:
        return np.array(
            [correlation(invert(source), grey) for source, grey in zip(sources, greys, strict=True)]
        )

    ours = scores(hog.load_pair(save).translate)
    print_heading(f"Kodak, {len(greys)} pictures", "mean correlation", "pictures where csc is better")
    print_row("csc", f"{ours.mean():.3f}", "")
    for name, train in (("ridge regression", ridge_inverter), ("paired patches", patch_inverter)):
        theirs = scores(train(examples))
        print_row(name, f"{theirs.mean():.3f}", np.sum(ours > theirs))


if __name__ == "__main__":
    main()
