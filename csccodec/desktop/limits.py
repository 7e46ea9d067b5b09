"""What a thumbnail may cost. File managers make them unasked, of files from anyone."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from csccodec.core.errors import LimitError

PIXELS = 128 * 10**6
MEMORY = 512 * 10**6
PICTURE_BYTES = 64 * 10**6
SECONDS = 10
_GRACE = 5  # seconds


@contextmanager
def time_limit() -> Iterator[None]:
    """In processor time, because a file manager remembers a failure that a busy machine caused."""

    def give_up(_number: int, _frame: Any) -> None:
        raise LimitError(f"its thumbnail takes more than the limit of {SECONDS} seconds")

    previous = signal.signal(signal.SIGPROF, give_up)
    signal.setitimer(signal.ITIMER_PROF, SECONDS)
    # Python runs a handler only between calls to the kernels. This one has none, and ends the process.
    signal.setitimer(signal.ITIMER_VIRTUAL, SECONDS + _GRACE)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGPROF, previous)
