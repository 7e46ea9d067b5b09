"""A clip for a player, which gets each frame as soon as it is decoded."""

from collections.abc import Iterator
from dataclasses import replace
from importlib.util import find_spec
from typing import BinaryIO

from csccodec.core.clip import Clip, Frame
from csccodec.core.errors import MissingExtraError
from csccodec.core.notices import collected_warnings, notify
from csccodec.media.clips.containers import CONTAINER_BY_NAME
from csccodec.media.clips.fitting import ClipFormat, Numbered, fitted
from csccodec.media.clips.formats import y4m
from csccodec.media.clips.resampling import clip_at_rate, frames_at_rate


def stream_format() -> str:
    """Its extension. Only MKV carries audio and colour tags, and it needs an extra."""
    return "mkv" if find_spec("av") else "y4m"


def stream_clip(clip: Clip, frames: Numbered, pipe: BinaryIO) -> None:
    """Upright and without alpha. Nothing is kept, so what the stream cannot hold is no loss to report."""
    is_movie = stream_format() == "mkv"
    if clip.audio and not is_movie:
        notify(str(MissingExtraError("its audio", "video")))
    if clip.alpha:
        frames = ((number, _over_grey(frame, clip)) for number, frame in frames)
    with collected_warnings():
        (_stream_movie if is_movie else _stream_y4m)(replace(clip, alpha=False), frames, pipe)


def _over_grey(frame: Frame, clip: Clip) -> Frame:
    """Players ignore alpha, and would show the colours that it hides. Half of white is grey in YUV too."""
    assert frame.alpha is not None
    opacity, grey = frame.alpha.astype("float32") / clip.peak, (clip.peak + 1) / 2
    planes = tuple(
        (grey + 0.5 + (plane - grey) * opacity[:: 1 << down, :: 1 << across]).astype(plane.dtype)
        for plane, (down, across) in zip(frame.planes, clip.sampling.halvings, strict=True)
    )
    return replace(frame, planes=planes, alpha=None)


def _bare(frames: Numbered) -> Iterator[Frame]:
    return (frame for _, frame in frames)


def _stream_y4m(clip: Clip, frames: Numbered, pipe: BinaryIO) -> None:
    if clip.time_base:  # Y4M's frames all last alike
        steady = clip_at_rate(clip, clip.rate)
        clip, frames = steady, enumerate(frames_at_rate(_bare(frames), clip, steady))
    clip, frames = fitted(clip, frames, ClipFormat("Y4M", y4m.nearest_held))
    y4m.write(clip, _bare(frames), pipe)


def _stream_movie(clip: Clip, frames: Numbered, pipe: BinaryIO) -> None:
    from csccodec.media.clips.movies import encoders, writer

    # FFV1 costs time that the decoder needs, but players know only the commonest layout uncompressed.
    is_common = (clip.sampling.layout, clip.sampling.bit_depth, clip.coarse_layout) == ("420", 8, "")
    encoder = encoders.UNCOMPRESSED if is_common and not pipe.seekable() else encoders.ENCODERS["ffv1"]
    clip, frames = fitted(clip, frames, ClipFormat("MKV", lambda each: encoders.nearest_held(each, encoder)))
    writer.stream(clip, _bare(frames), pipe, CONTAINER_BY_NAME["MKV"], encoder)
