"""The sum of a level's atoms, by two routes that give the same integers: stamping, and the FFT."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, get_args

import numpy as np

from csccodec.basis.pack import Level
from csccodec.coding.model.geometry import Grid
from csccodec.core.errors import InputError
from csccodec.kernels import _native

Synthesis = Literal["auto", "fft", "direct"]
ROUTES: tuple[Synthesis, ...] = get_args(Synthesis)

# A float64 FFT of up to 2²⁰ points errs by less than 2⁻⁴⁶·‖amplitudes‖·‖atoms‖, so below this the error is
# under ¼ and rounding gives the exact sum.
FFT_EXACT_BELOW = 2.0**44
FFT_TILE = 56  # positions
# The FFT's time for one position, in stamped samples, is about this × (atoms + phases + atoms·phases / 8).
FFT_COST = 300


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
    out = np.empty((len(codes), bottom - top, grid.signal[1]), np.int32)
    top, bottom = top + grid.corner, bottom + grid.corner
    for plane in range(len(codes)):
        stamps = Stamps(grid.level, codes[plane], offsets, steps[plane])
        route = {"auto": stamps.sums, "fft": stamps.by_fft, "direct": stamps.by_stamping}[synthesis]
        sums = route(top // grid.level.stride, -(-bottom // grid.level.stride))
        if sums is None:
            raise InputError("the amplitudes are too large for an exact FFT")
        _native.add_lowpass(coarse[plane], grid.level.lowpass, sums, top, grid.corner, out[plane])
    return out


@dataclass(frozen=True)
class Stamps:
    """One plane of a level. The amplitude at a position is its code times `steps[offsets[row, column]]`."""

    level: Level
    codes: np.ndarray  # int16 (rows, columns, atoms)
    offsets: np.ndarray
    steps: np.ndarray

    def sums(self, top: int, bottom: int) -> np.ndarray:
        """Rows of the canvas's blocks, by the cheaper route: uint32 (rows, columns, stride, stride)."""
        if self.fft_is_cheaper(top, bottom) and (sums := self.by_fft(top, bottom)) is not None:
            return sums
        return self.by_stamping(top, bottom)

    def fft_is_cheaper(self, top: int, bottom: int) -> bool:
        count, phases = len(self.level.atoms), self.level.stride**2
        break_even = FFT_COST * (count + phases + count * phases / 8) / self.level.size**2  # codes a position
        if break_even >= count:
            return False
        codes = self.codes[self._reaching(top, bottom)]
        return bool(np.count_nonzero(codes) * count > break_even * codes.size)

    def by_stamping(self, top: int, bottom: int) -> np.ndarray:
        sums = np.zeros((bottom - top, self._columns(), self.level.stride, self.level.stride), np.uint32)
        _native.stamp(self.codes, self.offsets, self.steps, _stamp_table(self.level), top, sums)
        return sums

    def by_fft(self, top: int, bottom: int) -> np.ndarray | None:
        """None if the amplitudes are too large for it to be exact."""
        stride, rows = self.level.stride, self._reaching(top, bottom)
        amplitudes = self.codes[rows] * self.steps[self.offsets[rows]][..., None].astype(np.float64)
        spectra, norm = _spectra(self.level)
        side = len(spectra)
        sums = np.zeros((bottom - rows.start + side, self._columns() + side, stride, stride), np.uint32)
        for row in range(0, amplitudes.shape[0], FFT_TILE):
            for column in range(0, amplitudes.shape[1], FFT_TILE):
                tile = amplitudes[row : row + FFT_TILE, column : column + FFT_TILE]
                if np.linalg.norm(tile) * norm >= FFT_EXACT_BELOW:
                    return None
                product = np.fft.rfft2(tile, (side, side), axes=(0, 1))[:, :, None] @ spectra
                drawn = np.rint(np.fft.irfft2(product, (side, side), axes=(0, 1))).astype(np.int64)
                sums[row : row + side, column : column + side] += drawn.astype(np.uint32).reshape(
                    side, side, stride, -1
                )
        return sums[top - rows.start : bottom - rows.start, : self._columns()].copy()

    def _reaching(self, top: int, bottom: int) -> slice:
        return slice(max(top - self.level.span + 1, 0), bottom)

    def _columns(self) -> int:
        return self.codes.shape[1] + self.level.span


def _blocks(level: Level) -> np.ndarray:
    """(atoms, span, span, phases)"""
    split = level.atoms.reshape(-1, level.span, level.stride, level.span, level.stride)
    return split.swapaxes(2, 3).reshape(-1, level.span, level.span, level.stride**2)


@lru_cache(maxsize=16)
def _stamp_table(level: Level) -> np.ndarray:
    rows = _blocks(level).reshape(len(level.atoms), level.span, -1).astype(np.uint16)
    return np.pad(rows, ((0, 0), (0, 0), (0, -rows.shape[-1] % 8))).astype(np.uint32)


@lru_cache(maxsize=4)
def _spectra(level: Level) -> tuple[np.ndarray, float]:
    """(side, side // 2 + 1, atoms, phases), and the norm of all the atoms together."""
    taps, side = _blocks(level).transpose(1, 2, 0, 3).astype(np.float64), FFT_TILE + 8
    return np.fft.rfft2(taps, (side, side), axes=(0, 1)), float(np.linalg.norm(taps))
