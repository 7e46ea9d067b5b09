"""Output that appears whole or not at all."""

import errno
import os
import stat
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO, TextIO

from csccodec.core.errors import InputError
from csccodec.core.notices import FilePath, about_file

STANDARD_STREAM = "-"

_unfinished: set[str] = set()
_unfinished_lock = threading.Lock()


def output_name(path: FilePath) -> str:
    return "standard output" if path == STANDARD_STREAM else os.fspath(path)


def standard_output() -> TextIO:
    if sys.stdout is None:
        raise InputError("is closed")
    return sys.stdout


def is_stream(path: FilePath) -> bool:
    """Whether `path` is a pipe, a device or an open descriptor: written to, and never replaced."""
    if path == STANDARD_STREAM or os.fspath(path).startswith(("/dev/stdout", "/dev/fd/", "/proc/self/fd/")):
        return True
    return os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)


def check_output(path: FilePath, overwrite: bool) -> None:
    """Raise now what `atomic_output` would raise after the work is done."""
    with about_file(output_name(path)):
        if path == STANDARD_STREAM:
            _refuse_terminal(standard_output().buffer)
        elif os.path.isdir(path):
            raise InputError("is a folder, not a file")
        elif not is_stream(path):
            if os.path.lexists(path) and not overwrite:
                raise _already_exists()
            if not os.path.isdir(os.path.dirname(os.path.realpath(path))):
                raise InputError("its folder does not exist")


@contextmanager
def atomic_output(path: FilePath, overwrite: bool = False) -> Iterator[BinaryIO]:
    """A binary file that takes the name `path` when the block ends without an error.

    The string "-" is standard output. That, pipes and devices are written directly.
    """
    check_output(path, overwrite)
    with about_file(output_name(path)):
        if is_stream(path):
            with _open_stream(path) as stream:
                _refuse_terminal(stream)
                yield stream
            return
        target = os.path.realpath(path)  # write through a symbolic link, not over it
        temporary = _temporary_name(os.path.dirname(target))
        try:
            with _create(temporary) as file:
                with suppress(OSError):  # a private file stays private when it is replaced
                    os.chmod(temporary, stat.S_IMODE(os.stat(target).st_mode))
                yield file
            _publish(temporary, target, overwrite)
        except OSError as error:
            if error.filename == temporary:
                error.filename = os.fspath(path)
            raise
        finally:
            with suppress(OSError):
                os.unlink(temporary)
            _unfinished.discard(temporary)


@contextmanager
def atomic_outputs(folder: str, overwrite: bool) -> Iterator[Callable[[str], BinaryIO]]:
    """Gives a function that makes a file by name. They all appear in `folder` when the block ends well."""
    is_new = not os.path.isdir(folder or ".")
    temporary = _temporary_name(folder)

    def create(name: str) -> BinaryIO:
        check_output(os.path.join(folder, name), overwrite)
        return open(os.path.join(temporary, name), "wb")

    os.makedirs(temporary)
    try:
        yield create
        for name in os.listdir(temporary):
            _publish(os.path.join(temporary, name), os.path.realpath(os.path.join(folder, name)), overwrite)
    finally:
        for name in os.listdir(temporary):
            os.unlink(os.path.join(temporary, name))
        os.rmdir(temporary)
        if is_new and not os.listdir(folder):
            os.rmdir(folder)


def discard_unfinished_outputs() -> None:
    """Remove what other threads are writing and let them start no more. The process must end next."""
    _unfinished_lock.acquire()
    for temporary in list(_unfinished):
        with suppress(OSError):
            os.unlink(temporary)


def _temporary_name(folder: str) -> str:
    """Not derived from the target's name, which may already be as long as a name can be."""
    return os.path.join(folder, f".csc-{os.urandom(6).hex()}.tmp")


def _open_stream(path: FilePath) -> BinaryIO:
    if path != STANDARD_STREAM:
        return open(path, "ab")
    # A buffer of our own: what sys.stdout fails to write, Python tries again, noisily, as it exits.
    return open(sys.stdout.fileno(), "wb", closefd=False)


def _create(temporary: str) -> BinaryIO:
    with _unfinished_lock:
        _unfinished.add(temporary)
        return open(temporary, "xb")


def _publish(temporary: str, target: str, overwrite: bool) -> None:
    if overwrite:
        os.replace(temporary, target)
        return
    try:
        os.link(temporary, target)  # unlike a rename, this fails if the target has appeared meanwhile
    except OSError as error:
        if error.errno == errno.EEXIST or os.path.lexists(target):
            raise _already_exists() from None
        os.replace(temporary, target)  # FAT and some network file systems have no links


def _already_exists() -> InputError:
    return InputError("already exists; pass -f to replace it")


def _refuse_terminal(stream: BinaryIO) -> None:
    if stream.isatty():
        raise InputError("is a terminal, which cannot show binary data; redirect it or pass -o FILE")
