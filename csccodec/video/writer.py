"""The public writer of clips."""

import os
import threading
import warnings
import weakref
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from contextvars import copy_context
from fractions import Fraction
from functools import partial
from numbers import Integral
from typing import TYPE_CHECKING, Any, BinaryIO, Self

import numpy as np

from csccodec.basis.lookup import Basis, is_a_choice
from csccodec.coding.rate.settings import Settings
from csccodec.container.limits import memory_limit
from csccodec.core.clip import Clip, ClipSource, Frame, frame_rate
from csccodec.core.errors import InputError
from csccodec.core.sampling import Sampling
from csccodec.media.clips.conversion import frame_from, sampling_of
from csccodec.media.files.output import atomic_output
from csccodec.runtime import thread_count
from csccodec.runtime.feeder import Abandoned, Feeder
from csccodec.runtime.host import own_numerics, write_all
from csccodec.still.encoder import checked_pixels
from csccodec.still.hosted import picture_from
from csccodec.video.encoder.clip import encode_clip, pack_for
from csccodec.video.encoder.settings import ClipSettings

if TYPE_CHECKING:
    from PIL.Image import Image


class ClipWriter:
    """Compresses frames to a .csc clip. Use it in a `with` block, or call `close`.

    Args:
        file: A path, which is replaced only once the clip is complete, or a binary file, which is left open.
        fps: Frames a second: a number, a Fraction, or text such as "30000/1001".
        bitrate: Bits a second. Like `lossless`, `size`, `bpp` and `psnr`, it replaces `quality`.
        keyint: The most frames from one key frame to the next.
        bit_depth: 9 to 15, for uint16 frames that use only so many bits.

    The other arguments are those of `encode`.

    Raises:
        CscError: A frame, a setting or the pack cannot be used.
    """

    def __init__(
        self,
        file: str | os.PathLike[str] | BinaryIO,
        *,
        fps: float | Fraction | str = 25,
        quality: float = 75,
        effort: int = 5,
        tune: str = "perceptual",
        basis: Basis = None,
        embed_basis: bool = False,
        threads: int | None = None,
        lossless: bool = False,
        bitrate: float | None = None,
        size: int | None = None,
        bpp: float | None = None,
        psnr: float | None = None,
        beta: float = 1.0,
        keyint: int = ClipSettings.keyint,
        bit_depth: int | None = None,
        max_memory: int | None = None,
    ) -> None:
        common = Settings(quality, effort, tune, beta, size, bpp, psnr, lossless, embed_basis)
        self._settings = ClipSettings(common, keyint, bitrate)
        self._rate, self._threads = frame_rate(fps), thread_count(threads)
        pack = pack_for(common, basis)
        self._basis = basis if is_a_choice(basis) else pack
        if bit_depth is not None and not (isinstance(bit_depth, Integral) and 8 <= bit_depth <= 16):
            raise InputError(f"bit_depth must be a whole number from 8 to 16, not {bit_depth!r}")
        self._bit_depth = bit_depth
        self._job = _Job(file, max_memory)
        self._unclosed = weakref.finalize(self, self._job.drop)
        self._clip: Clip | None = None
        self._count = 0

    def write(self, frame: "np.ndarray | Image | tuple[np.ndarray, ...]") -> None:
        """Add what `encode` takes, or a tuple of the planes (Y, U, V) or (Y, U, V, alpha).

        It is copied. Every frame has the first one's shape and type. U and V may be halved across, or
        both ways.
        """
        if not self._unclosed.alive:
            raise InputError("the writer is closed")
        clip, copy = self._taken(frame)
        if self._clip not in (None, clip):
            raise InputError(f"frame {self._count} differs from the first in its shape or its type")
        try:
            if self._clip is None:
                self._clip = clip
                self._job.start(partial(_encode, clip, self._settings, self._basis, self._threads))
            self._job.put(copy)
        except BaseException:
            self._abandon()
            raise
        self._count += 1

    def close(self) -> None:
        """Finish the file. With a target such as `bitrate`, all the coding happens now."""
        if self._unclosed.detach():
            self._job.finish()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _type: object, error: BaseException | None, _trace: object) -> None:
        if error is None:
            self.close()
        else:
            self._abandon()

    def _abandon(self) -> None:
        if self._unclosed.detach():
            self._job.abandon()

    def _taken(self, given: Any) -> tuple[Clip, Frame]:
        if isinstance(given, tuple):
            sampling, frame = _from_planes(given, self._count)
        else:
            pixels = checked_pixels(picture_from(given).pixels)
            sampling, frame = sampling_of(pixels), frame_from(pixels, self._count, 1)
        if self._bit_depth not in (None, sampling.bit_depth):
            depth = int(self._bit_depth or 0)
            if 8 in (depth, sampling.bit_depth):
                raise InputError(f"frame {self._count} is {sampling.dtype}, which does not suit {depth} bits")
            if any(plane is not None and plane.max() >> depth for plane in (*frame.planes, frame.alpha)):
                raise InputError(f"frame {self._count} has samples of more than {depth} bits")
            sampling = Sampling(sampling.width, sampling.height, sampling.layout, depth)
        return Clip(sampling, self._rate, alpha=frame.alpha is not None), frame


