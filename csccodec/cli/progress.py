"""The progress bar."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_bar(
    total: int, label: str, *, unit: str = "file", quiet: bool = False
) -> Iterator[Callable[[], object]]:
    """Gives a function to call after each of `total` steps. Draws on stderr, if that is a terminal."""
    if quiet or total < 2 or not sys.stderr.isatty():
        yield lambda: None
        return
    from tqdm import tqdm  # slow to import

    with tqdm(total=total, desc=label, unit=unit, leave=False, dynamic_ncols=True) as bar:
        yield bar.update
