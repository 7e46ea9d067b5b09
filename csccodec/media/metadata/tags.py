"""Directories of tags, which TIFF files and EXIF blocks are both made of.

Pillow parses these too, but on writing it guesses each value's type and turns non-ASCII text into "?".
Here a value stays the bytes that it was.
"""

import io
import struct
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from typing import BinaryIO, NamedTuple

from csccodec.container.limits import check_metadata_size

BYTE, ASCII, SHORT, LONG, RATIONAL, UNDEFINED, IFD, LONG8, IFD8 = 1, 2, 3, 4, 5, 7, 13, 16, 18
EXIF_DIRECTORY, GPS_DIRECTORY, INTEROPERABILITY_DIRECTORY = 34665, 34853, 40965
ENTRY_BYTES = 12

# The type 129 is UTF-8.
_TYPES_OF_SIZE = {1: (1, 2, 6, 7, 129), 2: (3, 8), 4: (4, 9, 11, 13), 8: (5, 10, 12, 16, 17, 18)}
_BYTES_OF_TYPE = {type_: size for size, types in _TYPES_OF_SIZE.items() for type_ in types}
_CHILDREN = {0: (EXIF_DIRECTORY, GPS_DIRECTORY), EXIF_DIRECTORY: (INTEROPERABILITY_DIRECTORY,)}


class Tag(NamedTuple):
    type: int
    value: bytes
    position: int = 0  # of its entry, in what it was read from


Directory = dict[int, "Tag | Directory"]


