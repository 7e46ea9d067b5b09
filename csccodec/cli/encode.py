"""csc encode"""

import json
import time
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

import click
from PIL import Image

from csccodec.basis.lookup import portable_basis
from csccodec.cli import options
from csccodec.cli.batch import check_target, make_target_folder, run_jobs
from csccodec.cli.encode_clip import at_rate, find_sequence, open_source, write_coded_clip
from csccodec.cli.messages import say, show_result, size_in_words
from csccodec.cli.planning import Job, assign_targets, find_jobs, is_output_folder, split_output
from csccodec.coding.rate.settings import TUNES, Settings
from csccodec.core.clip import ClipSource
from csccodec.core.errors import InputError
from csccodec.core.picture import Picture
from csccodec.media.files.finding import looks_like_picture, looks_like_video
from csccodec.media.files.output import STANDARD_STREAM, atomic_output, output_name
from csccodec.media.files.source import input_name
from csccodec.media.metadata.stripping import stripped
from csccodec.runtime.executor import open_executor
from csccodec.still.encoder import encode_picture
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
@click.option(
    "--keyint",
    type=int,
    metavar="N",
    help=f"The most frames from one key frame to the next.  [default: {ClipSettings.keyint}]",
)
@options.basis_option
@click.option("--embed-basis", is_flag=True, help="Put the pack in the file, which then needs nothing else.")
@options.fps_option
@options.conversion_options
@options.scheduler_option
@options.json_option
def command(
    paths: tuple[str, ...],
    output: str | None,
    fps: Fraction | None,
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
    """Compress pictures (PNG, JPEG, WebP, AVIF, TIFF, BMP, GIF, PNM) and clips (Y4M, MP4, MOV, MKV, WebM,
    and animated GIF, PNG and WebP).

    Without an output, photo.jpg becomes photo.csc beside it. - is stdin or stdout.
    Pictures make one clip if they are named as frame%04d.png, or with --fps and -o clip.csc.
    """
    clip_settings = _settings(choices)
    settings = clip_settings.common
    if sequence := find_sequence(paths, output, recursive, fps):
        jobs, output, in_folder = [sequence[0]], sequence[1], False
    else:
        sources, output = split_output(paths, output, recursive, lambda path: path.lower().endswith(".csc"))
        in_folder = output is not None and is_output_folder(sources, output, ("csc",))
        jobs = find_jobs(
            sources, recursive, lambda path: looks_like_picture(path) or looks_like_video(path), quiet
        )
    jobs = assign_targets(jobs, output, in_folder, lambda _: "csc", also_read=basis)
    if as_json and any(job.target in (STANDARD_STREAM, "/dev/stdout") for job in jobs):
        raise click.UsageError("--json and the .csc file cannot both go to stdout")
    Image.MAX_IMAGE_PIXELS = None  # --max-pixels takes the place of Pillow's own limit

    def encode(job: Job, threads: int) -> dict[str, Any]:
        check_target(job, force)
        started = time.perf_counter()
        with open_source(job, fps, max_pixels) as media:
            facts = (
                code_still(media, job, threads)
                if isinstance(media, Picture)
                else code_clip(media, job, threads)
            )
        return {
            "input": job.source,
            "output": job.target,
            **facts,
            "bpp": 8 * facts["bytes"] / (facts["width"] * facts["height"] * facts.get("frames", 1)),
            "seconds": round(time.perf_counter() - started, 3),
        }

    def code_still(picture: Picture, job: Job, threads: int) -> dict[str, Any]:
        if clip_settings.bitrate:
            raise InputError("is a still picture, and --bitrate is for clips; use --size")
        if fps:
            raise InputError("is a still picture; to make a clip, name all its pictures and pass -o clip.csc")
        picture = stripped(picture) if strip else picture
        data = executor.run(partial(encode_picture, picture, settings, basis=pack, threads=threads))
        make_target_folder(job)
        with atomic_output(job.target, force) as file:
            file.write(data)
        height, width = picture.pixels.shape[:2]
        return {"width": width, "height": height, "bytes": len(data)}

    def code_clip(source: ClipSource, job: Job, threads: int) -> dict[str, Any]:
        from csccodec.video.encoder.clip import encode_clip  # slow to import

        source = replace(source, clip=stripped(source.clip)) if strip else source
        code = partial(encode_clip, settings=clip_settings, basis=pack, threads=threads, executor=executor)
        return write_coded_clip(
            at_rate(source, fps) if fps else source, code, job, force, quiet=quiet or len(jobs) > 1
        )

    def show(job: Job, result: dict[str, Any]) -> None:
        if as_json:
            show_result(json.dumps(result))
        elif not quiet:
            size = size_in_words(result["width"], result["height"], result.get("frames"))
            facts = "{}, {bytes:,} bytes, {bpp:.3f} bpp".format(size, **result)
            say(f"{input_name(job.source)} -> {output_name(job.target)}: {facts}")

    with open_executor(scheduler, threads) as executor:
        pack = portable_basis(basis) if executor.is_remote else basis
        run_jobs(jobs, encode, show, label="encoding", threads=threads, quiet=quiet, executor=executor)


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
