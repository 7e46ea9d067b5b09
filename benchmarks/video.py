"""Video against x264 and x265: size at equal PSNR, and the time to encode and to decode."""

from collections import deque
from collections.abc import Callable
from functools import partial
from pathlib import Path
from time import process_time

import click

from benchmarks.cache import cached_measure
from benchmarks.curves import cell
from benchmarks.data import data_command, files_in
from benchmarks.markdown import print_heading, print_row
from benchmarks.timing import best_seconds, runs_option
from csccodec.compare.clips import ClipComparison, csc_clip_codec
from csccodec.compare.codecs.clip_peers import x265
from csccodec.compare.codecs.codec import Codec
from csccodec.compare.codecs.peers import single_threaded
from csccodec.compare.comparison import Choices
from csccodec.compare.measuring.equal_size import file_nearest_size
from csccodec.compare.measuring.raw_clip import RawClip, read_raw_clip
from csccodec.compare.summary import mean_bd_rate, picture_bd_rate
from csccodec.runtime import open_executor

PARTS = ("size", "encode", "decode")
PEERS = ("x264", "x265")
TIMED_QUALITY = 60  # the middle of the quality ladder


def print_sizes(clips: dict[str, RawClip], comparison: ClipComparison, threads: int | None) -> None:
    print_heading("csc's size at equal PSNR", *(f"against {peer}" for peer in PEERS))
    measured = []
    with open_executor(None, threads) as executor:
        for name, clip in clips.items():
            measured.append(comparison.measure(name, clip, executor, measure_point=cached_measure))
            print_row(name, *(cell(picture_bd_rate(measured[-1], peer, "psnr")) for peer in PEERS))
    print_row("mean", *(cell(mean_bd_rate(measured, peer, "psnr")) for peer in PEERS))


def equal_files(clip: RawClip, csc: Codec) -> tuple[bytes, float, bytes]:
    """csc's file, and the CRF and the file of x265 that come nearest to it in size."""
    ours = csc.encode(clip, TIMED_QUALITY)
    return ours, *file_nearest_size(clip, x265(), len(ours))


def print_encode_times(clips: dict[str, RawClip], csc: Codec, runs: int) -> None:
    print_heading("encoding, one thread", "csc's bytes", "x265's bytes", "csc", "x265", "ratio")
    ratios = []
    for name, clip in clips.items():
        ours, crf, theirs = equal_files(clip, csc)
        calls = [partial(csc.encode, clip, TIMED_QUALITY), partial(x265().encode, clip, crf)]
        # Processor time, because x265 looks ahead on the caller's thread while its own one codes.
        seconds = best_seconds(calls, runs, process_time)
        ratios.append(seconds[0] / seconds[1])
        times = (f"{each:.2f} s" for each in seconds)
        print_row(name, f"{len(ours):,}", f"{len(theirs):,}", *times, f"{ratios[-1]:.2f}×")
    print_row("mean", "", "", "", "", f"{sum(ratios) / len(ratios):.2f}×")


def print_decode_times(clips: dict[str, RawClip], effort: int, runs: int) -> None:
    def decoding(codec: Codec, file: bytes) -> Callable[[], object]:
        return lambda: deque(codec.decode(file), maxlen=0)

    print_heading("decoding", "csc's bytes", "x265's bytes", "csc", "HEVC", "ratio", "csc on two threads")
    alone, paired = csc_clip_codec(effort), csc_clip_codec(effort, threads=2)
    for name, clip in clips.items():
        ours, _, theirs = equal_files(clip, paired)
        seconds = best_seconds(
            [decoding(alone, ours), decoding(x265(), theirs), decoding(paired, ours)], runs
        )
        rates = [f"{len(clip.frames) / each:.0f} frames/s" for each in seconds]
        title = "{}, {}×{}".format(name, *clip.shape[::-1])
        ratio = f"{seconds[0] / seconds[1]:.1f}×"
        print_row(title, f"{len(ours):,}", f"{len(theirs):,}", *rates[:2], ratio, rates[2])


@data_command
@click.option(
    "--part", "parts", type=click.Choice(PARTS), multiple=True, help="Run only this. May be repeated."
)
@click.option("--clip", "prefix", default="", metavar="NAME", help="Use only clips whose names begin so.")
@click.option("--frames", type=click.IntRange(1), help="Use only each clip's first frames.")
@click.option("-e", "--effort", type=click.IntRange(1, 9), default=5, help="csc's effort.")
@click.option("-j", "--threads", type=click.IntRange(1), help="Files to code at once, for the sizes.")
@runs_option(3)
def main(
    data: Path,
    parts: tuple[str, ...],
    prefix: str,
    frames: int | None,
    effort: int,
    threads: int | None,
    runs: int,
) -> None:
    """Sizes and encode times on DATA/video, and decode times on DATA/files/video."""

    def clips_in(folder: str, suffix: str) -> dict[str, RawClip]:
        return {
            path.stem: read_raw_clip(path, frames)[0]
            for path in files_in(data / folder, f"{prefix}*{suffix}")
        }

    comparison, parts = ClipComparison(Choices(PEERS, effort=effort)), parts or PARTS
    if comparison.missing:
        raise click.ClickException(comparison.missing[0])
    with single_threaded():
        if "size" in parts:
            print_sizes(clips_in("video", ".y4m"), comparison, threads)
        if "encode" in parts:
            print_encode_times(clips_in("video", ".y4m"), csc_clip_codec(effort), runs)
        if "decode" in parts:
            print_decode_times(clips_in("files/video", ".mp4"), effort, runs)


if __name__ == "__main__":
    main()
