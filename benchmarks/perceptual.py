"""Size at equal SSIMULACRA2, and how the default quality looks."""

from pathlib import Path
from statistics import fmean

import click

from benchmarks.curves import bpp_span, measure_all, peer_cells, plot_option, points_at
from benchmarks.markdown import print_heading, print_row
from benchmarks.pictures import Pictures, kodak_command
from csccodec.cli.options import threads_option
from csccodec.coding.rate.settings import Settings
from csccodec.compare.codecs.codec import Codec, csc_codec
from csccodec.compare.codecs.peers import jpeg
from csccodec.compare.measuring.metrics import SSIMULACRA2
from csccodec.compare.report.plot import panels_of, plot_files


@kodak_command
@click.option("-e", "--effort", type=click.IntRange(1, 9), default=Settings.effort)
@threads_option
@plot_option
def main(pictures: Pictures, effort: int, threads: int | None, plot: Path | None) -> None:
    """BD-rates of the default tune, and the default quality beside JPEG at quality 75."""
    results = measure_all(pictures, SSIMULACRA2, effort, threads)
    print_heading(f"equal SSIMULACRA2, {len(pictures)} pictures", "against JPEG", "against AVIF")
    print_row(f"default tune, `-e {effort}`", *peer_cells(results))
    if plot:
        plot.write_bytes(plot_files(panels_of(results), ["png"])["png"])

    def print_level(label: str, codec: Codec, level: float) -> list[float]:
        points = points_at(pictures, codec, level, [SSIMULACRA2], threads)
        scores = [point.scores[SSIMULACRA2.name] for point in points]
        print_row(
            label, f"{fmean(p.bpp for p in points):.2f} bpp", f"{fmean(scores):.1f}", f"{min(scores):.1f}"
        )
        return scores

    csc = csc_codec(SSIMULACRA2.tune, effort)
    print_heading("", "mean size", "mean SSIMULACRA2", "lowest")
    ours = print_level("csc, default quality", csc, Settings.quality)
    theirs = print_level("JPEG, quality 75", jpeg(), 75)
    as_good = sum(our >= their for our, their in zip(ours, theirs, strict=True))
    print_heading("default tune", "")
    print_row("default quality scores at least as well as JPEG 75", f"{as_good} of {len(pictures)} pictures")
    print_row("mean size, quality 20 to 95", bpp_span(pictures, csc, threads))


if __name__ == "__main__":
    main()
