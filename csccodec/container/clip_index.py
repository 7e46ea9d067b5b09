"""The last chunk of a clip that has several key frames: where each of them is."""

from contextlib import suppress

from csccodec.container.chunks import CHECKSUM_BYTES, Chunk, ChunkStream, ClipKind
from csccodec.container.fields import Reader, pack_varint, pack_varints
from csccodec.container.limits import MAX_METADATA_BYTES
from csccodec.core.errors import FormatError

_LENGTH_BYTES = 4


class IndexWriter:
    def __init__(self, first_position: int) -> None:
        self._entries = bytearray()
        self._previous = (0, first_position)

    def add(self, number: int, position: int) -> None:
        """A very long clip's last key frames go unlisted, and are found by reading on."""
        if number > 0 and len(self._entries) < MAX_METADATA_BYTES // 2:
            self._entries += pack_varints(number - self._previous[0], position - self._previous[1])
            self._previous = (number, position)

    def chunk(self) -> Chunk | None:
        """It ends with its own length, by which a reader finds it from the end of the file."""
        if not self._entries:
            return None
        length = len(self._entries) + _LENGTH_BYTES
        return Chunk(ClipKind.INDEX, bytes(self._entries) + length.to_bytes(_LENGTH_BYTES, "little"))


def seek_key_frame(stream: ChunkStream, first_position: int, wanted: int) -> int:
    """Move to the last key frame that is not after `wanted`, and give its number.

    Without a usable index, that is frame 0.
    """
    number, position, size = 0, first_position, stream.size()
    if size is None:
        return 0
    with suppress(FormatError):
        entries = Reader(_entries(stream, size) if wanted else b"")
        while entries.remaining:
            frames, distance = entries.varint(), entries.varint()
            if number + frames > wanted or position + distance >= size:
                break
            number, position = number + frames, position + distance
    stream.seek(position)
    return number


def _entries(stream: ChunkStream, size: int) -> bytes:
    stream.seek(size - CHECKSUM_BYTES - _LENGTH_BYTES)
    length = int.from_bytes(stream.peek(_LENGTH_BYTES), "little")
    start = size - CHECKSUM_BYTES - length - len(pack_varint(length)) - 1
    if start < 0:
        return b""
    stream.seek(start)
    if stream.next_kind() != ClipKind.INDEX:
        return b""
    return stream.read(MAX_METADATA_BYTES).body[:-_LENGTH_BYTES]
