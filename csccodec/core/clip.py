"""A clip: what holds for all of it, and the frames that stream past one at a time."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction

import numpy as np

from csccodec.core.errors import InputError
from csccodec.core.picture import Metadata
from csccodec.core.sampling import Planes, Sampling

DEFAULT_RATE = Fraction(25)
_FASTEST_RATE = 10**6
FOREVER = 0  # as a number of plays
UNSPECIFIED = 2  # among the colour codes of ITU-T H.273

# A choice's number in a .csc file is its place here.
INTERLACINGS = ("progressive", "top first", "bottom first", "mixed", "unknown")
SITINGS = ("unknown", "centre", "left", "top left")
RANGES = ("unknown", "limited", "full")


def frame_rate(value: object) -> Fraction:
    """From a number, or from text such as 30000/1001."""
    if re.fullmatch(r"[0-9]{1,9}(\.[0-9]{1,20}|/0*[1-9][0-9]{0,8})?", str(value)):
        rate = Fraction(str(value))
        rate = rate if "/" in str(value) else rate.limit_denominator(1001)
        if 0 < rate <= _FASTEST_RATE:
            return rate
    raise InputError(f"fps must be a rate such as 25, 12.5 or 30000/1001, not {value!r}")


Tags = tuple[tuple[str, str], ...]
"""Names and values, as FFmpeg gives them. Bytes that are not UTF-8 are surrogate escapes."""


@dataclass(frozen=True)
class Chapter:
    start: int  # this and the next are in microseconds
    end: int
    tags: Tags = ()


@dataclass(frozen=True)
class AudioTrack:
    codec: str
    tick: Fraction  # the seconds that its packets' times count in
    header: bytes  # a tiny movie whose only track has the codec's parameters


@dataclass(frozen=True)
class AudioPacket:
    track: int
    time: int
    duration: int
    data: bytes
    trim: tuple[int, int] = (0, 0)  # samples to drop from its start and its end


@dataclass(frozen=True)
class Clip:
    sampling: Sampling
    rate: Fraction = DEFAULT_RATE  # frames a second. Each frame's own time may depart from it.
    time_base: Fraction | None = None  # the seconds in a tick, unless that is one frame
    start: int = 0  # the first frame's time
    alpha: bool = False
    plays: int = 1
    aspect: tuple[int, int] = (0, 0)  # a pixel's width to its height, or unknown
    interlacing: str = "progressive"
    siting: str = "unknown"  # where a chroma sample lies among its luma samples
    range: str = "unknown"
    colour: tuple[int, int, int] = (UNSPECIFIED,) * 3  # primaries, transfer function and matrix
    display_matrix: tuple[int, ...] | None = None  # MP4's nine numbers, which turn and mirror the frames
    y4m_tags: bytes = b""
    metadata: Metadata = field(default_factory=Metadata)
    audio: tuple[AudioTrack, ...] = ()
    coarse_layout: str = ""  # the source's, if it is one of COARSE_LAYOUTS
    tags: Tags = ()  # the whole movie's, such as its date
    video_tags: Tags = ()
    chapters: tuple[Chapter, ...] = ()

    @property
    def tick(self) -> Fraction:
        return self.time_base or 1 / self.rate

    @property
    def peak(self) -> int:
        return 2**self.sampling.bit_depth - 1

    def without_tags(self) -> "Clip":
        """They may give a place, a date or a name."""
        return replace(self, tags=(), video_tags=(), chapters=())

    def regular_timing(self, number: int) -> tuple[int, int]:
        """The time and duration, in whole ticks, that the frame rate gives to a frame."""
        ticks, frames = (1 / (self.rate * self.tick)).as_integer_ratio()
        begin, end = ((2 * each * ticks + frames) // (2 * frames) for each in (number, number + 1))
        return self.start + begin, end - begin


@dataclass(frozen=True)
class Frame:
    planes: Planes
    time: int  # this and the next are in the clip's ticks
    duration: int
    alpha: np.ndarray | None = None  # straight, and of the first plane's shape and type
    y4m_tags: bytes = b""
    audio: tuple[AudioPacket, ...] = ()  # those that begin during it. The last frame has all that are left.


@dataclass(frozen=True)
class ClipSource:
    clip: Clip
    frames: Callable[[], Iterator[Frame]]  # each call starts from the first frame
    rereadable: bool = True  # or else `frames` may be called only once
    kind: str = ""  # the format of its file, such as MP4 or GIF
    codec: str = ""  # FFmpeg's name for the codec of a movie's frames
    lossy: bool = False  # whether that codec or format has already lost detail
    approximation: str = ""  # why the frames are not exactly the file's samples, if they are not
    fragile: str = ""  # words for what only lossless coding keeps, such as a palette's indices
    expected_frames: int | None = None  # an estimate, for showing progress

    def require_exact(self) -> None:
        if self.approximation:
            raise InputError(f"cannot be stored exactly, because {self.approximation}; leave out --lossless")
