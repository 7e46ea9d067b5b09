"""The temporary names that outputs have until they are whole, and the removal of those a killed run left.

A writer holds a lock on its temporary file, which the system releases however the process ends.
"""

import os
import re
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

_STALE_SECONDS = 24 * 3600  # where there are no locks to tell by
ENDING_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]

_unfinished: set[str] = set()
_cleared_folders: set[str] = set()
_lock = threading.RLock()


def _forget_the_parent() -> None:
    global _lock
    _lock = threading.RLock()  # its holder may be a thread that a forked child does not have
    _unfinished.clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_the_parent)


def staged_name() -> str:
    """Not derived from the target's name, which may already be as long as a name can be."""
    return f".csc-{os.urandom(6).hex()}.tmp"


def is_staged(name: str) -> bool:
    return bool(re.fullmatch(r"\.csc-[0-9a-f]+\.tmp", name))


@contextmanager
def staged(folder: str, is_folder: bool = False) -> Iterator[str]:
    """The path of a new, empty file or folder in `folder`. If it is still there at the end, it is removed."""
    folder = os.path.realpath(folder)
    if folder not in _cleared_folders:
        remove_leftovers(folder)
    with ExitStack() as cleanup:
        while True:  # another process may take it for a leftover in the instant before it is locked
            path = os.path.join(folder, staged_name())
            cleanup.callback(_unfinished.discard, path)
            cleanup.callback(_remove, path)
            with _lock:
                _unfinished.add(path)
                os.mkdir(path) if is_folder else open(path, "xb").close()
            if cleanup.enter_context(_try_lock(path)) is not False and os.path.exists(path):
                break
        yield path


def remove_leftovers(folder: str) -> None:
    """Remove the temporary files of processes that have ended."""
    folder = os.path.realpath(folder)
    _cleared_folders.add(folder)
    with suppress(OSError):
        for name in filter(is_staged, os.listdir(folder)):
            path = os.path.join(folder, name)
            if path not in _unfinished and not os.path.islink(path):
                with suppress(OSError), _try_lock(path) as is_locked:
                    age = time.time() - os.stat(path).st_ctime
                    if is_locked or (is_locked is None and age > _STALE_SECONDS):
                        _remove(path)


def discard_unfinished_outputs() -> None:
    """Remove what other threads are writing and let them start no more. The process must end next."""
    _lock.acquire()
    for path in list(_unfinished):
        _remove(path)


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Ctrl-C and other signals take effect after the block, and `discard_unfinished_outputs` waits for it."""
    arrived: list[int] = []
    try:
        with _lock, ExitStack() as handlers:
            if threading.current_thread() is threading.main_thread():  # where Python runs every handler
                for number in ENDING_SIGNALS:
                    if (handler := signal.getsignal(number)) is not None:
                        handlers.callback(signal.signal, number, handler)
                        signal.signal(number, lambda received, _: arrived.append(received))
            yield
    finally:
        if arrived:
            signal.raise_signal(arrived[0])


@contextmanager
def _try_lock(path: str) -> Iterator[bool | None]:
    """Gives whether the lock was taken, or None if this system or file has none."""
    with ExitStack() as opened:
        is_locked = None
        if sys.platform != "win32":
            import fcntl

            try:
                descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
                opened.callback(os.close, descriptor)
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                is_locked = True
            except OSError as error:
                is_locked = False if isinstance(error, BlockingIOError) else None
        yield is_locked


def _remove(path: str) -> None:
    with suppress(OSError):
        if os.path.isdir(path):
            for name in os.listdir(path):
                os.unlink(os.path.join(path, name))
            os.rmdir(path)
        else:
            os.unlink(path)
