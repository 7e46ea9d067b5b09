"""csc verify"""

import json
from functools import partial

import click

from csccodec.cli import options
from csccodec.cli.batch import run_jobs
from csccodec.cli.csc_files import looks_like_csc, open_csc
from csccodec.cli.messages import say, show_result
from csccodec.cli.planning import Job, find_jobs
from csccodec.media.files.source import input_name
from csccodec.still.decoder import decode_picture


@click.command("verify", short_help="Check .csc files, alone or against their sources.")
@click.argument("paths", nargs=-1, required=True, type=options.PATH, metavar="FILES...")
@click.option(
    "--against",
    type=click.Path(),
    metavar="SOURCES",
    help="Compare with the folder or the file that was coded.",
)
@click.option("--strict", is_flag=True, help="With --against, also fail if anything was not kept.")
@options.needed_basis_option
@options.max_pixels_option
@options.max_memory_option
@options.recursive_option
@options.threads_option
@options.quiet_option
@options.json_option
def command(
    paths: tuple[str, ...],
    against: str | None,
    strict: bool,
    basis: str | None,
    max_pixels: int,
    recursive: bool,
    threads: int | None,
    quiet: bool,
    as_json: bool,
) -> None:
    """Check the checksums of .csc files and decode them in full, without writing anything.

    With --against, tell whether the originals may be deleted: each must have a .csc file that matches it.
    """
    if strict and against is None:
        raise click.UsageError("--strict needs --against")

    def verify(job: Job, threads: int) -> None:
        with open_csc(job.source) as coded:
            if isinstance(coded, bytes):
                decode_picture(coded, basis=basis, threads=threads, max_pixels=max_pixels)
                return
            from csccodec.video.clip_decoder import ClipDecoder  # a still picture never needs it

            for _ in ClipDecoder(coded, basis=basis, threads=threads, max_pixels=max_pixels).frames():
                pass

    def show(job: Job, _: None) -> None:
        if as_json:
            show_result(json.dumps({"file": job.source}))
        elif not quiet:
            say(f"{input_name(job.source)}: ok")

    run = partial(run_jobs, label="verifying", threads=threads, quiet=quiet)
    if against is None:
        run(find_jobs(paths, recursive, looks_like_csc, quiet), verify, show)
        return
    from csccodec.cli.verify_against import Audit  # slow to import

    audit = Audit(paths, against, recursive, basis, max_pixels, strict=strict, quiet=quiet, as_json=as_json)
    run(
        audit.jobs,
        lambda job, threads: audit.check(job, threads) if job in audit.originals else verify(job, threads),
        lambda job, found: show(job, None) if found is None else audit.show(job, found),
        sum_up=audit.sum_up,
    )
