"""One picture's changes to a pack's atoms, to bytes and back."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from csccodec.basis.pack import Pack
from csccodec.core.errors import FormatError
from csccodec.kernels import _native

SHIFT_BITS = 4


@dataclass(frozen=True)
class Change:
    """Of one level."""

    shifts: np.ndarray  # for each atom: its taps move in units of 2^shift, or not at all for 0
    moves: np.ndarray  # int32 (atoms that move, size, size)


def write_changes(changes: Sequence[Change]) -> bytes:
    stream = _native.StreamWriter()
    for change in changes:
        for shift in change.shifts:
            stream.raw(int(shift), SHIFT_BITS)
        if len(change.moves):
            _native.write_grid(stream, change.moves, False)
    return stream.finish()


def changed_pack(pack: Pack, data: bytes) -> Pack:
    stream = _native.StreamReader(data)
    levels = tuple(replace(level, atoms=level.atoms.astype(np.int16, "C")) for level in pack.levels)
    if not all(_native.read_atom_changes(stream, level.atoms) for level in levels) or not stream.at_end():
        raise FormatError("the file is damaged: its changes to the atoms do not decode")
    return replace(pack, levels=levels)
