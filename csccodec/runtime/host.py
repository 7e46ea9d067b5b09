"""Living in another program's process: its settings do not reach our work, and ours do not outlast it."""

import os
import sys
import threading
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from functools import cache
from typing import Any, Generic, TypeVar

import numpy as np

Value = TypeVar("Value")

_NUMPY_BUFFER = 8192  # NumPy's default. The order of a sum's terms depends on it.


@contextmanager
def default_errors() -> Iterator[None]:
    """NumPy's own handling of floating-point errors, in this thread and the jobs that it starts."""
    with np.errstate(all="warn", under="ignore"):
        np.setbufsize(_NUMPY_BUFFER)  # `errstate` restores this too
        yield


@contextmanager
def own_numerics() -> Iterator[None]:
    """`default_errors`, and no threads but ours: BLAS's sums depend on the number of its threads.

    The limit reaches only the libraries that are loaded, so import what the block needs before it.
    """
    fft = sys.modules.get("scipy.fft")
    one_fft_thread = getattr(fft, "set_workers", nullcontext)  # it is missing while the module loads
    with default_errors(), one_fft_thread(1), _blas.held():
        yield


class _BlasLimit:
    """The number of BLAS threads is the whole process's, so the last caller to leave gives it back."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._holders: list[int] = []  # their threads
        self._before: dict[str, tuple[Any, int]] = {}
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(
                before=self._lock.acquire, after_in_parent=self._lock.release, after_in_child=self._forked
            )

    @contextmanager
    def held(self) -> Iterator[None]:
        libraries, thread = _blas_libraries("scipy.linalg" in sys.modules), threading.get_ident()
        with self._lock:
            self._holders.append(thread)
            for library in libraries:
                if (count := library.num_threads) > 1:
                    self._before[library.filepath] = library, count
                    library.set_num_threads(1)
        try:
            yield
        finally:
            with self._lock:
                self._holders.remove(thread)
                self._restore_if_free()

    def _restore_if_free(self) -> None:
        while self._before and not self._holders:
            library, count = self._before.popitem()[1]
            if library.num_threads == 1:  # or the host has chosen another number meanwhile
                library.set_num_threads(count)

    def _forked(self) -> None:
        self._holders = [thread for thread in self._holders if thread == threading.get_ident()]
        self._lock.release()
        self._restore_if_free()


@cache
def _blas_libraries(_with_scipy: bool) -> list[Any]:
    """The search takes milliseconds. SciPy brings a BLAS of its own."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas").lib_controllers


_blas = _BlasLimit()


class ForkSafeLock:
    """A lock that is free in a forked child, where the thread that held it does not exist."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        _locks.add(self)

    def __enter__(self) -> None:
        self._lock.acquire()

    def __exit__(self, *_error: object) -> None:
        self._lock.release()


_locks: weakref.WeakSet[ForkSafeLock] = weakref.WeakSet()


def _free_locks() -> None:
    for lock in _locks:
        lock._lock = threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_free_locks)


class cached_property(Generic[Value]):
    """As in `functools`, where before Python 3.12 all instances share a lock that a fork can leave held."""

    def __init__(self, compute: Callable[[Any], Value]) -> None:
        self._compute, self.__doc__ = compute, compute.__doc__

    def __get__(self, instance: Any, _owner: type | None = None) -> Value:
        if instance is None:
            return self  # type: ignore[return-value]
        return vars(instance).setdefault(self._compute.__name__, self._compute(instance))
