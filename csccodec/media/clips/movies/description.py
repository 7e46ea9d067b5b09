"""What a movie says of its frames, gathered from the container, the stream and the first frame."""

import io
import struct
from dataclasses import replace
from fractions import Fraction
from typing import Any, BinaryIO

from csccodec.core.clip import DEFAULT_RATE, UNSPECIFIED, Clip
from csccodec.media.clips.containers import CONTAINER_BY_NAME
from csccodec.media.clips.movies import hdr, libav, tags
from csccodec.media.clips.movies.libav import av
from csccodec.media.clips.structure import iso, matroska
from csccodec.media.clips.structure.findings import Crop

_UNTURNED = (1 << 16, 0, 0, 0, 1 << 16, 0, 0, 0, 1 << 30)
_BY_FIELD_ORDER = {2: "top first", 3: "bottom first", 4: "top first", 5: "bottom first"}
_USUAL_SITINGS = {"mjpeg": "centre", "dvvideo": "top left"}


def describe(movie: Any, stream: Any, first: Any) -> Clip:
    """`movie` has not been read from. The clip has no audio, and may have a siting that cannot be stored."""
    form = libav.form_of(first)
    interlacing = FieldOrders()(first)
    if interlacing == "progressive":  # some codecs leave it to the container
        interlacing = _BY_FIELD_ORDER.get(stream.codec_context.field_order, interlacing)
    aspect = stream.sample_aspect_ratio or stream.codec_context.sample_aspect_ratio
    matrix = UNSPECIFIED if form.sampling.layout == "rgb" else first.colorspace
    clip = replace(
        form,
        rate=_rate(stream),
        time_base=Fraction(stream.time_base),
        aspect=Fraction(aspect).as_integer_ratio() if aspect else (0, 0),
        interlacing=interlacing,
        siting=_siting(stream) if form.sampling.layout in ("420", "422") else "unknown",
        range=next(name for name, code in libav.RANGE_CODES.items() if code == first.color_range),
        colour=(int(first.color_primaries), int(first.color_trc), int(matrix)),
        tags=tuple(_movie_tags(movie, stream, first).items()),
        video_tags=tuple(tags.stream_tags(stream).items()),
        chapters=tags.chapters_in(movie),
    )
    for entry in libav.side_data(first):
        clip = from_side_data(clip, entry.type.name, bytes(entry)) or clip
    return clip


def from_side_data(clip: Clip, name: str, data: bytes) -> Clip | None:
    """The clip with this too, or None if it has no place for it."""
    if name == "DISPLAYMATRIX":
        matrix = struct.unpack("=9i", data)
        return replace(clip, display_matrix=None if matrix == _UNTURNED else matrix)
    if name == "ICC_PROFILE":
        return replace(clip, metadata=replace(clip.metadata, icc=data))
    if name == "MASTERING_DISPLAY_METADATA" and (display := hdr.mastering_display_from(data)):
        return replace(clip, metadata=replace(clip.metadata, mastering_display=display))
    if name == "CONTENT_LIGHT_LEVEL" and (levels := hdr.light_levels_from(data)):
        return replace(clip, metadata=replace(clip.metadata, light_levels=levels))
    return None


class FieldOrders:
    """Tells each frame's own interlacing. A stream's header often has the other order."""

    def __init__(self) -> None:
        self._top_first: libav.Filter | None = None

    def __call__(self, frame: Any) -> str:
        if not frame.interlaced_frame:
            return "progressive"
        self._top_first = self._top_first or libav.Filter("select", "eq(interlace_type,TOPFIRST)", frame)
        return "bottom first" if self._top_first(frame) is None else "top first"


def _rate(stream: Any) -> Fraction:
    """FFmpeg's guess is a rate that all the times fit, which for a variable one can be thousands."""
    guess, mean = stream.guessed_rate, stream.average_rate
    if mean and not (guess and guess < 2 * mean):
        return Fraction(mean).limit_denominator(1001) or DEFAULT_RATE
    return Fraction(guess or DEFAULT_RATE)


def _siting(stream: Any) -> str:
    """PyAV does not tell, but it can copy the stream's parameters to a Matroska header, which does."""
    header = io.BytesIO()
    try:
        with libav.create_movie(header, CONTAINER_BY_NAME["MKV"]) as copy:
            copy.add_stream_from_template(stream, opaque=True)
            copy.start_encoding()
        stated = matroska.siting_of(header)
    except (av.FFmpegError, ValueError):
        stated = None
    return stated or _USUAL_SITINGS.get(libav.codec_name(stream), "left")


def _movie_tags(movie: Any, stream: Any, first: Any) -> dict[str, str]:
    found = tags.tags_in(movie.metadata)
    if tags.DATE in map(str.lower, found):
        return found
    messages = (bytes(each) for each in libav.side_data(first) if each.type.name == "SEI_UNREGISTERED")
    dates = [tags.tags_in(stream.metadata).get(tags.DATE), *map(tags.avchd_date, messages)]
    if libav.codec_name(stream) == "dvvideo":
        dates.append(tags.dv_date(bytes(next(movie.demux(stream)))))
    date = next(filter(None, dates), None)
    return found | {tags.DATE: date} if date else found


def crop_of(file: BinaryIO, movie: Any, stream: Any, first: Any) -> Crop:
    """The container's. A codec's own crop is applied by its decoder."""
    demuxer, crop = libav.container_in(file).demuxer, (0, 0, 0, 0)
    if demuxer == "mov":
        crop = iso.crop_of(file, stream.id, first.width, first.height)
    elif demuxer == "matroska":
        crop = matroska.crop_of(file, [each.index for each in movie.streams.video].index(stream.index))
    left, top, right, bottom = crop
    is_valid = min(crop) >= 0 and left + right < first.width and top + bottom < first.height
    return crop if is_valid else (0, 0, 0, 0)
