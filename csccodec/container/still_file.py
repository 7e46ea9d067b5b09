"""Which chunks make a still picture."""

from dataclasses import dataclass

from csccodec.container.chunks import Chunk, ClipKind, Kind, needs_upgrade, read_chunks, write_chunks
from csccodec.container.header import Header, read_header, write_header
from csccodec.container.limits import MAX_SIDE, MAX_STILL_CHUNKS, check_pixels
from csccodec.container.metadata import read_metadata
from csccodec.core.errors import FormatError, InputError, LimitError
from csccodec.core.picture import Metadata


@dataclass(frozen=True)
class StillFile:
    header: Header
    bodies: dict[Kind, bytes]  # of the chunks after the header

    def metadata(self) -> Metadata:
        return read_metadata(self.bodies[Kind.METADATA]) if Kind.METADATA in self.bodies else Metadata()


def write_still(file: StillFile) -> bytes:
    chunks = [Chunk(kind, body) for kind, body in sorted(file.bodies.items())]
    return write_chunks([Chunk(Kind.HEADER, write_header(file.header)), *chunks])


def read_still(data: bytes, max_pixels: int = MAX_SIDE**2) -> StillFile:
    """Verify every checksum and the set of chunks. A caller that will decode the pixels sets their limit."""
    if not isinstance(data, bytes | bytearray | memoryview):
        raise InputError(f"data must be the bytes of a .csc file, not {type(data).__name__}")
    chunks = read_chunks(bytes(data))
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
        if chunk.kind in list(Kind):
            bodies[Kind(chunk.kind)] = chunk.body
        elif chunk.required:
            raise needs_upgrade(f"a chunk of kind {chunk.kind}")
    optional = {Kind.METADATA, Kind.PACK, Kind.ATOM_CHANGES} if header.pack_id else {Kind.METADATA}
    if bodies.keys() - optional != _pixel_chunks(header):
        raise FormatError("the file is damaged: its chunks do not match its header")
    return StillFile(header, bodies)


def _pixel_chunks(header: Header) -> set[Kind]:
    if not header.pack_id:
        return {Kind.LOSSLESS}
    return {Kind.LOSSY, Kind.ALPHA} if header.has_alpha else {Kind.LOSSY}
