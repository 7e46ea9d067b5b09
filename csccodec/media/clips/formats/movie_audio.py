"""Audio out of a movie and into another, packet by packet and never decoded."""

import io
import struct
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any, BinaryIO

from csccodec.core.clip import AudioPacket, AudioTrack
from csccodec.core.notices import notify
from csccodec.media.clips.formats.libav import FileView, av, open_movie

_TRIM = struct.Struct("<IIxx")
_SKIP_SAMPLES = "skip_samples"


def read_tracks(file: BinaryIO) -> dict[int, AudioTrack]:
    """By their streams' indices."""
    with open_movie(file) as movie:
        indices = [stream.index for stream in movie.streams.audio]
    tracks = {index: _track_in(file, index, "matroska") or _track_in(file, index, "mov") for index in indices}
    if not all(tracks.values()):
        notify("not kept: an audio track that is empty or in an unknown codec")
    return {index: track for index, track in tracks.items() if track}


def _track_in(file: BinaryIO, index: int, muxer: str) -> AudioTrack | None:
    """PyAV can copy a codec's parameters only from another file, so the track's header is a tiny one."""
    header = io.BytesIO()
    try:
        with (
            open_movie(file) as movie,
            av.open(FileView(header), "w", muxer, container_options={"fflags": "+bitexact"}) as copy,
        ):
            stream = movie.streams[index]
            packet = next(movie.demux(stream))
            if not packet.size or stream.codec_context is None:
                return None
            packet.stream = _add_copy(copy, stream)
            packet.pts = packet.dts = 0
            track = stream.codec_context.codec.canonical_name, Fraction(stream.time_base)
            copy.mux(packet)
    except (av.FFmpegError, ValueError):
        return None
    return AudioTrack(*track, header.getvalue())


def _add_copy(movie: Any, template: Any) -> Any:
    stream = movie.add_stream_from_template(template)
    stream.disposition = template.disposition.value
    stream.metadata.update(
        {name: template.metadata[name] for name in ("language", "title") if name in template.metadata}
    )
    return stream


def read_packets(file: BinaryIO, indices: Sequence[int]) -> Iterator[AudioPacket]:
    if not indices:
        return
    ends = [0] * len(indices)
    with open_movie(file) as movie:
        for packet in movie.demux([movie.streams[index] for index in indices]):
            if packet.size:
                track = indices.index(packet.stream.index)
                time, duration = (
                    ends[track] if packet.pts is None else packet.pts,
                    max(packet.duration or 0, 0),
                )
                ends[track] = time + duration
                is_trimmed = packet.has_sidedata(_SKIP_SAMPLES)
                trim = _TRIM.unpack(bytes(packet.get_sidedata(_SKIP_SAMPLES))) if is_trimmed else (0, 0)
                yield AudioPacket(track, time, duration, bytes(packet), trim)


def add_tracks(movie: Any, tracks: Sequence[AudioTrack], format_name: str) -> dict[int, Any]:
    """The new streams, by their tracks' numbers. A track that the format cannot hold is left out."""
    streams = {}
    for number, track in enumerate(tracks):
        with open_movie(io.BytesIO(track.header)) as header:
            if _can_hold(movie.format.name, header.streams.audio[0]):
                streams[number] = _add_copy(movie, header.streams.audio[0])
                streams[number].time_base = track.tick
            else:
                notify(f"not kept in {format_name}: the audio, which is {track.codec}; use MKV or MOV")
    return streams


def _can_hold(muxer: str, template: Any) -> bool:
    """Some muxers refuse a codec only when they come to write their header."""
    try:
        with av.open(FileView(io.BytesIO()), "w", muxer) as trial:
            trial.add_stream_from_template(template)
            trial.start_encoding()
    except (av.FFmpegError, ValueError):
        return False
    return True


def packet_for(audio: AudioPacket, stream: Any, tick: Fraction, seconds_earlier: Fraction) -> Any:
    packet = av.Packet(audio.data)
    packet.stream, packet.time_base, packet.is_keyframe = stream, tick, True
    packet.pts = packet.dts = audio.time - round(seconds_earlier / tick)
    packet.duration = audio.duration
    if any(audio.trim):
        kind = av.packet.packet_sidedata_type_from_literal("skip_samples")
        trim = av.packet.PacketSideData(kind, _TRIM.size)
        trim.update(_TRIM.pack(*audio.trim))
        packet.set_sidedata(trim)
    return packet
