"""format.md, "Container" and "Header": a still picture from its chunks."""

from dataclasses import dataclass

import numpy as np

from .container import MOST_CHUNKS, bodies_by_kind, known_chunks, read_metadata, read_size
from .fields import Fields
from .graphics import decode_graphics
from .lossless import decode_lossless
from .lossy import decode_lossy
from .mapping import read_mapping
from .packs import change_atoms, find_pack
from .palette import decode_palette
from .refusals import require, require_known
from .templates import predict

KINDS = 0, 1, 2, 3, 4, 5, 6, 8, 10, 20, 22, 24
HEADER, METADATA, LOSSY, PROVENANCE, LOSSLESS, PALETTE, ALPHA = KINDS[:7]
PACK, ATOM_CHANGES, MAPPING, GRAPHICS, TEMPLATE = KINDS[7:]


@dataclass
class Picture:
    samples: np.ndarray  # (height, width, channels)
    depth: int
    metadata: dict
    palette: tuple | None = None  # the entries, and each pixel's index


def decode_still(version, chunks, packs, seen):
    require(len(chunks) <= MOST_CHUNKS, "too many chunks")
    bodies = bodies_by_kind(known_chunks(chunks, KINDS))
    require(chunks[0].kind == HEADER, "the header is not first")
    header = Fields(bodies[HEADER])
    width, height = read_size(header)
    channels, depth, pack_id = header.varint(least=1), header.varint(), header.rest()
    require_known(channels <= 4 and depth in (8, 16), "channels or depth")
    require(len(pack_id) in (0, 8), "the pack's id")
    metadata = read_metadata(bodies[METADATA]) if METADATA in bodies else {}
    is_lossy = (pack_id or GRAPHICS in bodies) and not {TEMPLATE, LOSSLESS} <= set(bodies)
    seen.add(f"{'lossy' if is_lossy else 'lossless'} picture of {channels} channels and {depth} bits")
    seen.update(f"metadata field {number}" for number in metadata)

    present = set(bodies) - {HEADER, METADATA, PROVENANCE, PALETTE}
    has_alpha = channels in (2, 4)
    planes, is_mapped, prediction = channels - has_alpha, MAPPING in bodies, None
    coded_depth = 16 if is_mapped else depth
    if TEMPLATE in bodies:
        require(version >= 2 and pack_id and not present & {GRAPHICS, ATOM_CHANGES}, "a template's chunks")
        pack = find_pack(version, pack_id, bodies.get(PACK), packs, seen)
        prediction = predict(bodies[TEMPLATE], pack, height, width, planes, coded_depth, seen)
        present -= {TEMPLATE, PACK}
    if not is_lossy:
        require(present == {LOSSLESS}, "the chunks of a lossless picture")
        samples = decode_lossless(bodies[LOSSLESS], height, width, channels, depth, seen, prediction)
        palette = decode_palette(bodies[PALETTE], samples, depth, seen) if PALETTE in bodies else None
        return Picture(samples, depth, metadata, palette)

    needed = ({LOSSY} if pack_id else set()) | ({ALPHA} if has_alpha else set())
    optional = {PACK, ATOM_CHANGES, MAPPING, GRAPHICS} if pack_id else {GRAPHICS}
    require(present - optional == needed, "a lossy one's chunks")

    def decode_window(height, width):
        tables = find_pack(version, pack_id, bodies.get(PACK), packs, seen).main
        if ATOM_CHANGES in bodies:
            seen.add("atom changes")
            tables = change_atoms(tables, bodies[ATOM_CHANGES])
        return decode_lossy(bodies[LOSSY], tables, height, width, planes, coded_depth, seen, prediction)

    if GRAPHICS in bodies:
        require(version >= 2 and depth == 8 and not is_mapped, "graphics in such a picture")
        samples = decode_graphics(bodies[GRAPHICS], height, width, planes, pack_id and decode_window, seen)
    else:
        samples = decode_window(height, width)
    if is_mapped:
        require(version >= 2, "a mapping in version 1")
        mapping = read_mapping(bodies[MAPPING], [height * width] * planes, 2**depth - 1, seen)
        samples = np.dstack([channel.apply(samples[..., p]) for p, channel in enumerate(mapping)])
    if has_alpha:
        samples = np.dstack([samples, decode_lossless(bodies[ALPHA], height, width, 1, depth, seen)])
    return Picture(samples, depth, metadata)
