"""Periodic convolution  x = Σₖ dₖ ⊛ zₖ,  its adjoints in z and in d, and its two Gram operators.

Axis order inside the library: filters (K, C, *support), signals (C, *grid), codes (K, *grid).
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import fft

from csccodec.kernels import _native
from csccodec.runtime.host import cached_property
from csccodec.sparse.boundaries import along, margins
from csccodec.sparse.nonzeros import Nonzeros, energy

# What an inverse transform, and the product with one channel's spectrum, cost in filter taps.
_TRANSFORM_TAPS, _PRODUCT_TAPS = 192, 32


class Windows:
    """The window that each code covers in a signal that is padded with its own far edges."""

    def __init__(self, channels: int, grid: tuple[int, ...], support: tuple[int, ...]) -> None:
        self._filter_shape = (channels, *support)
        self._margins = [(after, before) for before, after in margins(support)]
        self._padded_shape = (channels, *(size + taps - 1 for size, taps in zip(grid, support, strict=True)))
        self._rows = self._row_starts((1, *grid))
        self._offsets = self._row_starts(self._filter_shape)
        self._width = grid[-1]

    def pad(self, signal: np.ndarray) -> np.ndarray:
        return np.pad(signal, [(0, 0), *self._margins], "wrap").ravel()

    def add_correlations(self, padded: np.ndarray, filters: np.ndarray, maps: np.ndarray) -> None:
        _native.add_correlations(padded, _by_rows(filters), self._rows, self._offsets, _by_rows(maps))

    def advance_l1(
        self,
        padded: np.ndarray,
        filters: np.ndarray,
        codes: Nonzeros,
        duals: np.ndarray,
        thresholds: np.ndarray,
        relaxation: float,
        dual_scale: float,
        nonnegative: bool,
    ) -> tuple[Nonzeros, list[float]]:
        """`add_correlations` fused with an ADMM iteration. `admm_coder` has the plain form."""
        indices, values, energies = (
            np.empty(duals.size, np.int64),
            np.empty(duals.size, duals.dtype),
            np.zeros(3),
        )
        correlation = padded, _by_rows(filters), self._rows, self._offsets, _by_rows(duals)
        state = codes.indices, codes.values, _by_rows(thresholds)
        count = _native.advance_l1(
            *correlation, *state, indices, values, energies, relaxation, dual_scale, nonnegative
        )
        return Nonzeros(codes.shape, indices[:count].copy(), values[:count].copy()), energies.tolist()

    def scatter(self, codes: Nonzeros, filters: np.ndarray) -> np.ndarray:
        """Σₖ dₖ ⊛ zₖ, in a time that grows with the number of non-zero codes."""
        signal = np.zeros(self._padded_shape, filters.dtype)
        places = self._rows, self._offsets, self._width
        _native.scatter_filters(codes.indices, codes.values, _by_rows(filters), *places, signal.ravel())
        for axis, (before, after) in enumerate(self._margins, 1):
            end = signal.shape[axis] - after
            signal[along(axis, end - before, end)] += signal[along(axis, 0, before)]
            signal[along(axis, before, before + after)] += signal[along(axis, end, None)]
            signal = signal[along(axis, before, end)]
        return np.ascontiguousarray(signal)

    def gather(self, codes: Nonzeros, signal: np.ndarray) -> np.ndarray:
        """The adjoint of `scatter` in the filters."""
        filters = np.zeros((codes.shape[0], *self._filter_shape), signal.dtype)
        places = self._rows, self._offsets, self._width
        _native.gather_windows(codes.indices, codes.values, self.pad(signal), *places, _by_rows(filters))
        return filters

    def _row_starts(self, shape: tuple[int, ...]) -> np.ndarray:
        corners = tuple(np.indices((*shape[:-1], 1)))
        return np.ravel_multi_index(corners, self._padded_shape).ravel()


def _by_rows(stack: np.ndarray) -> np.ndarray:
    """Three axes, as the kernels take them. A view of a contiguous array, so they can write to it."""
    return np.ascontiguousarray(stack).reshape(len(stack), -1, stack.shape[-1])


def wrap_onto(taps: np.ndarray, grid: tuple[int, ...]) -> np.ndarray:
    """Lay the last axes of `taps` on a periodic grid with their centre at the origin."""
    for axis, size in enumerate(grid, taps.ndim - len(grid)):
        length = taps.shape[axis]
        wrapped = np.zeros((*taps.shape[:axis], size, *taps.shape[axis + 1 :]), taps.dtype)
        for start in range(0, length, size):  # taps that are longer than the grid overlap themselves
            places = (np.arange(start, min(start + size, length)) - length // 2) % size
            wrapped[(*[slice(None)] * axis, places)] += taps[along(axis, start, start + size)]
        taps = wrapped
    return taps


class Convolution:
    """D, which takes codes to a signal, for one bank of filters on one grid."""

    def __init__(self, filters: np.ndarray, grid: tuple[int, ...]) -> None:
        self.filters, self.grid = filters, grid
        channels, support = filters.shape[1], filters.shape[2:]
        self.windows = Windows(channels, grid, support)
        self._axes = tuple(range(-len(grid), 0))
        self.by_transform = filters[0].size > _TRANSFORM_TAPS + _PRODUCT_TAPS * channels
        self._inverse: tuple[float, np.ndarray] | None = None

    def synthesize(self, codes: Nonzeros) -> np.ndarray:
        """D z."""
        return self.windows.scatter(codes, self.filters)

    def analysis(self, signal: np.ndarray) -> Callable[[slice, np.ndarray], np.ndarray]:
        """A function (maps, values) that adds those maps of Dᵀ·signal to `values`, in place."""
        if self.by_transform:
            spectrum, filter_spectra = self._transform(signal), self._conjugate_spectra
        else:
            padded = self.windows.pad(signal)

        def add(maps: slice, values: np.ndarray) -> np.ndarray:
            if self.by_transform:
                values += self._transform_back((filter_spectra[maps] * spectrum).sum(axis=1))
            else:
                self.windows.add_correlations(padded, self.filters[maps], values)
            return values

        return add

    def gram(self, signal: np.ndarray) -> np.ndarray:
        """D Dᵀ·signal."""
        return self._each_frequency(self._gram_spectrum, signal)

    def solve(self, signal: np.ndarray, rho: float) -> np.ndarray:
        """(ρI + D Dᵀ)⁻¹·signal: a division at each frequency, or a C×C system with C channels."""
        cached = self._inverse
        if cached is None or cached[0] != rho:
            channels = len(signal)
            shifted = self._gram_spectrum + rho * np.eye(channels, dtype=signal.dtype)
            self._inverse = cached = rho, 1 / shifted if channels == 1 else np.linalg.inv(shifted)
        return self._each_frequency(cached[1], signal)

    @cached_property
    def gain(self) -> float:
        """A bound on ‖D‖², exact for one channel."""
        return float(np.abs(self._gram_spectrum).sum(axis=-1).max()) or 1.0

    @property
    def mean_gain(self) -> float:
        """The mean of the non-zero eigenvalues of D Dᵀ. Like `gain`, it is 1 if the filters are all zero."""
        return energy(self.filters) / min(self.filters.shape[:2]) or 1.0

    @cached_property
    def _conjugate_spectra(self) -> np.ndarray:
        return self._transform(wrap_onto(self.filters, self.grid)).conj()

    @cached_property
    def _gram_spectrum(self) -> np.ndarray:
        """(*frequencies, C, C). It comes from the filters' short autocorrelation, not from K transforms."""
        support = self.filters.shape[2:]
        lags = tuple(2 * size - 1 for size in support)
        spectra = fft.rfftn(self.filters.astype(np.float64), lags, self._axes)
        products = fft.irfftn(np.einsum("kc...,kd...->cd...", spectra, spectra.conj()), lags, self._axes)
        # Along an axis of one tap the spectrum is constant, and one frequency stands for all.
        grid = tuple(size if taps > 1 else 1 for size, taps in zip(self.grid, support, strict=True))
        centred = fft.fftshift(products, self._axes).astype(self.filters.dtype)
        spectrum = np.moveaxis(self._transform(wrap_onto(centred, grid)), (0, 1), (-2, -1))
        return np.maximum(spectrum.real, 0) if len(products) == 1 else np.ascontiguousarray(spectrum)

    def _each_frequency(self, matrices: np.ndarray, signal: np.ndarray) -> np.ndarray:
        if math.prod(self.filters.shape[2:]) == 1:
            return np.tensordot(matrices.real.reshape(len(signal), -1), signal, 1)
        spectrum = self._transform(signal)
        if len(signal) == 1:
            spectrum *= matrices[..., 0, 0]
        else:
            spectrum = np.einsum("...cd,d...->c...", matrices, spectrum)
        return self._transform_back(spectrum)

    def _transform(self, values: np.ndarray) -> np.ndarray:
        return fft.rfftn(values, axes=self._axes)

    def _transform_back(self, spectrum: np.ndarray) -> np.ndarray:
        return fft.irfftn(spectrum, self.grid, self._axes, overwrite_x=True)


def code_correlations(codes: Nonzeros, support: tuple[int, ...]) -> np.ndarray:
    """(K, K, *lags): Σₚ zₖ[p]·zₗ[p + lag], for the lags between two taps, with lag 0 in the middle."""
    count, *grid = codes.shape
    lags = tuple(2 * size - 1 for size in support)
    rows = np.arange(math.prod(grid[:-1])).reshape(grid[:-1])
    row_lags = list(np.ndindex(lags[:-1]))
    half = len(row_lags) // 2 + 1  # the other lags mirror these
    shifts = [[size - 1 - step for size, step in zip(support, lag, strict=False)] for lag in row_lags[:half]]
    rolled = [np.roll(rows, shift, range(rows.ndim)) if shift else rows for shift in shifts]
    neighbours = np.stack([each.ravel() for each in rolled], axis=1)
    sums = np.zeros((count, half, lags[-1], count))
    _native.add_code_products(codes.indices, codes.values.astype(np.float64), neighbours, grid[-1], sums)
    first = np.moveaxis(sums, -1, 1)
    mirrored = first.swapaxes(0, 1)[:, :, : half - 1][:, :, ::-1, ::-1]
    return np.concatenate([first, mirrored], axis=2).reshape(count, count, *lags)
