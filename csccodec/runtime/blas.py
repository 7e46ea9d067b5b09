"""Keeps BLAS from starting threads beside ours, and gives the host's number back afterwards."""

import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import NamedTuple


class _Library(NamedTuple):
    path: str
    get_threads: Callable[[], int | None]
    set_threads: Callable[[int], object]
    is_shared: bool  # its number is known to hold for the whole process, not for one thread


_lock = threading.RLock()
_holders: list[int] = []  # the threads that are inside `one_blas_thread`
_shared: dict[str, tuple[_Library, int]] = {}  # the numbers that the last of them gives back


@contextmanager
def one_blas_thread() -> Iterator[None]:
    libraries, thread = _libraries("scipy.linalg" in sys.modules), threading.get_ident()
    own: dict[str, tuple[_Library, int]] = {}
    with _lock:
        _holders.append(thread)
        for library in libraries:
            if (count := library.get_threads() or 1) > 1:
                (_shared if library.is_shared else own)[library.path] = library, count
                library.set_threads(1)
    try:
        yield
    finally:
        with _lock:
            _holders.remove(thread)
            _give_back(own)
            if not _holders:
                _give_back(_shared)


def _give_back(numbers: dict[str, tuple[_Library, int]]) -> None:
    while numbers:
        library, count = numbers.popitem()[1]
        if library.get_threads() == 1:  # or the host has chosen another number meanwhile
            library.set_threads(count)


@cache
def _libraries(_with_scipy: bool) -> list[_Library]:
    """The search takes milliseconds. SciPy brings a BLAS of its own."""
    from threadpoolctl import ThreadpoolController

    found = []
    names = [f"{a}openblas_set_num_threads{z}" for a in ("", "scipy_") for z in ("", "64_", "_64")]
    for each in ThreadpoolController().select(user_api="blas").lib_controllers:
        # threadpoolctl lets only one thread set this kind's number, but our callers come and go on any.
        direct = [getattr(each.dynlib, name) for name in names if hasattr(each.dynlib, name)]
        is_shared = bool(direct) and each.threading_layer == "pthreads"
        set_threads = direct[0] if is_shared else each.set_num_threads
        found.append(_Library(each.filepath, each.get_num_threads, set_threads, is_shared))
    return found


def _forget_other_threads() -> None:
    _holders[:] = [thread for thread in _holders if thread == threading.get_ident()]
    _lock.release()
    if not _holders:
        _give_back(_shared)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_forget_other_threads
    )
