"""csc compare"""

import os
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from csccodec.cli import options
from csccodec.cli.messages import FAILURES, explain, printable, report, say, show_result
from csccodec.cli.progress import progress_bar
from csccodec.coding.rate.settings import TUNES, Settings
from csccodec.core.errors import InputError, MissingExtraError

if TYPE_CHECKING:
    from csccodec.compare.comparison import Comparison
    from csccodec.compare.results import Results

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
    type=click.Path(readable=False),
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
    output = _Output(folder, force, rate_axis, print_json, quiet, curves, decimal)
    if not any(path.lower().endswith(".json") and not os.path.isdir(path) for path in inputs):
        _measure(inputs, choices, output, scheduler, threads)
    elif len(inputs) == 1:
        _redraw(Path(inputs[0]), choices["peers"], choices["metrics"], output)
    else:
        raise click.UsageError("a results.json is drawn again by itself: name no other file with it")


@dataclass(frozen=True)
class _Output:
    """The options that say how results are shown, whether they are new or not."""

    folder: Path | None
    force: bool
    rate_axis: str
    print_json: bool
    quiet: bool
    curves: list[tuple[str, str]]
    decimal: str | None

    @property
    def curve_files(self) -> list[str]:
        return [path for _, path in self.curves]

    def with_curves(self, results: "Results") -> "Results":
        from csccodec.compare.given import with_given_curve

        for name, path in self.curves:
            results = with_given_curve(results, name, path, self.decimal)
        return results

    def show(self, results: "Results") -> None:
        from csccodec.compare.report import export, tables

        for line in (export.as_json(results) if self.print_json else tables.as_text(results)).split("\n"):
            show_result(line)


def _measure(
    inputs: tuple[str, ...],
    choices: dict[str, Any],
    output: _Output,
    scheduler: str | None,
    threads: int | None,
) -> None:
    from csccodec.compare.measuring.equal_size import Gallery
    from csccodec.compare.report import page, plot, tables
    from csccodec.compare.report.folder import ReportFolder
    from csccodec.core.notices import about_file
    from csccodec.runtime import SchedulerError, open_executor, thread_count

    paths, are_clips = _choose(inputs, choices["peers"], output.folder)
    folder = ReportFolder(output.folder, output.force) if output.folder else None
    if folder:
        folder.check([*paths, *choices["bases"], *output.curve_files])
    comparison = _comparison(paths[0], are_clips, choices)
    results, has_plot = output.with_curves(comparison.results()), folder is not None
    try:
        if folder:
            plot.check_installed()
    except MissingExtraError as error:
        has_plot = False
        results.missing.append(str(error))
    for line in results.missing:
        report(line)

    gallery = Gallery(comparison.make_scene, len(paths), thread_count(threads))
    with (
        progress_bar(
            len(paths) * comparison.point_count, "compare", unit="point", quiet=output.quiet
        ) as step,
        open_executor(scheduler, threads) as executor,
    ):
        for index, path in enumerate(paths):
            name = printable(str(path))
            try:
                original, notices = comparison.read(path)
                with about_file(path):
                    picture = comparison.measure(name, original, executor, step)
                    picture = comparison.with_default_encode(picture, path, executor)
                    if folder:
                        gallery.offer(index, name, original)
            except SchedulerError:
                raise
            except FAILURES as error:
                results.failures.append(printable(explain(error)))
                report(results.failures[-1])
            else:
                picture.notes.extend(map(printable, notices))
                results.pictures.append(picture)
                for note in [] if output.quiet else tables.picture_notes(results, picture):
                    report(note)

    if results.pictures:
        try:
            output.show(results)
        finally:  # a closed pipe must not cost the work
            if folder:
                slides = [page.slide_of(scene) for scene in gallery.scenes]
                folder.write(results, slides, output.rate_axis if has_plot else None)
    if results.failures:
        raise click.exceptions.Exit(1)


def _comparison(first: Path, are_clips: bool, choices: dict[str, Any]) -> "Comparison":
    from csccodec.compare.clips import ClipComparison
    from csccodec.compare.comparison import Choices
    from csccodec.compare.pictures import PictureComparison

    chosen = Choices(**{name: value for name, value in choices.items() if value})
    if are_clips and set(chosen.metrics) != {"psnr"}:
        raise click.UsageError(f"{first} is a clip, and clips are compared by PSNR: leave out --metric")
    return ClipComparison(chosen) if are_clips else PictureComparison(chosen)


def _redraw(source: Path, peers: Sequence[str], metrics: Sequence[str], output: _Output) -> None:
    from csccodec.compare.report import page, plot
    from csccodec.compare.report.folder import JSON_NAME, PAGE_NAME, ReportFolder
    from csccodec.compare.report.loading import load_results
    from csccodec.core.notices import about_file

    context = click.get_current_context()
    for option in context.command.params:
        if (
            option.name in _NEED_CODING
            and context.get_parameter_source(option.name) != ParameterSource.DEFAULT
        ):
            raise click.UsageError(f"{option.opts[-1]} needs new encodes: name the pictures, not {source}")
    with about_file(source):
        results = load_results(source).narrowed(peers, metrics)
    results = output.with_curves(results)
    plot.check_installed()
    path = output.folder or source.parent
    # A report's own drawings are what the command is asked to replace. Its measurements stay as they are.
    is_own_folder = source.name == JSON_NAME and path.resolve() == source.parent.resolve()
    is_copy = output.folder is not None and not is_own_folder
    folder = ReportFolder(path, output.force or is_own_folder, with_measurements=is_copy)
    folder.check([source, *output.curve_files])
    folder.write(results, page.slides_in(source.with_name(PAGE_NAME), results), output.rate_axis)
    output.show(results)
    if not output.quiet:
        say(f"{source} -> {path}: the plot, the tables and the page")


def _choose(inputs: tuple[str, ...], against: Sequence[str], folder: Path | None) -> tuple[list[Path], bool]:
    """The files, and whether they are clips. One run compares one kind, which the codecs named decide."""
    from csccodec.compare.choosing import pictures_and_clips
    from csccodec.compare.report.folder import JSON_NAME, PLOT_NAMES

    kinds = {name in CLIP_PEER_NAMES for name in against}
    if len(kinds) > 1:
        raise click.UsageError("--against names codecs for pictures and for clips: compare each kind apart")
    earlier_plot = folder / PLOT_NAMES["png"] if folder and (folder / JSON_NAME).exists() else None
    pictures, clips = pictures_and_clips(inputs, earlier_plot)
    are_clips = kinds.pop() if kinds else not any(path.exists() for path in pictures) and bool(clips)
    if are_clips:  # a file that is absent has no kind, and is named when its turn comes
        clips += [path for path in pictures if not path.exists()]
        pictures = [path for path in pictures if path.exists()]
    chosen, others = (clips, pictures) if are_clips else (pictures, clips)
    noun, other, peers = (
        ("clip", "picture", PEER_NAMES) if are_clips else ("picture", "clip", CLIP_PEER_NAMES)
    )
    way_out = f"for {other}s, pass --against {','.join(peers)}"
    if not chosen:
        cause = f"no {noun}s there; {way_out}" if others else "no pictures or clips there"
        raise InputError(f"{', '.join(inputs)}: {cause}")
    if others:
        more = f" and {len(others) - 1} more" * (len(others) > 1)
        report(f"{printable(str(others[0]))}{more}: left out, as this run compares {noun}s; {way_out}")
    return chosen, are_clips
