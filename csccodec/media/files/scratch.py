"""Nameless temporary files, whose errors name the temporary folder and not the file being converted."""

import io
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, BinaryIO


@contextmanager
def scratch_file() -> Iterator[BinaryIO]:
    with _naming_the_folder(), tempfile.TemporaryFile(buffering=0) as opened:
        file = io.BufferedRandom(_ScratchFile(os.dup(opened.fileno()), "r+"))
    try:
        yield file
    finally:
        with suppress(OSError):  # what it has yet to write is no longer wanted
            file.close()


@contextmanager
def spooled(file: BinaryIO, needed: bool) -> Iterator[BinaryIO]:
    """If `needed`, a seekable file whose bytes go to `file` once the block has ended well."""
    if not needed:
        yield file
        return
    with scratch_file() as spool:
        yield spool
        spool.seek(0)
        shutil.copyfileobj(spool, file)


class _ScratchFile(io.FileIO):
    def write(self, data: Any) -> int:
        with _naming_the_folder():
            return super().write(data)


@contextmanager
def _naming_the_folder() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = f"a temporary file cannot be written ({error.strerror}); set TMPDIR to a folder with room"
        raise OSError(error.errno, cause, tempfile.tempdir or "the temporary folder") from None
