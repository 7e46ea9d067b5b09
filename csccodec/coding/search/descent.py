"""Refining a picture's integers one by one, against the exact residual and the true rates."""

from collections.abc import Sequence

import numpy as np

from csccodec.coding.model.colour import SIGNAL_ONE
from csccodec.coding.model.pyramid import Pyramid, bands
from csccodec.coding.model.quantiser import STEP_ONE
from csccodec.coding.search.metric import base_fits, level_metrics
from csccodec.coding.search.source import Planar
from csccodec.runtime import map_threads
from csccodec.sparse.proximal import shrink

THREADED_SAMPLES = 1 << 18  # a smaller field is done before threads have started
ROWS_AT_ONCE = 256


class CoordinateDescent:
    """Keeps the residual while the pyramid changes. A level's field is the residual as it sees it."""

    def __init__(
        self, source: Planar, pyramid: Pyramid, rate_weight: float, threads: int, base_dead_zone: float = 0
    ) -> None:
        self._source, self._base_dead_zone = source, base_dead_zone
        self.pyramid, self.rate_weight, self.threads = pyramid, rate_weight, threads
        self.metrics = level_metrics(pyramid.pack, source.shape)
        self.coarse = pyramid.coarse_signals(threads)
        self._base_fits = base_fits(pyramid.pack, source.shape)
        self._fields = [
            np.zeros(
                (pyramid.planes, *(side + metric.down.bands.shape[1] - 1 for side in grid.canvas)), np.float32
            )
            for grid, metric in zip(pyramid.grids, self.metrics, strict=True)
        ]
        self.reset_residual()

    def reset_residual(self) -> None:
        """To the source less what the pyramid draws, whatever else was taken from it."""
        source, pyramid = self._source, self.pyramid

        def subtract(band: tuple[int, int]) -> None:
            drawn = np.multiply(pyramid.rows(0, self.coarse[0], *band), 1 / SIGNAL_ONE, dtype=np.float32)
            np.subtract(source.planes(slice(*band)), drawn, out=self.residual[:, slice(*band)])

        map_threads(subtract, bands(source.shape), self.threads)

    @property
    def residual(self) -> np.ndarray:
        """float32 (planes, height, width), in 8-bit levels."""
        return self._field(0)

    def run_pass(self, visits: Sequence[int] = ()) -> None:
        """Each level from coarse to fine. `visits[n]` repeats level n + 1, with all below it."""
        self._visit(0, visits)

    def run_coarse_pass(self, visits: Sequence[int] = ()) -> None:
        """The same, but for the finest level, which takes most of the time."""
        self._visit_below(0, visits)

    def atom_gradients(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """For each level: the residual summed under each atom's uses, by amplitude, and their energy."""
        found = []
        for level, grid in enumerate(self.pyramid.grids):
            if level:
                self._field(level)[:] = self._coarser_field(level - 1)
            band, size, stride = (
                self.metrics[level].down.bands.shape[1] // 2,
                grid.level.size,
                grid.level.stride,
            )
            plane, row, column = used = np.nonzero(self.pyramid.codes[level].any(axis=-1))
            steps = self.pyramid.steps[level][plane, self.pyramid.offsets[level][row, column]]
            amplitudes = np.multiply(
                self.pyramid.codes[level][used], steps[:, None] / STEP_ONE, dtype=np.float32
            )
            windows = np.lib.stride_tricks.sliding_window_view(self._fields[level], (size, size), axis=(1, 2))
            under = windows[plane, row * stride + band, column * stride + band].reshape(-1, size * size)
            found.append(((amplitudes.T @ under).reshape(-1, size, size), np.square(amplitudes).sum(axis=0)))
        return found

    def _visit(self, level: int, visits: Sequence[int]) -> None:
        self._visit_below(level, visits)
        self._improve_level(level)

    def _visit_below(self, level: int, visits: Sequence[int]) -> None:
        field = self._coarser_field(level)
        if level + 1 == len(self.metrics):
            self._refit_base(field)
            coarse = self.pyramid.base_signal()
        else:
            self._field(level + 1)[:] = field
            for _ in range(visits[level] if level < len(visits) else 1):
                self._visit(level + 1, visits)
            coarse = self.pyramid.signal(level + 1, self.coarse[level + 1], self.threads)
        self._replace_coarse(level, coarse)

    def _field(self, level: int) -> np.ndarray:
        grid = self.pyramid.grids[level]
        start = grid.corner + self.metrics[level].down.bands.shape[1] // 2
        return self._fields[level][:, start : start + grid.signal[0], start : start + grid.signal[1]]

    def _coarser_field(self, level: int) -> np.ndarray:
        """The next coarser level's field."""
        down, across = self.metrics[level].down.lower, self.metrics[level].across.lower
        return np.array(
            map_threads(
                lambda field: (across @ (down @ field).T).T, self._fields[level], self._threads_for(level)
            )
        )

    def _threads_for(self, level: int) -> int:
        return self.threads if self._fields[level].size > THREADED_SAMPLES else 1

    def _refit_base(self, field: np.ndarray) -> None:
        """Least squares, given all the codes."""
        down, across = self._base_fits
        for plane, step in enumerate(self.pyramid.base_steps):
            change = across(down(field[plane]).T).T
            best = self.pyramid.base[plane] + change * (STEP_ONE / step)
            self.pyramid.base[plane] = np.rint(shrink(best, self._base_dead_zone))

    def _replace_coarse(self, level: int, coarse: np.ndarray) -> None:
        if (coarse == self.coarse[level]).all():
            return
        metric, field = self.metrics[level], self._field(level)
        down, across = metric.down.weighted_lift, metric.across.weighted_lift
        change = np.multiply(coarse - self.coarse[level], 1 / SIGNAL_ONE, dtype=np.float32)

        starts = range(0, down.shape[0], ROWS_AT_ONCE)
        parts = {top: down[top : top + ROWS_AT_ONCE] if len(starts) > 1 else down for top in starts}

        def subtract(plane: int) -> None:
            widened = np.ascontiguousarray((across @ change[plane].T).T)
            for top, part in parts.items():
                field[plane, top : top + ROWS_AT_ONCE] -= part @ widened

        map_threads(subtract, range(len(change)), self._threads_for(level))
        self.coarse[level] = coarse

    def _improve_level(self, level: int) -> None:
        coded, metric = self.pyramid.coded(level, self.coarse[level]), self.metrics[level]
        stride = self.pyramid.grids[level].level.stride

        def improve_strip(strip: tuple[int, int]) -> None:
            coded.kernel.descend(
                *strip,
                self._fields[level],
                stride,
                metric.atoms,
                metric.down.bands,
                metric.across.bands,
                metric.grams,
                metric.down.kinds,
                metric.across.kinds,
                self.rate_weight,
            )

        # Strips that touch share pixels. Taking turns keeps the result the same on any number of threads.
        for turn in (coded.strips[::2], coded.strips[1::2]):
            map_threads(improve_strip, turn, self.threads)
