"""A cascade of strided convolutions on a periodic domain, and its exact least-squares step.

    x₁ = Σₖ d₁ₖ ∗ ↑z₁ₖ + g₁ ∗ ↑x₂,    x₂ likewise from z₂ and x₃, ...

Signals are (planes, height, width) and a level's codes (planes, rows, columns, atoms). The last x, the
base, is free: no penalty acts on it. Each level is diagonalised by splitting its signal into stride² phases.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from csccodec.kernels import spectral
from csccodec.runtime.host import ForkSafeLock


@dataclass(frozen=True)
class Stage:
    """One level's filters. Each is an odd number of strides wide, and centred on its position's block."""

    stride: int
    atoms: np.ndarray  # (atoms, size, size)
    lowpass: np.ndarray  # (size,), applied along both axes

    def spectra(self, rows: int, columns: int) -> np.ndarray:
        """(rows, columns // 2 + 1, atoms + 1, phases), with the low-pass after the atoms."""
        filters = np.concatenate([self.atoms, np.outer(self.lowpass, self.lowpass)[None]])
        span = len(self.lowpass) // self.stride
        taps = to_phases(filters, self.stride).transpose(1, 2, 0, 3).reshape(span, span, -1)
        along_rows = _waves(columns, span)[: columns // 2 + 1] @ taps.astype(np.complex64)
        both = _waves(rows, span) @ along_rows.reshape(span, -1)
        return both.reshape(rows, columns // 2 + 1, len(filters), -1)


def _waves(length: int, span: int) -> np.ndarray:
    """The DFT of `span` centred taps, as a (length, span) matrix."""
    turns = np.outer(np.arange(length), np.arange(span) - span // 2) / length
    return np.exp(-2j * np.pi * turns).astype(np.complex64)


def to_phases(signal: np.ndarray, stride: int) -> np.ndarray:
    """(planes, height, width) to (planes, rows, columns, stride²)."""
    planes, height, width = signal.shape
    blocks = signal.reshape(planes, height // stride, stride, width // stride, stride)
    return blocks.transpose(0, 1, 3, 2, 4).reshape(planes, height // stride, width // stride, -1)


def from_phases(phases: np.ndarray, stride: int) -> np.ndarray:
    planes, rows, columns, _ = phases.shape
    blocks = phases.reshape(planes, rows, columns, stride, stride)
    return blocks.transpose(0, 1, 3, 2, 4).reshape(planes, rows * stride, columns * stride)


def _forward(maps: np.ndarray) -> np.ndarray:
    return fft.rfft2(maps, axes=(1, 2))


def _inverse(spectrum: np.ndarray, grid: tuple[int, int]) -> np.ndarray:
    along_rows = fft.ifft(spectrum, axis=1, overwrite_x=True)
    return fft.irfft(along_rows, grid[1], axis=2)


@dataclass(frozen=True)
class _Factor:
    gain: np.ndarray  # a residual's phases to AᴴMR, then UᴴMR, then (below the first level) MR
    coupling: np.ndarray  # the gain applied to the low-pass U
    variance: np.ndarray  # 1 / UᴴMU, the noise in the coarse signal


class Cascade:
    """The operator D for one size of signal, which every stride must divide."""

    def __init__(self, stages: Sequence[Stage], shape: tuple[int, int]) -> None:
        self.stages = tuple(stages)
        self.grids: list[tuple[int, int]] = []
        for stage in stages:
            shape = shape[0] // stage.stride, shape[1] // stage.stride
            self.grids.append(shape)
        self.spectra = [stage.spectra(*grid) for stage, grid in zip(stages, self.grids, strict=True)]
        self._factors: dict[float, list[_Factor]] = {}
        self._factoring = ForkSafeLock()

    def zeros(self, planes: int) -> np.ndarray:
        """All levels' codes as one (planes, n) array. `levels` gives its parts."""
        counts = [r * c * len(stage.atoms) for stage, (r, c) in zip(self.stages, self.grids, strict=True)]
        return np.zeros((planes, sum(counts)), np.float32)

    def levels(self, codes: np.ndarray) -> list[np.ndarray]:
        views, start = [], 0
        for stage, (rows, columns) in zip(self.stages, self.grids, strict=True):
            stop = start + rows * columns * len(stage.atoms)
            views.append(codes[:, start:stop].reshape(len(codes), rows, columns, -1))
            start = stop
        return views

    def synthesise(self, codes: np.ndarray, base: np.ndarray) -> np.ndarray:
        signal = base
        for level, maps in reversed(list(enumerate(self.levels(codes)))):
            weights = _forward(np.concatenate([maps, signal[..., None]], axis=-1))
            phases = _inverse(spectral.product(weights, self.spectra[level]), self.grids[level])
            signal = from_phases(phases, self.stages[level].stride)
        return signal

    def atom_gradients(self, residual: np.ndarray, codes: np.ndarray) -> list[np.ndarray]:
        """For each level, the direction in which its atoms lower ½‖residual‖² fastest."""
        gradients = []
        for level, maps in enumerate(self.levels(codes)):
            stage, grid = self.stages[level], self.grids[level]
            phases = _forward(to_phases(residual, stage.stride))
            cross = _forward(maps).conj().transpose(1, 2, 3, 0) @ phases.transpose(1, 2, 0, 3)
            lags = np.arange(span := len(stage.lowpass) // stage.stride) - span // 2
            taps = _inverse(cross.transpose(2, 0, 1, 3), grid)[:, lags % grid[0]][:, :, lags % grid[1]]
            gradients.append(from_phases(taps, stage.stride))
            residual = _inverse((phases * self.spectra[level][:, :, -1].conj()).sum(axis=-1), grid)
        return gradients

    def transform(self, signal: np.ndarray) -> np.ndarray:
        """A signal in the form that `solve` takes."""
        return _forward(to_phases(signal.astype(np.float32, copy=False), self.stages[0].stride))

    def solve(self, transformed: np.ndarray, codes: np.ndarray, rho: float) -> np.ndarray:
        """Replace `codes`, v, by the z that minimises ½‖x − D(z, base)‖² + ρ/2·‖z − v‖²; return the base.

        Going down, each level eliminates its own codes and hands the next its best coarse signal. Coming
        back, it corrects them for what the coarser levels left unexplained.
        """
        factors, levels = self._factor(rho), self.levels(codes)
        updates = []
        for level, (maps, factor) in enumerate(zip(levels, factors, strict=True)):
            if maps.any():
                residual = spectral.product(_forward(maps), self.spectra[level])
                transformed = np.subtract(transformed, residual, out=residual)
            updates.append(spectral.product(transformed, factor.gain))
            coarse = _inverse(factor.variance * updates[-1][..., maps.shape[-1]], self.grids[level])
            if level + 1 < len(levels):
                transformed = _forward(to_phases(coarse, self.stages[level + 1].stride))
        multiplier: np.ndarray | float = 0.0  # the coarser level's y; zero at the base, which is free
        for level in reversed(range(len(levels))):
            update, factor, count = updates.pop(), factors[level], levels[level].shape[-1]
            update -= factor.coupling * (factor.variance * (update[..., count] - multiplier))[..., None]
            maps = _inverse(update, self.grids[level])
            levels[level] += maps[..., :count]
            if level:
                multiplier = _forward(from_phases(maps[..., count + 1 :], self.stages[level].stride))
        return coarse

    def _factor(self, rho: float) -> list[_Factor]:
        with self._factoring:
            factors = self._factors.setdefault(rho, [])
            for level in range(len(factors), len(self.stages)):
                if level:
                    noise = _polyphase(factors[-1].variance, self.grids[level - 1], self.stages[level].stride)
                else:
                    noise = rho * np.eye(self.stages[0].stride ** 2, dtype=np.complex64)
                factors.append(_factor_level(self.spectra[level], noise, with_multiplier=level > 0))
            return factors


def _factor_level(spectra: np.ndarray, noise: np.ndarray, with_multiplier: bool) -> _Factor:
    """With M = (noise + AAᴴ)⁻¹ at each frequency. Vectors are rows, so every matrix is transposed."""
    adjoint = spectra.conj().swapaxes(-1, -2)
    count = spectra.shape[-2] - 1
    covariance = adjoint[..., :count] @ spectra[..., :count, :]
    covariance += noise
    if with_multiplier:
        identity = np.broadcast_to(np.eye(spectra.shape[-1], dtype=np.complex64), covariance.shape)
        adjoint = np.concatenate([adjoint, identity], axis=-1)
    gain = spectral.solve_hermitian(covariance, adjoint)
    coupling = spectral.product(spectra[None, :, :, count], gain)[0]
    return _Factor(gain, coupling, 1 / coupling[..., count].real)


def _polyphase(response: np.ndarray, shape: tuple[int, int], stride: int) -> np.ndarray:
    """The filter with this frequency response, as the matrices that act on its signal's phases."""
    taps = fft.irfft2(response, shape)
    shifts = np.stack([np.roll(taps, shift, axis=(0, 1)) for shift in np.ndindex(stride, stride)])
    return _forward(to_phases(shifts, stride)).transpose(1, 2, 0, 3)
