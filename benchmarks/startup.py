"""The time of a whole `csc decode` process."""

import compileall
import sys
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory

import csccodec
from benchmarks.markdown import print_heading, print_row
from benchmarks.pictures import Pictures, kodak_command
from benchmarks.timing import CSC_COMMAND, run_process, runs_option

IMPORTS = "import numpy, PIL.Image, click"


@kodak_command
@runs_option(5)
def main(pictures: Pictures, runs: int) -> None:
    """Decoding a file of the default quality to PPM, against a Python that only imports csc's libraries."""
    compileall.compile_dir(Path(csccodec.__file__).parent, quiet=1)  # as pip has done for the baseline
    ours, baseline = [], []
    with TemporaryDirectory() as folder:
        file = Path(folder, "picture.csc")
        commands = (
            (*CSC_COMMAND, "decode", "-f", file, file.with_suffix(".ppm")),
            (sys.executable, "-c", IMPORTS),
        )
        for pixels in pictures.values():
            file.write_bytes(csccodec.encode(pixels))
            rounds = [[run_process(*command).seconds for command in commands] for _ in range(runs)]
            ours.append(min(decoding for decoding, _ in rounds))
            baseline.append(min(importing for _, importing in rounds))
    print_heading(
        f"whole process, {len(pictures)} pictures", "`csc decode`", f'`python -c "{IMPORTS}"`', "ratio"
    )
    times = [f"{1000 * fmean(seconds):.0f} ms" for seconds in (ours, baseline)]
    print_row("to PPM", *times, f"{fmean(ours) / fmean(baseline):.2f}×")


if __name__ == "__main__":
    main()
