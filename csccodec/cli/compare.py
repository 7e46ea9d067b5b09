"""csc compare"""

import os
from collections.abc import Callable, Collection
from pathlib import Path

import click

from csccodec.cli.messages import FAILURES, explain, printable, report
from csccodec.cli.options import PATH, basis_option, force_option, scheduler_option, threads_option
from csccodec.cli.progress import progress_bar
from csccodec.errors import InputError
from csccodec.media import find_pictures

# Spelled out here so that `csc --help` and shell completion do not load SciPy and the codecs.
PEER_NAMES = ("jpeg", "webp", "avif", "jpeg2000", "jxl")
METRIC_NAMES = ("psnr", "ssim", "ssimulacra2")


def _list_from(known: Collection[str]) -> Callable[[click.Context, click.Parameter, str], list[str]]:
    def parse(context: click.Context, parameter: click.Parameter, value: str) -> list[str]:
        choice = click.Choice(known, case_sensitive=False)
        return [choice.convert(name.strip(), parameter, context) for name in value.split(",")]

    return parse


@click.command("compare")
@click.argument("inputs", metavar="FILES_OR_FOLDERS...", nargs=-1, required=True, type=PATH)
@click.option(
    "--against",
    metavar="LIST",
    default=",".join(PEER_NAMES),
    callback=_list_from(PEER_NAMES),
    help=f"Some of {','.join(PEER_NAMES)}; all by default. JPEG always takes part.",
)
@click.option(
    "--metric",
    "metrics",
    metavar="LIST",
    default="psnr",
    callback=_list_from(METRIC_NAMES),
    help=f"Some of {','.join(METRIC_NAMES)}; psnr by default.",
)
@basis_option
@click.option("-e", "--effort", type=click.IntRange(1, 9), default=5, show_default=True, help="csc's effort.")
@click.option(
    "-o",
    "--output",
    "folder",
    metavar="FOLDER",
    type=click.Path(path_type=Path),
    help="Write JSON, CSV, a plot and an HTML page there.",
)
@click.option("--json", "print_json", is_flag=True, help="Print the results as JSON.")
@threads_option
@scheduler_option
@force_option
@click.option("--quiet", is_flag=True, help="No progress bar, and no notes on single pictures.")
def command(
    inputs: tuple[str, ...],
    against: list[str],
    metrics: list[str],
    basis: str | None,
    effort: int,
    folder: Path | None,
    print_json: bool,
    threads: int | None,
    scheduler: str | None,
    force: bool,
    quiet: bool,
) -> None:
    """Measure what csc would save on your pictures.

    Sweeps the quality of csc and of other codecs, and prints how the sizes differ at equal quality.
    """
    from csccodec.compare import tables
    from csccodec.compare.common_ground import read_pixels
    from csccodec.compare.equal_size import Gallery
    from csccodec.compare.export import as_json
    from csccodec.compare.plan import make_plan
    from csccodec.compare.report import NAMES, check_report_folder, write_report
    from csccodec.compare.results import Results
    from csccodec.compare.sweep import sweep, warm_up
    from csccodec.executor import SchedulerError, open_executor
    from csccodec.media.naming import about_file
    from csccodec.parallel import thread_count

    paths = _pictures(inputs, [folder / name for name in NAMES] if folder else [])
    if folder:
        check_report_folder(folder, force)
    plan = make_plan(against, metrics, effort, basis, plot=folder is not None)
    warm_up(plan)
    for line in plan.missing:
        report(line)

    threads = thread_count(threads)
    results = Results(list(plan.runs), plan.metrics, pictures=[], missing=plan.missing)
    gallery = Gallery(plan.for_the_eye, len(paths), threads)
    with (
        progress_bar(len(paths) * plan.point_count, "compare", unit="point", quiet=quiet) as step,
        open_executor(scheduler, threads) as executor,
    ):
        for index, path in enumerate(paths):
            name = printable(str(path))
            try:
                pixels, notices = read_pixels(path)
                with about_file(path):
                    picture = sweep(name, pixels, plan, executor=executor, after_point=step)
                    if folder:
                        gallery.offer(index, name, pixels)
            except SchedulerError:
                raise
            except FAILURES as error:
                results.failures.append(printable(explain(error)))
                report(results.failures[-1])
            else:
                picture.notes.extend(map(printable, notices))
                results.pictures.append(picture)
                for note in [] if quiet else tables.picture_notes(results, picture):
                    report(note)

    if results.pictures:
        click.echo(as_json(results) if print_json else tables.as_text(results))
        if folder:
            write_report(folder, results, gallery.scenes, with_plot=plan.plot, overwrite=force)
    if results.failures:
        raise click.exceptions.Exit(1)


def _pictures(inputs: tuple[str, ...], outputs: list[Path]) -> list[Path]:
    """Each picture once, less the plot of an earlier report that lies in one of the folders."""
    reserved = {os.path.realpath(output) for output in outputs}
    for name in inputs:
        if os.path.realpath(name) in reserved:
            raise InputError(f"{name}: the report would replace this input; pass another folder to -o")
    found: dict[str, Path] = {}
    for path in find_pictures(inputs):
        found.setdefault(os.path.realpath(path), path)
    paths = [path for real_path, path in found.items() if real_path not in reserved]
    if not paths:
        raise InputError(f"{', '.join(inputs)}: no pictures there")
    return paths
