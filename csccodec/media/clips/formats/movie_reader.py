"""MP4, MOV, MKV and WebM to frames and audio, through PyAV."""

import struct
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any, BinaryIO

from csccodec.container.limits import check_pixels
from csccodec.core.clip import DEFAULT_RATE, UNSPECIFIED, AudioPacket, Clip, ClipSource, Frame
from csccodec.core.errors import InputError
from csccodec.core.notices import notify
from csccodec.core.picture import Metadata
from csccodec.media.clips.formats import libav
from csccodec.media.clips.formats import movie_audio as movie_audio
from csccodec.media.clips.formats.libav import av
from csccodec.media.clips.formats.movie_length import missing_bytes

_UNTURNED = (1 << 16, 0, 0, 0, 1 << 16, 0, 0, 0, 1 << 30)
_BOTTOM_FIELD_FIRST = (3, 5)
_LOST_SIDE_DATA = {
    "MASTERING_DISPLAY_METADATA": "the mastering display",
    "CONTENT_LIGHT_LEVEL": "the light levels",
    "DOVI_METADATA": "Dolby Vision",
    "A53_CC": "the captions",
    "SPHERICAL": "the spherical projection",
    "STEREO3D": "the stereo layout",
}
# What programs note about the file itself.
_PROGRAM_NOTES = ("major_brand", "minor_version", "compatible_brands", "encoder")


def read(file: BinaryIO, max_pixels: int) -> ClipSource:
    with libav.open_movie(file) as movie:
        stream = _video_stream(movie)
        check_pixels(stream.codec_context.width, stream.codec_context.height, max_pixels)
        first = next(_decoded(movie, max_pixels), None)
        if first is None:
            raise InputError("the clip has no frames")
        clip = _describe(stream, first)
        _report_losses(movie, stream, first)
    tracks = movie_audio.read_tracks(file)
    clip = replace(clip, audio=tuple(tracks.values()))

    def frames() -> Iterator[Frame]:
        with libav.open_movie(file) as movie:
            silent = _timed(_decoded(movie, max_pixels), clip)
            yield from _with_audio(silent, movie_audio.read_packets(file, list(tracks)), clip)
        if missing := missing_bytes(file):
            raise ValueError(f"it is cut short, by {missing:,} bytes or more")

    return ClipSource(clip, frames)


def _video_stream(movie: Any) -> Any:
    streams = [each for each in movie.streams.video if not each.disposition & each.disposition.attached_pic]
    if not streams:
        raise InputError("it holds no video")
    if streams[0].codec_context is None:
        raise InputError("its video is in a codec that PyAV cannot decode")
    return streams[0]


def _decoded(movie: Any, max_pixels: int) -> Iterator[Any]:
    """FFmpeg hides damage unless it is asked."""
    stream = _video_stream(movie)
    decoder = stream.codec_context
    if {name.lower(): value for name, value in stream.metadata.items()}.get("alpha_mode") == "1":
        library = {"vp8": "libvpx", "vp9": "libvpx-vp9"}.get(decoder.name)  # FFmpeg's own drop the alpha
        decoder = av.CodecContext.create(library, "r") if library else decoder
    decoder.options = {"max_pixels": str(min(2 * max_pixels + (1 << 16), 2**31 - 1))}  # it counts padding
    for packet in movie.demux(stream):
        if packet.size:
            if packet.is_corrupt:
                raise ValueError("it is cut short")
            yield from map(_whole, decoder.decode(packet))
    yield from map(_whole, decoder.decode(None))


def _whole(frame: Any) -> Any:
    if frame.is_corrupt:
        raise ValueError("some of a frame is missing")
    return frame


def _describe(stream: Any, first: Any) -> Clip:
    sampling, alpha = libav.nearest_sampling(first)
    side_data = _side_data(first)
    matrix = struct.unpack("=9i", side_data["DISPLAYMATRIX"]) if "DISPLAYMATRIX" in side_data else _UNTURNED
    is_jpeg = stream.codec_context.name == "mjpeg"
    is_bottom_first = stream.codec_context.field_order in _BOTTOM_FIELD_FIRST
    colour_matrix = UNSPECIFIED if sampling.layout == "rgb" else first.colorspace
    return Clip(
        sampling,
        _rate(stream),
        Fraction(stream.time_base),
        start=first.pts or 0,
        alpha=alpha,
        aspect=Fraction(stream.sample_aspect_ratio).as_integer_ratio()
        if stream.sample_aspect_ratio
        else (0, 0),
        interlacing=("bottom first" if is_bottom_first else "top first")
        if first.interlaced_frame
        else "progressive",
        # PyAV does not tell. These are the codecs' defaults.
        siting=("centre" if is_jpeg else "left") if sampling.layout in ("420", "422") else "unknown",
        range=next(name for name, code in libav.RANGE_CODES.items() if code == first.color_range),
        colour=(int(first.color_primaries), int(first.color_trc), int(colour_matrix)),
        display_matrix=None if matrix == _UNTURNED else matrix,
        metadata=Metadata(icc=bytes(side_data["ICC_PROFILE"]) if "ICC_PROFILE" in side_data else None),
    )


def _side_data(frame: Any) -> dict[str, Any]:
    """By position, because PyAV's versions differ in whether it yields keys or values."""
    entries = (frame.side_data[index] for index in range(len(frame.side_data)))
    return {entry.type.name: entry for entry in entries}


def _rate(stream: Any) -> Fraction:
    """FFmpeg's guess is a rate that all the times fit, which for a variable one can be thousands."""
    guess, mean = stream.guessed_rate, stream.average_rate
    if mean and not (guess and guess < 2 * mean):
        return Fraction(mean).limit_denominator(1001) or DEFAULT_RATE
    return Fraction(guess or DEFAULT_RATE)


def _report_losses(movie: Any, video: Any, first: Any) -> None:
    others = [each for each in movie.streams if each.type != "audio" and each.index != video.index]
    lost = [f"the {each.type} stream {each.index}" for each in others]
    lost += [words for name, words in _LOST_SIDE_DATA.items() if name in _side_data(first)]
    lost += ["the chapters"] if movie.chapters() else []
    lost += [f"the tag '{name}'" for name in movie.metadata if name.lower() not in _PROGRAM_NOTES]
    if lost:
        notify(f"not kept: {', '.join(lost)}")


def _timed(decoded: Iterator[Any], clip: Clip) -> Iterator[Frame]:
    """A frame lasts until the next begins."""
    held = None
    for number, each in enumerate(decoded):
        if libav.nearest_sampling(each) != (clip.sampling, clip.alpha):
            raise InputError(
                f"frame {number} has another size or format than the first; convert it with FFmpeg"
            )
        time = clip.start
        if held:
            is_in_order = each.pts is not None and each.pts > held.time
            time = each.pts if is_in_order else held.time + held.duration
            if not is_in_order:
                notify("some frames' times were missing or out of order, and were replaced")
            yield replace(held, duration=time - held.time)
        planes, alpha = libav.planes_of(each, clip)
        held = Frame(planes, time, max(each.duration or clip.regular_timing(number)[1], 1), alpha)
    if held:
        yield held


def _with_audio(frames: Iterator[Frame], packets: Iterator[AudioPacket], clip: Clip) -> Iterator[Frame]:
    packet, held = next(packets, None), None
    for frame in frames:
        if held:
            due = []
            while packet and packet.time * clip.audio[packet.track].tick < frame.time * clip.tick:
                due.append(packet)
                packet = next(packets, None)
            yield replace(held, audio=tuple(due))
        held = frame
    if held:
        yield replace(held, audio=(packet, *packets) if packet else ())
