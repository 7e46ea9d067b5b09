"""The outer layer of a .csc file: a signature, then checksummed chunks."""

import io
import re
import zlib
from collections.abc import Iterable, Iterator, Sequence
from enum import IntEnum
from typing import BinaryIO, NamedTuple

from csccodec.container.fields import Reader, pack_varint
from csccodec.core.errors import FormatError

MAGIC = b"\x89CSC"
NEWEST_VERSION = 2
CHECKSUM_BYTES = 4

_SIGNATURE_BYTES = len(MAGIC) + 1
_MOST_LEAD_BYTES = 18  # two varints
_READ_BYTES = 1 << 16
# A search checksums each place that looks like a chunk. Coded data needs a third of this for each byte
# passed, and the bound keeps the time linear in a file that is made of such places.
_SEARCH_WORK_PER_BYTE = 1 << 15


class Kind(IntEnum):
    """Even kinds are required. Odd kinds are skippable: a reader that does not know one passes over it."""

    HEADER = 0
    METADATA = 1
    LOSSY = 2
    PROVENANCE = 3
    LOSSLESS = 4
    PALETTE = 5
    ALPHA = 6
    PACK = 8
    ATOM_CHANGES = 10
    MAPPING = 20
    GRAPHICS = 22
    TEMPLATE = 24


class ClipKind(IntEnum):
    """The kinds that only a clip has."""

    CLIP = 12
    AUDIO_TRACKS = 13
    KEY = 14
    AUDIO = 15
    PREDICTED = 16
    INDEX = 17
    BETWEEN = 18
    ANNOTATIONS = 21


# Skippable kinds need no entry: they may be added to a file of any version.
_FIRST_VERSIONS: dict[int, int] = {Kind.MAPPING: 2, Kind.GRAPHICS: 2, Kind.TEMPLATE: 2}


class Chunk(NamedTuple):
    kind: int
    body: bytes

    @property
    def required(self) -> bool:
        return self.kind % 2 == 0


def version_for(kinds: Iterable[int]) -> int:
    """The lowest version that has all of these kinds."""
    return max((_FIRST_VERSIONS.get(kind, 1) for kind in kinds), default=1)


def check_pack_version(pack_version: int, file_version: int) -> None:
    if pack_version > file_version:
        raise FormatError("the file is damaged: its pack is of a later version than it states")


def signature(version: int) -> bytes:
    return MAGIC + bytes([version])


def write_chunks(chunks: Sequence[Chunk], version: int = 1) -> bytes:
    packed = (pack_chunk(chunk, index == len(chunks) - 1) for index, chunk in enumerate(chunks))
    return b"".join([signature(version), *packed])


def pack_chunk(chunk: Chunk, is_last: bool) -> bytes:
    # Marking the last chunk shows a cut between chunks, without the bytes of an end chunk.
    lead = pack_varint(2 * chunk.kind + is_last) + pack_varint(len(chunk.body))
    return b"".join([lead, chunk.body, _checksum(lead, chunk.body)])


def read_chunks(data: bytes) -> Iterator[Chunk]:
    """Every chunk of a file in memory, known or not."""
    return iter(ChunkStream(io.BytesIO(data)))


def is_clip(head: bytes) -> bool:
    """Whether a .csc file that starts with `head` is a clip."""
    return len(head) > _SIGNATURE_BYTES and head[_SIGNATURE_BYTES] // 2 == ClipKind.CLIP


def needs_upgrade(feature: str) -> FormatError:
    return FormatError(f"the file uses {feature}, which this version cannot read. Upgrade csccodec.")


class BadChunk(FormatError):
    """Its length or its checksum is wrong, or the file ends first."""

    def __init__(self, cause: str, state: str = "damaged") -> None:
        super().__init__(f"the file is {state}: {cause}")


