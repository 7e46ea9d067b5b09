"""Frames and audio to MP4, MOV, MKV or WebM, through PyAV."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import product
from typing import Any, BinaryIO

from csccodec.core.clip import Clip, Frame
from csccodec.core.errors import InputError
from csccodec.core.notices import notify
from csccodec.core.sampling import LAYOUTS
from csccodec.media.clips.conversion import BT709, with_sampling
from csccodec.media.clips.formats import libav
from csccodec.media.clips.formats import movie_audio as movie_audio
from csccodec.media.clips.formats.libav import av


@dataclass(frozen=True)
class _Codec:
    name: str
    encoder: str
    is_exact: bool
    options: dict[str, str] = field(default_factory=dict)
    packed: dict[str, str] = field(default_factory=dict)  # what it takes in place of planar formats


_H264 = _Codec("H.264", "libx264", False, {"crf": "14", "preset": "fast"})
_VP9 = _Codec("VP9", "libvpx-vp9", False, {"crf": "15", "b": "0", "cpu-used": "4", "row-mt": "1"})
_FFV1 = _Codec("FFV1", "ffv1", True, packed={"gbrp": "bgr0", "gbrap": "bgra"})
_PNG = _Codec("PNG", "png", True, packed={"gbrap": "rgba", "gbrap16le": "rgba64be"})
_MUXERS = {"MP4": "mp4", "MOV": "mov", "MKV": "matroska", "WebM": "webm"}
_SITINGS = {"centre": "center", "left": "left", "top left": "topleft"}


def _codec_for(clip: Clip, format_name: str) -> _Codec:
    if format_name == "MOV" and clip.alpha:
        return _PNG
    return {"MKV": _FFV1, "WebM": _VP9}.get(format_name, _H264)


def nearest_held(clip: Clip, format_name: str) -> Clip:
    """The description nearest to `clip` that the format's codec takes."""
    codec, sampling = _codec_for(clip, format_name), clip.sampling
    try:
        taken = {each.name for each in av.Codec(codec.encoder, "w").video_formats or ()} | codec.packed.keys()
    except ValueError:
        raise InputError(f"this build of PyAV cannot write {codec.name}; use MKV") from None
    alpha = clip.alpha and codec is not _H264
    if codec.is_exact:
        layouts = [sampling.layout, "444", "rgb"]
    elif sampling.layout in ("mono", "rgb") or alpha:  # few players take these
        layouts = ["420", "444"]
    else:
        layouts = [sampling.layout, "444"]
    if codec is _H264:
        layouts = [each for each in layouts if not _is_split_unevenly(clip, each)]
    depths = [*range(sampling.bit_depth, 17), *range(sampling.bit_depth, 7, -1)]
    for layout, depth in product(layouts, depths):
        if libav.pixel_format(layout, depth, alpha) in taken:
            return replace(with_sampling(clip, layout, depth, BT709), alpha=alpha)
    raise InputError(f"{codec.name} cannot hold these frames; use MKV")


def _is_split_unevenly(clip: Clip, layout: str) -> bool:
    down, across = LAYOUTS[layout]
    return bool(clip.sampling.height & down or clip.sampling.width & across)


def write(clip: Clip, frames: Iterable[Frame], file: BinaryIO, format_name: str) -> None:
    """`clip` is one that `nearest_held` gave, and `file` is seekable."""
    codec = _codec_for(clip, format_name)
    if not codec.is_exact:
        notify(f"the frames were compressed again, as {codec.name}; MKV and Y4M keep them exactly")
    movie = av.open(libav.FileView(file), "w", _MUXERS[format_name])
    try:
        _write_frames(movie, clip, frames, codec, format_name)
        movie.close()
    except (av.FFmpegError, OverflowError, IndexError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot be written as {format_name} ({cause}); use Y4M") from error
    finally:
        with suppress(av.FFmpegError, OSError):
            movie.close()


def _write_frames(movie: Any, clip: Clip, frames: Iterable[Frame], codec: _Codec, format_name: str) -> None:
    video = _add_video(movie, clip, codec)
    audio = movie_audio.add_tracks(movie, clip.audio, format_name)
    durations: dict[int, int] = {}  # encoders forget them

    def mux(packets: Iterable[Any]) -> None:
        for packet in packets:
            packet.duration = durations.pop(packet.pts, 0)
            movie.mux(packet)

    skipped, delay = None, 0
    for frame in frames:
        skipped = frame.time - clip.start if skipped is None else skipped  # an excerpt starts at once
        picture = libav.video_frame(frame, clip).reformat(format=video.codec_context.pix_fmt)
        picture.pts, picture.time_base = frame.time - skipped + delay, clip.tick
        durations[picture.pts] = frame.duration or max(clip.regular_timing(0)[1], 1)
        if frame.duration == 0:
            notify(f"frames of no duration are shown for 1/{clip.rate} of a second")
            delay += durations[picture.pts]
        mux(video.encode(picture))
        for packet in frame.audio:
            if packet.track in audio:
                tick = clip.audio[packet.track].tick
                movie.mux(movie_audio.packet_for(packet, audio[packet.track], tick, skipped * clip.tick))
    mux(video.encode(None))


def _add_video(movie: Any, clip: Clip, codec: _Codec) -> Any:
    sampling = clip.sampling
    siting = {"chroma_sample_location": _SITINGS[clip.siting]} if clip.siting in _SITINGS else {}
    video = movie.add_stream(codec.encoder, clip.rate, codec.options | siting)
    planar = libav.pixel_format(sampling.layout, sampling.bit_depth, clip.alpha)
    context = video.codec_context
    context.width, context.height = sampling.width, sampling.height
    context.pix_fmt = codec.packed.get(planar, planar)
    video.time_base = context.time_base = clip.tick
    context.color_primaries, context.color_trc, context.colorspace = clip.colour
    context.color_range = libav.RANGE_CODES[clip.range]
    if sampling.layout == "rgb":
        context.colorspace, context.color_range = libav.RGB_MATRIX, libav.RANGE_CODES["full"]
    context.field_order = libav.FIELD_ORDERS.get(clip.interlacing, 0)
    if all(clip.aspect):
        context.sample_aspect_ratio = Fraction(*clip.aspect)
    video.set_display_matrix(clip.display_matrix)
    return video
