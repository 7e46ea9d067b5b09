"""Which chunks make a still picture."""

import io
from dataclasses import dataclass, replace

from csccodec.container.chunks import (
    Chunk,
    ChunkStream,
    ClipKind,
    Kind,
    needs_upgrade,
    version_for,
    write_chunks,
)
from csccodec.container.header import Header, read_header, write_header
from csccodec.container.limits import MAX_SIDE, MAX_STILL_CHUNKS, check_pixels
from csccodec.container.metadata import read_metadata
from csccodec.container.provenance import Provenance, read_provenance
from csccodec.core.errors import FormatError, InputError, LimitError
from csccodec.core.picture import Metadata

_KINDS = {kind.value: kind for kind in Kind}
_OPTIONAL = {Kind.METADATA, Kind.PROVENANCE, Kind.PALETTE}
_OPTIONAL_WITH_PACK = {Kind.PACK, Kind.ATOM_CHANGES, Kind.MAPPING, Kind.TEMPLATE}


@dataclass(frozen=True)
class StillFile:
    header: Header
    bodies: dict[Kind, bytes]  # of the chunks after the header
    version: int = 1  # at least that of its pack; `write_still` raises it where a chunk needs more

    @property
    def is_lossless(self) -> bool:
        return Kind.LOSSLESS in self.bodies

    def with_bodies(self, bodies: dict[Kind, bytes]) -> "StillFile":
        return replace(self, bodies=self.bodies | bodies)

    def metadata(self) -> Metadata:
        return read_metadata(self.bodies[Kind.METADATA]) if Kind.METADATA in self.bodies else Metadata()

    def provenance(self) -> Provenance | None:
        return read_provenance(self.bodies[Kind.PROVENANCE]) if Kind.PROVENANCE in self.bodies else None


def write_still(file: StillFile) -> bytes:
    chunks = [Chunk(kind, body) for kind, body in sorted(file.bodies.items())]
    version = max(file.version, version_for(file.bodies))
    return write_chunks([Chunk(Kind.HEADER, write_header(file.header)), *chunks], version)


def read_still(data: bytes, max_pixels: int = MAX_SIDE**2) -> StillFile:
    """Verify every checksum and the set of chunks. A caller that will decode the pixels sets their limit."""
    stream = ChunkStream(io.BytesIO(data))
    chunks = iter(stream)
    first = next(chunks)
    if first.kind == ClipKind.CLIP:
        raise InputError("is a clip, not a still picture: read it with csc decode or csccodec.ClipReader")
    if first.kind != Kind.HEADER:
        raise FormatError("the file is damaged: it does not begin with a header")
    header = read_header(first.body)
    check_pixels(header.width, header.height, max_pixels)

    bodies = {}
    for count, chunk in enumerate(chunks, start=2):
        if count > MAX_STILL_CHUNKS:
            raise LimitError(f"the file has more than the limit of {MAX_STILL_CHUNKS} chunks")
        if chunk.kind in bodies:
            raise FormatError("the file is damaged: a chunk is repeated")
        if chunk.kind in _KINDS:
            bodies[_KINDS[chunk.kind]] = chunk.body
        elif chunk.required:
            raise needs_upgrade(f"a chunk of kind {chunk.kind}")
    if not _suit_header(set(bodies), header) or version_for(bodies) > stream.version:
        raise FormatError("the file is damaged: its chunks do not match its header")
    return StillFile(header, bodies, stream.version)


def _suit_header(kinds: set[Kind], header: Header) -> bool:
    if Kind.TEMPLATE in kinds:
        if not header.pack_id or kinds & {Kind.GRAPHICS, Kind.ATOM_CHANGES}:
            return False
        if Kind.LOSSLESS in kinds:
            return kinds - _OPTIONAL - {Kind.PACK} == {Kind.LOSSLESS, Kind.TEMPLATE}
    layers = (kinds & {Kind.GRAPHICS}) | ({Kind.LOSSY} if header.pack_id else set())
    if not layers:
        return kinds - _OPTIONAL == {Kind.LOSSLESS}
    if Kind.GRAPHICS in kinds and (header.bit_depth != 8 or Kind.MAPPING in kinds):
        return False
    optional = _OPTIONAL | _OPTIONAL_WITH_PACK if header.pack_id else _OPTIONAL
    return kinds - optional == (layers | {Kind.ALPHA} if header.has_alpha else layers)
