"""Peak memory against a clip's length."""

from pathlib import Path
from tempfile import TemporaryDirectory

import click

from benchmarks.markdown import print_heading, print_row
from benchmarks.timing import CSC_COMMAND, run_process
from csccodec.core.clip import Frame
from csccodec.media.clips.reading import open_clip
from csccodec.media.clips.writing import write_clip


def write_lengthened(source: Path, count: int, target: Path) -> None:
    """Forwards and backwards in turn, so that there is no scene cut."""
    with open_clip(source) as opened:
        clip, planes = opened.clip, [frame.planes for frame in opened.frames()]
    cycle = planes + planes[-2:0:-1]
    frames = (Frame(cycle[number % len(cycle)], *clip.regular_timing(number)) for number in range(count))
    write_clip(clip, enumerate(frames), str(target), overwrite=True)


@click.command()
@click.argument("source", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option("--frames", type=click.IntRange(1), default=50, help="The shorter length.")
@click.option("-e", "--effort", default="5")
def main(source: Path, frames: int, effort: str) -> None:
    """Peak memory of the commands on the short clip SOURCE, made FRAMES long and then ten times as long.

    It is the whole process's, from and to Y4M on every core.
    """
    counts, peaks = (frames, 10 * frames), []
    with TemporaryDirectory() as folder:
        y4m, csc = Path(folder, "clip.y4m"), Path(folder, "clip.csc")
        for count in counts:
            write_lengthened(source, count, y4m)
            steps = ("encode", "-f", "-e", effort, y4m, csc), ("decode", "-f", csc, y4m)
            peaks.append([run_process(*CSC_COMMAND, *step).peak_megabytes for step in steps])
    print_heading("", *(f"{count} frames" for count in counts), "ratio")
    for label, short, long in zip(("encode", "decode"), *peaks, strict=True):
        print_row(label, f"{short:.0f} MB", f"{long:.0f} MB", f"{long / short:.2f}×")


if __name__ == "__main__":
    main()