class ChunkStream:
    """Reads chunks one at a time from a file or a pipe, and finds them again after damage."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._origin = file.tell() if file.seekable() else 0
        self._ahead = bytearray()  # read from the file, and not yet passed
        self.position = 0
        self.ended = False  # the last chunk has been read
        self.version = _read_version(self.peek(_SIGNATURE_BYTES))
        self._pass(_SIGNATURE_BYTES)

    def __iter__(self) -> Iterator[Chunk]:
        """The remaining chunks, each verified only when it is reached."""
        while not self.ended:
            yield self.read()
        if self.has_more_bytes():
            raise FormatError("the file is damaged: there are bytes after the end of its data")

    def next_kind(self) -> int | None:
        """Unverified, and only for kinds below 64. None at the end."""
        return self._ahead[0] // 2 if not self.ended and self._fill(1) else None

    def read(self, most_bytes: int | None = None) -> Chunk:
        """The next chunk. After an error the stream has not moved."""
        tag, start, end = self._locate(most_bytes)
        chunk = Chunk(tag // 2, self._verified(start, end))
        self._pass(end + CHECKSUM_BYTES)
        self.ended = bool(tag % 2)
        return chunk

    def has_more_bytes(self) -> bool:
        return self._fill(1)

    def find(self, kinds: Iterable[int], most_bytes: int) -> bool:
        """Move on from a bad chunk to the next intact one of `kinds`, if there is any."""
        tags = re.compile(b"[%s]" % re.escape(bytes(2 * kind + last for kind in kinds for last in (0, 1))))
        began, work = self.position, -64 * most_bytes
        while self._fill(2) or self._ahead:
            self._fill(_READ_BYTES)
            found = tags.search(self._ahead, 1)
            self._pass(found.start() if found else max(len(self._ahead) - 1, 1))
            if not found:
                continue
            try:
                _, start, end = self._locate(most_bytes)
                if work + end <= _SEARCH_WORK_PER_BYTE * (self.position - began):
                    work += end
                    self._verified(start, end)
                    return True
            except BadChunk:
                continue
        return False

    def seek(self, position: int) -> None:
        self._file.seek(self._origin + position)
        self._ahead.clear()
        self.position, self.ended = position, False

    def size(self) -> int | None:
        """That of the whole file, or None for a pipe."""
        if not self._file.seekable():
            return None
        here, end = self._file.tell(), self._file.seek(0, 2)
        self._file.seek(here)
        return end - self._origin

    def peek(self, count: int) -> bytes:
        self._fill(count)
        return bytes(self._ahead[:count])

    def _locate(self, most_bytes: int | None) -> tuple[int, int, int]:
        """The next chunk's tag, and where its body starts and ends."""
        lead = Reader(self.peek(_MOST_LEAD_BYTES))
        try:
            tag, length = lead.varint(), lead.varint()
        except FormatError:
            if not lead.remaining:
                raise self._cut_short() from None
            raise BadChunk(f"no chunk begins at byte {self.position}") from None
        if most_bytes is not None and length > most_bytes:
            raise BadChunk(f"the chunk at byte {self.position} is longer than the limit")
        if not self._fill(lead.position + length + CHECKSUM_BYTES):
            raise self._cut_short()
        return tag, lead.position, lead.position + length

    def _cut_short(self) -> BadChunk:
        return BadChunk(f"it ends after {self.position + len(self._ahead):,} bytes", "cut short or damaged")

    def _verified(self, start: int, end: int) -> bytes:
        body = bytes(memoryview(self._ahead)[start:end])
        if self._ahead[end : end + CHECKSUM_BYTES] != _checksum(self._ahead[:start], body):
            raise BadChunk(f"the chunk at byte {self.position} fails its checksum")
        return body

    def _fill(self, count: int) -> bool:
        """In steps, so that a false length allocates no more than the file really holds."""
        while (missing := count - len(self._ahead)) > 0:
            if not (data := self._file.read(min(missing, _READ_BYTES))):
                return False
            self._ahead += data
        return True

    def _pass(self, count: int) -> None:
        del self._ahead[:count]
        self.position += count


def _read_version(head: bytes) -> int:
    if not head:
        raise FormatError("the file is empty")
    if not MAGIC.startswith(head[: len(MAGIC)]):
        raise FormatError("not a .csc file")
    version = Reader(head).take(_SIGNATURE_BYTES)[-1]
    if version > NEWEST_VERSION:
        raise needs_upgrade(f"format version {version}")
    if version == 0:
        raise FormatError("the file is damaged: there is no format version 0")
    return version


def _checksum(lead: bytes | bytearray, body: bytes) -> bytes:
    return zlib.crc32(body, zlib.crc32(lead)).to_bytes(CHECKSUM_BYTES, "little")
