"""The elements of Matroska and WebM (RFC 9559)."""

import zlib
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

from csccodec.media.clips.structure.findings import BLOCK_BYTES, Crop, Findings, is_padding, read_at, size_of

DISPLAY_WIDTH, DISPLAY_HEIGHT, DISPLAY_UNIT, COLOUR = 0x54B0, 0x54BA, 0x54B2, 0x55B0
# A title that ends with this leaves room in its track for `add_video_elements`.
ROOM = " " * 320

_SEGMENT, _CLUSTER, _TRACKS, _TAGS, _CHAPTERS = 0x18538067, 0x1F43B675, 0x1654AE6B, 0x1254C367, 0x1043A770
_SEEK_HEAD, _INFO, _CUES, _ATTACHMENTS = 0x114D9B74, 0x1549A966, 0x1C53BB6B, 0x1941A469
_VOID, _CRC = 0xEC, 0xBF
_TOP_LEVEL = (_CLUSTER, _TRACKS, _TAGS, _CHAPTERS, _SEEK_HEAD, _INFO, _CUES, _ATTACHMENTS, _VOID, _CRC)
_IN_CLUSTER = (0xE7, 0xA7, 0xAB, 0xA3, 0xA0, 0x5854, _VOID, _CRC)
_TRACK, _VIDEO, _NAME = 0xAE, 0xE0, 0x536E
_TAG, _SIMPLE_TAG, _TAG_BINARY = 0x7373, 0x67C8, 0x4485
_EDITION, _CHAPTER, _IS_ORDERED, _ADDITION_MAPPING, _ADDITION_TYPE = 0x45B9, 0xB6, 0x45DD, 0x41E4, 0x41E7
_CROP = (0x54CC, 0x54BB, 0x54DD, 0x54AA)
_SITING = (0x55B7, 0x55B8)
_SITINGS = {(1, 2): "left", (2, 2): "centre", (1, 1): "top left", (2, 1): "top"}


class Element(NamedTuple):
    id: int
    start: int  # of its body
    end: int | None  # None if its length is unknown


def _element_at(file: BinaryIO, position: int) -> Element | None:
    """The leading zeros of an id and of a length count their further bytes. All ones mean unknown."""
    head = read_at(file, position, 12).ljust(12, b"\xff")
    id_bytes = 9 - head[0].bit_length()
    if id_bytes > 4 or (length_bytes := 9 - head[id_bytes].bit_length()) > 8:
        return None
    unknown = (1 << 7 * length_bytes) - 1
    length = int.from_bytes(head[id_bytes : id_bytes + length_bytes]) & unknown
    start = position + id_bytes + length_bytes
    return Element(int.from_bytes(head[:id_bytes]), start, None if length == unknown else start + length)


def _children(file: BinaryIO, parent: Element) -> Iterator[Element]:
    """Up to the first that does not fit."""
    position, end = parent.start, min(parent.end or size_of(file), size_of(file))
    while position < end and (child := _element_at(file, position)) and child.end and child.end <= end:
        yield child
        position = child.end


def _find(file: BinaryIO, parent: Element, *path: int) -> list[Element]:
    found = [parent]
    for wanted in path:
        found = [child for each in found for child in _children(file, each) if child.id == wanted]
    return found


def _body(file: BinaryIO, element: Element) -> bytes:
    return read_at(file, element.start, (element.end or 0) - element.start)


def _segment(file: BinaryIO) -> Element:
    position = 0
    while position < size_of(file) and (element := _element_at(file, position)):
        if element.id == _SEGMENT:
            return element
        position = element.end or size_of(file)
    raise ValueError("it has no segment")


def survey(file: BinaryIO, chapter_count: int) -> Findings:
    segment, size = _segment(file), size_of(file)
    findings = Findings(missing_bytes=max((segment.end or 0) - size, 0))
    position, end = segment.start, min(segment.end or size, size)
    while position < end:
        element = _element_at(file, position)
        # Clusters are entered and not skipped, since a stream's have no length.
        if element and element.id in (*_TOP_LEVEL, *_IN_CLUSTER):
            position = element.start if element.id == _CLUSTER else element.end or end + 1
            findings.unkept += _unkept_in(file, element, chapter_count)
            if element.id == _CLUSTER and _fails_checksum(file, element):
                findings.note_break(element.start)
        elif segment.end is None:  # nothing says where it ends, so the rest is a trailer
            findings.is_unfinished = end - position < 4 or is_padding(file, position)
            end = position
        elif element and element.id > 0xFFFFFF and element.end and element.end <= end:
            findings.unkept.append(f"the element {element.id:#X}")
            position = element.end
        else:
            findings.note_break(position)
            break
        findings.is_unfinished |= bool(segment.end is None and element and _is_cut_cluster(element, size))
    findings.is_unfinished |= segment.end is None and position > size
    findings.note_trailer(file, end)
    return findings


