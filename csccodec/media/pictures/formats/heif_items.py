"""HEIF's tables of items, read and written. An item is a picture, a tile or a block of metadata."""

import struct
from dataclasses import dataclass, field

from csccodec.media.pictures.formats import boxes
from csccodec.media.pictures.formats.boxes import Box

_VERSION_0 = bytes(4)  # a "full" box starts with its version and flags
_PICTURE_HANDLER = bytes(8) + b"pict" + bytes(13)


@dataclass
class Item:
    kind: bytes
    label: bytes  # its name, and for some kinds a media type, each ended by a zero
    data: bytes = b""
    flags: bytes = bytes(3)
    properties: list[tuple[Box, bool]] = field(default_factory=list)  # and whether each is essential
    references: dict[bytes, list[int]] = field(default_factory=dict)  # to other items, by kind


class _Fields:
    """The big-endian numbers of a full box."""

    def __init__(self, body: bytes, position: int = 4) -> None:
        self._body, self.position = body, position
        self.version, self.flags = body[0], body[1:4]

    def take(self, size: int) -> int:
        self.position += size
        if self.position > len(self._body):
            raise ValueError("its table of items is cut short")
        return int.from_bytes(self._body[self.position - size : self.position])

    def rest(self) -> bytes:
        return self._body[self.position :]


def read_items(meta: bytes, file: bytes) -> tuple[dict[int, Item], int]:
    """The items by number, and the number of the primary one."""
    tables = dict(boxes.children(meta[4:]))
    if not {b"iinf", b"iloc", b"pitm", b"iprp"} <= tables.keys():
        return {}, 0
    items = {}
    for _, body in boxes.children(tables[b"iinf"][8 if tables[b"iinf"][0] else 6 :]):
        entry = _Fields(body)
        number, _, kind = entry.take(4 if entry.version > 2 else 2), entry.take(2), entry.take(4).to_bytes(4)
        items[number] = Item(kind, entry.rest(), flags=entry.flags)
    _read_data(_Fields(tables[b"iloc"]), items, (file, tables.get(b"idat", b"")))
    _read_properties(boxes.children(tables[b"iprp"]), items)
    references = tables.get(b"iref", _VERSION_0)
    size = 4 if references[0] else 2
    for kind, body in boxes.children(references[4:]):
        fields = _Fields(body, position=0)
        if item := items.get(fields.take(size)):
            item.references.setdefault(kind, []).extend(fields.take(size) for _ in range(fields.take(2)))
    return items, int.from_bytes(tables[b"pitm"][4:])


def _read_data(table: _Fields, items: dict[int, Item], sources: tuple[bytes, bytes]) -> None:
    (offset_size, length_size), (base_size, index_size) = divmod(table.take(1), 16), divmod(table.take(1), 16)
    number_size = 4 if table.version > 1 else 2
    room = 4 * len(sources[0])  # items may share data, but not without end
    for _ in range(table.take(number_size)):
        number, method = table.take(number_size), table.take(2) % 16 if table.version else 0
        source, _, base = sources[min(method, 1)], table.take(2), table.take(base_size)
        extents = []
        for _ in range(table.take(2)):
            table.take(index_size if table.version else 0)
            start = base + table.take(offset_size)
            end = start + (table.take(length_size) or len(source) - start)
            room -= max(end - start, 1)
            if (method < 2 and end > len(source)) or room < 0:
                raise ValueError("it is cut short")
            extents.append(source[start:end])
        if number in items:
            items[number].data = b"".join(extents)


def _read_properties(tables: list[Box], items: dict[int, Item]) -> None:
    properties = boxes.children(dict(tables).get(b"ipco", b""))
    for table in (_Fields(body) for name, body in tables if name == b"ipma"):
        size = 2 if table.flags[-1] & 1 else 1
        for _ in range(table.take(4)):
            item = items.get(table.take(4 if table.version else 2))
            for _ in range(table.take(1)):
                is_essential, place = divmod(table.take(size), 1 << 8 * size - 1)
                if item and 0 < place <= len(properties):
                    item.properties.append((properties[place - 1], bool(is_essential)))


def write_file(file_type: bytes, items: dict[int, Item], primary: int) -> bytes:
    def head(data_start: int) -> bytes:
        tables = [
            (b"hdlr", _PICTURE_HANDLER),
            (b"pitm", _VERSION_0 + primary.to_bytes(2)),
            *_tables(items, data_start),
        ]
        return boxes.joined([(b"ftyp", file_type), (b"meta", _VERSION_0 + boxes.joined(tables))])

    return head(len(head(0)) + 8) + boxes.joined([(b"mdat", b"".join(item.data for item in items.values()))])


def _tables(items: dict[int, Item], position: int) -> list[Box]:
    properties = list(dict.fromkeys(box for item in items.values() for box, _ in item.properties))
    locations, entries, references, associations = [], [], [], []
    for number, item in items.items():
        locations.append(struct.pack(">HHHII", number, 0, 1, position, len(item.data)))
        position += len(item.data)
        entries.append((b"infe", b"\2" + item.flags + struct.pack(">HH", number, 0) + item.kind + item.label))
        for kind, targets in item.references.items():
            references.append((kind, struct.pack(f">HH{len(targets)}H", number, len(targets), *targets)))
        if places := bytes(
            properties.index(box) + 1 | is_essential << 7 for box, is_essential in item.properties
        ):
            associations.append(struct.pack(">HB", number, len(places)) + places)
    count = len(items).to_bytes(2)
    associated = _VERSION_0 + len(associations).to_bytes(4) + b"".join(associations)
    return [
        (b"iloc", _VERSION_0 + b"\x44\0" + count + b"".join(locations)),  # offsets and lengths of 4 bytes
        (b"iinf", _VERSION_0 + count + boxes.joined(entries)),
        *([(b"iref", _VERSION_0 + boxes.joined(references))] if references else []),
        (b"iprp", boxes.joined([(b"ipco", boxes.joined(properties)), (b"ipma", associated)])),
    ]
