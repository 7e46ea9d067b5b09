"""Chunks read one at a time from a file or a pipe, and found again after damage."""

import re
from collections.abc import Iterable
from typing import BinaryIO

from csccodec.container.chunks import CHECKSUM_BYTES, SIGNATURE, Chunk, check_signature, checksum
from csccodec.container.fields import Reader
from csccodec.core.errors import FormatError

_MOST_LEAD_BYTES = 18  # two varints
_READ_BYTES = 1 << 16
# A search checksums each place that looks like a chunk. Coded data needs a third of this for each byte
# passed, and the bound keeps the time linear in a file that is made of such places.
_SEARCH_WORK_PER_BYTE = 1 << 15


class BadChunk(FormatError):
    """Its length or its checksum is wrong, or the file ends first."""

    def __init__(self, cause: str, state: str = "damaged") -> None:
        super().__init__(f"the file is {state}: {cause}")


class ChunkStream:
    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._origin = file.tell() if file.seekable() else 0
        self._ahead = bytearray()  # read from the file, and not yet passed
        self.position = 0
        self.ended = False  # the last chunk has been read
        self._fill(len(SIGNATURE))
        check_signature(bytes(self._ahead))
        self._pass(len(SIGNATURE))

    def next_kind(self) -> int | None:
        """Unverified, and only for kinds below 64. None at the end."""
        return self._ahead[0] // 2 if not self.ended and self._fill(1) else None

    def read(self, most_bytes: int) -> Chunk:
        """The next chunk. After an error the stream has not moved."""
        tag, start, end = self._locate(most_bytes)
        chunk = Chunk(tag // 2, self._verified(start, end))
        self._pass(end + CHECKSUM_BYTES)
        self.ended = bool(tag % 2)
        return chunk

    def has_more_bytes(self) -> bool:
        return self._fill(1)

    def find(self, kinds: Iterable[int], most_bytes: int) -> bool:
        """Move on from a bad chunk to the next sound one of `kinds`, if there is any."""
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

    def _locate(self, most_bytes: int) -> tuple[int, int, int]:
        """The next chunk's tag, and where its body starts and ends."""
        lead = Reader(self.peek(_MOST_LEAD_BYTES))
        try:
            tag, length = lead.varint(), lead.varint()
        except FormatError:
            if not lead.remaining:
                raise self._cut_short() from None
            raise BadChunk(f"no chunk begins at byte {self.position}") from None
        if length > most_bytes:
            raise BadChunk(f"the chunk at byte {self.position} is longer than the limit")
        if not self._fill(lead.position + length + CHECKSUM_BYTES):
            raise self._cut_short()
        return tag, lead.position, lead.position + length

    def _cut_short(self) -> BadChunk:
        return BadChunk(f"it ends after {self.position + len(self._ahead):,} bytes", "cut short or damaged")

    def _verified(self, start: int, end: int) -> bytes:
        body = bytes(self._ahead[start:end])
        if self._ahead[end : end + CHECKSUM_BYTES] != checksum(bytes(self._ahead[:start]), body):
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
