"""Clocks, for calls in this process and for whole processes."""

import json
import subprocess
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter

import click

CSC_COMMAND = (sys.executable, "-m", "csccodec")

# A child's peak memory starts from its parent's, so a small parent stands between us and the command.
_LAUNCHER = """
import json, resource, subprocess, sys, time
started = time.perf_counter()
child = subprocess.run(sys.argv[1:], capture_output=True, text=True)
seconds = time.perf_counter() - started
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
print(json.dumps([child.returncode, child.stderr.strip(), seconds, peak / 1e6]))
"""


def runs_option(default: int) -> Callable[[Callable[..., None]], Callable[..., None]]:
    return click.option("--runs", type=click.IntRange(1), default=default, help="Take the best of this many.")


def best_seconds(
    calls: Sequence[Callable[[], object]], runs: int, clock: Callable[[], float] = perf_counter
) -> list[float]:
    """Each call's best time. They take turns, so that a busy spell of the machine slows them alike."""

    def seconds(call: Callable[[], object]) -> float:
        started = clock()
        call()
        return clock() - started

    rounds = [[seconds(call) for call in calls] for _ in range(runs)]
    return [min(times) for times in zip(*rounds, strict=True)]


@dataclass(frozen=True)
class Process:
    exit_code: int
    stderr: str
    seconds: float
    peak_megabytes: float


def run_process(*command: str | Path, expected_exit: int = 0) -> Process:
    process = Process(*json.loads(subprocess.check_output([sys.executable, "-S", "-c", _LAUNCHER, *command])))
    if process.exit_code != expected_exit:
        raise click.ClickException(
            f"{' '.join(map(str, command))}: exit {process.exit_code}: {process.stderr}"
        )
    return process
