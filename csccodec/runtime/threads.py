"""Threads, for work whose kernels release the GIL.

They end when their work does, so none is left in the host program. Python's own thread pool would refuse
work once the main thread has ended. Each job sees its caller's context variables.
"""

from __future__ import annotations

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextvars import Context, copy_context
from functools import lru_cache
from numbers import Integral
from typing import TYPE_CHECKING, Any, NamedTuple

from csccodec.core.errors import InputError
from csccodec.runtime.jobs import Executor, Item, Result
from csccodec.runtime.resources import available_cores

if TYPE_CHECKING:
    from concurrent.futures import Future


def thread_count(threads: int | None) -> int:
    """`threads`, or for None the cores that this process may use, under a container's limit too."""
    if threads is None:
        return _cores(len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else 0)
    if not isinstance(threads, Integral) or threads < 1:
        raise InputError(f"threads must be 1 or more, not {threads!r}")
    return int(threads)


@lru_cache(maxsize=1)
def _cores(_affinity: int) -> int:
    return available_cores()  # reading the container's limit takes as long as decoding a thumbnail


def map_threads(function: Callable[[Item], Result], items: Iterable[Item], threads: int) -> list[Result]:
    """The results in order. The caller works too.

    An error or Ctrl-C drops the items that have not begun. Of several errors, the first item's is raised.
    """
    items = list(items)
    if threads == 1 or len(items) < 2:
        return [function(item) for item in items]
    results: list[Any] = [None] * len(items)
    errors: dict[int, BaseException] = {}
    unbegun = deque(enumerate(items))

    def work() -> None:
        while True:
            try:
                index, item = unbegun.popleft()
            except IndexError:
                return
            try:
                results[index] = function(item)
            except BaseException as error:
                errors[index if isinstance(error, Exception) else -1] = error
                unbegun.clear()

    helpers = []
    try:
        for _ in range(min(threads, len(items)) - 1):
            if not unbegun or not (helper := _started(copy_context().run, work)):
                break
            helpers.append(helper)
        work()
    finally:
        unbegun.clear()
        for helper in helpers:
            helper.join()
    if errors:
        raise errors[min(errors)]
    return results


def stream_threads(
    function: Callable[[Item], Result], items: Iterable[Item], threads: int
) -> Iterator[Result]:
    """Like `map_threads`, for a stream: it holds only a few items at a time."""
    executor = LocalExecutor(threads)
    try:
        yield from executor.map(function, items)
    finally:
        executor.close(wait=True)


def _started(function: Callable[..., object], *arguments: object) -> threading.Thread | None:
    """None where the system has no thread to give, as under a tight ulimit."""
    thread = threading.Thread(target=function, args=arguments, name="csc")
    try:
        thread.start()
    except RuntimeError:
        return None
    return thread


class _Task(NamedTuple):
    job: Callable[..., Any]
    needs: tuple[Future[Any], ...]
    context: Context
    result: Future[Any]

    def run(self, caught: type[BaseException]) -> None:
        if self.result.set_running_or_notify_cancel():
            try:
                self.result.set_result(self.context.run(self.job, *(need.result() for need in self.needs)))
            except caught as error:
                self.result.set_exception(error)


class LocalExecutor(Executor):
    """This machine's threads. With one thread, every job runs at once, on the caller's own."""

    def __init__(self, threads: int | None = 1) -> None:
        self._threads = thread_count(threads)
        self._lock = threading.Lock()
        self._waiting: deque[_Task] = deque()
        self._workers = 0
        self._started: list[threading.Thread] = []

    @property
    def slots(self) -> int:
        return self._threads

    def submit(self, job: Callable[..., Result], *needs: Future[Any]) -> Future[Result]:
        """`job` is called with the results of `needs`, which are earlier jobs of this executor.

        It gets a thread only once they are done, so no thread ever waits inside a job.
        """
        from concurrent.futures import Future  # slow to import, and pictures never need it

        task = _Task(job, needs, copy_context(), Future())
        if self._threads == 1:
            task.run(Exception)
        else:
            with self._lock:
                self._waiting.append(task)
            self._add_worker()
        return task.result

    def run(self, job: Callable[[], Result]) -> Result:
        return job()

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        return map(function, items) if self._threads == 1 else super().map(function, items)

    def close(self, wait: bool = False) -> None:
        """Drop the jobs that have not begun. With `wait`, see the others out."""
        # No lock: the garbage collector may close an abandoned generator on a thread that holds it.
        for task in self._waiting.copy():
            task.result.cancel()
        if wait and threading.current_thread() not in self._started:
            while running := [thread for thread in self._started if thread.is_alive()]:
                running[0].join()

    def _add_worker(self) -> None:
        with self._lock:
            if self._workers == self._threads or self._first_ready() is None:
                return
            if thread := _started(self._work):
                self._started = [*filter(threading.Thread.is_alive, self._started), thread]
            elif self._workers:
                return
            self._workers += 1
        if not thread:
            self._work()

    def _work(self) -> None:
        while task := self._take():
            self._add_worker()  # one result may have made several tasks ready
            task.run(BaseException)

    def _take(self) -> _Task | None:
        with self._lock:
            if (index := self._first_ready()) is None:
                self._workers -= 1
                return None
            task = self._waiting[index]
            del self._waiting[index]
            return task

    def _first_ready(self) -> int | None:
        # Futures' own callbacks would chain every result to the one before, and none would be freed.
        ready = (index for index, task in enumerate(self._waiting) if all(need.done() for need in task.needs))
        return next(ready, None)
