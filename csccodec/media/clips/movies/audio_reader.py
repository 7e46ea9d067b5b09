"""Audio out of a movie, packet by packet. It is decoded only to find damage."""

import io
import struct
from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import Any, BinaryIO

from csccodec.core.clip import AudioPacket, AudioTrack
from csccodec.core.notices import report_loss
from csccodec.media.clips.containers import CONTAINER_BY_NAME, Container
from csccodec.media.clips.movies import libav, tags
from csccodec.media.clips.movies.inventory import report_packet_side_data
from csccodec.media.clips.movies.libav import av
from csccodec.media.clips.movies.timeline import Timeline

TRIM = struct.Struct("<IIxx")
SKIP_SAMPLES = "skip_samples"

_HEADER_CONTAINERS = [CONTAINER_BY_NAME[name] for name in ("MKV", "MOV", "AVI", "NUT")]
_LAYOUT = "the channel layout"


def read_tracks(file: BinaryIO) -> dict[int, AudioTrack]:
    """By their streams' indices. One that is empty or in an unknown codec is left out."""
    with libav.open_movie(file) as movie:
        tracks = {
            each.index: _track_of(file, each.index) for each in movie.streams.audio if each.codec_context
        }
    return {index: track for index, track in tracks.items() if track}


def _track_of(file: BinaryIO, index: int) -> AudioTrack | None:
    """PyAV can copy a codec's parameters only from another file, so the track's header is a tiny one."""
    with libav.open_movie(file) as movie:
        stream = movie.streams[index]
        packet = next(libav.packets(movie, stream))
        first, second, *others = _HEADER_CONTAINERS
        # Version 1 of the format knows only the first two, so the others are a last resort.
        groups = [(first, second), *([each] for each in (libav.container_in(file), *others) if each.muxer)]
        tried = ([copy for each in group if (copy := trial_copy(stream, packet, each))] for group in groups)
        if not packet.size or not (copies := next(filter(None, tried), None)):
            return None
        header, lost = min(copies, key=lambda copy: (_LAYOUT in copy[1], len(copy[1])))
        if lost:
            report_loss(f"not kept of the audio stream {index}: {', '.join(lost)}")
        return AudioTrack(libav.codec_name(stream), Fraction(stream.time_base), header)


def trial_copy(stream: Any, packet: Any, container: Container) -> tuple[bytes, list[str]] | None:
    """A file with one packet of the stream, and what it lost. None if the container cannot hold the codec."""
    file = io.BytesIO()
    with suppress(av.FFmpegError, ValueError, IndexError):
        with libav.create_movie(file, container, fflags="+bitexact") as movie:
            copy = av.Packet(bytes(packet))
            copy.stream, copy.time_base = add_copy(movie, stream, container), stream.time_base
            copy.pts, copy.dts, copy.duration, copy.is_keyframe = 0, 0, packet.duration or 0, True
            movie.mux(copy)
        with libav.open_movie(file) as movie:
            held = movie.streams.audio[0]
            names = {libav.codec_name(held), libav.codec_name(stream)}
            if (len(names) == 1 or names == {"mp2", "mp3"}) and held.sample_rate == stream.sample_rate:
                held.codec_context.open()  # which fails if a parameter has gone
                return file.getvalue(), lost_from(stream, held)
    return None


def lost_from(stream: Any, copy: Any) -> list[str]:
    lost = tags.missing_tags(tuple(tags.stream_tags(stream).items()), tuple(tags.stream_tags(copy).items()))
    is_stated = stream.channels > 2 and not stream.layout.name.endswith(" channels")
    return [*lost, _LAYOUT] if is_stated and copy.layout.name != stream.layout.name else lost


def add_copy(movie: Any, template: Any, container: Container) -> Any:
    stream = movie.add_stream_from_template(template)
    if container.name == "MP4" and template.channels <= 2:  # it refuses PCM without a layout
        stream.codec_context.layout = layout_of(template)
    copy_labels(template, stream)
    return stream


def copy_labels(template: Any, stream: Any) -> None:
    stream.disposition = template.disposition.value
    stream.metadata.update(tags.stream_tags(template))


def layout_of(stream: Any) -> str:
    """The usual one for its number of channels, if it states none."""
    name = stream.layout.name
    return f"{stream.channels}c" if name.endswith(" channels") else name


def read_packets(file: BinaryIO, indices: Sequence[int], timeline: Timeline) -> Iterator[AudioPacket]:
    if not indices:
        return
    ends: dict[int, int] = {}
    playing: set[int] = set()
    with libav.open_movie(file) as movie:
        streams = [movie.streams[index] for index in indices]
        clocks = [timeline.clock(Fraction(each.time_base)) for each in streams]
        for packet in libav.packets(movie, streams):
            track = indices.index(packet.stream.index)
            # An edit list marks what it hides. What comes before the start is kept, to prime the decoder.
            if not packet.size or (packet.is_discard and track in playing):
                continue
            if not packet.is_discard:
                playing.add(track)
            if packet.is_corrupt or not _is_decodable(packet):
                report_loss(f"the audio stream {packet.stream.index} is damaged or cut short")
            report_packet_side_data(packet)
            time, duration = clocks[track].time_of(packet.pts, ends.get(track)), max(packet.duration or 0, 0)
            ends[track] = time + duration
            is_trimmed = packet.has_sidedata(SKIP_SAMPLES)
            trim = TRIM.unpack(bytes(packet.get_sidedata(SKIP_SAMPLES))) if is_trimmed else (0, 0)
            yield AudioPacket(track, time, duration, _payload(packet), trim)


def _is_decodable(packet: Any) -> bool:
    try:
        packet.decode()
    except av.InvalidDataError:
        return False
    except av.FFmpegError:  # such as for a feature that the decoder lacks
        pass
    return True


def _payload(packet: Any) -> bytes:
    """Transport streams repeat AAC's parameters in an ADTS header before each packet. The track has them."""
    data = bytes(packet)
    if libav.codec_name(packet.stream) != "aac" or int.from_bytes(data[:2]) & 0xFFF6 != 0xFFF0:
        return data
    return data[7:] if data[1] & 1 else data[9:]