class TagReader:
    """Raises ValueError or struct.error for what is not a TIFF structure."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._size = file.seek(0, 2)
        self._bytes_read = 0
        self.unreadable: list[int] = []  # the tags met so far whose values are not in the file
        self.extent = 0  # where the last of the directories and values met so far ends
        head = self._bytes_at(0, 16)
        if head[:2] not in (b"II", b"MM"):
            raise ValueError("no byte order")
        self.order = "<" if head.startswith(b"II") else ">"
        is_big_tiff = self.integer(head[2:4]) == 43
        self._word, self._count_bytes = (8, 8) if is_big_tiff else (4, 2)
        self._entry = struct.Struct(self.order + ("HHQ8s" if is_big_tiff else "HHI4s"))
        self._first = self.integer(head[self._word : 2 * self._word])

    def integer(self, value: bytes) -> int:
        return int.from_bytes(value, "little" if self.order == "<" else "big")

    def read(self, wanted: Callable[[int], bool], offset: int | None = None) -> Directory:
        """The wanted tags of a directory, by default the first, with the directories that they point to."""
        self._bytes_read = 0
        return self._directory(offset or self._first, 0, wanted)

    def types(self, offset: int) -> dict[int, int]:
        """The type of each tag of a directory. No value is read."""
        return {number: type_ for _, number, type_, _, _ in self._entries(offset)}

    def link_position(self, offset: int | None = None) -> int:
        """Where a directory points to the next. In EXIF, the one after the first is the thumbnail's."""
        return self._entry_positions(offset or self._first).stop

    def next_offset(self, offset: int) -> int:
        return self.integer(self._bytes_at(self.link_position(offset), self._word))

    def _entry_positions(self, offset: int) -> range:
        start = offset + self._count_bytes
        count = min(self.integer(self._bytes_at(offset, self._count_bytes)), 0xFFFF)
        count = min(count, (self._size - start) // self._entry.size)
        return range(start, start + count * self._entry.size, self._entry.size)

    def _entries(self, offset: int) -> Iterator[tuple[int, int, int, int, bytes]]:
        for position in self._entry_positions(offset):
            number, type_, count, inline = self._entry.unpack(self._bytes_at(position, self._entry.size))
            yield position, number, type_, count, inline

    def _directory(self, offset: int, parent: int, wanted: Callable[[int], bool]) -> Directory:
        directory: Directory = {}
        if offset >= self._size:
            self.unreadable.append(parent)
            return directory
        self.extent = max(self.extent, self.link_position(offset) + self._word)
        for position, number, type_, count, inline in self._entries(offset):
            size = count * _BYTES_OF_TYPE.get(type_, 0)
            end = self.integer(inline) + size if size > self._word else 0
            if end > self._size or type_ not in _BYTES_OF_TYPE:
                self.unreadable.append(number)
                continue
            self.extent = max(self.extent, end)
            if number in directory or not wanted(number):
                continue
            value = self._bytes_at(end - size, size) if end else inline[:size]
            if number not in _CHILDREN.get(parent, ()):
                directory[number] = Tag(type_, value, position)
            elif self.integer(value):
                directory[number] = self._directory(self.integer(value), number, lambda _: True)
        return directory

    def _bytes_at(self, offset: int, size: int) -> bytes:
        self._bytes_read += size
        check_metadata_size(self._bytes_read)
        self._file.seek(min(offset, self._size))
        return self._file.read(size)


def parse_tags(structure: bytes | None) -> tuple[Directory, str]:
    """The first directory and struct's sign for its byte order. Both are empty if there is none to read."""
    try:
        reader = TagReader(io.BytesIO(structure or b""))
        return reader.read(lambda _: True), reader.order
    except (ValueError, struct.error):
        return {}, ""


def value_of(directory: Directory, number: int) -> bytes:
    return tag.value if isinstance(tag := directory.get(number), Tag) else b""


def integer_of(directory: Directory, number: int, order: str) -> int | None:
    value = value_of(directory, number)
    return int.from_bytes(value, "little" if order == "<" else "big") if value else None


def ratio_of(directory: Directory, number: int, order: str) -> Fraction | None:
    """None for 0 and 0/0 too, with which files say "unknown"."""
    if len(value := value_of(directory, number)) == 8 and all(ratio := struct.unpack(f"{order}II", value)):
        return Fraction(*ratio)
    return None


def integers_tag(type_: int, values: Iterable[int], order: str) -> Tag:
    code = {SHORT: "H", LONG: "I", LONG8: "Q"}[type_]
    return Tag(type_, b"".join(struct.pack(order + code, value) for value in values))


def ratio_tag(value: Fraction, order: str) -> Tag:
    return Tag(RATIONAL, struct.pack(f"{order}II", *nearest_ratio(value)))


def nearest_ratio(value: Fraction, largest: int = 2**32 - 1) -> tuple[int, int]:
    value = min(value, Fraction(largest))
    if max(value.as_integer_ratio()) > largest:
        value = value.limit_denominator(max(1, largest // (int(value) + 1)))
    return value.as_integer_ratio()


def write_tags(directory: Directory, order: str) -> bytes:
    """A whole TIFF structure. `order` is struct's sign for the byte order that the values are in."""
    return write_header(order, 8) + write_directory(directory, order, 8)


def write_header(order: str, first: int, big: bool = False) -> bytes:
    fields = struct.pack(f"{order}HHHQ", 43, 8, 0, first) if big else struct.pack(f"{order}HI", 42, first)
    return (b"II" if order == "<" else b"MM") + fields


def write_directory(
    directory: Directory, order: str, offset: int, big: bool = False, is_last: bool = True
) -> bytes:
    """To be placed at `offset`. Unless it is the last, it points to a directory that follows it at once."""
    word, entry = struct.Struct(order + "IQ"[big]), struct.Struct(order + ("HHQ8s" if big else "HHI4s"))
    entries = bytearray(struct.pack(order + "HQ"[big], len(directory)))
    values = bytearray()
    values_offset = offset + len(entries) + entry.size * len(directory) + word.size
    for number, item in sorted(directory.items()):
        here = values_offset + len(values)
        inline = word.pack(here)
        if isinstance(item, dict):
            type_, count = IFD8 if big else LONG, 1
            values += write_directory(item, order, here, big)
        else:
            type_, count = item.type, len(item.value) // _BYTES_OF_TYPE[item.type]
            if len(item.value) <= word.size:
                inline = item.value
            else:
                values += item.value + bytes(len(item.value) % 2)
        entries += entry.pack(number, type_, count, inline)
    return bytes(entries + word.pack(0 if is_last else values_offset + len(values)) + values)
