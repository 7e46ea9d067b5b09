"""csc compare"""

from collections.abc import Callable, Collection
from pathlib import Path

import click

from csccodec.cli.messages import FAILURES, explain, printable, report
from csccodec.cli.options import PATH, basis_option, force_option, scheduler_option, threads_option
from csccodec.cli.progress import progress_bar
from csccodec.core.errors import InputError

# Spelled out here so that `csc --help` and shell completion do not load SciPy and the codecs.
PEER_NAMES = ("jpeg", "webp", "avif", "jpeg2000", "jxl")
CLIP_PEER_NAMES = ("mjpeg", "x264", "x265")
METRIC_NAMES = ("psnr", "ssim", "ssimulacra2")


def _list_from(known: Collection[str]) -> Callable[[click.Context, click.Parameter, str], list[str]]:
    def parse(context: click.Context, parameter: click.Parameter, value: str | None) -> list[str]:
        if value is None:
            return []
        choice = click.Choice(known, case_sensitive=False)
        return [choice.convert(name.strip(), parameter, context) for name in value.split(",")]

    return parse


@click.command("compare")
@click.argument("inputs", metavar="FILES_OR_FOLDERS...", nargs=-1, required=True, type=PATH)
@click.option(
    "--against",
    metavar="LIST",
    callback=_list_from(PEER_NAMES + CLIP_PEER_NAMES),
    help=f"For pictures, some of {','.join(PEER_NAMES)}; JPEG always takes part. "
    f"For clips, some of {','.join(CLIP_PEER_NAMES)}. All by default.",
)
@click.option(
    "--metric",
    "metrics",
    metavar="LIST",
    default="psnr",
    callback=_list_from(METRIC_NAMES),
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
@click.option("--quiet", is_flag=True, help="No progress bar, and no notes on single files.")
def command(
    inputs: tuple[str, ...],
    against: list[str],
    metrics: list[str],
    frames: int,
    basis: str | None,
    effort: int,
    folder: Path | None,
    print_json: bool,
    threads: int | None,
    scheduler: str | None,
    force: bool,
    quiet: bool,
) -> None:
    """Measure what csc would save on your pictures or clips.

    Sweeps the quality of csc and of other codecs, and prints how the sizes differ at equal quality.
    """
    from csccodec.compare.jobs import clip_job, picture_job
    from csccodec.compare.measuring.equal_size import Gallery
    from csccodec.compare.report import tables
    from csccodec.compare.report.export import as_json
    from csccodec.compare.report.folder import NAMES, check_report_folder, write_report
    from csccodec.compare.results import Results
    from csccodec.core.notices import about_file
    from csccodec.runtime.executor import SchedulerError, open_executor
    from csccodec.runtime.threads import thread_count

    paths, are_clips = _choose(inputs, against, [folder / name for name in NAMES] if folder else [])
    if folder:
        check_report_folder(folder, force)
    if not are_clips:
        job = picture_job(against or PEER_NAMES, metrics, effort, basis, plot=folder is not None)
    elif set(metrics) == {"psnr"}:
        job = clip_job(against or CLIP_PEER_NAMES, frames, effort, basis, plot=folder is not None)
    else:
        raise click.UsageError(f"{paths[0]} is a clip, and clips are compared by PSNR: leave out --metric")
    plan = job.plan
    for line in plan.missing:
        report(line)

    threads = thread_count(threads)
    results = Results(list(plan.runs), plan.metrics, pictures=[], missing=plan.missing, medium=job.medium)
    gallery = Gallery(plan.for_the_eye, len(paths), threads, make=job.make_scene)
    with (
        progress_bar(len(paths) * plan.point_count, "compare", unit="point", quiet=quiet) as step,
        open_executor(scheduler, threads) as executor,
    ):
        for index, path in enumerate(paths):
            name = printable(str(path))
            try:
                original, notices = job.read(path)
                with about_file(path):
                    picture = job.sweep(name, original, plan, executor=executor, after_point=step)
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
                for note in [] if quiet else tables.picture_notes(results, picture):
                    report(note)

    if results.pictures:
        click.echo(as_json(results) if print_json else tables.as_text(results))
        if folder:
            write_report(folder, results, gallery.scenes, with_plot=plan.plot, overwrite=force)
    if results.failures:
        raise click.exceptions.Exit(1)


def _choose(inputs: tuple[str, ...], against: list[str], outputs: list[Path]) -> tuple[list[Path], bool]:
    """The files, and whether they are clips. One run compares one kind, which the codecs named decide."""
    from csccodec.compare.choosing import pictures_and_clips

    kinds = {name in CLIP_PEER_NAMES for name in against}
    if len(kinds) > 1:
        raise click.UsageError("--against names codecs for pictures and for clips: compare each kind apart")
    pictures, clips = pictures_and_clips(inputs, outputs)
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
