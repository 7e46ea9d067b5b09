"""csc decode"""

import os
import re
from pathlib import Path
from typing import Any

import click

from csccodec.cli import options
from csccodec.cli.batch import bytes_in_and_out, run_jobs
from csccodec.cli.csc_files import looks_like_csc, open_csc
from csccodec.cli.decode_job import EXTENSIONS, ORIGINAL, Decoding
from csccodec.cli.messages import counted, say
from csccodec.cli.planning import Job, assign_targets, find_jobs, is_output_folder, split_output
from csccodec.coding.model.synthesis import ROUTES
from csccodec.core.errors import InputError
from csccodec.media.files.output import is_plain_file, output_name, outputs_like
from csccodec.media.files.source import input_name
from csccodec.media.pictures.writing import output_extension

_SCALES = {"1": 1, "1/2": 2, "1/4": 4, "1/16": 16}


class _FrameRange(click.ParamType):
    """As a Python slice, or one number."""

    name = "range"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> slice:
        if found := re.fullmatch(r"([0-9]{1,10})|([0-9]{0,10}):([0-9]{0,10})", value):
            start = int(found[1] or found[2] or 0)
            stop = start + 1 if found[1] else int(found[3]) if found[3] else None
            if stop is None or start < stop:
                return slice(start, stop)
        self.fail(f"{value!r} is not a frame such as 100, or a range such as 100:120 or 100:", param, ctx)


@click.command("decode", short_help="Turn .csc files back into pictures and clips.")
@click.argument("paths", nargs=-1, required=True, type=options.PATH, metavar="IN.csc... [OUT]")
@options.output_option
@click.option(
    "--format",
    "extension",
    type=click.Choice((ORIGINAL, *EXTENSIONS), case_sensitive=False),
    metavar="FORMAT",
    help=f"{ORIGINAL} for the kind that each file was, or one of {', '.join(EXTENSIONS)}.  "
    "[default: the output's extension, or png or y4m]",
)
@click.option(
    "-q",
    "--quality",
    type=float,
    metavar="0..100",
    help="The quality of a lossy output, such as JPEG or MP4.",
)
@click.option(
    "--size", type=options.Amount(), metavar="BYTES", help="Instead of -q: at most this size, as in 500k."
)
@click.option("--scale", type=click.Choice(list(_SCALES)), default="1", help="Shorten the sides.")
@click.option(
    "--frames",
    type=_FrameRange(),
    metavar="FROM:TO",
    help="Only these frames, counted from 0 and without TO.",
)
@click.option("--salvage", is_flag=True, help="Write every frame of a damaged clip that can be decoded.")
@options.fps_option
@click.option(
    "--synthesis",
    type=click.Choice(ROUTES),
    default="auto",
    help="Sum the atoms by FFT convolution, or directly. The samples are the same.  [default: auto]",
)
@options.needed_basis_option
@options.conversion_options
def command(
    paths: tuple[str, ...],
    output: str | None,
    scale: str,
    recursive: bool,
    threads: int | None,
    quiet: bool,
    **choices: Any,
) -> None:
    """Turn .csc files back into pictures and clips.

    Without an output, photo.csc becomes photo.png beside it, and clip.csc becomes clip.y4m.
    An output such as frame%04d.png takes a file for each frame. - is stdin or stdout.
    photo.html is a page that holds the picture and its decoder, for those who do not have csc.
    """
    sources, output = split_output(paths, output, recursive, lambda path: not looks_like_csc(Path(path)))
    in_folder = output is not None and is_output_folder(sources, output, EXTENSIONS)
    is_batch = recursive or len(sources) > 1
    decoding = Decoding(scale=_SCALES[scale], counts_frames=not (quiet or is_batch), **choices)
    _check_usage(decoding, None if in_folder else output)
    jobs = find_jobs(sources, recursive, looks_like_csc, quiet)
    jobs = assign_targets(jobs, output, in_folder, decoding.name_outputs, also_read=decoding.basis)
    sizes: list[tuple[int, int]] = []

    def decode(job: Job, threads: int) -> str:
        with open_csc(job.source) as coded, outputs_like(job.source):
            if isinstance(coded, bytes):
                return decoding.decode_still(job, coded, threads)
            if decoding.writes_page(job):
                raise InputError("is a clip, and a web page can hold only a picture; try mp4 or webm")
            from csccodec.cli.decode_clip import decode_clip  # a still picture never needs it

            return decode_clip(decoding, job, coded, threads)

    def show(job: Job, size: str) -> None:
        if is_plain_file(job.source) and is_plain_file(job.target):
            sizes.append((os.path.getsize(job.source), os.path.getsize(job.target)))
        if not quiet:
            say(f"{input_name(job.source)} -> {output_name(job.target)}: {size}")

    def sum_up(_failures: int) -> None:
        if is_batch and sizes and not quiet:
            say(f"{counted(len(sizes), 'file')} decoded: {bytes_in_and_out(sizes)}")

    run_jobs(jobs, decode, show, label="decoding", threads=threads, quiet=quiet, sum_up=sum_up)


def _check_usage(decoding: Decoding, output_file: str | None) -> None:
    if decoding.quality is not None and decoding.size:
        raise click.UsageError("--quality and --size exclude each other")
    if decoding.quality is not None and not 0 <= decoding.quality <= 100:
        raise click.UsageError(f"quality must be from 0 to 100, not {decoding.quality:g}")
    if output_file is not None and decoding.extension != ORIGINAL:
        try:
            output_extension(output_file, decoding.extension, EXTENSIONS)
        except InputError as error:
            raise click.UsageError(str(error)) from None
