"""The chunks that carry a clip's audio, as its own codec left it."""

from collections.abc import Iterable, Iterator, Sequence

from csccodec.container.clip_header import pack_ratio, read_ratio
from csccodec.container.compression import compress, expand, expanded_size
from csccodec.container.fields import Reader, pack_signed, pack_sized, pack_varint, pack_varints
from csccodec.container.limits import MAX_AUDIO_PACKET_BYTES, MAX_AUDIO_TRACKS, check_metadata_size
from csccodec.core.clip import AudioPacket, AudioTrack
from csccodec.core.errors import FormatError, LimitError

_CHUNK_BYTES = 1 << 16


def write_tracks(tracks: Sequence[AudioTrack]) -> bytes:
    if len(tracks) > MAX_AUDIO_TRACKS:
        raise LimitError(f"{len(tracks)} audio tracks are more than the limit of {MAX_AUDIO_TRACKS}")
    fields = (
        pack_sized(each.codec.encode()) + pack_ratio(each.tick) + pack_sized(each.header) for each in tracks
    )
    return compress(b"".join(fields))


def version_for_tracks(tracks: Sequence[AudioTrack]) -> int:
    """Version 1 takes a track's parameters only from a Matroska or QuickTime file."""
    return (
        1 if all(each.header[:4] == b"\x1aE\xdf\xa3" or each.header[4:8] == b"ftyp" for each in tracks) else 2
    )


def read_tracks(body: bytes) -> tuple[AudioTrack, ...]:
    check_metadata_size(expanded_size(body))
    reader = Reader(expand(body))
    tracks: list[AudioTrack] = []
    while reader.remaining and len(tracks) < MAX_AUDIO_TRACKS:
        tracks.append(
            AudioTrack(reader.sized().decode("ascii", "replace"), read_ratio(reader), reader.sized())
        )
    reader.finish()
    return tuple(tracks)


def write_packets(packets: Iterable[tuple[int, AudioPacket]]) -> Iterator[bytes]:
    """The bodies of chunks, for packets with their frames' numbers, which do not fall."""
    body, previous = bytearray(), 0
    ends: dict[int, int] = {}
    for number, packet in packets:
        if len(packet.data) > MAX_AUDIO_PACKET_BYTES:
            raise LimitError(f"a packet of audio is more than the limit of {MAX_AUDIO_PACKET_BYTES:,} bytes")
        is_trimmed = any(packet.trim)
        body += pack_varints(number - previous, 2 * packet.track + is_trimmed)
        body += pack_signed(packet.time - ends.get(packet.track, 0)) + pack_varint(packet.duration)
        body += (pack_varints(*packet.trim) if is_trimmed else b"") + pack_sized(packet.data)
        previous, ends[packet.track] = number, packet.time + packet.duration
        if len(body) >= _CHUNK_BYTES:
            yield bytes(body)
            body, previous, ends = bytearray(), 0, {}
    if body:
        yield bytes(body)


def audio_size(packets: Iterable[AudioPacket]) -> int:
    """About the bytes that one frame's packets take."""
    return sum(map(len, write_packets((0, packet) for packet in packets)))


def tracks_size(tracks: Sequence[AudioTrack]) -> int:
    return len(write_tracks(tracks)) if tracks else 0


def read_packets(body: bytes, track_count: int) -> Iterator[tuple[int, AudioPacket]]:
    reader = Reader(body)
    number, ends = 0, [0] * track_count
    while reader.remaining:
        number += reader.varint()
        track, is_trimmed = divmod(reader.varint(), 2)
        gap, duration = reader.signed(), reader.varint()
        trim = (reader.varint(), reader.varint()) if is_trimmed else (0, 0)
        if track >= track_count or max(duration, *trim) >= 2**31:
            raise FormatError("the file is damaged: its audio is not valid")
        yield number, AudioPacket(track, ends[track] + gap, duration, reader.sized(), trim)
        ends[track] += gap + duration
