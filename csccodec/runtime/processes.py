"""Processes, for jobs that hold the GIL, as training's many small NumPy calls do."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing, contextmanager
from dataclasses import dataclass
from typing import Generic

from csccodec.runtime.host import own_numerics
from csccodec.runtime.jobs import Executor, KilledJobError, Pending, Result


class ProcessExecutor(Executor):
    """One killed process takes the whole pool with it. So a new pool starts, and lost jobs run again."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._pool = self._new_pool()

    @property
    def slots(self) -> int:
        return self._count

    def submit(self, job: Callable[[], Result]) -> Pending[Result]:
        return _ProcessJob(job, self._start(job))

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)

    def _start(self, job: Callable[[], Result]) -> Future[Result]:
        with _interrupts_held():  # this may start a process, which inherits the mask
            try:
                return self._pool.submit(_run_job, job)
            except BrokenProcessPool:
                self._pool = self._new_pool()
                return self._pool.submit(_run_job, job)

    def _new_pool(self) -> ProcessPoolExecutor:
        return ProcessPoolExecutor(self._count, multiprocessing.get_context("spawn"), _prepare)


@dataclass
class _ProcessJob(Generic[Result]):
    job: Callable[[], Result]
    future: Future[Result]

    def result(self) -> Result:
        if isinstance(self.future.exception(), BrokenProcessPool):
            with closing(ProcessExecutor(1)) as alone:  # where no other job can take it down
                self.future = alone._start(self.job)
                if isinstance(self.future.exception(), BrokenProcessPool):
                    raise KilledJobError(
                        "a worker process was killed twice, perhaps for lack of memory: try -j 1"
                    )
        return self.future.result()

    def cancel(self) -> bool:
        return self.future.cancel()


def _run_job(job: Callable[[], Result]) -> Result:
    with own_numerics():
        return job()


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Ctrl-C goes to every process of the group, and one that is still importing would print a traceback."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _prepare() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
