"""The progress bar."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

Item = TypeVar("Item")


@contextmanager
def progress_bar(
    total: int | None, label: str, *, unit: str = "file", quiet: bool = False
) -> Iterator[Callable[[], object]]:
    """Gives a function to call after each of `total` steps. Draws on stderr, if that is a terminal."""
    if quiet or total in (0, 1) or not sys.stderr.isatty():
        yield lambda: None
        return
    from tqdm import tqdm  # slow to import

    with tqdm(total=total, desc=label, unit=unit, leave=False, dynamic_ncols=True) as bar:
        yield bar.update


class FrameCounter:
    def __init__(self, advance: Callable[[], object]) -> None:
        self._advance = advance
        self.count = 0  # of the longest pass, since one may be given up

    def over(self, frames: Iterable[Item]) -> Iterator[Item]:
        for count, frame in enumerate(frames, 1):
            self.count = max(self.count, count)
            self._advance()
            yield frame


@contextmanager
def frame_counter(label: str, quiet: bool) -> Iterator[FrameCounter]:
    """Progress through a clip, whose length is not known until its end."""
    with progress_bar(None, label, unit=" frames", quiet=quiet) as advance:
        yield FrameCounter(advance)
