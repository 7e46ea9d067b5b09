"""csc verify"""

import click

from csccodec.cli import options
from csccodec.cli.batch import run_jobs
from csccodec.cli.csc_files import looks_like_csc, open_csc
from csccodec.cli.messages import say
from csccodec.cli.planning import Job, find_jobs
from csccodec.media.files.source import input_name
from csccodec.still.decoder import decode_picture


@click.command("verify", short_help="Check .csc files without writing anything.")
@click.argument("paths", nargs=-1, required=True, type=options.PATH, metavar="FILES...")
@options.needed_basis_option
@options.max_pixels_option
@options.recursive_option
@options.threads_option
@options.quiet_option
def command(
    paths: tuple[str, ...],
    basis: str | None,
    max_pixels: int,
    recursive: bool,
    threads: int | None,
    quiet: bool,
) -> None:
    """Check the checksums of .csc files and decode them in full, without writing anything."""

    def verify(job: Job, threads: int) -> None:
        with open_csc(job.source) as coded:
            if isinstance(coded, bytes):
                decode_picture(coded, basis=basis, threads=threads, max_pixels=max_pixels)
                return
            from csccodec.video.clip_decoder import ClipDecoder  # a still picture never needs it

            for _ in ClipDecoder(coded, basis=basis, threads=threads, max_pixels=max_pixels).frames():
                pass

    def show(job: Job, _: None) -> None:
        if not quiet:
            say(f"{input_name(job.source)}: ok")

    jobs = find_jobs(paths, recursive, looks_like_csc, quiet)
    run_jobs(jobs, verify, show, label="verifying", threads=threads, quiet=quiet)
