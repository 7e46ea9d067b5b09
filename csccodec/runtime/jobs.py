"""The interface that threads, processes and clusters share."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Protocol, TypeVar

from csccodec.core.errors import CscError

Item = TypeVar("Item")
Result = TypeVar("Result")
Promised = TypeVar("Promised", covariant=True)

_JOBS_PER_SLOT = 2  # one running and one waiting, so that a slow job at the head leaves no slot idle


class SchedulerError(CscError):
    """The cluster as a whole cannot be used, so there is no sense in going on to the next file."""


class KilledJobError(CscError):
    """One job killed every worker that tried it. Other jobs can still run."""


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
        """Drop the jobs that have not begun."""
