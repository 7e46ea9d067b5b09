"""Puts a file's name in front of the errors and warnings of code that only sees its bytes."""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from csccodec.core.errors import CscError, CscWarning

FilePath = str | os.PathLike[str]
Item = TypeVar("Item")

_file_name: ContextVar[str | None] = ContextVar("file_name", default=None)
_said: ContextVar[set[str] | None] = ContextVar("said", default=None)


@contextmanager
def about_file(path: FilePath) -> Iterator[None]:
    """Name `path` in what goes wrong inside. When these nest, the innermost gives the name."""
    name = os.fspath(path)
    token = _file_name.set(name)
    try:
        yield
    except (CscError, OSError, MemoryError) as error:
        if getattr(error, "filename", None) is None:
            if isinstance(error, CscError):
                error.args = (f"{name}: {error.args[0]}", *error.args[1:])
            elif isinstance(error, OSError) and error.strerror is None:
                error.strerror = str(error)
            error.filename = name  # type: ignore[union-attr]
        raise
    finally:
        _file_name.reset(token)


@contextmanager
def without_repeats(said: set[str]) -> Iterator[None]:
    """Give each notice once, and not for every frame. `said` remembers them."""
    token = _said.set(said)
    try:
        yield
    finally:
        _said.reset(token)


def each_about_file(items: Iterator[Item], path: FilePath, said: set[str] | None = None) -> Iterator[Item]:
    """`about_file` for the making of each item, but not for what the caller does with it."""
    said = set() if said is None else said
    while True:
        with about_file(path), without_repeats(said):
            try:
                item = next(items)
            except StopIteration:
                return
        yield item


def with_file_name(message: str) -> str:
    name = _file_name.get()
    return message if name is None or message.startswith(f"{name}: ") else f"{name}: {message}"


def notify(change: str) -> None:
    """Tell the user of a change to pixels or metadata."""
    if (said := _said.get()) is not None:
        if change in said:
            return
        said.add(change)
    warnings.warn(with_file_name(change), CscWarning, stacklevel=2)
