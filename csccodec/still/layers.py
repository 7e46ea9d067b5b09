"""A file's pack, sample mapping and colour, for the encoder and for those who look inside a file."""

from dataclasses import replace

import numpy as np

from csccodec.basis.changes import changed_pack
from csccodec.basis.lookup import Basis, find_pack
from csccodec.basis.pack import Pack
from csccodec.coding.model.mapping import Mapping
from csccodec.coding.payloads.mapping import read_mapping
from csccodec.container.chunks import Kind, check_pack_version
from csccodec.container.limits import MAX_SIDE
from csccodec.container.still_file import StillFile, write_still
from csccodec.still.decoder import decode_picture


def pack_of(file: StillFile, basis: Basis) -> Pack:
    """With the atoms as the file changes them."""
    pack = find_pack(file.header.pack_id, basis, file.bodies.get(Kind.PACK))
    check_pack_version(pack.version, file.version)
    return changed_pack(pack, file.bodies[Kind.ATOM_CHANGES]) if Kind.ATOM_CHANGES in file.bodies else pack


def mapping_of(file: StillFile) -> Mapping | None:
    """With a mapping, the lossy payload holds 16-bit values whatever the picture's depth."""
    if Kind.MAPPING not in file.bodies:
        return None
    areas = [file.header.height * file.header.width] * file.header.colour_channels
    return read_mapping(file.bodies[Kind.MAPPING], areas, file.header.bit_depth)


def colour_of(file: StillFile, pack: Pack | None, threads: int) -> np.ndarray:
    """The (H, W, 1 or 3) samples of a file that is not lossless. Its alpha is left unread."""
    bodies = dict(file.bodies)
    bodies.pop(Kind.ALPHA, None)
    data = write_still(
        StillFile(replace(file.header, channels=file.header.colour_channels), bodies, file.version)
    )
    return np.atleast_3d(decode_picture(data, basis=pack, threads=threads, max_pixels=MAX_SIDE**2).pixels)
