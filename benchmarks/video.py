"""Video against x264, x265 and SVT-AV1: size at equal quality, and the time to encode and to decode."""

import re
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import islice
from pathlib import Path
from statistics import fmean
from time import process_time

import click
import numpy as np

from benchmarks.cache import cached_measure
from benchmarks.curves import cell
from benchmarks.data import data_command, files_in
from benchmarks.markdown import print_heading, print_row
from benchmarks.timing import best_seconds, runs_option
from csccodec.compare.clips import CLIP_PSNR, csc_clip_codec
from csccodec.compare.codecs.clip_peers import import_av, svt_av1, x264, x265
from csccodec.compare.codecs.codec import Codec
from csccodec.compare.codecs.peers import single_threaded
from csccodec.compare.measuring.equal_size import file_nearest_size
from csccodec.compare.measuring.ladder import measure_ladders
from csccodec.compare.measuring.metrics import SSIMULACRA2, Metric, psnr, ssimulacra2
from csccodec.compare.measuring.raw_clip import RawClip, read_raw_clip, to_rgb
from csccodec.compare.results import PictureResult
from csccodec.compare.summary import mean_bd_rate, picture_bd_rate
from csccodec.core.sampling import Planes
from csccodec.runtime import open_executor

PARTS = ("size", "perceptual", "encode", "decode")
TIMED_QUALITY = 60  # the middle of the quality ladder
SCALED_FRAMES = 33
SCORED_FRAMES = (0.16, 0.5, 0.8)  # of 33, these are one of the deepest layer, a P frame and one between

Clips = dict[str, RawClip]


def read_scaled(path: Path, frames: int) -> RawClip:
    """The first frames, scaled with Lanczos to the size in the file's name."""
    if not (size := re.search(r"_(\d+)x(\d+)$", path.stem)):
        raise click.ClickException(f"{path}: its name must end in a size, as in park_640x360")
    width, height = map(int, size.groups())
    with import_av().open(path) as movie:
        scaled = [
            frame.reformat(width, height, "yuv420p", interpolation="LANCZOS").to_ndarray()
            for frame in islice(movie.decode(video=0), frames)
        ]
        rate = Fraction(movie.streams.video[0].guessed_rate)
    return RawClip(
        [(each[:height], *np.reshape(each[height:], (2, height // 2, -1))) for each in scaled], rate
    )


def frames_ssimulacra2(clip: RawClip, decoded: Sequence[Planes]) -> float:
    numbers = (int(share * len(decoded)) for share in SCORED_FRAMES)
    pairs = ([to_rgb(frames[n], clip.full_range) for frames in (clip.frames, decoded)] for n in numbers)
    return fmean(ssimulacra2(*pair) for pair in pairs)


FRAMES_SSIMULACRA2 = replace(SSIMULACRA2, score=frames_ssimulacra2)


def luma_psnr(clip: RawClip, decoded: Sequence[Planes]) -> float:
    return psnr(*(np.array([planes[0] for planes in frames]) for frames in (clip.frames, decoded)))


LUMA_PSNR = replace(CLIP_PSNR, name="psnr-y", label="PSNR of Y", score=luma_psnr)


def print_sizes(clips: Clips, codecs: list[Codec], metrics: list[Metric], threads: int | None) -> None:
    """The first codec is csc. Screen recordings stay out of the mean."""
    peers, results = codecs[1:], []
    with open_executor(None, threads) as executor:
        for name, clip in clips.items():
            points, notes = measure_ladders(clip, codecs, metrics, cached_measure, executor, lambda: None)
            results.append(PictureResult(name, clip.shape[1], clip.shape[0], points, notes, len(clip.frames)))
    cameras = [result for result in results if not result.name.startswith("screen")]
    for metric in metrics:
        print_heading(f"csc's size at equal {metric.label}", *(f"against {peer.label}" for peer in peers))
        for result in results:
            print_row(result.name, *(cell(picture_bd_rate(result, peer.name, metric.name)) for peer in peers))
        if cameras:
            means = (cell(mean_bd_rate(cameras, peer.name, metric.name)) for peer in peers)
            print_row("mean of cameras", *means)


def equal_files(clip: RawClip, csc: Codec) -> tuple[bytes, float, bytes]:
    """csc's file, and the CRF and the file of x265 that come nearest to it in size."""
    ours = csc.encode(clip, TIMED_QUALITY)
    return ours, *file_nearest_size(clip, x265(), len(ours))


def print_encode_times(clips: Clips, csc: Codec, runs: int) -> None:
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


def print_decode_times(clips: Clips, effort: int, runs: int) -> None:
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
    """Sizes and encode times on DATA/clips and DATA/video, and decode times on DATA/files/video."""

    def clips_in(folder: str, suffix: str = "") -> Clips:
        paths = [path for path in files_in(data / folder, f"*{suffix}") if path.name.startswith(prefix)]
        if folder == "clips":
            return {path.stem: read_scaled(path, frames or SCALED_FRAMES) for path in paths}
        return {path.stem: read_raw_clip(path, frames)[0] for path in paths}

    parts, csc = parts or PARTS, csc_clip_codec(effort)
    sets = [each for each in (clips_in("clips"), clips_in("video", ".y4m")) if each]
    with single_threaded():
        for clips in sets if "size" in parts else ():
            print_sizes(clips, [csc, x264(), x265(), svt_av1()], [CLIP_PSNR, LUMA_PSNR], threads)
        if "perceptual" in parts:
            SSIMULACRA2.check_installed()
            peers = x265(for_the_eye=True), svt_av1(for_the_eye=True)
            codecs = [csc_clip_codec(effort, tune="perceptual"), *peers]
            print_sizes(clips_in("clips"), codecs, [FRAMES_SSIMULACRA2], threads)
        for clips in sets if "encode" in parts else ():
            print_encode_times(clips, csc, runs)
        if "decode" in parts:
            print_decode_times(clips_in("files/video", ".mp4"), effort, runs)


if __name__ == "__main__":
    main()
