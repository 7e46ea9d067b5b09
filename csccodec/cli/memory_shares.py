"""Shares the memory limit among jobs that run side by side."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from csccodec.container.limits import allowed_memory, memory_limit
from csccodec.core.errors import MemoryLimitError

Result = TypeVar("Result")

_SMALLEST_SHARE = 250_000_000  # a thread's stack, its heap's address space, and a small picture


class MemoryShares:
    """Each job starts with an equal share. One that is refused waits for a larger share, and starts again.

    No job waits while it holds memory, so they cannot block each other.
    """

    def __init__(self, most_jobs: int) -> None:
        self._limit = allowed_memory()
        self.jobs = max(1, min(most_jobs, self._limit.size // _SMALLEST_SHARE))
        self._free = self._limit.size
        self._changed = threading.Condition()
        self._turn = threading.Lock()  # so that small jobs do not overtake a large one for ever

    def run(self, job: Callable[[float], Result], *, can_restart: bool) -> Result:
        """`job` is told which part of the whole it has."""
        if self.jobs == 1:
            return job(1)
        whole = self._limit.size
        share = whole // self.jobs if can_restart else whole
        while True:
            try:
                with self._reserved(share), memory_limit(self._limit._replace(size=share)):
                    return job(share / whole)
            except (MemoryLimitError, MemoryError) as error:
                if share == whole:
                    raise
                share = min(whole, max(getattr(error, "needed", whole), share + share // 4))

    @contextmanager
    def _reserved(self, size: int) -> Iterator[None]:
        with self._turn, self._changed:
            self._changed.wait_for(lambda: self._free >= size)
            self._free -= size
        try:
            yield
        finally:
            with self._changed:
                self._free += size
                self._changed.notify_all()
