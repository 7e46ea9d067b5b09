"""The progress bar."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    from tqdm import tqdm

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
    def __init__(self, bar: "tqdm[Any] | None") -> None:
        self._bar = bar
        self.count = 0  # of the longest pass, since one may be given up

    def reach(self, count: int) -> None:
        """So many frames of this pass are done. A new pass starts the bar again."""
        self.count = max(self.count, count)
        if self._bar is not None:
            if count < self._bar.n:
                self._bar.reset()
            self._bar.update(count - self._bar.n)

    def over(self, frames: Iterable[Item]) -> Iterator[Item]:
        for count, frame in enumerate(frames, 1):
            self.reach(count)
            yield frame


@contextmanager
def frame_counter(label: str, quiet: bool, expected: int | None = None) -> Iterator[FrameCounter]:
    """Progress through a clip, whose length is not sure until its end."""
    if quiet or not sys.stderr.isatty():
        yield FrameCounter(None)
        return
    from tqdm import tqdm  # slow to import

    # Frames differ a hundredfold in what they cost, so only the mean rate gives a steady estimate.
    with tqdm(
        total=expected, desc=label, unit=" frames", leave=False, dynamic_ncols=True, smoothing=0
    ) as bar:
        yield FrameCounter(bar)
