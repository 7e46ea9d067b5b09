"""From a command's paths to its jobs: which files are read, and where each result goes."""

import os
import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import click

from csccodec.cli.messages import explain, report
from csccodec.media.files.finding import files_in
from csccodec.media.files.output import STANDARD_STREAM, is_stream


@dataclass(frozen=True)
class Job:
    source: str  # paths stay strings, because a Path cannot tell "./-" from "-"
    name_in_folder: str = ""  # its path below the folder that it was found in, or else its bare name
    target: str = ""
    problem: str | None = None  # why it cannot be done
    makes_folders: bool = False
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
    names = [str(file.relative_to(folder)) for file in files if wanted(file)]
    jobs = [Job(os.path.join(folder, name), name) for name in names]
    if not jobs and not unreadable:
        return [Job(folder, problem=f"{folder}: holds no files of the kind that this command reads")]
    if len(jobs) < len(files) and not quiet:
        report(
            f"{folder}: passed over {len(files) - len(jobs)} of {len(files)} files, which are of other kinds"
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
    extension_for: Callable[[Job], str],
    also_read: str | None,
) -> list[Job]:
    """Give each job its output. One that would land on an input or on another's output gets a problem."""
    read = ["/dev/stdin" if job.source == STANDARD_STREAM else job.source for job in jobs]
    read += [picture for job in jobs for picture in job.pictures]
    sources = {key for path in [*read, also_read] if path for key in _keys(path)}
    owners: dict[object, str] = {}
    assigned = []
    for job in jobs:
        if job.problem is None:
            job = replace(job, target=_target(job, output, in_folder, extension_for), makes_folders=in_folder)
            keys = _keys(job.target)
            lead = f"{job.source}: its output {job.target}"
            if not is_stream(job.target) and not sources.isdisjoint(keys):
                job = replace(job, problem=f"{lead} is an input; choose another with -o")
            elif (owner := owners.setdefault(keys[0], job.source)) != job.source:
                job = replace(job, problem=f"{lead} is taken by {owner}; convert it separately with -o")
        assigned.append(job)
    return assigned


def _target(job: Job, output: str | None, in_folder: bool, extension_for: Callable[[Job], str]) -> str:
    if output is not None and not in_folder:
        return output
    if job.source == STANDARD_STREAM or job.source.startswith(("/dev/stdin", "/dev/fd/", "/proc/self/fd/")):
        if in_folder:
            raise click.UsageError("a pipe has no name for a file in the output folder; pass -o FILE")
        return STANDARD_STREAM
    path = job.source if output is None else os.path.join(output, job.name_in_folder)
    return f"{os.path.splitext(path)[0]}.{extension_for(job)}"


def _keys(path: str) -> list[object]:
    """What two paths to one file have in common: the real path and, if it exists, the inode."""
    real = os.path.realpath(path)
    keys: list[object] = [real.casefold() if sys.platform in ("darwin", "win32") else real]
    if os.path.exists(path):
        status = os.stat(path)
        keys.append((status.st_dev, status.st_ino))
    return keys
