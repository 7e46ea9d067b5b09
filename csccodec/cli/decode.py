"""csc decode"""

from pathlib import Path

import click

from csccodec.cli import options
from csccodec.cli.batch import check_target, make_target_folder, run_jobs
from csccodec.cli.csc_files import looks_like_csc, read_csc
from csccodec.cli.messages import say
from csccodec.cli.planning import Job, assign_targets, find_jobs, is_output_folder, split_output
from csccodec.errors import InputError
from csccodec.media.formats import FORMAT_BY_EXTENSION
from csccodec.media.orientation import upright
from csccodec.media.output import output_name
from csccodec.media.source import input_name
from csccodec.media.stripping import stripped
from csccodec.media.writing import output_format, write_picture
from csccodec.still.decoder import decode_picture

_SCALES = {"1": 1, "1/4": 4, "1/16": 16}


@click.command("decode", short_help="Turn .csc files back into pictures.")
@click.argument("paths", nargs=-1, required=True, type=options.PATH, metavar="IN.csc... [OUT]")
@options.output_option
@click.option(
    "--format",
    "extension",
    type=click.Choice(list(FORMAT_BY_EXTENSION), case_sensitive=False),
    metavar="FORMAT",
    help=f"One of {', '.join(FORMAT_BY_EXTENSION)}.  [default: the output's extension, or png]",
)
@click.option(
    "--scale", type=click.Choice(list(_SCALES)), default="1", help="A quick preview with shorter sides."
)
@options.conversion_options
def command(
    paths: tuple[str, ...],
    output: str | None,
    extension: str | None,
    scale: str,
    basis: str | None,
    strip: bool,
    max_pixels: int,
    recursive: bool,
    threads: int | None,
    force: bool,
    quiet: bool,
) -> None:
    """Turn .csc files back into pictures.

    Without an output, photo.csc becomes photo.png beside it. - is stdin or stdout.
    """
    sources, output = split_output(paths, output, recursive, lambda path: not looks_like_csc(Path(path)))
    in_folder = output is not None and is_output_folder(sources, output, FORMAT_BY_EXTENSION)
    if output is not None and not in_folder:
        _check_format(output, extension)
    jobs = find_jobs(sources, recursive, looks_like_csc, quiet)
    jobs = assign_targets(jobs, output, in_folder, extension or "png", also_read=basis)

    def decode(job: Job, threads: int) -> str:
        check_target(job, force)
        data = read_csc(job.source)
        picture = decode_picture(
            data, basis=basis, threads=threads, scale=_SCALES[scale], max_pixels=max_pixels
        )
        picture = upright(picture)  # the Pillow plugin stores an orientation without applying it
        make_target_folder(job)
        write_picture(stripped(picture) if strip else picture, job.target, format=extension, overwrite=force)
        height, width = picture.pixels.shape[:2]
        return f"{width}×{height}"

    def show(job: Job, size: str) -> None:
        if not quiet:
            say(f"{input_name(job.source)} -> {output_name(job.target)}: {size}")

    run_jobs(jobs, decode, show, label="decoding", threads=threads, quiet=quiet)


def _check_format(output: str, extension: str | None) -> None:
    try:
        output_format(output, extension)
    except InputError as error:
        raise click.UsageError(str(error)) from None
