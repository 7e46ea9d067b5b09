"""Runs a command's jobs side by side. One that fails is reported, and the rest go on."""

import os
from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial
from typing import TypeVar

import click

from csccodec.cli.messages import FAILURES, explain, report
from csccodec.cli.planning import Job
from csccodec.cli.progress import progress_bar
from csccodec.core.notices import about_file
from csccodec.media.files.output import check_output
from csccodec.media.files.source import input_name
from csccodec.runtime.executor import Executor, LocalExecutor, SchedulerError
from csccodec.runtime.threads import thread_count

Result = TypeVar("Result")

_MEMORY_PER_JOB = 1_500_000_000  # what a large photograph may take
_MEMORY_PER_REMOTE_JOB = 400_000_000  # to read one and send it
_FEWEST_REMOTE_JOBS = 8  # work for the workers that join later


def run_jobs(
    jobs: list[Job],
    work: Callable[[Job, int], Result],
    show: Callable[[Job, Result], None],
    *,
    label: str,
    threads: int | None,
    quiet: bool,
    executor: Executor | None = None,
) -> None:
    """Call `work(job, its share of the threads)`, then `show` the results in order. Exit 1 if any failed.

    `work` always runs here, where the files are. `executor` is the one to which it hands the coding, if any.
    """
    threads = thread_count(threads)
    if executor and executor.is_remote:
        wanted = max(2 * executor.slots, _FEWEST_REMOTE_JOBS)
        workers, share = max(1, min(wanted, len(jobs), _jobs_that_fit(_MEMORY_PER_REMOTE_JOB))), 1
    else:
        workers = max(1, min(threads, len(jobs), _jobs_that_fit(_MEMORY_PER_JOB)))
        share = threads // workers

    def attempt(job: Job) -> tuple[Result] | str:
        """The result, or the line that says why there is none."""
        try:
            with about_file(input_name(job.source)):
                return job.problem or (work(job, share),)
        except SchedulerError:
            raise
        except FAILURES as error:
            return explain(error)

    failures = 0
    with progress_bar(len(jobs), label, quiet=quiet) as advance:
        for job, outcome in zip(jobs, _map_lazily(attempt, jobs, workers), strict=True):
            if isinstance(outcome, str):
                report(outcome)
                failures += 1
            else:
                show(job, *outcome)
            advance()
    if failures:
        if len(jobs) > 1 and not quiet:
            report(f"{failures} of {len(jobs)} files failed")
        raise click.exceptions.Exit(1)


def check_target(job: Job, overwrite: bool) -> None:
    """Fail before the work and not after it."""
    if not job.makes_folders or os.path.isdir(os.path.dirname(job.target)):
        check_output(job.target, overwrite)


def make_target_folder(job: Job) -> None:
    if job.makes_folders:
        os.makedirs(os.path.dirname(job.target), exist_ok=True)


def _map_lazily(function: Callable[[Job], Result], jobs: list[Job], workers: int) -> Iterator[Result]:
    """Unlike `Executor.map`, queues every job at once: a job is only a name, and may take an hour."""
    if workers == 1:
        yield from map(function, jobs)
        return
    with closing(LocalExecutor(workers)) as pool:
        for pending in [pool.submit(partial(function, job)) for job in jobs]:
            yield pending.result()


def _jobs_that_fit(memory_per_job: int) -> int:
    if not hasattr(os, "sysconf"):
        return 4
    return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // memory_per_job
