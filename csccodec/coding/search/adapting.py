"""Fitting a pack's atoms to one picture, where the changes save more than they cost."""

import math
from dataclasses import replace

import numpy as np

from csccodec.basis.changes import SHIFT_BITS, Change, changed_pack, write_changes
from csccodec.basis.pack import ATOM_ONE, Pack
from csccodec.coding.payloads.lossy import write_payload
from csccodec.coding.rate.tuning import Tuning, error_bits
from csccodec.coding.search.atom_fit import AtomFitter, integer_atoms, observe
from csccodec.coding.search.descent import CoordinateDescent
from csccodec.coding.search.efforts import EFFORTS, make_payload, search
from csccodec.coding.search.source import Source
from csccodec.coding.search.trace import tracing
from csccodec.coding.search.windows import stages
from csccodec.sparse.proximal import shrink

# After so many rounds, the changes must save this share of the picture's bits, or the fitting ends.
CHECKPOINTS = ((3, 0.015), (10, 0.04), (24, math.inf))
LEAST_SAVED, LEAST_GROWTH = 0.01, 1.1  # of that share: in the end, and from one checkpoint to the next
MOST_SIDE = 512  # of the part of a large picture that a round encodes
COARSENESSES = (1.5, 0.9)  # of a change's unit, against the unit in which it draws one quantiser step
DEAD_ZONE = 0.2
_EFFORT = replace(EFFORTS[2], passes=2)  # new atoms need new factorisations, and this takes only one


@tracing(None)
def fitted_changes(source: Source, pack: Pack, step: float, beta: float, threads: int) -> bytes | None:
    """None if they would not pay, which for a picture like the pack's own shows after a few rounds."""
    fitting = _Fitting(source, pack, step, beta, threads)
    best, saved = None, 0.0
    for index, (rounds, needed) in enumerate(CHECKPOINTS):
        before = saved
        fitting.run_until(rounds, slowing=index > 0)
        for coarseness in COARSENESSES[: None if index else 1]:
            if (share := fitting.share_saved(changes := fitting.changes(coarseness))) > saved:
                best, saved = changes, share
        if saved < needed or saved < LEAST_GROWTH * before:
            break
    return best if saved >= LEAST_SAVED else None


class _Fitting:
    """Each round encodes a part of the picture and moves the atoms. Changes are judged on its middle."""

    def __init__(self, source: Source, pack: Pack, step: float, beta: float, threads: int) -> None:
        self._source, self._pack, self._step, self._beta, self._threads = source, pack, step, beta, threads
        self._fitter, self._fitted, self._random = AtomFitter(stages(pack)), pack, np.random.default_rng(0)
        self._middle = self._part(0.5, 0.5)
        self._parts = source.pixels.size / self._middle.pixels.size
        self._energies: list[list[np.ndarray]] = []  # of each round's codes, by level
        found = self._search(self._middle, pack)
        self._bits, self._cost = self._measured(found)
        self._move(found, 1)

    def run_until(self, rounds: int, slowing: bool) -> None:
        count = rounds - len(self._energies)
        for index in range(count):
            found = self._search(self._part(*self._random.random(2)), self._fitted)
            self._move(found, min(1, 2 * (1 - index / count)) if slowing else 1)

    def changes(self, coarseness: float) -> bytes:
        energies = (self._parts * np.mean(level, axis=0) for level in zip(*self._energies, strict=True))
        levels = zip(self._fitted.levels, self._pack.levels, energies, strict=True)
        return write_changes(
            [
                _rounded(new.atoms - old.atoms.astype(float), coarseness * ATOM_ONE / np.sqrt(energy + 1))
                for new, old, energy in levels
            ]
        )

    def share_saved(self, changes: bytes) -> float:
        cost = self._measured(self._search(self._middle, changed_pack(self._pack, changes)))[1]
        return (self._cost - cost - 8 * len(changes) / self._parts) / self._bits

    def _part(self, *places: float) -> Source:
        """It keeps to the grid of the coarsest level."""
        starts = (
            32 * int(place * (max(side - MOST_SIDE, 0) // 32 + 1))
            for place, side in zip(places, self._source.shape, strict=True)
        )
        return self._source.part(*(slice(start, start + MOST_SIDE) for start in starts))

    def _search(self, part: Source, pack: Pack) -> CoordinateDescent:
        tuning = Tuning(part, len(pack.levels), "psnr")
        return search(
            part, pack, tuning.quantiser(self._step), _EFFORT, self._beta * tuning.sparsity, self._threads
        )

    def _measured(self, found: CoordinateDescent) -> tuple[int, float]:
        """The middle's bits, and those plus its error in bits."""
        bits = 8 * len(write_payload(make_payload(self._middle, found, _EFFORT, self._threads)))
        return bits, bits + error_bits(float(np.square(found.residual).sum()), self._step)

    def _move(self, found: CoordinateDescent, pace: float) -> None:
        evidence = observe(found, self._step**-2)
        self._fitter.move([evidence], pace)
        levels = zip(self._pack.levels, integer_atoms(self._fitter.stages), strict=True)
        self._fitted = replace(
            self._pack, levels=tuple(replace(level, atoms=atoms) for level, atoms in levels)
        )
        grids = found.pyramid.grids
        self._energies.append(
            [each.energy * grid.spacing**2 for each, grid in zip(evidence, grids, strict=True)]
        )


def _rounded(differences: np.ndarray, units: np.ndarray) -> Change:
    shifts = np.rint(np.log2(units)).clip(1, (1 << SHIFT_BITS) - 1).astype(int)
    moves = np.rint(shrink(differences / (1 << shifts)[:, None, None], DEAD_ZONE)).astype(np.int32)
    moved = moves.any(axis=(1, 2))
    return Change(shifts * moved, moves[moved])
