"""csc apps motifs"""

import math
from pathlib import Path

import click

from csccodec.cli import options
from csccodec.cli.messages import say
from csccodec.core.errors import InputError
from csccodec.core.extras import import_extra
from csccodec.core.notices import about_file
from csccodec.media.files.source import input_name


@click.command("motifs", short_help="Find recurring shapes in a signal.")
@click.argument("source", type=options.PATH, metavar="SIGNAL")
@options.output_folder_option
@click.option("--count", type=click.IntRange(1, 10), default=3, show_default=True, help="The most motifs.")
@click.option(
    "--length", type=click.IntRange(4, 8192), default=128, show_default=True, help="A motif's samples."
)
@click.option(
    "--column", "columns", multiple=True, metavar="NAME|N", help="Use this column. May be repeated."
)
@click.option("--rate", type=float, metavar="HZ", help="Samples a second.  [default: a WAV file's own]")
@options.decimal_option
@click.option("--no-plot", is_flag=True, help="Write no plot, and need no extra.")
@options.threads_option
@options.force_option
@options.quiet_option
def command(
    source: str,
    output: Path | None,
    count: int,
    length: int,
    columns: tuple[str, ...],
    rate: float | None,
    decimal: str | None,
    no_plot: bool,
    threads: int | None,
    force: bool,
    quiet: bool,
) -> None:
    """Find recurring shapes in a WAV, CSV or NPY signal.

    Writes motifs.csv, occurrences.csv and motifs.png.
    """
    from dataclasses import replace

    from csccodec.apps import exports
    from csccodec.apps.inputs import read_signal
    from csccodec.apps.motifs import find_motifs

    if rate is not None and not 0 < rate < math.inf:
        raise click.UsageError(f"--rate must be above 0, not {rate:g}")
    if not no_plot:
        import_extra("matplotlib.figure", "the plot, which --no-plot leaves out,", "plot")
    output = output or Path("motifs")
    exports.check_folder(
        output, ["motifs.csv", "occurrences.csv", *([] if no_plot else ["motifs.png"])], [source], force
    )
    signal = read_signal(source, columns, decimal)
    signal = replace(signal, rate=rate or signal.rate)
    with about_file(input_name(source)):
        found = find_motifs(signal.samples, count, length, threads)
        if not found:
            raise InputError(f"no shape of {length} samples recurs; try another --length")
    files = {
        "motifs.csv": exports.motifs_csv(signal, found),
        "occurrences.csv": exports.occurrences_csv(signal, found),
    }
    if not no_plot:
        from csccodec.apps.plots import plot_motifs

        files["motifs.png"] = plot_motifs(signal, found)
    exports.write_folder(output, files, force)
    if not quiet:
        counts = (
            f"motif {number} occurs {len(motif.positions):,} times" for number, motif in enumerate(found, 1)
        )
        say(f"{input_name(source)} -> {output}: {', '.join(counts)}")
