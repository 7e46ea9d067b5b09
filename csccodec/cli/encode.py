"""csc encode"""

import json
import time
from functools import partial
from typing import Any

import click
from PIL import Image

from csccodec.cli import options
from csccodec.cli.batch import check_target, make_target_folder, run_jobs
from csccodec.cli.messages import say, show_result
from csccodec.cli.planning import Job, assign_targets, find_jobs, is_output_folder, split_output
from csccodec.errors import InputError
from csccodec.executor import open_executor, portable_basis
from csccodec.media.finding import looks_like_picture
from csccodec.media.output import STANDARD_STREAM, atomic_output, output_name
from csccodec.media.reading import read_picture
from csccodec.media.source import input_name
from csccodec.media.stripping import stripped
from csccodec.still.encoder import encode_picture
from csccodec.still.settings import TUNES, Settings

_REPLACE_EACH_OTHER = ("quality", "size", "bpp", "psnr", "lossless")


@click.command("encode", short_help="Compress pictures to .csc files.")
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
@options.conversion_options
@options.scheduler_option
@options.json_option
def command(
    paths: tuple[str, ...],
    output: str | None,
    basis: str | None,
    strip: bool,
    max_pixels: int,
    recursive: bool,
    threads: int | None,
    force: bool,
    quiet: bool,
    scheduler: str | None,
    as_json: bool,
    **choices: Any,
) -> None:
    """Compress PNG, JPEG, WebP, AVIF, TIFF, BMP, GIF or PNM pictures.

    Without an output, photo.jpg becomes photo.csc beside it. - is stdin or stdout.
    """
    settings = _settings(choices)
    sources, output = split_output(paths, output, recursive, lambda path: path.lower().endswith(".csc"))
    in_folder = output is not None and is_output_folder(sources, output, ("csc",))
    jobs = find_jobs(sources, recursive, looks_like_picture, quiet)
    jobs = assign_targets(jobs, output, in_folder, "csc", also_read=basis)
    if as_json and any(job.target in (STANDARD_STREAM, "/dev/stdout") for job in jobs):
        raise click.UsageError("--json and the .csc file cannot both go to stdout")
    Image.MAX_IMAGE_PIXELS = None  # --max-pixels takes the place of Pillow's own limit

    def encode(job: Job, threads: int) -> dict[str, Any]:
        check_target(job, force)
        started = time.perf_counter()
        picture = read_picture(job.source, max_pixels=max_pixels)
        picture = stripped(picture) if strip else picture
        data = executor.run(partial(encode_picture, picture, settings, basis=pack, threads=threads))
        make_target_folder(job)
        with atomic_output(job.target, force) as file:
            file.write(data)
        height, width = picture.pixels.shape[:2]
        return {
            "input": job.source,
            "output": job.target,
            "width": width,
            "height": height,
            "bytes": len(data),
            "bpp": 8 * len(data) / (width * height),
            "seconds": round(time.perf_counter() - started, 3),
        }

    def show(job: Job, result: dict[str, Any]) -> None:
        if as_json:
            show_result(json.dumps(result))
        elif not quiet:
            facts = "{width}×{height}, {bytes:,} bytes, {bpp:.3f} bpp".format(**result)
            say(f"{input_name(job.source)} -> {output_name(job.target)}: {facts}")

    with open_executor(scheduler, threads) as executor:
        pack = portable_basis(basis) if executor.is_remote else basis
        run_jobs(jobs, encode, show, label="encoding", threads=threads, quiet=quiet, executor=executor)


def _settings(choices: dict[str, Any]) -> Settings:
    given = {name: value for name, value in choices.items() if value is not None}
    rivals = [f"--{name}" for name in _REPLACE_EACH_OTHER if name in given]
    if len(rivals) > 1:
        raise click.UsageError(f"{' and '.join(rivals)} exclude each other")
    try:
        return Settings(**given)
    except InputError as error:
        raise click.UsageError(str(error)) from None
