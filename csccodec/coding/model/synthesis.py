"""A level's signal from its codes, by two routes that give the same integers.

Direct synthesis adds each non-zero code's atom, so its time grows with their number and with the atoms' area.
FFT convolution takes much the same time for any codes, and wins where they are dense and atoms large.
"""

from functools import lru_cache
from typing import Literal, get_args

import numpy as np

from csccodec.basis.pack import Level
from csccodec.coding.model.geometry import Grid
from csccodec.core.errors import InputError
from csccodec.kernels import _native

Synthesis = Literal["auto", "fft", "direct"]
ROUTES: tuple[Synthesis, ...] = get_args(Synthesis)


def checked_synthesis(synthesis: object) -> Synthesis:
    for route in ROUTES:
        if isinstance(synthesis, str) and synthesis == route:
            return route
    raise InputError(f"synthesis must be 'auto', 'fft' or 'direct', not {synthesis!r}")


def draw_rows(
    grid: Grid,
    codes: np.ndarray,
    offsets: np.ndarray,
    steps: np.ndarray,
    coarse: np.ndarray,
    top: int,
    bottom: int,
    synthesis: Synthesis = "auto",
) -> np.ndarray:
    """Rows of the signal that a level draws over `coarse`: int32 (planes, rows, width).

    `codes` is int16 (planes, rows, columns, atoms), with the steps `steps[plane, offsets[row, column]]`.
    """
    level, start = grid.level, top + grid.corner
    out = np.empty((len(codes), bottom - top, grid.signal[1]), np.int32)
    for plane in range(len(codes)):
        by_fft = synthesis == "fft" or (
            synthesis == "auto"
            and _native.fft_is_quicker(level.stride, level.span, codes[plane], start, bottom - top)
        )
        atoms = _atom_spectra(level) if by_fft else _atom_table(level)
        atoms.draw(
            level.lowpass, codes[plane], offsets, steps[plane], coarse[plane], start, grid.corner, out[plane]
        )
    return out


@lru_cache(maxsize=16)
def _atom_table(level: Level) -> _native.AtomTable:
    return _native.AtomTable(level.atoms, level.stride)


@lru_cache(maxsize=6)
def _atom_spectra(level: Level) -> _native.AtomSpectra:
    return _native.AtomSpectra(level.atoms, level.stride)
