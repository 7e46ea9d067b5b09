"""Runs a command's jobs side by side. One that fails is reported, and the rest go on."""

import os
from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial
from typing import TypeVar

import click

from csccodec.cli.memory_shares import MemoryShares
from csccodec.cli.messages import FAILURES, explain, report, shortage_recognised
from csccodec.cli.planning import Job
from csccodec.cli.progress import progress_bar
from csccodec.core.errors import CscWarning, LossWarning
from csccodec.core.notices import about_file, collected_warnings, warn
from csccodec.media.files.output import check_output, is_plain_file, is_stream, make_folders
from csccodec.media.files.source import input_name
from csccodec.media.files.staging import remove_leftovers
from csccodec.runtime import Executor, LocalExecutor, SchedulerError, thread_count

Result = TypeVar("Result")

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
    sum_up: Callable[[int], None] = lambda failures: None,
) -> None:
    """Call `work(job, its share of the threads)`, then `show` the results in order. Exit 1 if any failed.

    `work` always runs here, where the files are. `executor` is the one to which it hands the coding, if any.
    """
    threads = thread_count(threads)
    remote_jobs = max(2 * executor.slots, _FEWEST_REMOTE_JOBS) if executor and executor.is_remote else 0
    shares = MemoryShares(min(remote_jobs or threads, len(jobs)))
    held_kind = LossWarning if remote_jobs else CscWarning  # news of the cluster cannot wait

    def attempt(job: Job) -> tuple[list[CscWarning], tuple[Result] | str]:
        """The warnings, and the result or the line that says why there is none."""
        held: list[CscWarning] = []

        def start(part: float) -> Result:
            nonlocal held
            share = 1 if remote_jobs else max(1, threads // shares.jobs, int(threads * part))
            with collected_warnings(held_kind if shares.jobs > 1 else None) as held, shortage_recognised():
                return work(job, share)

        try:
            with about_file(input_name(job.source)):
                outcome = job.problem or (shares.run(start, can_restart=is_plain_file(job.source)),)
        except SchedulerError:
            raise
        except FAILURES as error:
            outcome = explain(error)
        return held, outcome

    for folder in {os.path.dirname(job.target) for job in jobs if job.target and not is_stream(job.target)}:
        remove_leftovers(folder)
    failures = 0
    with progress_bar(len(jobs), label, quiet=quiet) as advance:
        for job, (held, outcome) in zip(jobs, _map_lazily(attempt, jobs, shares.jobs), strict=True):
            for warning in held:
                warn(warning)
            if isinstance(outcome, str):
                report(outcome)
                failures += 1
            else:
                show(job, *outcome)
            advance()
    if failures and len(jobs) > 1 and not quiet:
        report(f"{failures} of {len(jobs)} files failed")
    sum_up(failures)
    if failures:
        raise click.exceptions.Exit(1)


def check_target(job: Job, overwrite: bool) -> None:
    """Fail before the work and not after it."""
    if not job.makes_folders or os.path.isdir(os.path.dirname(job.target)):
        check_output(job.target, overwrite)


def make_target_folder(job: Job) -> None:
    if job.makes_folders:
        make_folders(os.path.dirname(job.target))


def bytes_in_and_out(sizes: list[tuple[int, int]]) -> str:
    read, written = (sum(column) for column in zip(*sizes, strict=True))
    return f"{read:,} bytes in, {written:,} bytes out" + (f" ({written / read:.0%})" if read else "")


def _map_lazily(function: Callable[[Job], Result], jobs: list[Job], workers: int) -> Iterator[Result]:
    """Unlike `Executor.map`, queues every job at once: a job is only a name, and may take an hour."""
    if workers == 1:
        yield from map(function, jobs)
        return
    with closing(LocalExecutor(workers)) as pool:
        for pending in [pool.submit(partial(function, job)) for job in jobs]:
            yield pending.result()
