"""Finds and reads .csc files."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from csccodec.basis.file import MAGIC as PACK_MAGIC
from csccodec.container.chunks import MAGIC, is_clip
from csccodec.core.errors import FormatError
from csccodec.media.files.finding import head_of, visible_extension
from csccodec.media.files.source import open_stream
from csccodec.media.formats import recognise


def looks_like_csc(path: Path) -> bool:
    return visible_extension(path) == "csc" or head_of(path).startswith(MAGIC)


@contextmanager
def open_csc(path: str) -> Iterator[bytes | BinaryIO]:
    """All the bytes of a still picture, or the file of a clip, which is read as it is needed."""
    with open_stream(path) as (head, file):
        _check_head(head)
        yield file if is_clip(head) else file.read()


def _check_head(head: bytes) -> None:
    if not MAGIC.startswith(head[: len(MAGIC)]):
        name = "a basis pack; use csc basis show" if head.startswith(PACK_MAGIC) else recognise(head)
        raise FormatError(f"not a .csc file, but {name}" if name else "not a .csc file")
