"""The .cscb file of either format. docs/format-packs.md defines the bytes."""

import zlib
from collections import Counter
from collections.abc import Collection, Sequence
from contextlib import suppress
from functools import partial

from csccodec.basis import tables
from csccodec.basis.pack import Pack, id_of
from csccodec.basis.sections import DIGEST_BYTES, LazyParts, Section, Tag, write_directory
from csccodec.basis.tables import MAX_FILTERS, within
from csccodec.basis.templates import MAX_TEMPLATE_BYTES, MAX_TEMPLATES, read_template
from csccodec.container.chunks import needs_upgrade
from csccodec.container.compression import compress, expand, expanded_size
from csccodec.container.fields import Reader, pack_sized, pack_varints
from csccodec.container.header import PACK_ID_BYTES
from csccodec.core.errors import CscError, FormatError

MAGIC = b"\x89CSB"
VERSIONS = (1, 2)
MAX_PACK_BYTES = 16 << 20
MAX_FILE_BYTES = MAX_PACK_BYTES + MAX_TEMPLATE_BYTES + (1 << 16)
MAX_SECTIONS, MAX_MODELS = 256, 4
_TABLES = set(Tag) - {Tag.TEMPLATE, Tag.START}
_SEPARABLE = Tag.MODEL, Tag.FILTER, Tag.TEMPLATE


def write_pack(pack: Pack, used: Collection[tuple[Tag, int | None]] | None = None) -> bytes:
    """Given the models, filters and templates that a file has `used`, a pack of format 2 keeps no others."""
    if pack.version == 1:
        return _file(1, compress(pack.derived.get("content") or pack.content()))
    sections, stored, seen = pack.sections(), [], Counter[int]()
    for section in sections:
        is_spare = (
            used is not None and section.tag in _SEPARABLE and (section.tag, seen[section.tag]) not in used
        )
        stored.append(b"" if is_spare else section.compressed())
        seen[section.tag] += 1
    directory = pack_sized(write_directory(sections))
    return _file(2, b"".join([directory, pack_varints(*map(len, stored)), *stored]))


def read_pack_id(data: bytes) -> bytes:
    """The id of a pack's file, without parsing its tables."""
    version, body = _opened(data)
    return id_of(_expanded(body) if version == 1 else Reader(body).sized())


def read_pack(data: bytes) -> Pack:
    version, body = _opened(data)
    return _read_content(_expanded(body)) if version == 1 else _read_sections(body)


def _file(version: int, body: bytes) -> bytes:
    data = MAGIC + bytes([version]) + body
    return data + zlib.crc32(data).to_bytes(4, "little")


def _opened(data: bytes) -> tuple[int, bytes]:
    if not data.startswith(MAGIC):
        raise FormatError("not a basis pack")
    version = Reader(data).take(len(MAGIC) + 1)[-1]
    if version > max(VERSIONS):
        raise needs_upgrade(f"pack format version {version}")
    if version not in VERSIONS or zlib.crc32(memoryview(data)[:-4]).to_bytes(4, "little") != data[-4:]:
        raise FormatError("the basis pack is cut short or damaged: it fails its checksum")
    return version, data[len(MAGIC) + 1 : -4]


def _expanded(compressed: bytes) -> bytes:
    within("bytes", expanded_size(compressed), 0, MAX_PACK_BYTES)
    return expand(compressed)


def _read_content(content: bytes) -> Pack:
    reader = Reader(content)
    notes, own = reader.sized(), _read_tables(reader)
    pack = Pack(
        own.levels,
        own.filters,
        notes.decode(errors="replace"),
        _read_tables(reader) if reader.remaining else None,
    )
    reader.finish()
    pack.derived["id"] = id_of(content)
    if pack.notes.encode() != notes:  # so that it is written back as it was
        pack.derived["content"] = content
    return pack


def _read_tables(reader: Reader) -> Pack:
    levels = tables.read_levels(reader, with_networks=True)
    count = within("filters", reader.varint(), 0, MAX_FILTERS)
    return Pack(levels, tuple(tables.read_filter(reader) for _ in range(count)))


def _read_guided_tables(reader: Reader) -> Pack:
    levels = tables.read_levels(reader, with_networks=False)
    atom_counts = [len(level.atoms) for level in levels]
    count = within("models", reader.varint(), 1, MAX_MODELS)
    models = tuple(tables.read_model(reader, atom_counts, is_guided=True) for _ in range(count))
    count = within("filters", reader.varint(), 0, MAX_FILTERS)
    filters = tuple(tables.read_filter(reader, tables.RESIDUAL_FILTERS) for _ in range(count))
    return Pack(levels, filters, models=models)


def _read_sections(body: bytes) -> Pack:
    reader = Reader(body)
    directory = reader.sized()
    listing, entries = Reader(directory), list[tuple[int, int, bytes]]()
    while listing.remaining:
        within("sections", len(entries) + 1, 1, MAX_SECTIONS)
        entries.append((listing.varint(), listing.varint(), listing.take(DIGEST_BYTES)))
    lengths = [reader.varint() for _ in entries]
    sections = [Section(*entry, stored=reader.take(n)) for entry, n in zip(entries, lengths, strict=True)]
    reader.finish()
    within("bytes", sum(section.size for section in sections if section.tag in _TABLES), 0, MAX_PACK_BYTES)

    def tagged(tag: Tag, least: int, most: int) -> Sequence[Section]:
        found = [section for section in sections if section.tag == tag]
        within(f"{tag.name.lower()} sections", len(found), least, most)
        return found

    templates = tagged(Tag.TEMPLATE, 0, MAX_TEMPLATES)
    within("bytes of templates", sum(section.size for section in templates), 0, MAX_TEMPLATE_BYTES)
    levels = tagged(Tag.LEVELS, 1, 1)[0].parsed(partial(tables.read_levels, with_networks=False))
    atom_counts = [len(level.atoms) for level in levels]
    pack = Pack(
        levels,
        LazyParts(tagged(Tag.FILTER, 0, MAX_FILTERS), tables.read_filter),
        "".join(section.parsed(Reader.rest).decode(errors="replace") for section in tagged(Tag.NOTES, 0, 1)),
        next((section.parsed(_read_guided_tables) for section in tagged(Tag.RESIDUAL, 0, 1)), None),
        LazyParts(tagged(Tag.MODEL, 1, MAX_MODELS), partial(tables.read_model, atom_counts=atom_counts)),
        LazyParts(templates, read_template),
        _start_id(sections),
    )
    pack.derived.update(id=id_of(directory), sections=sections)
    return pack


def _start_id(sections: Sequence[Section]) -> bytes:
    """It is only advice to an encoder, so a section that is not an id is passed over."""
    for section in sections:
        if section.tag == Tag.START and section.size == PACK_ID_BYTES:
            with suppress(CscError):
                return section.parsed(Reader.rest)
    return b""