def _fails_checksum(file: BinaryIO, element: Element) -> bool:
    """FFmpeg writes checksums, but does not verify them."""
    first = next(_children(file, element), None)
    if first is None or first.id != _CRC or element.end is None or element.end > size_of(file):
        return False
    return _body(file, first) != _checksum(file, first.start + 4, element.end)


def _checksum(file: BinaryIO, start: int, end: int) -> bytes:
    value = 0
    for position in range(start, end, BLOCK_BYTES):
        value = zlib.crc32(read_at(file, position, min(BLOCK_BYTES, end - position)), value)
    return value.to_bytes(4, "little")


def _is_cut_cluster(element: Element, size: int) -> bool:
    return element.id == _CLUSTER and (element.end or 0) > size


def _unkept_in(file: BinaryIO, element: Element, chapter_count: int) -> Iterator[str]:
    if element.id == _TAGS and _find(file, element, _TAG, _SIMPLE_TAG, _TAG_BINARY):
        yield "the binary tags"
    if element.id == _TRACKS:
        kinds = (
            _body(file, each) for each in _find(file, element, _TRACK, _ADDITION_MAPPING, _ADDITION_TYPE)
        )
        yield from ("Dolby Vision" for kind in kinds if kind in (b"dvcC", b"dvvC"))
    if element.id == _CHAPTERS:
        chapters, nested = (_find(file, element, _EDITION, *[_CHAPTER] * depth) for depth in (1, 2))
        if nested or len(chapters) > chapter_count:
            yield "the nested chapters or other editions"
        if any(any(_body(file, each)) for each in _find(file, element, _EDITION, _IS_ORDERED)):
            yield "the order in which the chapters play"


def _tracks(file: BinaryIO) -> Element | None:
    return next((each for each in _children(file, _segment(file)) if each.id == _TRACKS), None)


def _video_numbers(file: BinaryIO, video_index: int, *path: int) -> dict[int, int]:
    """The whole numbers in the settings of one of the video tracks, or in an element at `path` there."""
    tracks = _tracks(file)
    videos = _find(file, tracks, _TRACK, _VIDEO)[video_index : video_index + 1] if tracks else []
    found = (
        child for video in videos for each in _find(file, video, *path) for child in _children(file, each)
    )
    return {each.id: int.from_bytes(_body(file, each)[:8]) for each in found}


def crop_of(file: BinaryIO, video_index: int) -> Crop:
    numbers = _video_numbers(file, video_index)
    left, top, right, bottom = (numbers.get(each, 0) for each in _CROP)
    return left, top, right, bottom


def siting_of(file: BinaryIO) -> str | None:
    numbers = _video_numbers(file, 0, COLOUR)
    across, down = (numbers.get(each, 0) for each in _SITING)
    return _SITINGS.get((across, down))


def pack(element_id: int, body: bytes | int) -> bytes:
    body = body.to_bytes(4) if isinstance(body, int) else body
    return element_id.to_bytes((element_id.bit_length() + 7) // 8) + (1 << 28 | len(body)).to_bytes(4) + body


def add_video_elements(file: BinaryIO, video: dict[int, int], colour: bytes) -> None:
    """Set elements that PyAV cannot, in the first track. It keeps its length, so nothing else moves."""
    (tracks,) = _find(file, _segment(file), _TRACKS)
    track = _find(file, tracks, _TRACK)[0]
    body = b""
    for child in _children(file, track):
        content = _body(file, child)
        if child.id == _VIDEO:
            settings: dict[int, bytes | int] = {each.id: _body(file, each) for each in _children(file, child)}
            if colour:
                settings[COLOUR] = b"".join(_body(file, each) for each in _find(file, child, COLOUR)) + colour
            content = b"".join(pack(*each) for each in (settings | video).items())
        content = content.removesuffix(ROOM.encode()) if child.id == _NAME else content
        body += pack(child.id, content) if content and child.id != _VOID else b""
    spare = len(_body(file, track)) - len(body) - len(pack(_VOID, b""))
    file.seek(track.start)
    file.write(body + pack(_VOID, bytes(spare)))
    for checksum in _find(file, tracks, _CRC):
        value = _checksum(file, checksum.start + 4, tracks.end or 0)
        file.seek(checksum.start)
        file.write(value)
