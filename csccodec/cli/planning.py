"""From a command's paths to its jobs: which files are read, and where each result goes."""

import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import click

from csccodec.cli.messages import explain, report
from csccodec.container.chunks import MAGIC
from csccodec.media.files.finding import files_in, head_of, is_litter
from csccodec.media.files.identity import Inputs, file_keys
from csccodec.media.files.output import STANDARD_STREAM
from csccodec.media.formats import recognise

_MOST_NAMED = 10


@dataclass(frozen=True)
class Job:
    source: str  # paths stay strings, because a Path cannot tell "./-" from "-"
    name_in_folder: str = ""  # its path below the folder that it was found in, or else its bare name
    target: str = ""
    problem: str | None = None  # why it cannot be done
    makes_folders: bool = False
    is_named_by_user: bool = False  # the target is the one given with -o
    pictures: tuple[str, ...] = ()  # the frames of a clip, if `source` stands for several files


def find_jobs(
    paths: Sequence[str], recursive: bool, wanted: Callable[[Path], bool], quiet: bool
) -> list[Job]:
    """A job for each file. In folders, only the `wanted` ones."""
    jobs: dict[str, Job] = {}
    for path in paths:
        if not is_folder(path):
            found = [Job(path, os.path.basename(path))]
        elif recursive:
            found = _jobs_in_folder(path, wanted, quiet)
        else:
            found = [Job(path, problem=f"{path}: is a folder; pass -r to go through it")]
        for job in found:
            jobs.setdefault(job.source if job.source == STANDARD_STREAM else os.path.abspath(job.source), job)
    return list(jobs.values())


def _jobs_in_folder(folder: str, wanted: Callable[[Path], bool], quiet: bool) -> list[Job]:
    unreadable: list[OSError] = []
    files = list(files_in(Path(folder), on_error=unreadable.append))
    jobs, others = [], []
    for file in files:
        name = str(file.relative_to(folder))
        if wanted(file):
            jobs.append(Job(os.path.join(folder, name), name))
        elif not is_litter(file):
            others.append(name)
    if not jobs and not unreadable:
        return [Job(folder, problem=f"{folder}: holds no files of the kind that this command reads")]
    if others and not quiet:
        more = f" and {len(others) - _MOST_NAMED:,} more" if len(others) > _MOST_NAMED else ""
        report(
            f"{folder}: passed over {len(others)} of {len(files)} files, which are of other kinds: "
            f"{', '.join(others[:_MOST_NAMED])}{more}"
        )
    return jobs + [Job(str(error.filename), problem=explain(error)) for error in unreadable]


def is_folder(path: str) -> bool:
    return path != STANDARD_STREAM and (os.path.isdir(path) or path.endswith(("/", os.sep)))


def split_output(
    paths: Sequence[str], output: str | None, recursive: bool, is_output: Callable[[str], bool]
) -> tuple[Sequence[str], str | None]:
    """Tell `IN OUT` from two inputs."""
    if output is None and len(paths) == 2:
        last = paths[1]
        if last == STANDARD_STREAM or (not recursive if is_folder(last) else is_output(last)):
            return paths[:1], last
    return paths, output


def is_output_folder(paths: Sequence[str], output: str, extensions: Iterable[str]) -> bool:
    """Whether -o names a folder. One of `extensions` makes it look like a single file."""
    if not output:
        raise click.UsageError("the output's name is empty")
    if len(paths) == 1 and not is_folder(paths[0]):
        return is_folder(output)
    looks_like_file = os.path.exists(output) or Path(output).suffix[1:].lower() in extensions
    if not is_folder(output) and (looks_like_file or output == STANDARD_STREAM):
        raise click.UsageError(f"with several inputs or a folder, the output must be a folder, not {output}")
    return True


def assign_targets(
    jobs: list[Job],
    output: str | None,
    in_folder: bool,
    name_outputs: Callable[[list[str], list[str]], list[str]],
    also_read: str | None,
) -> list[Job]:
    """Give each job its output. One that would land on an input or on another's output gets a problem.

    `name_outputs` gets the sources, and the paths that copies of them would have where the outputs go.
    """
    unnamed = [job for job in jobs if not job.problem and not _given_target(job, output, in_folder)]
    places = [os.path.join(output, job.name_in_folder) if output else job.source for job in unnamed]
    names = dict(zip(unnamed, name_outputs([job.source for job in unnamed], places), strict=True))
    inputs = Inputs([also_read, *(path for job in jobs for path in (job.source, *job.pictures))])
    owners: dict[object, str] = {}
    assigned = []
    for job in jobs:
        if job.problem is None:
            target = names.get(job) or _given_target(job, output, in_folder)
            job = replace(job, target=target, makes_folders=in_folder, is_named_by_user=job not in names)
            lead = f"{job.source}: its output {target}"
            if target in inputs:
                job = replace(
                    job, problem=_wrong_command(job) or f"{lead} is an input; choose another with -o"
                )
            elif (owner := owners.setdefault(file_keys(target)[0], job.source)) != job.source:
                job = replace(job, problem=f"{lead} is taken by {owner}; convert it separately with -o")
        assigned.append(job)
    return assigned


def _wrong_command(job: Job) -> str | None:
    """A source that is named as its own output was most likely meant for the other command."""
    head = head_of(job.source) if job.target == job.source and not job.is_named_by_user else b""
    if job.target.endswith(".csc"):
        return f"{job.source}: is already a .csc file; use csc decode" if head.startswith(MAGIC) else None
    name = recognise(head)
    return name and f"{job.source}: not a .csc file, but {name}; use csc encode"


def _given_target(job: Job, output: str | None, in_folder: bool) -> str:
    """Empty if the name is ours to choose."""
    if output is not None and not in_folder:
        return output
    if job.source == STANDARD_STREAM or job.source.startswith(("/dev/stdin", "/dev/fd/", "/proc/self/fd/")):
        if in_folder:
            raise click.UsageError("a pipe has no name for a file in the output folder; pass -o FILE")
        return STANDARD_STREAM
    return ""
