"""Super-resolution against bicubic interpolation."""

from pathlib import Path

import click
import numpy as np
from PIL import Image

from benchmarks.data import data_command, files_in
from benchmarks.markdown import print_heading, print_row
from benchmarks.timing import best_seconds
from csccodec.apps.upscale import SCALES, load_pair, upscale

STUDIO_LUMA = np.array([65.481, 128.553, 24.966]) / 255  # BT.601, as super-resolution papers measure


def luma_psnr(result: np.ndarray, original: np.ndarray, border: int) -> float:
    difference = (result.astype(float) - original)[border:-border, border:-border] @ STUDIO_LUMA
    return float(10 * np.log10(255**2 / np.mean(difference**2)))


def shrunk(path: Path, scale: int) -> tuple[Image.Image, Image.Image]:
    """The picture, cut to a multiple of `scale`, and its bicubic reduction."""
    with Image.open(path) as picture:
        width, height = (side // scale for side in picture.size)
        original = picture.convert("RGB").crop((0, 0, width * scale, height * scale))
    return original, original.resize((width, height), Image.Resampling.BICUBIC)


@data_command
@click.option("--runs", type=click.IntRange(0), default=3, help="Time the best of this many, or 0 for none.")
def main(data: Path, runs: int) -> None:
    """Luma PSNR on DATA/set5, and the time to make a picture of the size of the first in DATA/kodak."""
    print_heading("Set5", "bicubic", "csc", "gain")
    for scale in SCALES:
        pair, scores = load_pair(scale), []
        for path in files_in(data / "set5", "*.png"):
            original, small = shrunk(path, scale)
            plain = np.asarray(small.resize(original.size, Image.Resampling.BICUBIC))
            results = plain, upscale(np.asarray(small), scale, pair)
            scores.append([luma_psnr(result, np.asarray(original), scale) for result in results])
        bicubic, ours = np.mean(scores, axis=0)
        print_row(f"×{scale}", f"{bicubic:.2f} dB", f"{ours:.2f} dB", f"{ours - bicubic:.2f} dB")
    if runs:
        original, small = shrunk(files_in(data / "kodak", "*.png")[0], 2)
        (seconds,) = best_seconds([lambda: upscale(np.asarray(small), 2, load_pair(2))], runs)
        print_heading("result at ×2", "time")
        print_row("{}×{}".format(*original.size), f"{seconds:.1f} s")


if __name__ == "__main__":
    main()
