"""Where training's jobs run. Most of their work is small NumPy calls that hold the GIL, so not on threads."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing, contextmanager

import scipy.linalg  # noqa: F401  # a limit on threads reaches only the libraries that are loaded
from threadpoolctl import threadpool_limits

from csccodec.core.errors import CscError
from csccodec.runtime.executor import Executor, LocalExecutor, Pending, Result, open_executor
from csccodec.runtime.threads import thread_count

MOST_PROCESSES = 8  # a step has little use for more


class _InThisThread(LocalExecutor):
    def submit(self, job: Callable[[], Result]) -> Pending[Result]:
        done: Future[Result] = Future()
        done.set_result(job())
        return done


class _Processes(Executor):
    def __init__(self, count: int) -> None:
        self._count = count
        self._pool = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _prepare)

    @property
    def slots(self) -> int:
        return self._count

    def submit(self, job: Callable[[], Result]) -> Pending[Result]:
        with _interrupts_held():  # this may start a process, which inherits the mask
            return self._pool.submit(job)

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)


@contextmanager
def open_workers(scheduler: str | None, threads: int | None) -> Iterator[Executor]:
    """BLAS is held to one thread, since its sums depend on their number."""
    opened = closing(_local(threads)) if scheduler is None else open_executor(scheduler, threads)
    with threadpool_limits(1), opened as executor:
        try:
            yield executor
        except BrokenProcessPool:
            raise CscError("a training process was killed, perhaps for lack of memory: try -j 1") from None


def _local(threads: int | None) -> Executor:
    count = min(thread_count(threads), MOST_PROCESSES)
    return _InThisThread() if count == 1 else _Processes(count)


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
    threadpool_limits(1)


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
