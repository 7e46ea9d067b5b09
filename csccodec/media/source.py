"""Opens input, which may be a pipe."""

import io
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from typing import BinaryIO

from csccodec.errors import InputError
from csccodec.media.formats import HEAD_BYTES
from csccodec.media.naming import FilePath, about_file
from csccodec.media.output import STANDARD_STREAM


def input_name(path: FilePath) -> FilePath:
    return "standard input" if path == STANDARD_STREAM else path


@contextmanager
def open_input(path: FilePath, check_head: Callable[[bytes], object]) -> Iterator[BinaryIO]:
    """A seekable file. `check_head` can refuse the first bytes before an endless pipe is read to its end."""
    is_stdin = path == STANDARD_STREAM
    with (
        about_file(input_name(path)),
        nullcontext(sys.stdin.buffer) if is_stdin else open(path, "rb") as file,
    ):
        if file.isatty():
            raise InputError("is a terminal; name a file, or pipe one in")
        head = file.read(HEAD_BYTES)
        if not head:
            raise InputError("the file is empty")
        check_head(head)
        if file.seekable() and not is_stdin:
            file.seek(0)
            yield file
        else:
            copy = io.BytesIO()
            copy.write(head)
            shutil.copyfileobj(file, copy)
            copy.seek(0)
            yield copy
