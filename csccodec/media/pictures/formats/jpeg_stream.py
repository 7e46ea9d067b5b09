"""The structure of a JPEG file: its segments and scans, and whether they are whole."""

import re
import struct
from dataclasses import dataclass, field
from typing import NamedTuple

import simplejpeg

from csccodec.core.errors import InputError

APP0, COMMENT = 0xE0, 0xFE
START, END = b"\xff\xd8", b"\xff\xd9"

_SCAN, _END = 0xDA, 0xD9
_TABLES = (0xC4, 0xCC, 0xDB, 0xDC, 0xDD)
_FRAMES = (0xC0, 0xC1, 0xC2, 0xC3, 0xC9, 0xCA)
_PROGRESSIVE, _LOSSLESS, _ARITHMETIC = (0xC2, 0xCA), 0xC3, (0xC9, 0xCA)
_UNREADABLE = {
    **dict.fromkeys((0xC5, 0xC6, 0xC7, 0xCD, 0xCE, 0xCF, 0xDE), "hierarchical JPEG"),
    0xCB: "lossless JPEG with arithmetic coding",
    0xF7: "JPEG-LS",
}
_COLOUR_HINTS = (b"JFIF\0", b"Adobe")  # the only application segments that decoding depends on
_MARKER = re.compile(rb"\xff[^\x00\xd0-\xd7\xff]")  # restart markers belong to their scan
_COMPLAINTS = ("Corrupt JPEG data", "Premature end", "Inconsistent progression")
_MOST_SCANS = 1000  # each is a pass over the picture


class Segment(NamedTuple):
    marker: int
    body: bytes
    scan: bytes = b""  # the entropy-coded data that follows a scan's header

    def __bytes__(self) -> bytes:
        return bytes([0xFF, self.marker]) + (len(self.body) + 2).to_bytes(2) + self.body + self.scan

    @property
    def is_metadata(self) -> bool:
        return self.marker >= APP0


class Frame(NamedTuple):
    marker: int
    depth: int
    height: int
    width: int
    channels: int

    @property
    def is_lossless(self) -> bool:
        return self.marker == _LOSSLESS

    @property
    def is_arithmetic(self) -> bool:
        return self.marker in _ARITHMETIC


@dataclass
class Stream:
    segments: list[Segment] = field(default_factory=list)
    end: int = 0  # where the trailer starts
    has_end_marker: bool = False
    stray_bytes: int = 0  # between segments

    @property
    def frame(self) -> Frame:
        for marker, body, _ in self.segments:
            if marker in _FRAMES and len(body) >= 6:
                return Frame(marker, *struct.unpack_from(">BHHB", body))
        raise ValueError("it has no frame header")

    def for_decoding(self, depth: int | None = None) -> bytes:
        """A well-formed file of just the picture. `depth` replaces the one in its header."""
        needed = [
            each._replace(body=bytes([depth]) + each.body[1:]) if depth and each.marker in _FRAMES else each
            for each in self.segments
            if not each.is_metadata or (each.marker != COMMENT and each.body.startswith(_COLOUR_HINTS))
        ]
        return b"".join([START, *map(bytes, needed), END])

    def has_all_scans(self) -> bool:
        """Whether each channel has had the last bit of its last coefficient."""
        frame, finished = self.frame, set()
        for marker, body, _ in self.segments:
            if marker == _SCAN and (
                frame.marker not in _PROGRESSIVE or (body[-2] == 63 and body[-1] % 16 == 0)
            ):
                finished |= set(body[1:-3:2])
        return len(finished) >= frame.channels

    def complaint(self) -> str | None:
        """What libjpeg finds wrong with the scans. It only warns of this, and Pillow drops its warnings.

        Empty if they are whole. None if they cannot be checked, as with a rare sampling of chroma.
        """
        frame = self.frame
        if frame.is_lossless:
            return None
        # 12-bit scans have the same syntax, and the smallest size is the quickest.
        data = self.for_decoding(depth=8)
        colours = "CMYK" if frame.channels == 4 else "GRAY"
        try:
            simplejpeg.decode_jpeg(data, colours, min_height=1, min_width=1, min_factor=8, strict=True)
        except ValueError as error:
            message = str(error)
            return message.removeprefix("Corrupt JPEG data: ") if message.startswith(_COMPLAINTS) else None
        return ""


def parse(data: bytes) -> Stream:
    stream, position, scans = Stream(), len(START), 0
    whole = 0  # how many segments there are up to the last scan
    while found := _MARKER.search(data, position):
        marker, start = found[0][1], found.end()
        stray = len(data[position : found.start()].strip(b"\0\xff"))
        if scans and stray:
            break
        stream.stray_bytes += stray
        if marker == _END:
            stream.end, stream.has_end_marker, whole = start, True, len(stream.segments)
            break
        if marker in _UNREADABLE and not scans:
            raise InputError(f"{_UNREADABLE[marker]} cannot be read; convert it to PNG or TIFF first")
        position = start + int.from_bytes(data[start : start + 2])
        segment = Segment(marker, data[start + 2 : position])
        if not (start + 2 <= position <= len(data) and _is_plausible(segment, after_a_scan=scans > 0)):
            break
        if marker == _SCAN:
            following = _MARKER.search(data, position)
            stream.end = following.start() if following else len(data)
            segment, position = segment._replace(scan=data[position : stream.end]), stream.end
            scans, whole = scans + 1, len(stream.segments) + 1
            if scans > _MOST_SCANS:
                raise ValueError(f"it has more than {_MOST_SCANS} scans")
        stream.segments.append(segment)
    if not scans:
        raise ValueError("it ends before its pixels start")
    del stream.segments[whole:]  # with no end marker, they were a trailer's bytes that looked like segments
    return stream


def _is_plausible(segment: Segment, after_a_scan: bool) -> bool:
    if segment.marker == _SCAN:
        return len(segment.body) > 0 and len(segment.body) == 4 + 2 * segment.body[0]
    return segment.is_metadata or segment.marker in (_TABLES if after_a_scan else _TABLES + _FRAMES)


def corruption(complaint: str) -> str:
    return f"its compressed data is corrupt ({complaint}), so part of the picture may be wrong"


def damage_in(data: bytes) -> str | None:
    """For a stream inside another format, whose own decoder refuses what cannot be parsed."""
    try:
        complaint = parse(data).complaint()
    except (ValueError, InputError):
        return None
    return complaint and corruption(complaint)
