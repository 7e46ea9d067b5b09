"""What the plugins for Pillow and imageio share: a file as a sequence of pictures, and back."""

import io
import math
from collections.abc import Iterator, Sequence
from dataclasses import fields
from fractions import Fraction
from itertools import accumulate, pairwise
from numbers import Integral, Real
from typing import Any

import numpy as np

from csccodec.coding.rate.settings import Settings
from csccodec.container.chunks import Kind, is_clip
from csccodec.container.limits import memory_limit
from csccodec.container.still_file import read_still
from csccodec.core.clip import DEFAULT_RATE, frame_rate
from csccodec.core.errors import InputError
from csccodec.core.picture import Picture
from csccodec.media.pictures.pillow_bridge import INFO_NAMES, info_from
from csccodec.runtime.host import own_numerics
from csccodec.still.hosted import decode_hosted, encode_hosted
from csccodec.still.palette import palette_colours

_SETTINGS = [field.name for field in fields(Settings)]
_RESOURCES = ("basis", "threads", "max_memory")
_CLIP_SETTINGS = ("keyint", "bitrate")
OPTIONS = {*_SETTINGS, *_RESOURCES, *_CLIP_SETTINGS, *INFO_NAMES, "callback", "duration", "fps", "loop"}


class Contents:
    """A picture or a clip, whose pixels are decoded on demand."""

    def __init__(self, data: bytes) -> None:
        self._data, self.is_clip = data, is_clip(data)
        self.colours: np.ndarray | None = None  # an indexed picture's palette
        self._durations: list[float] = []  # in milliseconds
        if self.is_clip:
            self._describe_clip()
            return
        file = read_still(data)
        header = file.header
        self.width, self.height, self.channels = header.width, header.height, header.channels
        self.dtype, self.count, self._info = np.dtype(header.dtype), 1, info_from(file.metadata())
        self.has_quick_preview = Kind.LOSSY in file.bodies and Kind.GRAPHICS not in file.bodies
        if Kind.PALETTE in file.bodies:
            self.colours = palette_colours(file.bodies[Kind.PALETTE], self.channels, self.dtype)

    def info(self, index: int) -> dict[str, Any]:
        """Under Pillow's names."""
        return self._info | ({"duration": self._durations[index]} if self.is_clip else {})

    def pictures(self, start: int = 0, **options: Any) -> Iterator[Picture]:
        """`options` are those of `decode`, or of `ClipReader`."""
        if not self.is_clip:
            yield decode_hosted(self._data, **options)
            return
        from csccodec.video.reader import ClipReader

        if options.pop("scale", 1) != 1:
            raise InputError("scale is only for pictures, and this is a clip")
        with ClipReader(io.BytesIO(self._data), **options) as reader:
            yield from map(Picture, reader.frames(start))

    def _describe_clip(self) -> None:
        from csccodec.container.clip_reader import ClipFile
        from csccodec.video.reader import as_shown

        file = ClipFile(io.BytesIO(self._data))
        clip = as_shown(file.clip)
        for number, drift in sorted((stored.number, stored.drift[1]) for stored in file.frames()):
            milliseconds = max(clip.regular_timing(number)[1] + drift, 0) * clip.tick * 1000
            self._durations.append(
                int(milliseconds) if milliseconds.denominator == 1 else float(milliseconds)
            )
        self.width, self.height = clip.sampling.width, clip.sampling.height
        self.channels = len(clip.sampling.shapes) + clip.alpha
        self.dtype, self.count = np.dtype(clip.sampling.dtype), len(self._durations)
        self._info = info_from(clip.metadata) | {"fps": float(clip.rate)}
        if clip.plays != 1:  # to Pillow's GIF writer, any loop means more than one play
            self._info["loop"] = clip.plays
        self.has_quick_preview = False


def picture_file(picture: Picture, options: dict[str, Any]) -> bytes:
    return encode_hosted(
        picture, Settings(**_among(options, _SETTINGS)), **_among(options, (*_RESOURCES, "callback"))
    )


def clip_file(pictures: Sequence[Picture], options: dict[str, Any]) -> bytes:
    """With the first picture's metadata."""
    from csccodec.media.clips.formats.animation import source_of
    from csccodec.video.encoder.clip import encode_clip
    from csccodec.video.encoder.settings import ClipSettings

    settings = ClipSettings(Settings(**_among(options, _SETTINGS)), **_among(options, _CLIP_SETTINGS))
    frames, (tick, durations) = _alike(pictures), _timing(options, len(pictures))
    plays = 1 if options.get("loop") is None else options["loop"]
    if not (isinstance(plays, Integral) and 0 <= int(plays) < 1 << 31):
        raise InputError(f"loop must be a number of plays, or 0 for no end, not {plays!r}")
    with memory_limit(options.get("max_memory")), own_numerics():
        source = source_of(
            lambda: zip(frames, durations, strict=True), tick, int(plays), pictures[0].metadata
        )
        return b"".join(encode_clip(source, settings, **_among(options, ("basis", "threads"))))


def _among(options: dict[str, Any], names: Sequence[str]) -> dict[str, Any]:
    return {name: options[name] for name in names if name in options}


def _alike(pictures: Sequence[Picture]) -> list[np.ndarray]:
    """An animation's frames may differ in mode. All get colour if one has it, and likewise alpha."""
    from csccodec.still.encoder import checked_pixels

    frames = [checked_pixels(picture.pixels) for picture in pictures]
    if not frames:
        raise InputError("the clip has no frames")
    colours = 3 if any(frame.shape[2] >= 3 for frame in frames) else 1
    channels = colours + any(frame.shape[2] % 2 == 0 for frame in frames)
    for number, frame in enumerate(frames):
        if (frame.shape[:2], frame.dtype) != (frames[0].shape[:2], frames[0].dtype):
            raise InputError(f"frame {number} differs from the first in its size or its depth")
        if frame.shape[2] != channels:
            frames[number] = np.full((*frame.shape[:2], channels), np.iinfo(frame.dtype).max, frame.dtype)
            frames[number][..., :colours] = frame[..., : 3 if frame.shape[2] >= 3 else 1]
            if frame.shape[2] % 2 == 0:
                frames[number][..., -1] = frame[..., -1]
    return frames


def _timing(options: dict[str, Any], count: int) -> tuple[Fraction, list[int]]:
    """The seconds in a tick, and each frame's ticks."""
    given = options.get("duration")
    if given is None:
        return 1 / frame_rate(options.get("fps", DEFAULT_RATE)), [1] * count
    durations = list(given) if np.iterable(given) else [given] * count
    if len(durations) != count or not all(
        isinstance(each, Real) and 0 <= float(each) < math.inf for each in durations
    ):
        raise InputError(f"duration must be milliseconds, for all {count} frames or for each, not {given!r}")
    ticks = 1 if all(each == int(each) for each in durations) else 90  # as in MPEG, a millisecond has 90
    ends = [round(ticks * end) for end in accumulate(map(float, durations), initial=0.0)]
    return Fraction(1, 1000 * ticks), [end - start for start, end in pairwise(ends)]
