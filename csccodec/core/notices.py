"""Warnings about a file, and its name in front of the messages of code that only sees its bytes.

The state is in context variables, so jobs on different threads do not mix.
"""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from csccodec.core.errors import CscError, CscWarning, LossWarning

FilePath = str | os.PathLike[str]
Item = TypeVar("Item")

_file_name: ContextVar[str | None] = ContextVar("file_name", default=None)
_said: ContextVar[set[str] | None] = ContextVar("said", default=None)
_collectors: ContextVar[tuple[tuple[type[CscWarning], list[CscWarning]], ...]] = ContextVar(
    "collectors", default=()
)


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
    """Tell the user of something that loses nothing of the source, such as an assumption."""
    warn(CscWarning(change))


def report_loss(loss: str) -> None:
    """Tell the user that something in the source is not kept, or is damaged."""
    warn(LossWarning(loss))


def report_lossy_loss(data: str) -> None:
    """For `data` that is not a part of what is seen, which is all that lossy coding serves."""
    report_loss(f"not kept: {data}. If they are data, use lossless=True")


def warn(warning: CscWarning) -> None:
    """Give a warning of either kind, such as one that `collected_warnings` held back."""
    if (said := _said.get()) is not None:
        if str(warning) in said:
            return
        said.add(str(warning))
    if not warning.names_its_file and _file_name.get() is not None:
        warning = type(warning)(with_file_name(str(warning)))
        warning.names_its_file = True
    for kind, collected in reversed(_collectors.get()):
        if isinstance(warning, kind):
            collected.append(warning)
            return
    warnings.warn(warning, stacklevel=3)


@contextmanager
def collected_warnings(kind: type[CscWarning] | None = CscWarning) -> Iterator[list[CscWarning]]:
    """Hold back the warnings of `kind`, if any, in a list. Unlike `catch_warnings`, safe with threads."""
    collected: list[CscWarning] = []
    token = _collectors.set((*_collectors.get(), (kind, collected)) if kind else _collectors.get())
    try:
        yield collected
    finally:
        _collectors.reset(token)
