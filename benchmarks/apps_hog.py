"""HOG inversion: convolutional paired dictionaries against ridge regression and paired patches.

All three turn the same source into the same target, and share the steps before and after.
"""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from types import ModuleType

import click
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from benchmarks.data import data_command, files_in
from benchmarks.markdown import print_heading, print_row
from csccodec.apps import hog, hog_signed, paired
from csccodec.apps.grey import read_grey
from csccodec.basis.bank import save_bank

RIDGES = (1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1)
FOLDS = 3


def correlation(first: np.ndarray, second: np.ndarray) -> float:
    return float(np.corrcoef(first.ravel(), second.ravel())[0, 1])


def patches(cells: np.ndarray, size: int, stride: int = 1) -> np.ndarray:
    """(H, W, size·size·C): the neighbourhood of each cell."""
    padded = np.pad(cells, [(size // 2, size // 2)] * 2 + [(0, 0)], "symmetric")
    windows = sliding_window_view(padded, (size, size), (0, 1))[::stride, ::stride]
    return np.moveaxis(windows, 2, -1).reshape(*windows.shape[:2], -1)


def overlap(predicted: np.ndarray, size: int) -> np.ndarray:
    """The mean of the patches that cover each cell."""
    height, width = predicted.shape[:2]
    predicted = predicted.reshape(height, width, size, size, -1)
    total = np.zeros((height + size - 1, width + size - 1, predicted.shape[-1]), np.float32)
    for down, across in np.ndindex(size, size):
        total[down : down + height, across : across + width] += predicted[:, :, down, across]
    return total[size // 2 :, size // 2 :][:height, :width] / size**2


def regression(examples: list[paired.Example], describe: hog.Translator, size: int) -> hog.Translator:
    """Ridge regression to patches of `size` cells, with each output's penalty cross-validated."""

    def moments(fold: list[paired.Example]) -> tuple[np.ndarray, np.ndarray]:
        gram = cross = np.zeros(())
        for source, target in fold:
            inputs, outputs = (
                each.reshape(-1, each.shape[-1]) for each in (describe(source), patches(target, size))
            )
            gram, cross = gram + inputs.T @ inputs / len(inputs), cross + inputs.T @ outputs / len(inputs)
        return gram / len(examples), cross / len(examples)

    folds = [moments(examples[start::FOLDS]) for start in range(FOLDS)]
    all_grams, all_crosses = np.sum([gram for gram, _ in folds], 0), np.sum([cross for _, cross in folds], 0)

    def fit(ridge: float, gram: np.ndarray, cross: np.ndarray) -> np.ndarray:
        return np.linalg.solve(gram + ridge * np.eye(len(gram)), cross)

    def held_out_error(ridge: float) -> np.ndarray:
        fits = [(fit(ridge, all_grams - gram, all_crosses - cross), gram, cross) for gram, cross in folds]
        return np.sum([weights * (gram @ weights - 2 * cross) for weights, gram, cross in fits], axis=(0, 1))

    best = np.argmin([held_out_error(ridge) for ridge in RIDGES], axis=0)
    weights = np.choose(best, [fit(ridge, all_grams, all_crosses) for ridge in RIDGES]).astype(np.float32)
    return lambda source: overlap(describe(source) @ weights, size)


def ridge_translator(examples: list[paired.Example]) -> hog.Translator:
    """Each cell from the 5×5 around it, which is as far as our two dictionaries reach together."""
    reach = hog.SOURCE_SIZE + hog.TARGET_SIZE - 1
    return regression(examples, lambda source: patches(source, reach), 1)


def patch_translator(examples: list[paired.Example], guide: hog.Translator) -> hog.Translator:
    """Learned as ours is, with as many atoms of the same sizes, but each patch is coded alone."""
    size = hog.SOURCE_SIZE
    joint = [(patches(source, size, 7), patches(guide(target), size, 7)) for source, target in examples]
    sources, guides = (
        np.concatenate([each.reshape(1, -1, each.shape[-1]) for each in half], 1)
        for half in zip(*joint, strict=True)
    )
    filters = paired.learn_source_filters(
        [(sources, guides)], hog.COUNT, 1, hog.LEARNING_BETA, steps=hog.LEARNING_STEPS
    )
    atoms = filters.reshape(hog.COUNT, -1)
    inverse = np.linalg.inv(atoms @ atoms.T + hog.RHO * np.eye(hog.COUNT, dtype=np.float32))

    def describe(source: np.ndarray) -> np.ndarray:
        """The steps of `paired.Coder`. Patches that are coded alone need no Fourier transform."""
        windows = patches(source, size)
        matches = windows @ atoms.T
        codes = duals = np.zeros_like(matches)
        for _ in range(hog.CODING_STEPS):
            pulled = (matches + hog.RHO * (codes - duals)) @ inverse + duals
            codes = np.maximum(pulled - hog.BETA / hog.RHO, 0)
            duals = pulled - codes
        return np.dstack([codes, windows])

    return regression(examples, describe, hog.TARGET_SIZE)


def with_histograms(folder: Path, variant: ModuleType) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    for path in files_in(folder, "*.png"):
        grey = read_grey(path, hog.LEAST_SIDE)
        yield hog.whole_cells(grey), variant.histograms_of(variant.features_of(grey))


@data_command
@click.option(
    "--save", type=click.Path(dir_okay=False), help="Also train our bank, write it here, and use it."
)
@click.option("--signed", is_flag=True, help="Measure signed features.")
def main(data: Path, save: str | None, signed: bool) -> None:
    """The baselines are trained on DATA/train/cid22, as our bank is, and all are measured on DATA/kodak."""
    variant = hog_signed if signed else hog
    examples = [variant.example(*each) for each in with_histograms(data / "train" / "cid22", variant)]
    if save:
        bank = hog.learn_inverter(examples, "Cloudinary CID22, CC BY-SA 4.0", variant.KIND, variant.guide)
        save_bank(bank, save, overwrite=True)
    pictures = list(with_histograms(data / "kodak", variant))

    def scores(translate: hog.Translator) -> np.ndarray:
        """For each picture: the correlation of the whole result, and that of its edges."""
        rows = []
        for grey, histograms in pictures:
            if signed:
                plane = hog_signed.invert(histograms, translate)
                edges = hog.edges_of(plane)
            else:
                shading, edges = hog.shading_and_edges(histograms, translate)
                plane = hog.draw(shading, edges)
            rows.append([correlation(plane, grey), correlation(edges, hog.edges_of(grey))])
        return np.array(rows)

    def cells(theirs: np.ndarray, leads: np.ndarray) -> list[str]:
        error = leads.std(ddof=1) / np.sqrt(len(leads))
        return [f"{theirs.mean():.3f}", f"{leads.mean():.4f} ± {error:.4f}, ahead on {np.sum(leads > 0)}"]

    ours = scores(variant.load_pair(save).translate)
    print_heading(f"correlation, {len(pictures)} pictures", "picture", "csc's lead", "edges", "csc's lead")
    print_row("csc", f"{ours[:, 0].mean():.3f}", "", f"{ours[:, 1].mean():.3f}", "")
    baselines: dict[str, Callable[[list[paired.Example]], hog.Translator]] = {
        "ridge regression": ridge_translator,
        "paired patches": partial(patch_translator, guide=variant.guide),
    }
    for name, train in baselines.items():
        theirs = scores(train(examples))
        leads = ours - theirs
        print_row(name, *cells(theirs[:, 0], leads[:, 0]), *cells(theirs[:, 1], leads[:, 1]))


if __name__ == "__main__":
    main()
