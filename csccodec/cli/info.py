"""csc info"""

import json
from typing import Any

import click

from csccodec.cli import options
from csccodec.cli.batch import run_jobs
from csccodec.cli.csc_files import looks_like_csc, open_csc
from csccodec.cli.messages import show_result
from csccodec.cli.planning import Job, find_jobs
from csccodec.media.source import input_name
from csccodec.still.describe import describe
from csccodec.video.describe import describe_clip


@click.command("info", short_help="Show what .csc files hold.")
@click.argument("paths", nargs=-1, required=True, type=options.PATH, metavar="FILES...")
@options.recursive_option
@options.json_option
def command(paths: tuple[str, ...], recursive: bool, as_json: bool) -> None:
    """Show what .csc files hold. This needs no basis pack and decodes no pixels."""

    def examine(job: Job, _threads: int) -> dict[str, Any]:
        with open_csc(job.source) as coded:
            return describe(coded) if isinstance(coded, bytes) else describe_clip(coded)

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
