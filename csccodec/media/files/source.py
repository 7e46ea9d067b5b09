"""Opens input, which may be a pipe."""

import io
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from typing import Any, BinaryIO

from csccodec.core.errors import InputError
from csccodec.core.notices import FilePath, about_file
from csccodec.media.files.output import STANDARD_STREAM
from csccodec.media.formats import HEAD_BYTES


def input_name(path: FilePath) -> FilePath:
    return "standard input" if path == STANDARD_STREAM else path


@contextmanager
def open_input(path: FilePath, check_head: Callable[[bytes], object]) -> Iterator[BinaryIO]:
    """A seekable file. `check_head` can refuse the first bytes before an endless pipe is read to its end."""
    with about_file(input_name(path)), open_stream(path) as (head, file):
        check_head(head)
        with nullcontext(file) if file.seekable() else seekable_copy(file) as seekable:
            yield seekable


@contextmanager
def open_stream(path: FilePath) -> Iterator[tuple[bytes, BinaryIO]]:
    """The first bytes, and a file that starts with them. It is seekable unless it is a pipe."""
    is_stdin = path == STANDARD_STREAM
    with nullcontext(sys.stdin.buffer) if is_stdin else open(path, "rb") as file:
        if file.isatty():
            raise InputError("is a terminal; name a file, or pipe one in")
        head = file.read(HEAD_BYTES)
        if not head:
            raise InputError("the file is empty")
        if file.seekable() and not is_stdin:
            file.seek(0)
            yield head, file
        else:
            yield head, io.BufferedReader(_Replay(head, file))


@contextmanager
def seekable_copy(pipe: BinaryIO) -> Iterator[BinaryIO]:
    """On disk, because a clip may be of any length."""
    from csccodec.media.files.scratch import scratch_file  # slow to import

    with scratch_file() as copy:
        shutil.copyfileobj(pipe, copy)
        copy.seek(0)
        yield copy


class _Replay(io.RawIOBase):
    """A pipe, with the bytes that were read from it put back in front."""

    def __init__(self, head: bytes, pipe: Any) -> None:
        self._head, self._pipe = io.BytesIO(head), pipe

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if count := self._head.readinto(buffer):
            return count
        data = self._pipe.read1(len(buffer))  # what has arrived, without waiting for more
        buffer[: len(data)] = data
        return len(data)
