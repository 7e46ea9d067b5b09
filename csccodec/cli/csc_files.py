"""Finds and reads .csc files."""

from pathlib import Path

from csccodec.container.chunks import MAGIC
from csccodec.errors import FormatError
from csccodec.media.finding import head_of, visible_extension
from csccodec.media.formats import recognise
from csccodec.media.source import open_input


def looks_like_csc(path: Path) -> bool:
    return visible_extension(path) == "csc" or head_of(path).startswith(MAGIC)


def read_csc(path: str) -> bytes:
    with open_input(path, _check_head) as file:
        return file.read()


def _check_head(head: bytes) -> None:
    if not MAGIC.startswith(head[: len(MAGIC)]):
        name = recognise(head)
        raise FormatError(f"not a .csc file, but {name}" if name else "not a .csc file")
