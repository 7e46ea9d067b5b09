"""Two threads against one."""

from collections.abc import Callable
from functools import partial

import click

import csccodec
from benchmarks.markdown import print_heading, print_row
from benchmarks.pictures import Pictures, kodak_command, mosaic
from benchmarks.timing import best_seconds, runs_option
from csccodec.compare.codecs.peers import single_threaded


@kodak_command
@click.option("--megapixels", type=click.FloatRange(0.01), default=12.0)
@runs_option(2)
def main(pictures: Pictures, megapixels: float, runs: int) -> None:
    """The speed-up from a second thread, on a mosaic of the pictures at the default settings."""
    pixels = mosaic(list(pictures.values()), megapixels)
    print_heading(f"{megapixels:g} megapixels", "one thread", "two threads", "speed-up")
    with single_threaded():  # so that csc's own threads are the only ones
        file = csccodec.encode(pixels)
        calls: dict[str, tuple[Callable[..., object], int]] = {
            "encode": (partial(csccodec.encode, pixels), runs),
            "decode": (partial(csccodec.decode, file), 3 * runs),
        }
        for label, (call, repeats) in calls.items():
            one, two = best_seconds([partial(call, threads=1), partial(call, threads=2)], repeats)
            print_row(label, f"{one:.2f} s", f"{two:.2f} s", f"{one / two:.2f}×")


if __name__ == "__main__":
    main()
