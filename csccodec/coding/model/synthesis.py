"""A level's signal from its codes, by two routes that give the same integers.

Direct synthesis adds each non-zero code's atom, so its time grows with their number and with the atoms' area.
FFT convolution takes much the same time for any codes, and wins where they are dense and atoms large.
"""

import math
from functools import lru_cache
from typing import Literal, get_args

import numpy as np

from csccodec.basis.pack import Level
from csccodec.coding.model.geometry import Grid
from csccodec.core.errors import InputError
from csccodec.kernels import _native

Synthesis = Literal["auto", "fft", "direct"]
ROUTES: tuple[Synthesis, ...] = get_args(Synthesis)

FFT_TILE = 16  # positions a side, as in the kernel
FFT_COST = 5.5  # for each point of a tile, atom and phase; benchmarks/synthesis.py shows how well it chooses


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
    reaching = slice(
        max(start // level.stride - level.span + 1, 0), -(-(bottom + grid.corner) // level.stride)
    )
    out = np.empty((len(codes), bottom - top, grid.signal[1]), np.int32)
    for plane in range(len(codes)):
        route = quicker_route(level, codes[plane, reaching]) if synthesis == "auto" else synthesis
        atoms = _atom_spectra(level) if route == "fft" else _atom_table(level)
        atoms.draw(
            level.lowpass, codes[plane], offsets, steps[plane], coarse[plane], start, grid.corner, out[plane]
        )
    return out


def quicker_route(level: Level, codes: np.ndarray) -> Synthesis:
    """For the (rows, columns, atoms) codes that reach a band. Costs are in directly added samples."""
    rows, columns, count = codes.shape
    side = FFT_TILE - level.span + 1
    tile_pairs = math.ceil(max(rows - level.span + 1, 1) / side) * math.ceil(columns / (2 * side))
    by_fft = FFT_COST * tile_pairs * 2 * FFT_TILE**2 * count * max(level.stride**2, 8)
    # Direct synthesis adds two atoms at once, unless both codes are zero.
    if_full = rows * columns * math.ceil(count / 2) * level.size**2
    if if_full <= by_fft:
        return "direct"
    sample = codes[::8]
    density = np.count_nonzero(sample) / sample.size
    return "fft" if if_full * (1 - (1 - density) ** 2) > by_fft else "direct"


@lru_cache(maxsize=16)
def _atom_table(level: Level) -> _native.AtomTable:
    return _native.AtomTable(level.atoms, level.stride)


@lru_cache(maxsize=6)
def _atom_spectra(level: Level) -> _native.AtomSpectra:
    return _native.AtomSpectra(level.atoms, level.stride)
