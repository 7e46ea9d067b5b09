"""Frames and audio to a movie. It is then read back, to name whatever the container did not keep."""

import io
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import chain
from types import SimpleNamespace
from typing import Any, BinaryIO

from csccodec.container.limits import MAX_SIDE
from csccodec.core.clip import UNSPECIFIED, Chapter, Clip, Frame
from csccodec.core.errors import FormatError, InputError
from csccodec.core.notices import notify, report_loss
from csccodec.media.clips.compression import Compression
from csccodec.media.clips.containers import Container
from csccodec.media.clips.conversion import is_full_range, matrix_of
from csccodec.media.clips.movies import encoders, hdr, libav, tags
from csccodec.media.clips.movies.audio_reader import lost_from
from csccodec.media.clips.movies.audio_writer import AudioWriter
from csccodec.media.clips.movies.decoding import VideoDecoder
from csccodec.media.clips.movies.encoders import Encoder
from csccodec.media.clips.movies.libav import av
from csccodec.media.clips.movies.reader import described
from csccodec.media.clips.structure import iso, matroska

_FIELD_MODES = {"top first": "tff", "bottom first": "bff"}
# The tags that have boxes of their own in both MP4 and MOV. Others need a list of keys.
_BOXED_TAGS = (
    *(tags.DATE, "location", "title", "artist", "album"),
    *("date", "comment", "genre", "copyright", "timecode"),
)
_PIXELS, _RATIO = 0, 3  # as the unit of Matroska's display size
_MILLISECOND = Fraction(1, 1000)
_MOST_PRIMING = 4096  # the samples by which a codec or a container may move the start of the audio


def write(
    clip: Clip,
    frames: Iterable[Frame],
    file: BinaryIO,
    compression: Compression,
    container: Container,
    encoder: Encoder,
) -> None:
    """`clip` is one that `nearest_held` gave, and `file` can be read and sought."""
    if not encoder.is_exact:
        report_loss(
            f"the frames were compressed again, as {encoder.name}; FFV1 in MKV and Y4M keep them exactly"
        )
    needs_keys = any(name.lower() not in _BOXED_TAGS for name, _ in clip.tags)
    options = {"movflags": "+use_metadata_tags"} if needs_keys and container.demuxer == "mov" else {}
    movie = libav.create_movie(file, container, **options)
    try:
        video = encoders.add_video(movie, clip, container, encoder, compression)
        audio = [AudioWriter(movie, track, container) for track in clip.audio]
        frames = iter(frames)
        first = next(frames)
        skipped = (first.time - clip.start) * clip.tick  # an excerpt starts at once
        # Frames lie on ticks, and audio need not.
        skipped -= -clip.start * clip.tick % video.codec_context.time_base
        clip = replace(clip, chapters=tuple(_chapters_after(clip.chapters, skipped)))
        _set_tags(movie, video, clip, container)
        movie.start_encoding()
        _write_frames(movie, video, audio, clip, chain([first], frames), skipped)
        movie.close()
        _complete(file, clip, container)
        lost = _lost_in(
            file, clip, [each for each in audio if each.start is not None], first.time * clip.tick - skipped
        )
    except (av.FFmpegError, OverflowError, IndexError) as error:
        cause = getattr(error, "strerror", None) or error
        way_out = "Y4M" if container.name == "MKV" else "MKV"
        raise InputError(
            f"cannot be written as {encoder.name} in {container.name} ({cause}); use {way_out}"
        ) from error
    finally:
        with suppress(av.FFmpegError, OSError):
            movie.close()
    if lost:
        report_loss(f"not kept in {container.name}: {', '.join(dict.fromkeys(lost))}")


