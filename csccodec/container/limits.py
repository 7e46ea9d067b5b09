"""How much a file may ask for. Each limit is checked before the memory is allocated."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Integral

from csccodec.core.errors import InputError, LimitError, MemoryLimitError
from csccodec.runtime.resources import MemoryLimit, available_memory

DEFAULT_MAX_PIXELS = 16384 * 16384
MAX_SIDE = 1 << 20  # a thin picture is padded, so its area alone does not bound the memory
MAX_METADATA_BYTES = 32 << 20
MAX_STILL_CHUNKS = 1024
MAX_TAG_BYTES = 1 << 16  # in a line of a Y4M file
MAX_FRAMES = 1 << 31
MAX_RUN = 32  # the frames from one that is predicted only from the past to the next
MAX_WAITING_FRAMES = 6  # decoded, and not yet due to be shown
MAX_AUDIO_TRACKS = 64
MAX_AUDIO_PACKET_BYTES = 1 << 20
_ALWAYS_AVAILABLE = 64 << 20  # asking the system would take longer than so small a job

_memory_limit: ContextVar[MemoryLimit | None] = ContextVar("memory_limit", default=None)


@contextmanager
def memory_limit(max_memory: int | MemoryLimit | None) -> Iterator[None]:
    """Set the bytes that `check_memory` allows inside the block. None leaves the limit as it is."""
    token = _memory_limit.set(_memory_limit.get() if max_memory is None else _as_limit(max_memory))
    try:
        yield
    finally:
        _memory_limit.reset(token)


def allowed_memory() -> MemoryLimit:
    """The limit that was set, or else what this process can still have."""
    return _memory_limit.get() or available_memory()


def check_memory(needed: int, task: str) -> None:
    """Refuse a `task`, such as "decoding 640×480", whose peak is estimated at `needed` bytes."""
    if needed <= _ALWAYS_AVAILABLE and _memory_limit.get() is None:
        return
    limit = allowed_memory()
    if needed > limit.size:
        error = MemoryLimitError(
            f"{task} needs about {_in_words(needed)} of memory, "
            f"more than the {_in_words(limit.size)} {limit.origin}"
        )
        error.needed = needed
        raise error


def _as_limit(max_memory: int | MemoryLimit) -> MemoryLimit:
    if isinstance(max_memory, MemoryLimit):
        return max_memory
    if not isinstance(max_memory, Integral) or isinstance(max_memory, bool) or max_memory < 1:
        raise InputError(f"max_memory must be a whole number of bytes, 1 or more, not {max_memory!r}")
    return MemoryLimit(int(max_memory), "that max_memory= allows")


def _in_words(size: int) -> str:
    for unit, name in ((10**9, "GB"), (10**6, "MB"), (10**3, "kB")):
        if size >= unit:
            return f"{size / unit:,.{0 if size >= 100 * unit else 1}f} {name}"
    return f"{size} bytes"


def check_pixels(width: int, height: int, max_pixels: int = DEFAULT_MAX_PIXELS) -> None:
    if not isinstance(max_pixels, Integral) or max_pixels < 1:
        raise InputError(f"max_pixels must be a whole number, 1 or more, not {max_pixels!r}")
    check_sides(width, height)
    if width * height > max_pixels:
        raise LimitError(
            f"{width}×{height} is more than the limit of {max_pixels:,} pixels. Raise it with max_pixels=."
        )


def check_sides(width: int, height: int) -> None:
    if max(width, height) > MAX_SIDE:
        raise LimitError(f"{width}×{height} is more than the format's limit of {MAX_SIDE:,} pixels a side")


def check_metadata_size(size: int) -> None:
    if size > MAX_METADATA_BYTES:
        raise LimitError(f"{size:,} bytes of metadata are more than the limit of {MAX_METADATA_BYTES:,}")
