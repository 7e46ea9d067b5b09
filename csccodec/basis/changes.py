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
    stream, levels = _native.StreamReader(data), []
    for level in pack.levels:
        shifts = np.array([stream.raw(SHIFT_BITS) for _ in level.atoms])
        moves = np.zeros(level.atoms[shifts > 0].shape, np.int32)
        if len(moves) and not _native.read_grid(stream, moves, False):
            break
        atoms = level.atoms.astype(np.int64)
        atoms[shifts > 0] += moves.astype(np.int64) << shifts[shifts > 0, None, None]
        levels.append(replace(level, atoms=atoms.clip(-32767, 32767).astype(np.int16)))
    if len(levels) < len(pack.levels) or not stream.at_end():
        raise FormatError("the file is damaged: its changes to the atoms do not decode")
    return replace(pack, levels=tuple(levels))
