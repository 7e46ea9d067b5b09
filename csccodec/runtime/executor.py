"""Where jobs run: on this machine's threads, or on a cluster. The work is the same code on both."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from functools import cached_property, partial
from typing import TYPE_CHECKING, Protocol, TypeVar

from csccodec.core.errors import CscError, MissingExtraError
from csccodec.runtime.threads import thread_count

if TYPE_CHECKING:
    from concurrent.futures import ThreadPoolExecutor

Item = TypeVar("Item")
Result = TypeVar("Result")
Promised = TypeVar("Promised", covariant=True)

_JOBS_PER_SLOT = 2  # one running and one waiting, so that a slow job at the head leaves no slot idle


class SchedulerError(CscError):
    """The cluster as a whole cannot be used, so there is no sense in going on to the next file."""


class Pending(Protocol[Promised]):
    def result(self) -> Promised: ...

    def cancel(self) -> object: ...


class Executor(ABC):
    """A job may be run twice, and on another machine.

    So it must carry all that it needs, touch no files, and give its result only by returning it.
    """

    is_remote = False

    @property
    @abstractmethod
    def slots(self) -> int:
        """How many jobs can run at once."""

    @abstractmethod
    def submit(self, job: Callable[[], Result]) -> Pending[Result]: ...

    def run(self, job: Callable[[], Result]) -> Result:
        return self.submit(job).result()

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        """The results in order, each once. `items` is drawn only a little ahead of them, to bound memory."""
        pending: deque[Pending[Result]] = deque()
        try:
            for item in items:
                pending.append(self.submit(partial(function, item)))
                while len(pending) >= _JOBS_PER_SLOT * self.slots:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            for abandoned in pending:
                abandoned.cancel()

    @abstractmethod
    def close(self) -> None:
        """Drop the jobs that have not begun, and do not wait for the others."""


class LocalExecutor(Executor):
    """Threads, for kernels that release the GIL. One job alone runs on the caller's own."""

    def __init__(self, threads: int | None = 1) -> None:
        self._threads = thread_count(threads)

    @property
    def slots(self) -> int:
        return self._threads

    @cached_property
    def _pool(self) -> "ThreadPoolExecutor":
        from concurrent.futures import ThreadPoolExecutor  # slow to import

        return ThreadPoolExecutor(self._threads)

    def submit(self, job: Callable[[], Result]) -> Pending[Result]:
        return self._pool.submit(job)

    def run(self, job: Callable[[], Result]) -> Result:
        return job()

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        return map(function, items) if self._threads == 1 else super().map(function, items)

    def close(self) -> None:
        if "_pool" in vars(self):
            self._pool.shutdown(wait=False, cancel_futures=True)


@contextmanager
def open_executor(scheduler: str | None, threads: int | None) -> Iterator[Executor]:
    """The Dask cluster at the address `scheduler`, or for None this machine's `threads`."""
    with closing(LocalExecutor(threads) if scheduler is None else _connect(scheduler)) as executor:
        yield executor


def _connect(scheduler: str) -> Executor:
    try:
        from csccodec.runtime.cluster import ClusterExecutor
    except ImportError:
        raise MissingExtraError("--scheduler", "cluster") from None
    return ClusterExecutor(scheduler)
