"""Direct synthesis against FFT convolution, and how well `auto` chooses between them."""

from dataclasses import replace
from functools import partial
from itertools import product
from time import thread_time

import click
import numpy as np

import csccodec
from benchmarks.markdown import print_heading, print_row
from benchmarks.pictures import Pictures, kodak_command
from benchmarks.timing import best_seconds, runs_option
from csccodec.basis.lookup import load_pack
from csccodec.coding.model.geometry import Grid
from csccodec.coding.model.pyramid import bands
from csccodec.coding.model.synthesis import Synthesis, draw_rows

ROUTES: tuple[Synthesis, ...] = ("direct", "fft", "auto")
SHAPE = 512, 768
ATOMS = [
    (15, 4, 4),
    (15, 12, 4),
    (15, 20, 4),
    (24, 20, 4),
    (15, 28, 4),
    (15, 36, 4),
    (64, 36, 4),
    (64, 72, 8),
]
DENSITIES = 0.01, 0.1, 0.3, 1.0


def plane_seconds(count: int, size: int, stride: int, density: float, runs: int) -> list[float]:
    """Each route's time to draw one plane of random codes, band by band as the decoder does."""
    random = np.random.default_rng(0)
    atoms = random.normal(0, 4096 / size, (count, size, size)).astype(np.int16)
    level = replace(load_pack("photo").levels[0], stride=stride, atoms=atoms, lowpass=atoms[0, 0])
    positions = SHAPE[0] // stride + 2, SHAPE[1] // stride + 2
    grid = Grid(level, SHAPE, positions, corner=(size + stride) // 2, spacing=1)
    codes = (random.random((1, *positions, count)) < density).astype(np.int16)
    offsets, coarse = np.zeros(positions, np.uint8), np.zeros((1, *positions), np.int32)
    steps = np.full((1, 16), 4096, np.int32)

    def draw(route: Synthesis) -> None:
        for band in bands(SHAPE):
            draw_rows(grid, codes, offsets, steps, coarse, *band, route)

    return best_seconds([partial(draw, route) for route in ROUTES], runs, thread_time)


def decode_seconds(data: bytes, runs: int) -> list[float]:
    decoders = [partial(csccodec.decode, data, threads=1, synthesis=route) for route in ROUTES]
    first, *others = (decode() for decode in decoders)
    if not all(np.array_equal(first, pixels) for pixels in others):
        raise click.ClickException("the routes give different samples")
    return best_seconds(decoders, runs, thread_time)


def print_times(seconds: list[float], *labels: str) -> None:
    print_row(*labels, *(f"{1000 * each:.2f} ms" for each in seconds), f"{seconds[1] / seconds[0]:.2f}×")


@kodak_command
@click.option("--basis", "packs", multiple=True, default=("photo", "gabor"), help="For the whole decodes.")
@click.option(
    "-q", "--quality", "qualities", type=click.IntRange(0, 100), multiple=True, default=(30, 75, 95)
)
@runs_option(7)
def main(pictures: Pictures, packs: tuple[str, ...], qualities: tuple[int, ...], runs: int) -> None:
    """Processor times on one thread, in process and warm."""
    print_heading("atoms, on one 768×512 plane", "non-zero codes", *ROUTES, "fft to direct")
    for (count, size, stride), density in product(ATOMS, DENSITIES):
        seconds = plane_seconds(count, size, stride, density, runs)
        print_times(seconds, f"{count} of {size}×{size}, stride {stride}", f"{density:.0%}")

    print_heading(f"whole decodes of {len(pictures)} pictures", "size", *ROUTES, "fft to direct")
    area = sum(pixels.shape[0] * pixels.shape[1] for pixels in pictures.values())
    for pack, quality in product(packs, qualities):
        files = [csccodec.encode(pixels, quality=quality, basis=pack) for pixels in pictures.values()]
        seconds = np.mean([decode_seconds(data, runs) for data in files], axis=0).tolist()
        print_times(seconds, f"`{pack}`, quality {quality}", f"{8 * sum(map(len, files)) / area:.2f} bpp")


if __name__ == "__main__":
    main()
