"""The chunks that hold frames.

Many frames take only a few bytes, so small ones share a chunk and its checksum. A chunk holds one frame, or
a frame and all that are coded beneath it. Either way it names the only frames outside it that it needs, and
so it can be decoded or given up as a whole when others are lost.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from csccodec.container.chunks import Chunk, ClipKind, needs_upgrade
from csccodec.container.clip_header import read_tags
from csccodec.container.fields import Reader, pack_signed, pack_sized, pack_varint, pack_varints
from csccodec.container.frame_order import FrameOrder, out_of_order
from csccodec.core.clip import AudioPacket
from csccodec.core.errors import FormatError

FRAME_KINDS = (ClipKind.KEY, ClipKind.PREDICTED, ClipKind.BETWEEN)

_SHARED_CHUNK_BYTES = 2048
_HAS_DISTANCE, _HAS_ALPHA, _HAS_TIMING, _HAS_TAGS = 1, 2, 4, 8
_FULL_RUN = 16


@dataclass(frozen=True)
class StoredFrame:
    number: int
    past: int | None  # the numbers of its references
    future: int | None
    body: bytes
    alpha: bytes = b""  # empty if it is that of `past`, or in a key frame if it is opaque
    drift: tuple[int, int] = (0, 0)  # its time and duration, less those that the frame rate gives
    y4m_tags: bytes = b""
    audio: tuple[AudioPacket, ...] = ()

    @property
    def kind(self) -> str:
        return "I" if self.past is None else "P" if self.future is None else "B"


def write_frame_chunks(frames: Sequence[StoredFrame]) -> Iterator[Chunk]:
    """`frames` are in coding order: one, and all that lie between it and its references."""
    first, rest = frames[0], frames[1:]
    records = [_pack_record(frame) for frame in frames]
    if first.past is None:
        kind, place = ClipKind.KEY, pack_varint(first.number)
    elif first.future is None:
        kind, place = ClipKind.PREDICTED, pack_varint(first.past)
    else:
        kind, place = ClipKind.BETWEEN, pack_varints(first.past, first.future - first.past)
    if sum(map(len, records)) <= _SHARED_CHUNK_BYTES:
        yield Chunk(kind, place + b"".join(records))
        return
    yield Chunk(kind, place + records[0])
    earlier = [frame for frame in rest if frame.number < first.number]
    for side in filter(None, (earlier, rest[len(earlier) :])):
        yield from write_frame_chunks(side)


def _usual_distance(past: int | None, future: int | None) -> int:
    return 1 if past is None else _FULL_RUN if future is None else (future - past) // 2


def _pack_record(frame: StoredFrame) -> bytes:
    distance = 1 if frame.past is None else frame.number - frame.past
    is_usual = distance == _usual_distance(frame.past, frame.future)
    parts = {
        _HAS_DISTANCE: b"" if is_usual else pack_varint(distance),
        _HAS_ALPHA: frame.alpha and pack_sized(frame.alpha),
        _HAS_TIMING: b"".join(map(pack_signed, frame.drift)) if any(frame.drift) else b"",
        _HAS_TAGS: frame.y4m_tags and pack_sized(frame.y4m_tags),
    }
    flags = sum(flag for flag, part in parts.items() if part)
    extras = pack_varint(flags) + b"".join(parts.values()) if flags else b""
    return pack_varint(2 * len(frame.body) + bool(flags)) + extras + frame.body


def read_frame_chunk(chunk: Chunk, order: FrameOrder, *, after_loss: bool) -> Iterator[StoredFrame]:
    """The chunk's frames, each added to `order` as it is reached."""
    reader = Reader(chunk.body)
    is_key = chunk.kind == ClipKind.KEY
    past = reader.varint() - is_key
    future = past + reader.varint() if chunk.kind == ClipKind.BETWEEN else None
    (order.resume if after_loss else order.expect)(past, future)
    frame = _read_record(reader, past, future, is_key)
    end = frame.number if future is None else future
    while True:
        order.add(frame.number)
        yield frame
        if not reader.remaining:
            return
        if order.shown >= end:
            raise out_of_order()
        frame = _read_record(reader, order.shown, order.future, is_key=False)


def _read_record(reader: Reader, past: int, future: int | None, is_key: bool) -> StoredFrame:
    length, has_flags = divmod(reader.varint(), 2)
    flags = reader.varint() if has_flags else 0
    if flags >= 2 * _HAS_TAGS:
        raise needs_upgrade(f"a frame with the flags {flags}")
    if is_key and flags & _HAS_DISTANCE:
        raise FormatError("the file is damaged: a frame's flags are not valid")
    reference = None if is_key else past
    distance = reader.varint() if flags & _HAS_DISTANCE else _usual_distance(reference, future)
    frame = StoredFrame(
        past + distance,
        reference,
        future,
        body=b"",
        alpha=reader.sized() if flags & _HAS_ALPHA else b"",
        drift=(reader.signed(), reader.signed()) if flags & _HAS_TIMING else (0, 0),
        y4m_tags=read_tags(reader) if flags & _HAS_TAGS else b"",
    )
    return replace(frame, body=reader.take(length))
