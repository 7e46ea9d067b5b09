"""Runs a command's jobs side by side. One that fails is reported, and the rest go on."""

import os
from collections.abc import Callable, Iterator
from typing import TypeVar

import click

from csccodec.cli.messages import FAILURES, explain, report
from csccodec.cli.planning import Job
from csccodec.cli.progress import progress_bar
from csccodec.media.naming import about_file
from csccodec.media.output import check_output
from csccodec.media.source import input_name
from csccodec.parallel import thread_count

Result = TypeVar("Result")

_MEMORY_PER_JOB = 1_500_000_000  # what a large photograph may take


def run_jobs(
    jobs: list[Job],
    work: Callable[[Job, int], Result],
    show: Callable[[Job, Result], None],
    *,
    label: str,
    threads: int | None,
    quiet: bool,
) -> None:
    """Call `work(job, its share of the threads)`, then `show` the results in order. Exit 1 if any failed."""
    threads = thread_count(threads)
    workers = max(1, min(threads, len(jobs), _jobs_that_fit_in_memory()))

    def attempt(job: Job) -> tuple[Result] | str:
        """The result, or the line that says why there is none."""
        try:
            with about_file(input_name(job.source)):
                return job.problem or (work(job, threads // workers),)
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
    """Unlike `map_threads`, gives each result when it is ready, and Ctrl-C does not wait for running jobs."""
    if workers == 1:
        yield from map(function, jobs)
        return
    from concurrent.futures import ThreadPoolExecutor  # slow to import

    pool = ThreadPoolExecutor(workers)
    try:
        yield from pool.map(function, jobs)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def _jobs_that_fit_in_memory() -> int:
    if not hasattr(os, "sysconf"):
        return 4
    return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // _MEMORY_PER_JOB