def stream(
    clip: Clip, frames: Iterable[Frame], pipe: BinaryIO, container: Container, encoder: Encoder
) -> None:
    """Like `write`, for a player: each frame goes out at once, and nothing is read back."""
    # FFmpeg writes into a list, since PyAV would lose a closed pipe's error, or Ctrl-C, in its callback.
    pieces: list[bytes] = []
    damage: list[FormatError] = []

    def send() -> None:
        pipe.writelines(pieces)
        pipe.flush()
        pieces.clear()

    def paced() -> Iterator[Frame]:
        try:
            for frame in frames:
                yield frame
                send()
        except FormatError as error:  # the frames before it are sent first
            damage.append(error)

    movie = av.open(SimpleNamespace(write=pieces.append), "w", container.muxer, **libav.ANY_TAGS)
    try:
        video = encoders.add_video(movie, clip, container, encoder, Compression())
        audio = [AudioWriter(movie, track, container) for track in clip.audio]
        _set_tags(movie, video, clip, container)
        movie.start_encoding()
        head = io.BytesIO(b"".join(pieces))
        _complete(head, clip, container)
        pieces[:] = [head.getvalue()]
        _write_frames(movie, video, audio, clip, paced(), Fraction(0))
    except (av.FFmpegError, OverflowError, IndexError) as error:
        raise InputError(f"cannot be played ({getattr(error, 'strerror', None) or error})") from error
    finally:
        with suppress(av.FFmpegError):
            movie.close()
    send()
    if damage:
        raise damage[0]


def _chapters_after(chapters: Sequence[Chapter], seconds: Fraction) -> Iterator[Chapter]:
    skipped = round(seconds / tags.MICROSECOND)
    for each in chapters:
        if each.end > skipped or each.start >= skipped:
            yield replace(each, start=max(each.start - skipped, 0), end=max(each.end - skipped, 0))


def _set_tags(movie: Any, video: Any, clip: Clip, container: Container) -> None:
    for name, value in clip.tags:
        is_date = name.lower() == tags.DATE
        movie.metadata[tags.DATE if is_date else name] = tags.with_zone(value) if is_date else value
    if container.name == "AVI" and tags.DATE in movie.metadata:
        movie.metadata.setdefault("date", movie.metadata[tags.DATE])
    video.metadata.update(clip.video_tags)
    if any(_matroska_elements(clip, container)):
        video.metadata["title"] = video.metadata.get("title", "") + matroska.ROOM
    movie.set_chapters(
        [
            {
                "id": number,
                "start": each.start,
                "end": each.end,
                "time_base": tags.MICROSECOND,
                "metadata": dict(each.tags),
            }
            for number, each in enumerate(clip.chapters, 1)
        ]
    )


def _write_frames(
    movie: Any, video: Any, audio: list[AudioWriter], clip: Clip, frames: Iterator[Frame], skipped: Fraction
) -> None:
    tick, pixel_format = video.codec_context.time_base, video.codec_context.pix_fmt
    durations: dict[int, int] = {}  # encoders forget them

    def mux(packets: Iterable[Any]) -> None:
        for packet in packets:
            packet.duration = durations.pop(packet.pts, 0)
            movie.mux(packet)

    set_field, delay, last = None, 0, None
    for frame in frames:
        picture = libav.video_frame(frame, clip).reformat(format=pixel_format)
        seconds = (frame.time + delay) * clip.tick - skipped
        time = round(seconds / tick) if last is None else max(round(seconds / tick), last + 1)
        if last is not None and abs(time * tick - seconds) > _MILLISECOND:
            report_loss(f"the frames' times were rounded to 1/{1 / tick} of a second")
        picture.pts, picture.time_base, last = time, tick, time
        if clip.interlacing in _FIELD_MODES:
            set_field = set_field or libav.Filter("setfield", _FIELD_MODES[clip.interlacing], picture)
            picture = set_field(picture)
        duration = frame.duration or max(clip.regular_timing(0)[1], 1)
        if frame.duration == 0:
            notify(f"frames of no duration are shown for 1/{clip.rate} of a second")
            delay += duration
        durations[time] = max(round(duration * clip.tick / tick), 1)
        mux(video.encode(picture))
        for packet in frame.audio:
            audio[packet.track].write(packet, skipped)
    mux(video.encode(None))
    for each in audio:
        each.finish()


