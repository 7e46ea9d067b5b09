"""The public reader of clips."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, closing
from fractions import Fraction
from numbers import Integral
from typing import Any, BinaryIO, Self

from csccodec.basis.lookup import Basis
from csccodec.coding.model.synthesis import Synthesis
from csccodec.container.limits import DEFAULT_MAX_PIXELS, memory_limit
from csccodec.core.clip import Clip, Frame
from csccodec.core.errors import InputError
from csccodec.media.clips import display_matrix as turning
from csccodec.media.clips.conversion import as_pictures, convert_frame, pixels_of
from csccodec.runtime.host import default_errors
from csccodec.video.clip_decoder import ClipDecoder


def as_shown(clip: Clip) -> Clip:
    """The description of the upright grey or RGB frames that the reader yields."""
    return turning.turned_clip(as_pictures(clip)) if turning.square_turn(clip) else as_pictures(clip)


class ClipReader:
    """Yields the frames of a .csc clip, as arrays like those of `decode`. Use it in a `with` block.

    Args:
        file: A path, or a binary file, which is left open. A pipe can be read once.
        planes: Yield each frame as the tuple of its stored planes, such as (Y, U, V), and then any alpha.
            Otherwise YUV is converted to RGB, more than 8 bits are scaled to 16, and frames are upright.
        basis: The path or the bytes of the clip's basis pack, if it is neither shipped nor installed.
        threads: All cores by default. The frames do not depend on it.
        max_pixels: A clip with larger frames is refused before their memory is allocated.
        max_memory: The same for one that needs more bytes. By default, what the process can still have.
        synthesis: As for `decode`.

    Attributes:
        width, height: Those of the frames that it yields.
        bit_depth: That of their samples.
        fps: Frames a second, as a Fraction.

    Raises:
        CscError: The file is damaged, too large or from a later version, or its pack is missing.
    """

    def __init__(
        self,
        file: str | os.PathLike[str] | BinaryIO,
        *,
        planes: bool = False,
        basis: Basis = None,
        threads: int | None = None,
        max_pixels: int = DEFAULT_MAX_PIXELS,
        max_memory: int | None = None,
        synthesis: Synthesis = "auto",
    ) -> None:
        with ExitStack() as opened, memory_limit(max_memory):
            if isinstance(file, str | os.PathLike):
                file = opened.enter_context(open(file, "rb"))
            elif not hasattr(file, "read") or hasattr(file, "encoding"):
                raise InputError(f"file must be a path or a binary file, not {type(file).__name__}")
            self._decoder = ClipDecoder(
                file, basis=basis, threads=threads, max_pixels=max_pixels, synthesis=synthesis
            )
            self._opened = opened.pop_all()
        self._planes = planes
        self._pass: object = None  # the one that may use the file
        self._is_closed = False
        clip = self._decoder.clip
        self._turn = None if planes else turning.square_turn(clip)
        self._converted: Clip = clip if planes else as_pictures(clip)
        sampling = (clip if planes else as_shown(clip)).sampling
        self.width, self.height, self.bit_depth = sampling.width, sampling.height, sampling.bit_depth
        self.fps: Fraction = clip.rate

    def __iter__(self) -> Iterator[Any]:
        return self.frames()

    def frames(self, start: int = 0, stop: int | None = None, *, salvage: bool = False) -> Iterator[Any]:
        """The frames from `start` up to `stop` or the end. It ends any earlier pass over this reader.

        Damage raises CscError after the last good frame. With `salvage`, every frame that can still be
        decoded is yielded, and a warning lists the others.
        """
        for name, value in (("start", start), ("stop", 0 if stop is None else stop)):
            if not (isinstance(value, Integral) and value >= 0):
                raise InputError(f"{name} must be a whole number, 0 or more, not {value!r}")
        return iter(()) if stop is not None and stop <= start else self._frames(start, stop, salvage)

    def close(self) -> None:
        self._is_closed = True
        self._opened.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        self.close()

    def _frames(self, start: int, stop: int | None, salvage: bool) -> Iterator[Any]:
        this_pass = self._pass = object()
        with closing(self._decoder.frames(start, stop, salvage=salvage)) as frames:
            while not self._is_closed and self._pass is this_pass:
                with default_errors():
                    if (numbered := next(frames, None)) is None:
                        return
                    arrays = self._arrays(numbered[1])
                yield arrays
        raise InputError("the reader is closed" if self._is_closed else "the reader has begun another pass")

    def _arrays(self, frame: Frame) -> Any:
        if self._planes:
            return tuple(plane.copy() for plane in (*frame.planes, frame.alpha) if plane is not None)
        frame = convert_frame(frame, self._decoder.clip, self._converted)
        return pixels_of(turning.turned_frame(frame, self._turn) if self._turn else frame)
