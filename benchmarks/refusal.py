"""What it costs to refuse an oversized file."""

from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import click
import numpy as np
from PIL import Image

import csccodec
from benchmarks.markdown import print_heading, print_row
from benchmarks.timing import CSC_COMMAND, run_process, runs_option
from csccodec.container.still_file import read_still, write_still

SIDE = 20_000


@click.command()
@runs_option(3)
def main(runs: int) -> None:
    """Time and memory of the whole process, for files with valid checksums that claim 400 megapixels."""
    small = read_still(csccodec.encode(np.zeros((16, 16, 3), np.uint8)))
    print_heading(f"refusing {SIDE}×{SIDE} pixels", "time", "peak memory")
    with TemporaryDirectory() as folder:
        csc, png = Path(folder, "huge.csc"), Path(folder, "huge.png")
        csc.write_bytes(write_still(replace(small, header=replace(small.header, width=SIDE, height=SIDE))))
        Image.new("1", (SIDE, SIDE)).save(png, compress_level=1)
        for command, file, output in (("decode", csc, "out.png"), ("encode", png, "out.csc")):
            arguments = (*CSC_COMMAND, command, file, Path(folder, output))
            refusals = [run_process(*arguments, expected_exit=1) for _ in range(runs)]
            if "limit" not in refusals[0].stderr:
                raise click.ClickException(f"refused for another reason: {refusals[0].stderr}")
            seconds, peak = min(r.seconds for r in refusals), max(r.peak_megabytes for r in refusals)
            print_row(f"`csc {command} {file.name}`", f"{seconds:.2f} s", f"{peak:.0f} MB")


if __name__ == "__main__":
    main()
