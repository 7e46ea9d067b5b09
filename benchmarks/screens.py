"""Screenshots: size against AVIF at equal SSIMULACRA2, and speed against AVIF and lossless WebP."""

import io
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from time import process_time

import click
import numpy as np
from PIL import Image

import csccodec
from benchmarks.cache import cached_measure
from benchmarks.data import data_command, pictures_in
from benchmarks.markdown import print_heading, print_row
from benchmarks.pictures import mosaic, read_all
from benchmarks.timing import best_seconds, runs_option
from csccodec.compare.codecs.codec import csc_codec
from csccodec.compare.codecs.peers import avif, single_threaded
from csccodec.compare.measuring.metrics import SSIMULACRA2

PARTS = ("size", "speed", "scaling")
MEGAPIXELS = 2.4, 24
CROP = (1024, 768)
AVIF_QUALITIES = (50, 70, 85)
QUALITIES = (35, 60, 75, 87, 95)


def size_at(score: float, points: Sequence[tuple[float, float]], lossless: float) -> float:
    """From (score, size) points. Under the lowest score its size stands, and lossless scores 100."""
    scores, sizes = zip(*sorted([*points, (100, lossless)]), strict=True)
    return float(np.exp(np.interp(score, scores, np.log(sizes))))


def _size_ratio(pixels: np.ndarray) -> float:
    ours, theirs = (
        [
            (point.scores[SSIMULACRA2.name], point.bpp)
            for point in (cached_measure(pixels, codec, level, [SSIMULACRA2]) for level in levels)
        ]
        for codec, levels in ((csc_codec("perceptual", 5), QUALITIES), (avif("perceptual"), AVIF_QUALITIES))
    )
    lossless = 8 * len(csccodec.encode(pixels, lossless=True)) / pixels[..., 0].size
    return geometric_mean(size_at(score, ours, lossless) / size for score, size in theirs)


def _time_ratios(image: Image.Image, runs: int) -> tuple[float, float]:
    """Of encoding to AVIF's, and of decoding to lossless WebP's. Each has one thread."""
    encode, webp = partial(csccodec.encode, np.asarray(image), threads=1), io.BytesIO()
    image.save(webp, "WEBP", lossless=True)
    calls: list[Callable[[], object]] = [
        encode,
        lambda: image.save(io.BytesIO(), "AVIF", max_threads=1),
        partial(csccodec.decode, encode(), threads=1),
        lambda: Image.open(webp).load(),
    ]
    seconds = best_seconds(calls, runs, process_time)
    return seconds[0] / seconds[1], seconds[2] / seconds[3]


def _print_scaling(tiles: dict[str, list[np.ndarray]], runs: int) -> None:
    """The large mosaic repeats the small one, so that only the size differs."""
    print_heading("time a pixel, {1:g} MP to {0:g} MP".format(*MEGAPIXELS), "encode", "decode")
    for name, pictures in tiles.items():
        small = mosaic(pictures, MEGAPIXELS[0])
        both = small, mosaic([small], MEGAPIXELS[1])
        encodes = [partial(csccodec.encode, pixels, threads=1) for pixels in both]
        decodes = [partial(csccodec.decode, encode(), threads=1) for encode in encodes]
        seconds = (best_seconds(calls, runs, process_time) for calls in (encodes, decodes))
        print_row(name, *(f"{long / short * small.size / both[1].size:.2f}×" for short, long in seconds))


def _print_ratios(paths: list[Path], parts: Sequence[str], runs: int) -> None:
    columns = ["size, to AVIF's"] * ("size" in parts)
    columns += ["encode time, to AVIF's", "decode time, to lossless WebP's"] * ("speed" in parts)
    print_heading("screenshot", *columns)
    rows = []
    for path in paths:
        with Image.open(path) as whole:
            image = whole.convert("RGB").crop((0, 0, min(whole.width, CROP[0]), min(whole.height, CROP[1])))
        ratios = [_size_ratio(np.asarray(image))] if "size" in parts else []
        ratios += _time_ratios(image, runs) if "speed" in parts else ()
        print_row(path.stem, *(f"{ratio:.2f}×" for ratio in ratios))
        rows.append(ratios)
    print_row("geometric mean", *(f"{geometric_mean(column):.2f}×" for column in zip(*rows, strict=True)))


@data_command
@click.option("--only", type=click.Choice(PARTS), multiple=True, default=PARTS, help="Run this part.")
@runs_option(3)
def main(data: Path, only: tuple[str, ...], runs: int) -> None:
    """The top left 1024 × 768 pixels of each picture in screens/, and mosaics, at the default settings."""
    paths = pictures_in(data / "screens")
    with single_threaded():
        if {"size", "speed"} & set(only):
            _print_ratios(paths, only, runs)
        if "scaling" in only:
            screens, photographs = list(read_all(paths).values()), read_all(pictures_in(data / "kodak")[:1])
            mixed = [*screens[:2], *photographs.values(), *screens[2:]]
            _print_scaling({"screenshots": screens, "with a photograph among them": mixed}, 1)


if __name__ == "__main__":
    main()
