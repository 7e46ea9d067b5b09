"""Lets a caller push items to a function that pulls them."""

import threading
from collections.abc import Callable, Iterator
from contextvars import copy_context
from typing import Generic, TypeVar

Item = TypeVar("Item")


class Abandoned(Exception):
    """Unwinds work whose result is no longer wanted."""


class Feeder(Generic[Item]):
    """`consume` runs on a thread of its own. Its error is raised by the next `put`, or by `finish`."""

    def __init__(self, consume: Callable[[Iterator[Item]], None]) -> None:
        self._changed = threading.Condition()
        self._offered: list[Item] = []  # at most one
        self._is_last = self._is_abandoned = self._has_ended = False
        self._error: BaseException | None = None
        # A daemon, or a caller who forgets to finish could never exit.
        self._thread = threading.Thread(target=copy_context().run, args=(self._run, consume), daemon=True)
        self._thread.start()

    def put(self, item: Item) -> None:
        with self._changed:
            self._changed.wait_for(lambda: not self._offered or self._has_ended)
            if self._error:
                raise self._error
            self._offered.append(item)
            self._changed.notify_all()

    def finish(self) -> None:
        self._end(wait=True)
        if self._error:
            raise self._error

    def abandon(self, wait: bool = True) -> None:
        self._is_abandoned = True
        self._end(wait)

    def _end(self, wait: bool) -> None:
        with self._changed:
            self._is_last = True
            self._changed.notify_all()
        if wait and self._thread is not threading.current_thread():
            self._thread.join()

    def _items(self) -> Iterator[Item]:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._offered or self._is_last)
                if self._is_abandoned:
                    raise Abandoned
                if not self._offered:
                    return
                item = self._offered.pop()
                self._changed.notify_all()
            yield item

    def _run(self, consume: Callable[[Iterator[Item]], None]) -> None:
        try:
            consume(self._items())
        except BaseException as error:
            self._error = error
        with self._changed:
            self._has_ended = True
            self._changed.notify_all()
