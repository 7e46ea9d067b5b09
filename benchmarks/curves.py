"""What the size benchmarks share: the quality ladders of csc, JPEG and AVIF, and their figures."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import fmean
from typing import Any

import click
import numpy as np

import csccodec
from benchmarks.cache import cached_measure
from benchmarks.pictures import Pictures
from csccodec.cli.progress import progress_bar
from csccodec.compare.codecs.codec import Codec, csc_codec
from csccodec.compare.codecs.peers import single_threaded
from csccodec.compare.comparison import Choices
from csccodec.compare.measuring.bdrate import BdRate
from csccodec.compare.measuring.metrics import Metric
from csccodec.compare.pictures import PictureComparison
from csccodec.compare.report.tables import in_words
from csccodec.compare.results import Point, Results
from csccodec.compare.summary import MeanBdRate, mean_bd_rate
from csccodec.runtime import map_threads, open_executor, thread_count

plot_option = click.option(
    "--plot", type=click.Path(dir_okay=False, path_type=Path), help="Write the curves to this PNG file."
)


def fast_decoding_codec(*arguments: Any, **options: Any) -> Codec:
    """`csc_codec` with --fast-decode."""
    codec = csc_codec(*arguments, **options)

    def encode(pixels: np.ndarray, level: float) -> bytes:
        return csccodec.encode(
            pixels,
            quality=level,
            effort=codec.effort or 5,
            tune=codec.tune or "psnr",
            fast_decode=True,
            threads=1,
        )

    return replace(codec, encode=encode)


def measure_all(
    pictures: Pictures, metric: Metric, effort: int, threads: int | None, fast_decode: bool = False
) -> Results:
    class Cached(PictureComparison):
        _csc = staticmethod(fast_decoding_codec if fast_decode else csc_codec)
        _measure_point = staticmethod(cached_measure)

    comparison = Cached(Choices(["avif"], [metric.name], effort))
    if comparison.missing:
        raise click.ClickException(comparison.missing[0])
    with (
        progress_bar(len(pictures) * comparison.point_count, f"effort {effort}", unit="point") as step,
        open_executor(None, threads) as executor,
    ):
        return comparison.results([comparison.measure(*each, executor, step) for each in pictures.items()])


def cell(rate: BdRate) -> str:
    """Says so when a peer's curve leaves out more than a little of csc's."""
    is_partial = rate.coverage is not None and rate.coverage < 0.95
    return in_words(rate) + (f" (over {rate.coverage:.0%} of csc's range)" if is_partial else "")


def mean_cell(rate: MeanBdRate, total: int) -> str:
    return cell(rate) + f", {rate.pictures} of {total} pictures" * (rate.pictures < total)


def peer_cells(results: Results) -> list[str]:
    """Against JPEG and against AVIF."""
    rates = (mean_bd_rate(results.pictures, peer.curve, results.metrics[0].name) for peer in results.peers)
    return [mean_cell(rate, len(results.pictures)) for rate in rates]


def points_at(
    pictures: Pictures, codec: Codec, level: float, metrics: Sequence[Metric], threads: int | None
) -> list[Point]:
    """One for each picture."""
    with single_threaded():
        measure = partial(cached_measure, codec=codec, level=level, metrics=metrics)
        return map_threads(measure, pictures.values(), thread_count(threads))


def bpp_span(pictures: Pictures, csc: Codec, threads: int | None) -> str:
    """The mean size at quality 20 and at 95."""
    low, high = (fmean(p.bpp for p in points_at(pictures, csc, level, [], threads)) for level in (20, 95))
    return f"{low:.2f} to {high:.2f} bpp"
