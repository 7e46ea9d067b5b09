"""Output that appears whole or not at all."""

import errno
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from typing import BinaryIO, TextIO

from csccodec.core.errors import InputError
from csccodec.core.notices import FilePath, about_file
from csccodec.media.files.staging import is_staged, staged, staged_name, uninterrupted

STANDARD_STREAM = "-"

_source_status: ContextVar[os.stat_result | None] = ContextVar("source_status", default=None)
_most_bytes: ContextVar[int | None] = ContextVar("most_bytes", default=None)


class TooLargeError(InputError):
    size = 0  # of the output that was discarded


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


def is_plain_file(path: FilePath) -> bool:
    """Whether `path` names a file that has a size and a date, and can be read twice."""
    return os.path.isfile(path) and not is_stream(path) and os.fspath(path) != "/dev/stdin"


def check_output(path: FilePath, overwrite: bool) -> None:
    """Raise now what `atomic_output` would raise after the work is done."""
    if not path:
        raise InputError("the output's name is empty")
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
def outputs_like(source: FilePath) -> Iterator[None]:
    """The files written inside the block take the times and permissions of `source`, unless it is a pipe."""
    token = _source_status.set(os.stat(source) if is_plain_file(source) else None)
    try:
        yield
    finally:
        _source_status.reset(token)


@contextmanager
def outputs_within(most_bytes: int | None) -> Iterator[None]:
    """A larger file that is written inside the block does not appear, and raises TooLargeError."""
    token = _most_bytes.set(most_bytes)
    try:
        yield
    finally:
        _most_bytes.reset(token)


@contextmanager
def atomic_output(path: FilePath, overwrite: bool = False) -> Iterator[BinaryIO]:
    """A binary file that takes the name `path`, and is on the disk, when the block ends without an error.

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
        try:
            with staged(os.path.dirname(target)) as temporary:
                with open(temporary, "w+b") as file:
                    _take_permissions(temporary, target)
                    yield file
                _finish(temporary)
                _publish(temporary, target, overwrite)
            _sync(os.path.dirname(target))
        except OSError as error:
            if is_staged(os.path.basename(str(error.filename))):
                error.filename = os.fspath(path)
            raise


@contextmanager
def atomic_outputs(folder: str, overwrite: bool) -> Iterator[Callable[[str], BinaryIO]]:
    """Gives a function that makes a file by name. All appear in `folder` if the block ends well, or none."""
    folder = folder or "."
    is_new = not os.path.isdir(folder)

    def create(name: str) -> BinaryIO:
        target, path = os.path.join(folder, name), os.path.join(temporary, name)
        check_output(target, overwrite)
        file = open(path, "wb")  # noqa: SIM115
        _take_permissions(path, target)
        return file

    make_folders(folder)
    try:
        with staged(folder, is_folder=True) as temporary:
            yield create
            names = sorted(os.listdir(temporary))
            for name in names:
                _finish(os.path.join(temporary, name))
            with uninterrupted():
                _publish_all(names, temporary, folder, overwrite)
        _sync(folder)
    finally:
        if is_new and not os.listdir(folder):
            os.rmdir(folder)


def make_folders(folder: str) -> None:
    """Like `os.makedirs`, and the new folders are on the disk."""
    folder = os.path.realpath(folder)
    if not os.path.isdir(folder):
        parent = os.path.dirname(folder)
        make_folders(parent)
        if os.path.isfile(folder):
            raise InputError(f"its output cannot go into {folder}, which is a file and not a folder")
        os.makedirs(folder, exist_ok=True)
        _sync(parent)


def _take_permissions(temporary: str, target: str) -> None:
    """Those of the source or else of the file to be replaced, before there is anything private to read."""
    with suppress(OSError):  # FAT has none
        status = _source_status.get() or os.stat(target)
        if hasattr(os, "chown"):
            with suppress(OSError):
                os.chown(temporary, -1, status.st_gid)
        os.chmod(temporary, status.st_mode & 0o777)


def _finish(temporary: str) -> None:
    if (most := _most_bytes.get()) and (size := os.path.getsize(temporary)) > most:
        error = TooLargeError(f"cannot be made as small as {most:,} bytes: the last try took {size:,}")
        error.size = size
        raise error
    if status := _source_status.get():
        with suppress(OSError):
            os.utime(temporary, ns=(status.st_atime_ns, status.st_mtime_ns))
    _sync(temporary)


def _sync(path: str) -> None:
    try:
        is_windows_file = sys.platform == "win32" and os.path.isfile(path)
        descriptor = os.open(path, os.O_RDWR if is_windows_file else os.O_RDONLY)
    except PermissionError:  # a folder that may only be written to, or any folder on Windows
        return
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP, errno.EBADF):  # not every file system can
            raise
    finally:
        os.close(descriptor)


def _publish_all(names: list[str], temporary: str, folder: str, overwrite: bool) -> None:
    """After a failure, `folder` is as it was."""
    with ExitStack() as undo:
        for name in names:
            path, target = os.path.join(temporary, name), os.path.realpath(os.path.join(folder, name))
            with about_file(os.path.join(folder, name)):
                if overwrite and os.path.isfile(target):
                    replaced = os.path.join(temporary, staged_name())
                    os.replace(target, replaced)
                    undo.callback(os.replace, replaced, target)
                _publish(path, target, overwrite)
                undo.callback(os.unlink, target)
        undo.pop_all()


def _open_stream(path: FilePath) -> BinaryIO:
    if path != STANDARD_STREAM:
        return open(path, "ab")
    # A buffer of our own: what sys.stdout fails to write, Python tries again, noisily, as it exits.
    return open(sys.stdout.fileno(), "wb", closefd=False)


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
