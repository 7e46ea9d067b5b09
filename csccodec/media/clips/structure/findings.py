"""What a walk through a container finds."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import BinaryIO

Crop = tuple[int, int, int, int]  # the samples to leave out at the left, top, right and bottom

BLOCK_BYTES = 1 << 20


@dataclass
class Findings:
    unkept: list[str] = field(default_factory=list)  # each in words
    missing_bytes: int = 0  # by which the file is shorter than it says
    is_unfinished: bool = False  # its writer never closed it
    broken_at: int | None = None  # the first byte at which the structure makes no sense
    xmp: bytes | None = None

    def note_break(self, position: int) -> None:
        self.broken_at = position if self.broken_at is None else self.broken_at

    def note_trailer(self, file: BinaryIO, start: int) -> None:
        """Zeros are padding."""
        if count := 0 if is_padding(file, start) else size_of(file) - start:
            self.unkept.append(f"{count:,} bytes after the end of the movie")


def size_of(file: BinaryIO) -> int:
    return file.seek(0, 2)


def read_at(file: BinaryIO, position: int, count: int) -> bytes:
    file.seek(position)
    return file.read(max(count, 0))


def is_padding(file: BinaryIO, start: int) -> bool:
    """Whether there are only zeros from `start` on."""
    blocks = (read_at(file, at, BLOCK_BYTES) for at in range(start, size_of(file), BLOCK_BYTES))
    return not any(block.strip(b"\0") for block in blocks)


def is_tag(body: bytes, tags: Collection[str], most_lead_bytes: int) -> bool:
    """Whether `body` holds no more than the value of one of the `tags` that FFmpeg has read."""
    body = body.rstrip(b"\0")
    values = (value.encode(errors="surrogateescape") for value in tags if value)
    return not body or any(
        body.endswith(each) and len(body) - len(each) <= most_lead_bytes for each in values
    )


def quoted(name: bytes) -> str:
    return "'" + "".join(each if each.isprintable() else "?" for each in name.decode("latin-1")) + "'"
