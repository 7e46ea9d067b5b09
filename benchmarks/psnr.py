"""Size at equal PSNR."""

from pathlib import Path

import click

from benchmarks.curves import bpp_span, cell, measure_all, peer_cells, plot_option
from benchmarks.markdown import print_heading, print_row
from benchmarks.pictures import Pictures, kodak_command
from csccodec.cli.options import threads_option
from csccodec.compare.codecs.codec import CSC, csc_codec
from csccodec.compare.measuring.bdrate import bd_rate
from csccodec.compare.measuring.metrics import PSNR
from csccodec.compare.report.plot import panels_of, plot_files
from csccodec.compare.summary import mean_curve

KODAK_NAMES = {f"kodim{number:02}.png" for number in range(1, 25)}
# Mean (bpp, dB) of VVC's reference encoder over the whole Kodak set, as published in
# InterDigitalInc/CompressAI at 869a9f5, results/image/kodak/vtm.json.
VTM = [
    (0.0482, 26.145),
    (0.1125, 28.493),
    (0.2458, 31.2),
    (0.4905, 34.261),
    (0.8748, 37.42),
    (1.4308, 40.424),
    (2.3246, 43.506),
    (3.6326, 46.592),
]


@kodak_command
@click.option("-e", "--effort", "efforts", type=click.IntRange(1, 9), multiple=True, default=(5, 1, 9))
@threads_option
@plot_option
def main(pictures: Pictures, efforts: tuple[int, ...], threads: int | None, plot: Path | None) -> None:
    """BD-rates of --tune psnr at each effort. The plot and the span of sizes are the first effort's."""
    is_whole_set = pictures.keys() == KODAK_NAMES
    print_heading(f"`--tune psnr`, {len(pictures)} pictures", "against JPEG", "against AVIF", "against VTM")
    measured = []
    rows = [(f"`-e {effort}`", effort, False) for effort in efforts] + [("`--fast-decode`", efforts[0], True)]
    for label, effort, fast_decode in rows:
        measured.append(results := measure_all(pictures, PSNR, effort, threads, fast_decode))
        against_vtm = cell(bd_rate(mean_curve(results.pictures, CSC, PSNR.name), VTM))
        print_row(label, *peer_cells(results), against_vtm if is_whole_set else "needs all of Kodak")

    print_heading("`--tune psnr`", "mean size")
    print_row("quality 20 to 95", bpp_span(pictures, csc_codec(PSNR.tune, efforts[0]), threads))
    if plot:
        [panel] = panels_of(measured[0])
        if is_whole_set:
            panel.curves["VTM (published)"] = VTM
        plot.write_bytes(plot_files([panel], ["png"])["png"])


if __name__ == "__main__":
    main()