def _matroska_elements(clip: Clip, container: Container) -> tuple[dict[int, int], bytes]:
    """Those of the video track, and of its colour, that PyAV cannot set."""
    if container.demuxer != "matroska":
        return {}, b""
    return _display_size(clip, container) if all(clip.aspect) else {}, hdr.matroska_elements(clip.metadata)


def _display_size(clip: Clip, container: Container) -> dict[int, int]:
    """In pixels if some size near the frames' own has the exact shape. WebM knows no other unit."""
    height = clip.sampling.height
    shape = (clip.sampling.width * Fraction(*clip.aspect) / height).limit_denominator(1 << 16)
    unit = _PIXELS
    if shape.denominator <= height:
        height += -height % shape.denominator
    elif container.name == "MKV":
        height, unit = shape.denominator, _RATIO
    width = min(round(height * shape), 2**32 - 1)
    return {matroska.DISPLAY_WIDTH: width, matroska.DISPLAY_HEIGHT: height, matroska.DISPLAY_UNIT: unit}


def _complete(file: BinaryIO, clip: Clip, container: Container) -> None:
    if any(elements := _matroska_elements(clip, container)):
        matroska.add_video_elements(file, *elements)
    if clip.metadata.xmp and container.demuxer == "mov":
        iso.append_xmp(file, clip.metadata.xmp)


def _lost_in(file: BinaryIO, clip: Clip, audio: list[AudioWriter], video_start: Fraction) -> list[str]:
    with libav.open_movie(file) as movie:
        held, _ = described(VideoDecoder(file, MAX_SIDE**2), movie)
        shift = (movie.streams.video[0].start_time or 0) * held.tick - video_start
        of_audio = list(_lost_of_audio(audio, movie.streams.audio, shift))
    wanted, found = _meaning(clip), _meaning(held)
    lost = [words for words, value in wanted.items() if value and value != found[words]]
    if all(clip.aspect) and abs(_aspect(held) / _aspect(clip) - 1) > Fraction(1, 200):
        lost.append("the pixels' aspect ratio")
    return lost + tags.missing_tags(clip.tags + clip.video_tags, held.tags + held.video_tags) + of_audio


def _lost_of_audio(audio: list[AudioWriter], streams: Sequence[Any], shift: Fraction) -> Iterator[str]:
    """The container has moved the frames by `shift` seconds."""
    for written, stream in zip(audio, streams, strict=False):
        yield from (f"{words} of the audio" for words in lost_from(written.template, stream))
        moved = (stream.start_time or 0) * stream.time_base - shift - written.start
        if abs(moved) > _MOST_PRIMING / min(stream.sample_rate or 1, 48000):
            yield "the delay between the video and the audio"
    if len(streams) < len(audio):
        yield "the audio"


def _aspect(clip: Clip) -> Fraction:
    return Fraction(*clip.aspect) if all(clip.aspect) else Fraction(1)


def _meaning(clip: Clip) -> dict[str, object]:
    """By their names. What is false is not stated, and so cannot be lost."""
    primaries, transfer, _ = clip.colour
    is_yuv = clip.sampling.layout not in ("mono", "rgb")
    return {
        "the interlacing": clip.interlacing not in ("progressive", "unknown") and clip.interlacing,
        "the chroma siting": clip.siting != "unknown" and clip.sampling.layout == "420" and clip.siting,
        "the full range": is_yuv and is_full_range(clip),
        "the colour primaries": primaries != UNSPECIFIED and primaries,
        "the transfer function": transfer != UNSPECIFIED and transfer,
        "the colour matrix": is_yuv and {5: 6}.get(matrix := matrix_of(clip), matrix),
        "the rotation": [round(each / 256) for each in (clip.display_matrix or ())[:5]],
        "the mastering display": clip.metadata.mastering_display,
        "the light levels": clip.metadata.light_levels,
        "the chapters": [(round(each.start, -4), dict(each.tags).get("title", "")) for each in clip.chapters],
    }
