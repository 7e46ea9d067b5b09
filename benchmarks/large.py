"""Memory and time on a large picture."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import click

import csccodec
from benchmarks.markdown import print_heading, print_row
from benchmarks.pictures import Pictures, kodak_command, mosaic
from benchmarks.timing import CSC_COMMAND, best_seconds, run_process, runs_option
from csccodec.compare.codecs.peers import pillow_encode, single_threaded


@kodak_command
@click.option("--megapixels", type=click.FloatRange(0.1), default=24.0)
@runs_option(2)
def main(pictures: Pictures, megapixels: float, runs: int) -> None:
    """Peak memory of the commands on a mosaic, and time per pixel against a mosaic a tenth as large.

    Memory is the whole process's, from and to PNG on every core. Times are in process, on one thread:
    starting Python, and cores left idle, would count against the small picture and flatter the ratio.
    """
    small = mosaic(list(pictures.values()), megapixels / 10)
    both = small, mosaic([small], megapixels)  # the same content, so only the size differs
    peaks, files = [], []
    with TemporaryDirectory() as folder:
        png, csc = Path(folder, "picture.png"), Path(folder, "picture.csc")
        for pixels in both:
            png.write_bytes(pillow_encode(pixels, "png", compress_level=1))
            steps = ("encode", "-f", png, csc), ("decode", "-f", csc, png)
            peaks.append([f"{run_process(*CSC_COMMAND, *step).peak_megabytes:.0f} MB" for step in steps])
            files.append(csc.read_bytes())

    sizes = [f"{megapixels / 10:g} MP", f"{megapixels:g} MP"]
    print_heading("", *(f"peak memory, {s}" for s in sizes), *(f"time, {s}" for s in sizes), "ratio of times")
    encoders: list[Callable[[], object]] = [partial(csccodec.encode, pixels, threads=1) for pixels in both]
    decoders: list[Callable[[], object]] = [partial(csccodec.decode, file, threads=1) for file in files]
    with single_threaded():
        decoders[0]()  # loads the pack
        encoders[0]()
        for step, (label, calls) in enumerate({"encode": encoders, "decode": decoders}.items()):
            times = zip(best_seconds(calls, runs), both, strict=True)
            per_pixel = [1e9 * seconds / (pixels.shape[0] * pixels.shape[1]) for seconds, pixels in times]
            cells = [peak[step] for peak in peaks] + [f"{time:.0f} ns a pixel" for time in per_pixel]
            print_row(label, *cells, f"{per_pixel[1] / per_pixel[0]:.2f}×")


if __name__ == "__main__":
    main()
