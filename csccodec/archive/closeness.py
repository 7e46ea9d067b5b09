"""How close decoded samples are to the original ones, gathered plane by plane."""

import math

import numpy as np

_BAND_SAMPLES = 1 << 20  # worked on at a time, to bound the memory
_BLOCK = 16
_OUTLIERS = 0.1  # percent at each end, such as hot pixels, that do not count towards the data's range
_NARROW = 1 / 4  # of the possible range
# Coding keeps the mean of a block much better than its samples. An edit, or another picture, does not.
_MOST_BLOCK_ERROR = 4  # times the root mean square error
_LEAST_PLAUSIBLE_PSNR = 18


class Closeness:
    def __init__(self, peak: int) -> None:
        self._peak = peak
        self._squared_error = self._worst_block = self._span = 0.0
        self._count = 0
        self.is_exact = True  # under transparent pixels too

    def add(self, original: np.ndarray, decoded: np.ndarray, visible: np.ndarray | None = None) -> None:
        """Both are (H, W) or (H, W, C). Only what is `visible` counts towards the error."""
        original, decoded = np.atleast_3d(original), np.atleast_3d(decoded)
        rows = _BLOCK * max(1, _BAND_SAMPLES // (_BLOCK * original[0].size))
        for top in range(0, len(original), rows):
            band = slice(top, top + rows)
            error = np.subtract(original[band], decoded[band], dtype=np.float64)
            self.is_exact &= not error.any()
            if visible is not None:
                error *= visible[band, :, None]
            self._count += error.size if visible is None else int(visible[band].sum()) * error.shape[2]
            self._squared_error += float(np.vdot(error, error))
            for axis in (0, 1):
                error = np.add.reduceat(error, range(0, error.shape[axis], _BLOCK), axis)
            self._worst_block = max(self._worst_block, float(np.abs(error).max()) / _BLOCK**2)
        if self._peak > 255:
            stride = max(1, math.isqrt(original.size // _BAND_SAMPLES))
            low, high = np.percentile(original[::stride, ::stride], [_OUTLIERS, 100 - _OUTLIERS])
            self._span = max(self._span, float(high - low))

    @property
    def psnr(self) -> float | None:
        """None if all that is visible is exact."""
        return self._decibels(self._peak)

    @property
    def psnr_in_range(self) -> float | None:
        """For deep samples that use little of their range, whose plain PSNR flatters."""
        return self._decibels(self._span) if 0 < self._span < _NARROW * self._peak else None

    @property
    def is_plausible(self) -> bool:
        """Whether the error could be that of lossy coding."""
        if (psnr := self.psnr) is None:
            return True
        most = _MOST_BLOCK_ERROR * math.sqrt(self._squared_error / self._count) + self._peak / 255
        return psnr >= _LEAST_PLAUSIBLE_PSNR and self._worst_block <= most

    def _decibels(self, peak: float) -> float | None:
        return 10 * math.log10(peak**2 * self._count / self._squared_error) if self._squared_error else None
