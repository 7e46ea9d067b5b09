"""Peak memory and time against a clip's length."""

from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

import click

from benchmarks.markdown import print_heading, print_row
from benchmarks.timing import CSC_COMMAND, run_process
from csccodec.compare.codecs.clip_peers import import_av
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


def x265_seconds(y4m: Path, size: int, seconds: float) -> float:
    """On every core, at the preset `medium` and the bitrate that gives about this size."""
    av, started = import_av(), perf_counter()
    with av.open(y4m) as source, av.open(y4m.with_suffix(".hevc"), "w") as target:
        video = source.streams.video[0]
        options = {"preset": "medium", "x265-params": "log-level=none"}
        stream = target.add_stream(
            "libx265", video.average_rate, options, width=video.width, height=video.height
        )
        stream.bit_rate, stream.thread_count = round(8 * size / seconds), 0
        for frame in source.decode(video):
            frame.pict_type = 0  # or else each would be a key frame, as Y4M's are
            target.mux(stream.encode(frame))
        target.mux(stream.encode())
    return perf_counter() - started


@click.command()
@click.argument("source", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option("--frames", type=click.IntRange(1), default=50, help="The shorter length.")
@click.option("-e", "--effort", default="5")
@click.option("--x265", is_flag=True, help="Also time x265, at about the same size.")
def main(source: Path, frames: int, effort: str, x265: bool) -> None:
    """Peak memory and time of the commands on the clip SOURCE, made FRAMES long and then ten times as long.

    They are the whole process's, from and to Y4M on every core. `--frames 180` makes a minute at 30 a second.
    """
    counts, runs, peers = (frames, 10 * frames), [], []
    with TemporaryDirectory() as folder, open_clip(source) as opened:
        y4m, csc = Path(folder, "clip.y4m"), Path(folder, "clip.csc")
        for count in counts:
            write_lengthened(source, count, y4m)
            encoding = run_process(*CSC_COMMAND, "encode", "-f", "-e", effort, y4m, csc)
            peers += [x265_seconds(y4m, csc.stat().st_size, float(count / opened.clip.rate))] if x265 else []
            y4m.unlink()
            runs.append([encoding, run_process(*CSC_COMMAND, "decode", csc, y4m)])
    print_heading("", *(f"{count} frames" for count in counts), "ratio of memory")
    for label, short, long in zip(("encode", "decode"), *runs, strict=True):
        cells = (f"{run.peak_megabytes:.0f} MB, {run.seconds:.1f} s" for run in (short, long))
        print_row(label, *cells, f"{long.peak_megabytes / short.peak_megabytes:.2f}×")
    if x265:
        print_row("encode with x265", *(f"{seconds:.1f} s" for seconds in peers), "")


if __name__ == "__main__":
    main()
