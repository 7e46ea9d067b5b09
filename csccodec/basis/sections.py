"""The tagged sections of a pack of format 2. Each is expanded and checked only when it is used."""

import hashlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, TypeVar

from csccodec.container.compression import compress, expand, expanded_size
from csccodec.container.fields import Reader, pack_varints
from csccodec.core.errors import BasisError, FormatError

DIGEST_BYTES = 16

Part = TypeVar("Part")


class Tag(IntEnum):
    """A reader passes over any other tag: a file that needs such a section says so itself."""

    NOTES = 0
    LEVELS = 1
    MODEL = 2
    FILTER = 3
    TEMPLATE = 5
    RESIDUAL = 6
    START = 7


@dataclass(frozen=True)
class Section:
    tag: int
    size: int  # of its content
    digest: bytes
    content: bytes | None = None  # of a section that was made here
    stored: bytes = b""  # of one that was read; empty where this copy of the pack leaves it out

    @staticmethod
    def of(tag: int, content: bytes) -> "Section":
        return Section(tag, len(content), _digest(content), content)

    def compressed(self) -> bytes:
        return self.stored if self.content is None else compress(self.content)

    def parsed(self, read: Callable[[Reader], Part]) -> Part:
        reader = Reader(self._expanded() if self.content is None else self.content)
        part = read(reader)
        reader.finish()
        return part

    def _expanded(self) -> bytes:
        if not self.stored:
            raise BasisError(
                "this copy of the basis pack leaves out a part that is needed: use the whole pack"
            )
        if expanded_size(self.stored) != self.size or _digest(content := expand(self.stored)) != self.digest:
            raise FormatError("the basis pack is damaged: a section does not match its hash")
        return content


def _digest(content: bytes) -> bytes:
    return hashlib.sha256(content).digest()[:DIGEST_BYTES]


def write_directory(sections: Iterable[Section]) -> bytes:
    return b"".join(pack_varints(section.tag, section.size) + section.digest for section in sections)


class LazyParts(Sequence[Part]):
    """The parts that some sections hold, each parsed on first use."""

    def __init__(self, sections: Sequence[Section], read: Callable[[Reader], Part]) -> None:
        self.sections, self._read = sections, read
        self._parsed: dict[int, Part] = {}

    def __len__(self) -> int:
        return len(self.sections)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return tuple(self[place] for place in range(len(self))[index])
        index = range(len(self))[index]
        if index not in self._parsed:
            self._parsed[index] = self.sections[index].parsed(self._read)
        return self._parsed[index]

    def __reduce__(self) -> tuple[Any, ...]:
        return LazyParts, (self.sections, self._read)


def sections_of(parts: Sequence[Part], tag: Tag, write: Callable[[Part], bytes]) -> Sequence[Section]:
    return (
        parts.sections if isinstance(parts, LazyParts) else [Section.of(tag, write(part)) for part in parts]
    )
