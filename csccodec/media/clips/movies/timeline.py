"""A movie's time stamps, as times from its start."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Self

from csccodec.core.notices import report_loss
from csccodec.media.clips.movies.tags import MICROSECOND

# These are stamped by a clock that starts anywhere, and that jumps where recordings were joined.
_FREE_RUNNING = ("mpegts", "mpeg", "wtv", "dhav")
_MOST_SECONDS_BACK, _MOST_SECONDS_AHEAD = Fraction(1, 5), 10


@dataclass
class Clock:
    """For one pass over one stream."""

    tick: Fraction
    shift: int
    may_jump: bool

    def time_of(self, stated: int | None, due: int | None) -> int:
        """`due` is the end of what came before."""
        if stated is None:
            return due or 0
        gap = 0 if due is None else stated + self.shift - due
        if self.may_jump and not -_MOST_SECONDS_BACK <= gap * self.tick <= _MOST_SECONDS_AHEAD:
            report_loss(
                "its clock jumps, as where recordings were joined; the parts now follow without a gap"
            )
            self.shift -= gap
        return stated + self.shift


@dataclass(frozen=True)
class Timeline:
    origin: Fraction  # in seconds
    is_free_running: bool
    states_decoding_order: bool  # and not the times at which frames are shown

    @classmethod
    def of(cls, movie: Any, demuxer: str) -> Self:
        is_free_running = demuxer in _FREE_RUNNING
        origin = (movie.start_time or 0) * MICROSECOND if is_free_running else Fraction(0)
        return cls(origin, is_free_running, demuxer in ("avi", "asf"))

    def clock(self, tick: Fraction) -> Clock:
        return Clock(tick, -round(self.origin / tick), self.is_free_running)

    def start_of(self, stream: Any, first_frame: Any) -> int:
        stated = stream.start_time if self.states_decoding_order else first_frame.pts
        return self.clock(Fraction(stream.time_base)).time_of(stated, None)
