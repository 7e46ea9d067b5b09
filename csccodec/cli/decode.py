"""csc decode"""

import re
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

import click

from csccodec.cli import options
from csccodec.cli.batch import check_target, make_target_folder, run_jobs
from csccodec.cli.csc_files import looks_like_csc, open_csc
from csccodec.cli.messages import FAILURES, say, size_in_words
from csccodec.cli.planning import Job, assign_targets, find_jobs, is_output_folder, split_output
from csccodec.container.chunks import is_clip
from csccodec.core.errors import InputError
from csccodec.media.files.finding import head_of
from csccodec.media.files.output import output_name
from csccodec.media.files.source import input_name
from csccodec.media.formats import OUTPUT_EXTENSIONS
from csccodec.media.metadata.orientation import upright
from csccodec.media.metadata.stripping import stripped
from csccodec.media.pictures.writing import output_extension, write_picture
from csccodec.still.decoder import decode_picture

if TYPE_CHECKING:
    from fractions import Fraction

_SCALES = {"1": 1, "1/4": 4, "1/16": 16}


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
    type=click.Choice(OUTPUT_EXTENSIONS, case_sensitive=False),
    metavar="FORMAT",
    help=f"One of {', '.join(OUTPUT_EXTENSIONS)}.  [default: the output's extension, or png or y4m]",
)
@click.option(
    "--scale", type=click.Choice(list(_SCALES)), default="1", help="A quick preview with shorter sides."
)
@click.option(
    "--frames",
    type=_FrameRange(),
    metavar="FROM:TO",
    help="Only these frames, counted from 0 and without TO.",
)
@click.option("--salvage", is_flag=True, help="Write every frame of a damaged clip that can be decoded.")
@options.fps_option
@options.needed_basis_option
@options.conversion_options
def command(
    paths: tuple[str, ...],
    output: str | None,
    extension: str | None,
    scale: str,
    frames: slice | None,
    salvage: bool,
    fps: "Fraction | None",
    basis: str | None,
    strip: bool,
    max_pixels: int,
    recursive: bool,
    threads: int | None,
    force: bool,
    quiet: bool,
) -> None:
    """Turn .csc files back into pictures and clips.

    Without an output, photo.csc becomes photo.png beside it, and clip.csc becomes clip.y4m.
    An output such as frame%04d.png takes a file for each frame. - is stdin or stdout.
    """
    sources, output = split_output(paths, output, recursive, lambda path: not looks_like_csc(Path(path)))
    in_folder = output is not None and is_output_folder(sources, output, OUTPUT_EXTENSIONS)
    if output is not None and not in_folder:
        _check_format(output, extension)
    jobs = find_jobs(sources, recursive, looks_like_csc, quiet)
    jobs = assign_targets(
        jobs, output, in_folder, lambda job: extension or _usual_extension(job), also_read=basis
    )

    def decode(job: Job, threads: int) -> str:
        with open_csc(job.source) as coded:
            return (
                decode_still(job, coded, threads)
                if isinstance(coded, bytes)
                else decode_clip(job, coded, threads)
            )

    def decode_clip(job: Job, file: BinaryIO, threads: int) -> str:
        from csccodec.cli.decode_clip import Excerpt, write_excerpt  # a still picture never needs these
        from csccodec.video.clip_decoder import ClipDecoder

        if scale != "1":
            raise InputError("is a clip, and --scale is for still pictures")
        decoder = ClipDecoder(file, basis=basis, threads=threads, max_pixels=max_pixels)
        excerpt = Excerpt(frames or slice(0, None), salvage, fps, strip)
        return write_excerpt(decoder, excerpt, job, extension, force, quiet=quiet or len(jobs) > 1)

    def decode_still(job: Job, data: bytes, threads: int) -> str:
        check_target(job, force)
        if frames and frames.start:
            raise InputError(f"is a still picture, so there is no frame {frames.start}")
        picture = decode_picture(
            data, basis=basis, threads=threads, scale=_SCALES[scale], max_pixels=max_pixels
        )
        picture = upright(picture)  # the Pillow plugin stores an orientation without applying it
        make_target_folder(job)
        write_picture(stripped(picture) if strip else picture, job.target, format=extension, overwrite=force)
        height, width = picture.pixels.shape[:2]
        return size_in_words(width, height)

    def show(job: Job, size: str) -> None:
        if not quiet:
            say(f"{input_name(job.source)} -> {output_name(job.target)}: {size}")

    run_jobs(jobs, decode, show, label="decoding", threads=threads, quiet=quiet)


def _usual_extension(job: Job) -> str:
    if is_clip(head_of(job.source)):
        from csccodec.container.clip_reader import ClipFile  # a still picture never needs these
        from csccodec.media.clips.writing import default_extension

        with suppress(*FAILURES), open(job.source, "rb") as file:  # the job itself reports a failure
            return default_extension(ClipFile(file).clip)
    return "png"


def _check_format(output: str, extension: str | None) -> None:
    try:
        output_extension(output, extension, OUTPUT_EXTENSIONS)
    except InputError as error:
        raise click.UsageError(str(error)) from None
