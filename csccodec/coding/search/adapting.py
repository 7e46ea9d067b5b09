"""Fitting a pack's atoms to one picture, where the changes save more than they cost."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from csccodec.basis.changes import SHIFT_BITS, Change, write_changes
from csccodec.basis.pack import ATOM_ONE, Pack
from csccodec.coding.rate.settings import Settings
from csccodec.coding.rate.tuning import Tuning
from csccodec.coding.search.atom_fit import AtomFitter, integer_atoms, observe
from csccodec.coding.search.efforts import EFFORTS, search
from csccodec.coding.search.source import Source
from csccodec.coding.search.trace import tracing
from csccodec.coding.search.windows import stages
from csccodec.sparse.proximal import shrink

ROUNDS = 16
MOST_SIDE = 640  # of the part of a large picture that a round encodes
COARSENESSES = (1.5, 3)  # of a change's unit, against the unit in which it draws one quantiser step
DEAD_ZONE = 0.2


def fitted_changes(
    source: Source, pack: Pack, step: float, settings: Settings, threads: int
) -> Iterator[bytes]:
    """A few roundings of the same changes, for the caller to try."""
    fitter, fitted, random = AtomFitter(stages(pack)), pack, np.random.default_rng(0)
    energies = [np.zeros(len(level.atoms)) for level in pack.levels]
    for index in range(ROUNDS):
        top, left = (32 * random.integers(max(side - MOST_SIDE, 0) // 32 + 1) for side in source.shape)
        part = replace(source, pixels=source.pixels[top : top + MOST_SIDE, left : left + MOST_SIDE])
        tuning = Tuning(part, len(pack.levels), settings.tune)
        with tracing(None):
            found = search(
                part, fitted, tuning.quantiser(step), EFFORTS[3], settings.beta * tuning.sparsity, threads
            )
        gradients = observe(found, step**-2)
        fitter.move([gradients], min(1, 2 * (1 - index / ROUNDS)))
        levels = zip(pack.levels, integer_atoms(fitter.stages), strict=True)
        fitted = replace(pack, levels=tuple(replace(level, atoms=atoms) for level, atoms in levels))
        for total, grid, (_, energy, _) in zip(energies, found.pyramid.grids, gradients, strict=True):
            total += energy * (grid.spacing**2 * source.pixels.size / part.pixels.size / ROUNDS)
    for coarseness in COARSENESSES:
        changes = [
            _rounded(new.atoms - old.atoms.astype(float), coarseness * ATOM_ONE / np.sqrt(energy + 1))
            for new, old, energy in zip(fitted.levels, pack.levels, energies, strict=True)
        ]
        if any(change.moves.size for change in changes):
            yield write_changes(changes)


def _rounded(differences: np.ndarray, units: np.ndarray) -> Change:
    shifts = np.rint(np.log2(units)).clip(1, (1 << SHIFT_BITS) - 1).astype(int)
    moves = np.rint(shrink(differences / (1 << shifts)[:, None, None], DEAD_ZONE)).astype(np.int32)
    moved = moves.any(axis=(1, 2))
    return Change(shifts * moved, moves[moved])
