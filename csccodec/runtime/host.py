"""Living in another program's process: its settings do not reach our work, and ours do not outlast it."""

import errno
import io
import os
import sys
import threading
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from importlib import import_module
from typing import IO, Any, Generic, TypeVar

import numpy as np

from csccodec.core.errors import InputError
from csccodec.runtime.blas import one_blas_thread

Value = TypeVar("Value")

_NUMPY_BUFFER = 8192  # NumPy's default. The order of a sum's terms depends on it.


def bytes_of(data: Any) -> bytes:
    """The content of any buffer, such as a `bytearray`, an `mmap` or an array."""
    if isinstance(data, bytes):
        return data
    try:
        with memoryview(data) as view:
            return view.tobytes()
    except (TypeError, ValueError):
        raise InputError(f"data must be the bytes of a .csc file, not {type(data).__name__}") from None


def write_all(file: IO[bytes], data: bytes) -> None:
    """An unbuffered file, such as a socket's, may take only a part at a time."""
    rest: bytes | memoryview = data
    while rest:
        written = file.write(rest)
        if type(written) is not int and not isinstance(file, io.RawIOBase):
            return  # many file-like objects take everything, and do not count it
        if not written:
            raise BlockingIOError(errno.EAGAIN, "the file takes no more bytes; pass a blocking one")
        rest = memoryview(rest)[written:]


@contextmanager
def default_errors() -> Iterator[None]:
    """NumPy's own handling of floating-point errors, in this thread and the jobs that it starts."""
    with np.errstate(all="warn", under="ignore"):
        np.setbufsize(_NUMPY_BUFFER)  # `errstate` restores this too
        yield


@contextmanager
def own_numerics(with_scipy: bool = False) -> Iterator[None]:
    """`default_errors`, and no threads but ours: BLAS's sums depend on the number of its threads.

    The limit reaches only the libraries that are loaded, so `with_scipy` loads SciPy's BLAS first.
    """
    if with_scipy:
        import_module("scipy.linalg")
    fft = sys.modules.get("scipy.fft")
    one_fft_thread = getattr(fft, "set_workers", nullcontext)  # it is missing while the module loads
    with default_errors(), one_fft_thread(1), one_blas_thread():
        yield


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
