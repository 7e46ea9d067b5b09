"""format.md, "Container" and "Header": a still picture from its chunks."""

from dataclasses import dataclass

import numpy as np

from .container import MOST_CHUNKS, bodies_by_kind, known_chunks, read_metadata, read_size
from .fields import Fields
from .lossless import decode_lossless
from .lossy import decode_lossy
from .packs import change_atoms, find_pack
from .refusals import require, require_known

HEADER, METADATA, LOSSY, LOSSLESS, ALPHA, PACK, ATOM_CHANGES = KINDS = 0, 1, 2, 4, 6, 8, 10


@dataclass
class Picture:
    samples: np.ndarray  # (height, width, channels)
    depth: int
    metadata: dict


def decode_still(chunks, packs, seen):
    require(len(chunks) <= MOST_CHUNKS, "too many chunks")
    bodies = bodies_by_kind(known_chunks(chunks, KINDS))
    require(chunks[0].kind == HEADER, "the header is not first")
    header = Fields(bodies[HEADER])
    width, height = read_size(header)
    channels, depth, pack_id = header.varint(least=1), header.varint(), header.rest()
    require_known(channels <= 4 and depth in (8, 16), "channels or depth")
    require(len(pack_id) in (0, 8), "the pack's id")
    metadata = read_metadata(bodies[METADATA]) if METADATA in bodies else {}
    seen.add(f"{'lossy' if pack_id else 'lossless'} picture of {channels} channels and {depth} bits")
    seen.update(f"metadata field {number}" for number in metadata)

    present = set(bodies) - {HEADER, METADATA}
    if not pack_id:
        require(present == {LOSSLESS}, "the chunks of a lossless picture")
        return Picture(
            decode_lossless(bodies[LOSSLESS], height, width, channels, depth, seen), depth, metadata
        )

    has_alpha = channels in (2, 4)
    require(
        present - {PACK, ATOM_CHANGES} == ({LOSSY, ALPHA} if has_alpha else {LOSSY}), "a lossy one's chunks"
    )
    tables = find_pack(pack_id, bodies.get(PACK), packs, seen).main
    if ATOM_CHANGES in bodies:
        seen.add("atom changes")
        tables = change_atoms(tables, bodies[ATOM_CHANGES])
    samples = decode_lossy(bodies[LOSSY], tables, height, width, channels - has_alpha, depth, seen)
    if has_alpha:
        samples = np.dstack([samples, decode_lossless(bodies[ALPHA], height, width, 1, depth, seen)])
    return Picture(samples, depth, metadata)
