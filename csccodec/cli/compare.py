"""csc compare"""

import os
from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import Any

import click

from csccodec.cli import options
from csccodec.coding.rate.settings import TUNES, Settings
from csccodec.core.errors import InputError

# Spelled out here so that `csc --help` and shell completion do not load SciPy and the codecs.
PEER_NAMES = ("jpeg", "webp", "avif", "jpeg2000", "jxl")
CLIP_PEER_NAMES = ("mjpeg", "x264", "x265", "svt-av1")
METRIC_NAMES = ("psnr", "ssim", "ms-ssim", "ssimulacra2")

_NEED_CODING = ("bases", "betas", "tunes", "qualities", "effort", "frames", "scheduler")

Callback = Callable[[click.Context, click.Parameter, Any], list[Any]]


class _Setting(click.ParamType):
    """A number that the encoder would take for the setting of that name."""

    def __init__(self, name: str) -> None:
        self.name = name

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        number: Any = click.FLOAT.convert(value, param, ctx)
        try:
            Settings(**{self.name: number})
        except InputError as error:
            self.fail(str(error), param, ctx)
        return int(number) if number.is_integer() else number


def _list_of(kind: click.ParamType | Collection[str]) -> Callback:
    item = kind if isinstance(kind, click.ParamType) else click.Choice(kind, case_sensitive=False)

    def parse(
        context: click.Context, parameter: click.Parameter, value: str | Sequence[str] | None
    ) -> list[Any]:
        lists = [value] if isinstance(value, str) else value or []  # --metric may be repeated
        words = [word for each in lists for word in each.split(",")]
        return [item.convert(word.strip(), parameter, context) for word in words]

    return parse


def _named_files(context: click.Context, parameter: click.Parameter, values: Sequence[str]) -> list[Any]:
    """(name, path) for each NAME=FILE. Both may hold an equals sign, and the name may be left out."""

    def split(value: str) -> tuple[str, str]:
        readings = [(value[:at].strip(), value[at + 1 :]) for at, sign in enumerate(value) if sign == "="]
        whole = Path(value).stem, value
        existing = (each for each in [*readings, whole] if os.path.exists(os.path.expanduser(each[1])))
        name, path = next(existing, readings[-1] if readings else whole)
        if not (name and path):
            raise click.BadParameter(f"{value!r} is not NAME=FILE, as in VTM=vtm.csv", context, parameter)
        return name, os.path.expanduser(path)  # a shell leaves the ~ after an equals sign as it is

    return [split(value) for value in values]


@click.command("compare")
@click.argument("inputs", metavar="FILES_OR_FOLDERS...", nargs=-1, required=True, type=options.PATH)
@click.option(
    "--against",
    "peers",
    metavar="LIST",
    callback=_list_of(PEER_NAMES + CLIP_PEER_NAMES),
    help=f"For pictures, some of {','.join(PEER_NAMES)}; JPEG always takes part. "
    f"For clips, some of {','.join(CLIP_PEER_NAMES)}. All by default.",
)
@click.option(
    "--metric",
    "metrics",
    multiple=True,
    metavar="LIST",
    callback=_list_of(METRIC_NAMES),
    help=f"Some of {','.join(METRIC_NAMES)}; psnr by default. Clips have only psnr.",
)
@click.option(
    "--frames",
    metavar="N",
    type=click.IntRange(1),
    default=60,
    show_default=True,
    help="Use each clip's first N frames.",
)
@click.option(
    "--basis",
    "bases",
    multiple=True,
    type=options.FILE,
    metavar="NAME|FILE",
    help="csc's basis pack, or auto or adapt. Repeat it for a curve each.  [default: auto]",
)
@click.option(
    "--beta",
    "betas",
    multiple=True,
    type=_Setting("beta"),
    metavar="FACTOR",
    help=f"Scale csc's sparsity weight. Repeat it for a curve each.  [default: {Settings.beta:g}]",
)
@click.option(
    "--tune",
    "tunes",
    multiple=True,
    type=click.Choice(TUNES),
    help="What csc and AVIF are tuned for. May be repeated.  [default: what suits each metric]",
)
@click.option(
    "--qualities",
    metavar="LIST",
    default="20,40,60,78,92",
    show_default=True,
    callback=_list_of(_Setting("quality")),
    help="csc's qualities. A BD-rate needs four.",
)
@click.option("-e", "--effort", type=click.IntRange(1, 9), default=5, show_default=True, help="csc's effort.")
@click.option(
    "--curve",
    "curves",
    multiple=True,
    metavar="NAME=FILE.csv",
    callback=_named_files,
    help="Add points measured elsewhere, from the columns bpp and a metric's name. May be repeated.",
)
@options.decimal_option
@click.option(
    "-o",
    "--output",
    "folder",
    metavar="FOLDER",
    type=click.Path(path_type=Path),
    help="Write the plot (PNG, SVG, PDF), the tables (JSON, CSV, LaTeX) and an HTML page there.",
)
@click.option(
    "--rate-axis",
    type=click.Choice(["log", "linear"]),
    default="log",
    show_default=True,
    help="The scale of the plot's bits per pixel.",
)
@click.option("--json", "print_json", is_flag=True, help="Print the results as JSON.")
@options.max_pixels_option
@options.max_memory_option
@options.threads_option
@options.scheduler_option
@options.force_option
@click.option("--quiet", is_flag=True, help="No progress bar, and no notes on single files.")
def command(
    inputs: tuple[str, ...],
    curves: list[tuple[str, str]],
    decimal: str | None,
    folder: Path | None,
    rate_axis: str,
    print_json: bool,
    threads: int | None,
    scheduler: str | None,
    force: bool,
    quiet: bool,
    **choices: Any,
) -> None:
    """Measure what csc would save on your pictures or clips.

    Codes each file at several qualities with csc and with other codecs, and prints how the sizes differ at
    equal quality. Given an earlier report's results.json, it draws that report again and codes nothing.
    """
    from csccodec.cli.compare_job import Output, measure, redraw  # slow to import

    output = Output(folder, force, rate_axis, print_json, quiet, curves, decimal)
    if not any(path.lower().endswith(".json") and not os.path.isdir(path) for path in inputs):
        measure(inputs, choices, output, scheduler, threads)
    elif len(inputs) > 1:
        raise click.UsageError("a results.json is drawn again by itself: name no other file with it")
    elif flag := options.first_given(_NEED_CODING):
        raise click.UsageError(f"{flag} needs new encodes: name the pictures, not {inputs[0]}")
    else:
        redraw(Path(inputs[0]), choices["peers"], choices["metrics"], output)
