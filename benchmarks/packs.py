"""What packs save on pictures that their training never saw, and training's memory."""

import shutil
from collections.abc import Sequence
from functools import partial
from itertools import cycle, islice
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time

import click
import numpy as np

import csccodec
from benchmarks.curves import mean_cell, points_at
from benchmarks.data import data_command, pictures_in
from benchmarks.markdown import print_heading, print_row
from benchmarks.pictures import Pictures, read_all
from benchmarks.timing import CSC_COMMAND, Process, run_process
from csccodec.compare.codecs.codec import Codec, csc_codec
from csccodec.compare.codecs.peers import avif, jpeg
from csccodec.compare.measuring.bdrate import Curve, bd_rate
from csccodec.compare.measuring.metrics import PSNR
from csccodec.compare.summary import mean_of
from tools.pages import render_set

PARTS = ("microscopy", "text", "generic", "adapt", "memory")
PAGES, PHOTOGRAPHS, FEW_PICTURES, MEMORY_STEPS = 12, 4, 20, 8


def _curves(pictures: Pictures, codec: Codec) -> list[Curve]:
    by_level = [points_at(pictures, codec, level, [PSNR], None) for level in codec.ladder_levels]
    return [[(p.bpp, p.scores[PSNR.name]) for p in points] for points in zip(*by_level, strict=True)]


def _print_savings(name: str, pictures: Pictures, bases: dict[str, str]) -> None:
    ours = partial(csc_codec, PSNR.tune, 5)
    rivals = [_curves(pictures, codec) for codec in (ours("photo"), jpeg(), avif(PSNR.tune))]
    print_heading(f"{name}, {len(pictures)} pictures", "against `photo`", "against JPEG", "against AVIF")
    for label, basis in bases.items():
        tested = _curves(pictures, ours(basis))
        rates = (mean_of([*map(bd_rate, tested, rival)]) for rival in rivals)
        print_row(label, *(mean_cell(rate, len(pictures)) for rate in rates))


def _halftone(grey: np.ndarray) -> np.ndarray:
    """As a scan of a print shows it: soft dots on a screen at 45°, and some noise."""
    rows, columns = np.indices(grey.shape)
    screen = (np.cos(0.9 * (rows + columns)) + np.cos(0.9 * (rows - columns))) / 4 + 0.5
    ink = 1 / (1 + np.exp(8 * (screen - grey / 255)))
    return np.rint(20 + 215 * ink + np.random.default_rng(0).normal(0, 2, grey.shape)).astype(np.uint8)


def _print_adapting(pictures: Pictures) -> None:
    print_heading("`adapt`, against `auto`", "size", "time")
    for name, pixels in pictures.items():
        sizes, seconds = [], []
        for basis in "auto", "auto", "adapt":  # the first one warms up
            began = process_time()
            sizes.append(len(csccodec.encode(pixels, tune="psnr", basis=basis, threads=1)))
            seconds.append(process_time() - began)
        print_row(name, f"{sizes[2] / sizes[1] - 1:+.1%}", f"{seconds[2] / seconds[1]:.1f}×")


def _train(folder: Path, pack: str | Path, *options: str) -> Process:
    return run_process(*CSC_COMMAND, "learn-basis", folder, "-f", "-o", pack, *options)


def _print_memory(paths: Sequence[Path], folder: Path) -> None:
    counts, peaks = (FEW_PICTURES, 10 * FEW_PICTURES), []
    for count in counts:
        (inputs := folder / str(count)).mkdir()
        for number, path in enumerate(islice(cycle(paths), count)):
            shutil.copy(path, inputs / f"{number}{path.suffix}")
        # One process, since the peak would leave out any others.
        peaks.append(_train(inputs, folder / "pack", "--steps", str(MEMORY_STEPS), "-j1").peak_megabytes)
    print_heading("", *(f"{count} pictures" for count in counts), "ratio")
    print_row("training's peak memory", *(f"{peak:.0f} MB" for peak in peaks), f"{peaks[1] / peaks[0]:.2f}×")


@data_command
@click.option("--only", type=click.Choice(PARTS), multiple=True, default=PARTS, help="Run this part.")
@click.option("--pack", help="One trained on microscopy/train already. That saves five minutes.")
def main(data: Path, only: tuple[str, ...], pack: str | None) -> None:
    """BD-rates at equal PSNR, with --tune psnr and the default effort."""
    with TemporaryDirectory() as folder:
        if "microscopy" in only:
            unseen = read_all(pictures_in(data / "microscopy" / "test"))
            if pack is None:
                pack = str(Path(folder, "own.cscb"))
                _train(data / "microscopy" / "train", pack)
            _print_savings("microscopy", unseen, {"trained": pack})
        if "text" in only:
            unseen = {name: np.asarray(page) for name, page in render_set(PAGES, unseen=True)}
            _print_savings("unseen fonts", unseen, {"`text`": "text", "`auto`": "auto"})
        if "generic" in only:
            paths = pictures_in(data / "kodak")
            unseen = read_all(paths[:: max(len(paths) // PHOTOGRAPHS, 1)])
            _print_savings("Kodak", unseen, {"`gabor`": "gabor"})
        if "adapt" in only:
            paths = [pictures_in(data / part)[0] for part in ("kodak", "microscopy/test")]
            photograph, micrograph = (np.atleast_3d(each)[:512, :512, 0] for each in read_all(paths).values())
            _print_adapting(
                {"a halftone": _halftone(photograph), "a micrograph": micrograph, "a photograph": photograph}
            )
        if "memory" in only:
            _print_memory(pictures_in(data / "train" / "cid22"), Path(folder))


if __name__ == "__main__":
    main()
