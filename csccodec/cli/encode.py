"""csc encode"""

import json
import os
from collections import Counter
from collections.abc import Sequence
from contextlib import nullcontext
from fractions import Fraction
from functools import partial
from typing import Any

import click

from csccodec.archive.naming import coded_names
from csccodec.archive.updating import Standing
from csccodec.basis.lookup import portable_basis
from csccodec.cli import options
from csccodec.cli.batch import bytes_in_and_out, run_jobs
from csccodec.cli.encode_job import Encoding, Facts
from csccodec.cli.messages import counted, report, say, show_result, size_in_words
from csccodec.cli.planning import Job, assign_targets, find_jobs, is_folder, is_output_folder, split_output
from csccodec.cli.trace import trace_written_to
from csccodec.coding.rate.settings import TUNES, Settings
from csccodec.core.errors import InputError, LossWarning
from csccodec.core.notices import collected_warnings
from csccodec.media.clips.sequences import pictures_in
from csccodec.media.files.finding import looks_like_media
from csccodec.media.files.identity import Inputs, refuse_overwriting_inputs
from csccodec.media.files.numbering import is_pattern
from csccodec.media.files.output import STANDARD_STREAM, is_stream, output_name
from csccodec.media.files.source import input_name
from csccodec.media.formats import MEDIA_EXTENSIONS
from csccodec.runtime import open_executor
from csccodec.video.encoder.settings import ClipSettings

_REPLACE_EACH_OTHER = ("quality", "size", "bpp", "psnr", "bitrate", "lossless")


@click.command("encode", short_help="Compress pictures and clips to .csc files.")
@click.argument("paths", nargs=-1, required=True, type=options.PATH, metavar="IN... [OUT.csc]")
@options.output_option
@click.option(
    "-q",
    "--quality",
    type=float,
    metavar="0..100",
    help=f"Higher is larger and closer.  [default: {Settings.quality}]",
)
@click.option(
    "--size", type=options.Amount(), metavar="BYTES", help="Instead of -q: at most this size, as in 50k."
)
@click.option("--bpp", type=float, metavar="BITS", help="Instead of -q: at most this many bits per pixel.")
@click.option("--psnr", type=float, metavar="DB", help="Instead of -q: reach this PSNR.")
@click.option(
    "--bitrate",
    type=options.Amount(),
    metavar="BITS",
    help="Instead of -q: a clip's bits a second, as in 800k.",
)
@click.option("--lossless", is_flag=True, default=None, help="Instead of -q: keep every sample exactly.")
@click.option(
    "-e",
    "--effort",
    type=int,
    metavar="1..9",
    help=f"Higher is slower and smaller.  [default: {Settings.effort}]",
)
@click.option(
    "--tune", type=click.Choice(TUNES), help=f"What the bits are spent on.  [default: {Settings.tune}]"
)
@click.option(
    "--beta", type=float, metavar="FACTOR", help=f"Scale the sparsity weight.  [default: {Settings.beta:g}]"
)
@click.option("--fast-decode", is_flag=True, help="Make pictures quicker to decode, and a little larger.")
@click.option(
    "--keyint",
    type=int,
    metavar="N",
    help=f"The most frames from one key frame to the next.  [default: {ClipSettings.keyint}]",
)
@options.basis_option
@click.option("--embed-basis", is_flag=True, help="Put the pack in the file, which then needs nothing else.")
@options.fps_option
@click.option("--strict", is_flag=True, help="Refuse a source that is damaged or holds what cannot be kept.")
@click.option("--update", is_flag=True, help="Code only the sources that are new or have changed.")
@options.conversion_options
@options.scheduler_option
@options.json_option
@click.option(
    "--trace", type=click.Path(), metavar="OUT.csv", help="Log each iteration of one picture's search."
)
def command(
    paths: tuple[str, ...],
    output: str | None,
    fps: Fraction | None,
    basis: str | None,
    strict: bool,
    update: bool,
    strip: bool,
    max_pixels: int,
    recursive: bool,
    threads: int | None,
    force: bool,
    quiet: bool,
    scheduler: str | None,
    as_json: bool,
    trace: str | None,
    **choices: Any,
) -> None:
    """Compress pictures (PNG, JPEG, HEIC, WebP, AVIF, JPEG XL, TIFF and others) and clips (Y4M, MP4, MOV,
    MKV, WebM, AVI, MTS and others, and animations).

    Without an output, photo.jpg becomes photo.csc beside it. - is stdin or stdout.
    Pictures make one clip if they are named as frame%04d.png, or with --fps and -o clip.csc.
    """
    settings = _settings(choices)
    with collected_warnings(LossWarning if strict else None) as gaps:
        sequence = _find_sequence(paths, output, recursive, fps)
    if gaps:
        raise InputError(f"{gaps[0]}, and --strict allows no loss")
    if sequence:
        jobs, output, in_folder = [sequence[0]], sequence[1], False
    else:
        sources, output = split_output(paths, output, recursive, lambda path: path.lower().endswith(".csc"))
        in_folder = output is not None and is_output_folder(sources, output, ("csc",))
        jobs = find_jobs(sources, recursive, looks_like_media, quiet and not strict)
    is_batch = recursive or len(jobs) > 1
    name_outputs = partial(coded_names, heed_existing=is_batch or update)
    jobs = assign_targets(jobs, output, in_folder, name_outputs, also_read=basis)
    if as_json and any(job.target in (STANDARD_STREAM, "/dev/stdout") for job in jobs):
        raise click.UsageError("--json and the .csc file cannot both go to stdout")
    if trace is not None:
        if (
            len(jobs) != 1
            or scheduler
            or update
            or settings.common.lossless
            or trace in ("", STANDARD_STREAM)
        ):
            raise click.UsageError(
                "--trace follows the lossy coding of one picture, on this machine, into a named file"
            )
        if trace in Inputs([jobs[0].target]):
            raise click.UsageError("--trace and the .csc file cannot have the same name")
        refuse_overwriting_inputs([trace], [jobs[0].source, *jobs[0].pictures, basis])
    summary = _Summary(as_json, quiet, is_batch)
    with (
        trace_written_to(trace, force) if trace else nullcontext(),
        open_executor(scheduler, threads) as executor,
    ):
        encoding = Encoding(
            settings,
            portable_basis(basis) if executor.is_remote else basis,
            fps,
            strip=strip,
            strict=strict,
            update=update,
            force=force,
            max_pixels=max_pixels,
            executor=executor,
            counts_frames=not quiet and len(jobs) == 1,
        )
        run = partial(run_jobs, label="encoding", threads=threads, quiet=quiet, executor=executor)
        run(jobs, encoding.run, summary.show, sum_up=summary.sum_up)


