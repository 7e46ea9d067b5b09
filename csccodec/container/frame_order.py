"""The order in which frames are coded, and from it the frames that each is predicted from."""

from csccodec.container.limits import MAX_FRAMES, MAX_RUN, MAX_WAITING_FRAMES
from csccodec.core.errors import FormatError


def out_of_order() -> FormatError:
    return FormatError("the file is damaged: its frames are out of order")


class FrameOrder:
    """A frame refers to the last one shown, and to the nearest that is waiting to be shown, if any is."""

    def __init__(self, shown: int = -1) -> None:
        self.shown = shown
        self._waiting: list[int] = []  # the nearest last

    @property
    def future(self) -> int | None:
        return self._waiting[-1] if self._waiting else None

    def add(self, number: int) -> None:
        most = self.shown + MAX_RUN if self.future is None else self.future - 1
        if not self.shown < number <= min(most, MAX_FRAMES - 1):
            raise out_of_order()
        self._waiting.append(number)
        while self.future == self.shown + 1:
            self.shown = self._waiting.pop()
        if len(self._waiting) > MAX_WAITING_FRAMES:
            raise out_of_order()

    def expect(self, past: int, future: int | None) -> None:
        if (past, future) != (self.shown, self.future):
            raise out_of_order()

    def resume(self, past: int, future: int | None) -> None:
        """Go on at a frame with these references, though frames before it may have been lost."""
        if past < self.shown or (future is not None and not past < future <= past + MAX_RUN):
            raise out_of_order()
        self.shown = past
        self._waiting = [] if future is None else [*(n for n in self._waiting if n > future), future]
