"""What `csc compare` does: measures files, or draws an earlier report again."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click

from csccodec.cli.messages import FAILURES, explain, printable, report, say, show_result
from csccodec.cli.progress import progress_bar
from csccodec.compare.choosing import pictures_and_clips
from csccodec.compare.clips import ClipComparison
from csccodec.compare.codecs.clip_peers import CLIP_PEERS
from csccodec.compare.codecs.peers import PEERS
from csccodec.compare.comparison import Choices, Comparison
from csccodec.compare.given import with_given_curve
from csccodec.compare.measuring.equal_size import Gallery
from csccodec.compare.pictures import PictureComparison
from csccodec.compare.report import export, page, plot, tables
from csccodec.compare.report.folder import JSON_NAME, PAGE_NAME, PLOT_NAMES, ReportFolder
from csccodec.compare.report.loading import load_results
from csccodec.compare.results import Results
from csccodec.core.errors import InputError, MissingExtraError
from csccodec.core.notices import about_file
from csccodec.runtime import SchedulerError, open_executor, thread_count


@dataclass(frozen=True)
class Output:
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

    def with_curves(self, results: Results) -> Results:
        for name, path in self.curves:
            results = with_given_curve(results, name, path, self.decimal)
        return results

    def show(self, results: Results) -> None:
        for line in (export.as_json(results) if self.print_json else tables.as_text(results)).split("\n"):
            show_result(line)


def measure(
    inputs: tuple[str, ...],
    choices: dict[str, Any],
    output: Output,
    scheduler: str | None,
    threads: int | None,
) -> None:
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


def _comparison(first: Path, are_clips: bool, choices: dict[str, Any]) -> Comparison:
    chosen = Choices(**{name: value for name, value in choices.items() if value})
    if are_clips and set(chosen.metrics) != {"psnr"}:
        raise click.UsageError(f"{first} is a clip, and clips are compared by PSNR: leave out --metric")
    return ClipComparison(chosen) if are_clips else PictureComparison(chosen)


def redraw(source: Path, peers: Sequence[str], metrics: Sequence[str], output: Output) -> None:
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
    kinds = {name in CLIP_PEERS for name in against}
    if len(kinds) > 1:
        raise click.UsageError("--against names codecs for pictures and for clips: compare each kind apart")
    earlier_plot = folder / PLOT_NAMES["png"] if folder and (folder / JSON_NAME).exists() else None
    pictures, clips = pictures_and_clips(inputs, earlier_plot)
    are_clips = kinds.pop() if kinds else not any(path.exists() for path in pictures) and bool(clips)
    if are_clips:  # a file that is absent has no kind, and is named when its turn comes
        clips += [path for path in pictures if not path.exists()]
        pictures = [path for path in pictures if path.exists()]
    chosen, others = (clips, pictures) if are_clips else (pictures, clips)
    noun, other, peers = ("clip", "picture", PEERS) if are_clips else ("picture", "clip", CLIP_PEERS)
    way_out = f"for {other}s, pass --against {','.join(peers)}"
    if not chosen:
        cause = f"no {noun}s there; {way_out}" if others else "no pictures or clips there"
        raise InputError(f"{', '.join(inputs)}: {cause}")
    if others:
        more = f" and {len(others) - 1} more" * (len(others) > 1)
        report(f"{printable(str(others[0]))}{more}: left out, as this run compares {noun}s; {way_out}")
    return chosen, are_clips