class _Summary:
    def __init__(self, as_json: bool, quiet: bool, is_batch: bool) -> None:
        self._as_json, self._quiet, self._is_batch = as_json, quiet, is_batch
        self._sizes: list[tuple[int, int]] = []
        self._left: Counter[Standing] = Counter()

    def show(self, job: Job, result: Facts | Standing) -> None:
        if isinstance(result, Standing):
            self._left[result] += 1
            return
        self._sizes.append((result["input_bytes"] or 0, result["bytes"]))
        extension = os.path.splitext(job.target)[1][1:].lower()
        if extension in MEDIA_EXTENSIONS and not is_stream(job.target):
            report(
                f"{job.target}: is a .csc file despite its name, and other programs will not open it; "
                f"to get a .{extension} file, use csc decode"
            )
        if self._as_json:
            show_result(json.dumps(result))
        elif not self._quiet:
            size = size_in_words(result["width"], result["height"], result.get("frames"))
            facts = "{}, {bytes:,} bytes, {bpp:.3f} bpp".format(size, **result)
            say(f"{input_name(job.source)} -> {output_name(job.target)}: {facts}")

    def sum_up(self, _failures: int) -> None:
        if others := self._left[Standing.OTHER_SETTINGS]:
            report(
                f"{counted(others, 'file')} coded with other or unknown settings stayed unchanged; "
                "add -f to code them again"
            )
        parts = [f"{counted(self._left.total(), 'file')} up to date"] if self._left else []
        if self._sizes and self._is_batch:
            parts.append(f"{counted(len(self._sizes), 'file')} coded: {bytes_in_and_out(self._sizes)}")
        if parts and not self._quiet:
            say("; ".join(parts))


def _find_sequence(
    paths: Sequence[str], output: str | None, recursive: bool, fps: Fraction | None
) -> tuple[Job, str] | None:
    """The one job and its output, if `paths` are the frames of a clip and not a batch."""
    if output is None and len(paths) > 1 and paths[-1].lower().endswith(".csc"):
        paths, output = paths[:-1], paths[-1]
    first = paths[0]
    if not any(map(is_pattern, paths)):
        is_one_file = len(paths) == 1 and not is_folder(first)
        is_batch = not _names_one_file(output) if output else recursive or len(paths) > 1
        if fps is None or is_one_file or is_batch:
            return None
    if output is None and len(paths) == 1 and is_folder(first):
        output = os.path.relpath(f"{os.path.abspath(first)}.csc")
    if not output or is_folder(output):
        raise click.UsageError("name the clip that the pictures make, as in -o clip.csc")
    return Job(first, pictures=tuple(pictures_in(paths))), output


def _names_one_file(output: str) -> bool:
    return not is_folder(output) and (output.lower().endswith(".csc") or is_stream(output))


def _settings(choices: dict[str, Any]) -> ClipSettings:
    given = {name: value for name, value in choices.items() if value is not None}
    rivals = [f"--{name}" for name in _REPLACE_EACH_OTHER if name in given]
    if len(rivals) > 1:
        raise click.UsageError(f"{' and '.join(rivals)} exclude each other")
    try:
        of_clips = {name: given.pop(name) for name in ("keyint", "bitrate") if name in given}
        return ClipSettings(Settings(**given), **of_clips)
    except InputError as error:
        raise click.UsageError(str(error)) from None
