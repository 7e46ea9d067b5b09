"""The containers that are plain runs of packets: MPEG's two, FLV, Ogg, ASF, IVF and MXF."""

import zlib
from collections.abc import Callable, Collection
from typing import BinaryIO

import numpy as np

from csccodec.media.clips.structure.findings import Findings, is_padding, read_at, size_of

_SYNC, _TRANSPORT_BYTES, _PACKETS_AT_ONCE = 0x47, 188, 1 << 14
_REVERSED_BITS = bytes(int(f"{each:08b}"[::-1], 2) for each in range(256))
_LEAD_BYTES = 300  # enough for the length of any packet


def survey_transport_stream(file: BinaryIO, stream_ids: Collection[int]) -> Findings:
    """FFmpeg lists only the streams that begin near the start."""
    findings, size, head = Findings(), size_of(file), read_at(file, 0, 512)
    lead = 0 if head[0] == _SYNC and _SYNC in (head[188], head[204]) else 4  # a camcorder adds a time
    stride = 192 if lead else _TRANSPORT_BYTES if head[188] == head[376] == _SYNC else 204
    carried: set[int] = set()
    for position in range(0, size, stride * _PACKETS_AT_ONCE):
        block = read_at(file, position, stride * _PACKETS_AT_ONCE)
        packets = np.frombuffer(block, np.uint8, len(block) // stride * stride).reshape(-1, stride)[:, lead:]
        is_whole = (packets[:, 0] == _SYNC) & (packets[:, 1] < 0x80)
        if not is_whole.all() and not is_padding(file, broken := position + stride * int(is_whole.argmin())):
            findings.note_break(broken)
        for packet in map(bytes, packets[is_whole & (packets[:, 1] & 0x40 > 0)]):
            payload = packet[5 + packet[4] :] if packet[3] & 0x20 else packet[4:]
            if payload.startswith(b"\0\0\1"):
                carried.add(int.from_bytes(packet[1:3]) & 0x1FFF)
    findings.unkept += [f"the stream with the id {each}" for each in sorted(carried - set(stream_ids))]
    findings.is_unfinished = not is_padding(file, size - size % stride)
    return findings


def survey_packets(file: BinaryIO, demuxer: str) -> Findings:
    findings, size, position = Findings(), size_of(file), 0
    while position < size and (length := PACKET_LENGTHS[demuxer](read_at(file, position, _LEAD_BYTES))):
        if (
            demuxer == "ogg"
            and position + length <= size
            and _fails_ogg_checksum(read_at(file, position, length))
        ):
            findings.note_break(position)
        position += length
    findings.is_unfinished = position > size
    if position < size and not is_padding(file, position):
        findings.note_break(position)
    return findings


def _fails_ogg_checksum(page: bytes) -> bool:
    """It is zlib's CRC with the bits of each byte reversed, and with no inversion at either end."""
    unsigned = (page[:22] + bytes(4) + page[26:]).translate(_REVERSED_BITS)
    value = zlib.crc32(unsigned, 0xFFFFFFFF) ^ 0xFFFFFFFF
    return value.to_bytes(4).translate(_REVERSED_BITS) != page[22:26]


# Each of these gives the length of the packet that starts with `head`, or 0 if none does.


def _program_stream_length(head: bytes) -> int:
    if not head.startswith(b"\0\0\1"):
        return min(len(head) - len(head.lstrip(b"\0")), 1)  # a video CD pads its sectors
    head = head.ljust(14, b"\0")
    if head[3] == 0xBA:
        return 14 + (head[13] & 7) if head[4] & 0x40 else 12
    return 4 if head[3] == 0xB9 else 6 + int.from_bytes(head[4:6]) if head[3] > 0xBA else 0


def _flv_length(head: bytes) -> int:
    if head.startswith(b"FLV"):
        return int.from_bytes(head[5:9]) + 4
    return 15 + int.from_bytes(head[1:4]) if head[0] in (8, 9, 18) else 0


def _ogg_length(head: bytes) -> int:
    count = int.from_bytes(head[26:27])
    return 27 + count + sum(head[27 : 27 + count]) if head.startswith(b"OggS") else 0


def _asf_length(head: bytes) -> int:
    is_header_data_or_index = head[:4].hex() in ("3026b275", "3626b275", "90080033", "d329e2d6")
    return int.from_bytes(head[16:24], "little") if is_header_data_or_index else 0


def _ivf_length(head: bytes) -> int:
    return 32 if head.startswith(b"DKIF") else 12 + int.from_bytes(head[:4], "little")


def _mxf_length(head: bytes) -> int:
    if not head.startswith(b"\x06\x0e+4"):
        return 0
    first = int.from_bytes(head[16:17])
    return 17 + first if first < 0x80 else 17 + first - 0x80 + int.from_bytes(head[17 : 17 + first - 0x80])


PACKET_LENGTHS: dict[str, Callable[[bytes], int]] = {
    "mpeg": _program_stream_length,
    "flv": _flv_length,
    "ogg": _ogg_length,
    "asf": _asf_length,
    "ivf": _ivf_length,
    "mxf": _mxf_length,
}
