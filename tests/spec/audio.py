"""format-clips.md, "Audio"."""

from typing import NamedTuple

from .container import MIB
from .fields import Fields, decompress
from .refusals import require


class Track(NamedTuple):
    codec: bytes
    tick: tuple
    parameters: bytes


class Packet(NamedTuple):
    track: int
    time: int
    duration: int
    trim: tuple
    data: bytes


def read_tracks(body):
    fields, tracks = Fields(decompress(body, 32 * MIB)), []
    while fields.remain():
        tracks.append(Track(fields.sized(), fields.ratio(), fields.sized()))
    require(len(tracks) <= 64, "too many audio tracks")
    return tracks


def read_packets(body, tracks, shown):
    fields, packets = Fields(body), []
    frame, ends = 0, [0] * len(tracks)
    while fields.remain():
        frame += fields.varint()
        require(1 <= frame - shown <= 32, "a packet is far from its frame")
        track, trimmed = divmod(fields.varint(most=2 * len(tracks) - 1), 2)
        time, duration = ends[track] + fields.signed(), fields.varint(most=2**31 - 1)
        ends[track] = time + duration
        trim = tuple(fields.varint(most=2**31 - 1) if trimmed else 0 for _ in range(2))
        packets.append(Packet(track, time, duration, trim, fields.sized()))
    return packets
