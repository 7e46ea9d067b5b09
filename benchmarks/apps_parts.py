"""The cascade of coders, on pictures made of planted parts and on real pictures."""

from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw
from scipy import signal

from benchmarks.data import data_command, files_in
from benchmarks.markdown import print_heading, print_row
from csccodec.apps import parts
from csccodec.training.banks import high_pass

STROKES: dict[str, list[tuple[int, ...]]] = {
    "cross": [(2, 7, 13, 7), (7, 2, 7, 13)],
    "square": [(3, 3, 11, 3, 11, 11, 3, 11, 3, 3)],
    "triangle": [(2, 12, 7, 2, 13, 12, 2, 12)],
    "zed": [(3, 3, 12, 3, 3, 12, 12, 12)],
}


def planted_parts() -> np.ndarray:
    shapes = []
    for strokes in STROKES.values():
        canvas = Image.new("F", (64, 64))
        for stroke in strokes:
            ImageDraw.Draw(canvas).line([4 * each + 2 for each in stroke], 1.0, width=8, joint="curve")
        shapes.append(np.asarray(canvas.reduce(4)))
    return np.stack(shapes)


def planted_pictures(count: int) -> list[np.ndarray]:
    """Nine parts each, chosen at random and off the grid, in noise."""
    random, shapes = np.random.default_rng(0), planted_parts()
    pictures = random.normal(0.2, 0.01, (count, 84, 84)).astype(np.float32)
    for index, row, column in np.ndindex(count, 3, 3):
        top, left = 28 * np.array([row, column]) + random.integers(12, size=2)
        pictures[index, top : top + 16, left : left + 16] += 0.6 * random.choice(shapes)
    return list(pictures)


def recovery(drawn: np.ndarray) -> list[float]:
    """For each planted part, high-passed like the pictures: its best cosine with a drawing, at any shift."""
    units = [each / np.linalg.norm(each) for each in drawn]
    shapes = [high_pass(np.pad(shape, 6)) for shape in planted_parts()]
    return [
        max(float(signal.correlate(shape, unit).max() / np.linalg.norm(shape)) for unit in units)
        for shape in shapes
    ]


def extent(drawn: np.ndarray) -> float:
    """The median length of the drawings: that of an even bar with the same spread of energy."""
    places = np.indices(drawn.shape[1:]).reshape(2, -1)
    spreads = [
        np.linalg.eigvalsh(np.cov(places, aweights=each.ravel() ** 2, bias=True))[-1] for each in drawn
    ]
    return float(np.sqrt(12 * np.median(spreads)))


@data_command
def main(data: Path) -> None:
    """The real pictures are the first six in DATA/train/clic."""
    layers = parts.learn_layers(planted_pictures(12), parts.COUNTS[:2])
    print_heading("cosine with the planted", *STROKES)
    for depth in (1, 2):
        print_row(f"layer {depth}", *(f"{each:.2f}" for each in recovery(parts.in_pixels(layers[:depth]))))

    pictures = [parts.read_small(path, 128) for path in files_in(data / "train" / "clic", "*.png")[:6]]
    layers = parts.learn_layers(pictures)
    print_heading("real pictures", "filters", "median length")
    for depth in (1, 2, 3):
        drawn = parts.in_pixels(layers[:depth])
        print_row(f"layer {depth}", len(drawn), f"{extent(drawn):.0f} pixels")


if __name__ == "__main__":
    main()
