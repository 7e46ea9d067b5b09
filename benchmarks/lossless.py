"""Lossless size against PNG."""

from statistics import fmean

import click
import numpy as np

import csccodec
from benchmarks.markdown import print_heading, print_row
from benchmarks.pictures import Pictures, kodak_command
from csccodec.compare.codecs.peers import pillow_encode


@kodak_command
def main(pictures: Pictures) -> None:
    """Lossless files against Pillow's optimised PNG. Each is decoded and checked."""
    ours, theirs = [], []
    for name, pixels in pictures.items():
        file = csccodec.encode(pixels, lossless=True)
        if not np.array_equal(csccodec.decode(file), pixels):
            raise click.ClickException(f"{name}: the lossless file decodes to other pixels")
        area = pixels.shape[0] * pixels.shape[1]
        ours.append(8 * len(file) / area)
        theirs.append(8 * len(pillow_encode(pixels, "png", optimize=True)) / area)
    savings = 1 - np.divide(ours, theirs)
    print_heading(f"lossless, {len(pictures)} pictures", "csc", "PNG", "mean saving", "least saving")
    print_row(
        "size",
        f"{fmean(ours):.2f} bpp",
        f"{fmean(theirs):.2f} bpp",
        f"{savings.mean():.1%}",
        f"{savings.min():.1%}",
    )


if __name__ == "__main__":
    main()