class _Job:
    """A writer's thread and file. It does not refer to the writer, so it can outlive a dropped one."""

    def __init__(self, file: str | os.PathLike[str] | BinaryIO, max_memory: int | None) -> None:
        # The output's context variables must not leak to the caller, who may also close on another thread.
        with memory_limit(max_memory):
            self._context = copy_context()
        self._output = ExitStack()
        if isinstance(file, str | os.PathLike):
            output = atomic_output(os.path.abspath(file), overwrite=True)
            file = self._context.run(self._output.enter_context, output)
        elif not hasattr(file, "write") or hasattr(file, "encoding"):
            raise InputError(f"file must be a path or a binary file, not {type(file).__name__}")
        self._file: BinaryIO = file
        self._feeder: Feeder[Frame] | None = None

    def start(self, encode: Callable[[BinaryIO, Iterator[Frame]], None]) -> None:
        self._feeder = self._context.run(Feeder, partial(encode, self._file))

    def put(self, frame: Frame) -> None:
        assert self._feeder is not None
        self._feeder.put(frame)

    def finish(self) -> None:
        try:
            if self._feeder is None:
                raise InputError("the clip has no frames")
            self._feeder.finish()
        except BaseException:
            self.abandon()
            raise
        self._context.run(self._output.close)

    def abandon(self, wait: bool = True) -> None:
        if self._feeder:
            self._feeder.abandon(wait)
        self._context.run(self._output.__exit__, Abandoned, Abandoned(), None)

    def drop(self) -> None:
        # The garbage collector may call this from any thread, so it waits only when the program is ending.
        self.abandon(wait=not threading.main_thread().is_alive())
        warnings.warn("a ClipWriter was never closed, so its clip is lost", ResourceWarning, stacklevel=1)


def _encode(
    clip: Clip, settings: ClipSettings, basis: Basis, threads: int, file: BinaryIO, frames: Iterator[Frame]
) -> None:
    def awaited() -> Iterator[Frame]:
        """The host has its own BLAS settings back while the encoder waits for it."""
        while True:
            working.close()
            frame = next(frames, None)
            working.enter_context(own_numerics())
            if frame is None:
                return
            yield frame

    with ExitStack() as working:
        source = ClipSource(clip, awaited, rereadable=False)
        for piece in encode_clip(source, settings, basis=basis, threads=threads):
            write_all(file, piece)


def _from_planes(given: tuple[Any, ...], number: int) -> tuple[Sampling, Frame]:
    planes = [checked_pixels(plane) for plane in given]
    if planes and len({plane.dtype for plane in planes}) == 1:
        height, width, _ = planes[0].shape
        for layout in ("mono", "444", "422", "420"):
            sampling = Sampling(width, height, layout, 8 * planes[0].itemsize)
            shapes = [(*shape, 1) for shape in sampling.shapes]
            if [plane.shape for plane in planes] in (shapes, shapes + shapes[:1]):
                copies = [plane[..., 0].copy() for plane in planes]
                alpha = copies.pop() if len(copies) > len(shapes) else None
                return sampling, Frame(tuple(copies), number, 1, alpha)
    raise InputError(f"frame {number} is not the planes (Y, U, V) of 4:2:0, 4:2:2 or 4:4:4, all of one type")
