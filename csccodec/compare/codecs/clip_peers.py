"""The other video codecs, through PyAV, each on one thread. A file is the raw stream, with no container."""

import os
import re
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from types import ModuleType
from typing import Any

import numpy as np

from csccodec.compare.codecs.codec import Codec, listed
from csccodec.compare.measuring.raw_clip import RawClip
from csccodec.core.errors import CscError
from csccodec.core.extras import import_extra
from csccodec.core.sampling import Planes
from csccodec.media.clips.compression import X265_LEAST_WIDTH

_CRF_LADDER, _EVERY_CRF = (42, 37, 32, 27, 22, 17, 12), range(51, 0, -1)
_MEDIUM_FOR_PSNR = {"preset": "medium", "tune": "psnr"}
# x265 ignores FFmpeg's thread count. Without a pool, and with one frame in hand, it works on one core.
_X265_ALONE = "pools=none:frame-threads=1:info=0:log-level=none"
# An SEI message that holds x264's version and options, and ends at the next start code.
_X264_BANNER = re.compile(
    rb"\x00?\x00\x00\x01\x06\x05.{17,32}?x264 - core.*?(?=\x00?\x00\x00\x01)", re.DOTALL
)


def import_av() -> ModuleType:
    return import_extra("av", "comparing clips", "video")


def _encode(clip: RawClip, encoder: str, options: dict[str, str]) -> bytes:
    if encoder == "libx265" and clip.sampling.width < X265_LEAST_WIDTH:
        raise ValueError(f"it needs a width of {X265_LEAST_WIDTH} pixels")
    av = import_av()
    context = av.CodecContext.create(encoder, "w")
    context.width, context.height = clip.sampling.width, clip.sampling.height
    # JPEG's name for the same planes. Nothing is converted.
    context.pix_fmt = "yuvj420p" if encoder == "mjpeg" else "yuv420p"
    rate = clip.rate.limit_denominator(1001) or 1
    context.framerate, context.time_base = rate, 1 / Fraction(rate)
    context.thread_count, context.options = 1, options
    packets = []
    for number, planes in enumerate(clip.frames):
        stacked = np.concatenate(planes, axis=None).reshape(-1, context.width)
        frame = av.VideoFrame.from_ndarray(stacked, context.pix_fmt)
        frame.pts = number
        packets += context.encode(frame)
    return b"".join(map(bytes, packets + context.encode(None)))


def _decode(data: bytes, decoder: str) -> Iterator[Planes]:
    av = import_av()
    context = av.CodecContext.create(decoder, "r")
    context.thread_count = 1
    # FFmpeg's parser does not cut an AV1 stream into frames, and dav1d takes it whole.
    packets = [av.Packet(data)] if decoder == "libdav1d" else [*context.parse(data), *context.parse(None)]
    for packet in [*packets, None]:
        for frame in context.decode(packet):
            yield tuple(map(_as_array, frame.planes))


def _as_array(plane: Any) -> np.ndarray:
    return np.frombuffer(plane, np.uint8).reshape(-1, plane.line_size)[: plane.height, : plane.width]


def _av_codec(
    name: str,
    label: str,
    encoder: str,
    decoder: str,
    options: dict[str, str],
    *,
    ladder_levels: Sequence[float] = _CRF_LADDER,
    all_levels: Sequence[float] = _EVERY_CRF,
    level_options: Sequence[str] = ("crf",),
    finish: Callable[[bytes], bytes] = bytes,
) -> Codec:
    av = import_av()
    if not {encoder, decoder} <= av.codecs_available:
        raise CscError(f"{label} is not part of this build of PyAV: install its wheel from PyPI")

    def encode(clip: RawClip, level: float) -> bytes:
        return finish(_encode(clip, encoder, options | dict.fromkeys(level_options, f"{level:g}")))

    return Codec(
        name=name,
        label=label,
        curve=label,
        version=f"PyAV {av.__version__}, FFmpeg {av.ffmpeg_version_info}",
        options=listed(options),
        tune=None,
        ladder_levels=ladder_levels,
        all_levels=all_levels,
        encode=encode,
        decode=lambda data: _decode(data, decoder),
    )


def mjpeg(tune: str | None = None) -> Codec:
    """The level is the scale of the quantiser, which falls as the file grows."""
    return _av_codec(
        "mjpeg",
        "Motion JPEG",
        "mjpeg",
        "mjpeg",
        {"huffman": "optimal", "flags": "+bitexact"},  # the flag leaves out FFmpeg's banner
        ladder_levels=(60, 31, 16, 8, 4, 2, 1),
        all_levels=range(60, 0, -1),
        level_options=("qmin", "qmax"),
    )


def x264(tune: str | None = None) -> Codec:
    return _av_codec(
        "x264",
        "x264",
        "libx264",
        "h264",
        _MEDIUM_FOR_PSNR,
        finish=lambda data: _X264_BANNER.sub(b"", data, 1),
    )


def x265(tune: str | None = None, *, for_the_eye: bool = False) -> Codec:
    options = {"preset": "medium"} if for_the_eye else _MEDIUM_FOR_PSNR
    return _av_codec("x265", "x265", "libx265", "hevc", options | {"x265-params": _X265_ALONE})


def svt_av1(tune: str | None = None, *, for_the_eye: bool = False) -> Codec:
    os.environ.setdefault("SVT_LOG", "0")  # it has no other way to be told not to print its settings
    return _av_codec(
        "svt-av1",
        "SVT-AV1",
        "libsvtav1",
        "libdav1d",
        {"preset": "6", "svtav1-params": f"lp=1:tune={0 if for_the_eye else 1}"},
        ladder_levels=(57, 44, 30, 18),
        all_levels=range(63, 0, -1),
    )


# All are tuned for PSNR, whichever tune is asked for. Each raises CscError if its library is missing.
CLIP_PEERS: dict[str, Callable[..., Codec]] = {"mjpeg": mjpeg, "x264": x264, "x265": x265, "svt-av1": svt_av1}
