"""Threads for tasks that need each other's results."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, NamedTuple


class _Task(NamedTuple):
    function: Callable[..., Any]
    needs: tuple[Future[Any], ...]
    result: Future[Any]


class TaskGraph:
    """A task goes to a thread only once its needs are met, so no thread ever waits inside one."""

    def __init__(self, threads: int) -> None:
        self._pool = ThreadPoolExecutor(threads) if threads > 1 else None
        self._waiting: list[_Task] = []
        self._lock = threading.Lock()

    def submit(self, function: Callable[..., Any], *needs: Future[Any]) -> Future[Any]:
        """`function` will be called with the results of `needs`. With one thread, that is at once."""
        task = _Task(function, needs, Future())
        if self._pool:
            with self._lock:
                self._waiting.append(task)
            self._start_ready(self._pool)
        else:
            self._run(task)
        return task.result

    def close(self) -> None:
        """Drop the tasks that have not begun."""
        with self._lock:
            self._waiting.clear()
        if self._pool:
            self._pool.shutdown(wait=False, cancel_futures=True)

    def _run(self, task: _Task) -> None:
        try:
            task.result.set_result(task.function(*(need.result() for need in task.needs)))
        except Exception as error:
            task.result.set_exception(error)
        if self._pool:
            self._start_ready(self._pool)

    def _start_ready(self, pool: ThreadPoolExecutor) -> None:
        # Futures' own callbacks would chain every result to the one before, and none would be freed.
        with self._lock:
            tasks, self._waiting = self._waiting, []
            for task in tasks:
                if all(need.done() for need in task.needs):
                    pool.submit(self._run, task)
                else:
                    self._waiting.append(task)
