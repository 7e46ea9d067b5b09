"""csc info"""

import json
from typing import Any

import click

from csccodec.cli import options
from csccodec.cli.batch import run_jobs
from csccodec.cli.csc_files import looks_like_csc, open_csc
from csccodec.cli.messages import show_result
from csccodec.cli.planning import Job, find_jobs
from csccodec.media.files.output import STANDARD_STREAM
from csccodec.media.files.source import input_name
from csccodec.still.describe import describe
from csccodec.video.describe import describe_clip


@click.command("info", short_help="Show what .csc files hold.")
@click.argument("paths", nargs=-1, required=True, type=options.PATH, metavar="FILES...")
@click.option("--plot", type=click.Path(), metavar="OUT.png", help="Draw where one file's bits are.")
@click.option("--basis", type=click.Path(readable=False), metavar="NAME|FILE", help="The pack, for --plot.")
@options.force_option
@options.recursive_option
@options.json_option
def command(
    paths: tuple[str, ...], plot: str | None, basis: str | None, force: bool, recursive: bool, as_json: bool
) -> None:
    """Show what .csc files hold. Without --plot, this needs no basis pack and decodes no pixels."""

    def examine(job: Job, _threads: int) -> dict[str, Any]:
        with open_csc(job.source) as coded:
            facts = describe(coded) if isinstance(coded, bytes) else describe_clip(coded)
            if plot is not None:
                from csccodec.cli.info_plot import write_plot  # slow to import

                write_plot(coded if isinstance(coded, bytes) else facts["frames"], basis, plot, force)
            return facts

    def show(job: Job, facts: dict[str, Any]) -> None:
        if as_json:
            show_result(json.dumps({"file": job.source} | facts))
            return
        show_result(str(input_name(job.source)))
        frames = facts.pop("frames", [])
        width = max(map(len, facts))
        for name, value in facts.items():
            show_result(f"  {name.replace('_', ' '):{width}}  {_readable(value)}")
        if frames:
            show_result("     frame  type       bytes     seconds")
        for frame in frames:
            show_result("  {number:8}  {type:4}  {bytes:10}  {time:10.3f}".format(**frame))

    jobs = find_jobs(paths, recursive, looks_like_csc, quiet=True)
    if plot is not None and (len(jobs) != 1 or plot == STANDARD_STREAM):
        raise click.UsageError("--plot draws one .csc file, into a named file")
    run_jobs(jobs, examine, show, label="reading", threads=1, quiet=True)


def _readable(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, dict):
        return ", ".join(f"{name} {_readable(item)}" for name, item in value.items()) or "none"
    if isinstance(value, list):
        return "×".join(map(_readable, value))
    if isinstance(value, float):
        return f"{round(value, 3):g}"
    return "none" if value is None else str(value)
