"""Encode and decode times against AVIF's."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import click
import numpy as np

from benchmarks.cache import cached_measure
from benchmarks.curves import fast_decoding_codec
from benchmarks.markdown import print_heading, print_row
from benchmarks.pictures import Pictures, kodak_command
from benchmarks.timing import best_seconds, runs_option
from csccodec.coding.rate.settings import TUNES
from csccodec.compare.codecs.codec import Codec, csc_codec
from csccodec.compare.codecs.peers import avif, single_threaded
from csccodec.kernels import _native

AVX2 = 1  # among the kernels' instruction sets


def level_near_one_bpp(pixels: np.ndarray, codec: Codec) -> int:
    """By the secant method, since log size is nearly a straight line in quality."""
    log_bpp: dict[int, float] = {}
    level = 65
    while level not in log_bpp and len(log_bpp) < 6:
        log_bpp[level] = math.log(cached_measure(pixels, codec, level, []).bpp)
        best, *others = sorted(log_bpp, key=lambda tried: abs(log_bpp[tried]))
        if abs(log_bpp[best]) < 0.03:
            break
        slope = (log_bpp[others[0]] - log_bpp[best]) / (others[0] - best) if others else 0.03
        level = int(np.clip(round(best - log_bpp[best] / max(slope, 0.005)), 0, 100))
    return best


def seconds_without_avx512(calls: Sequence[Callable[[], object]], runs: int) -> list[float]:
    """Only csc's kernels are held back."""
    widest = _native.target_count() - 1
    _native.use_target(min(widest, AVX2))
    seconds = best_seconds(calls, runs)
    _native.use_target(widest)
    return seconds


@kodak_command
@click.option("-e", "--effort", "efforts", type=click.IntRange(1, 9), multiple=True, default=(5, 1, 9))
@click.option("--tune", "tunes", type=click.Choice(TUNES), multiple=True, default=TUNES)
@runs_option(3)
def main(pictures: Pictures, efforts: tuple[int, ...], tunes: tuple[str, ...], runs: int) -> None:
    """Times on one thread, in process and warm, with each codec set to give about 1 bpp."""
    codecs = {"AVIF, Pillow's defaults": avif()}
    codecs |= {
        f"csc `--tune {tune} -e {effort}`": csc_codec(tune, effort) for tune in tunes for effort in efforts
    }
    codecs |= {f"csc `--tune {tune} --fast-decode`": fast_decoding_codec(tune) for tune in tunes}
    measured = []
    with single_threaded():
        for pixels in pictures.values():
            encoders = [partial(c.encode, pixels, level_near_one_bpp(pixels, c)) for c in codecs.values()]
            files = [encode() for encode in encoders]
            decoders = [partial(c.decode, file) for c, file in zip(codecs.values(), files, strict=True)]
            bpp = [8 * len(file) / (pixels.shape[0] * pixels.shape[1]) for file in files]
            decoding = best_seconds(decoders, 3 * runs), seconds_without_avx512(decoders, 3 * runs)
            measured.append([bpp, best_seconds(encoders, runs), *decoding])

    means = np.mean(measured, axis=0).T  # (codec, [bpp, encode, decode, decode again]); AVIF is first
    columns = "size", "encode", "to AVIF", "decode", "to AVIF", "decode without AVX-512", "to AVIF"
    print_heading(f"one thread, {len(pictures)} pictures", *columns)
    for label, (mean_bpp, *seconds) in zip(codecs, means, strict=True):
        pairs = zip(seconds, means[0, 1:], strict=True)
        times = (text for own, peer in pairs for text in (f"{1000 * own:.1f} ms", f"{own / peer:.2f}×"))
        print_row(label, f"{mean_bpp:.2f} bpp", *times)


if __name__ == "__main__":
    main()
