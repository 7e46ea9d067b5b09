"""A picture as integers: a base and each level's codes, and the exact signals that they draw."""

import numpy as np

from csccodec.basis.pack import STANDARD, Pack
from csccodec.coding.model.entropy import CodedLevel
from csccodec.coding.model.geometry import Shape, grids
from csccodec.coding.model.guides import Guides
from csccodec.coding.model.quantiser import NEUTRAL_OFFSET, Quantiser
from csccodec.coding.model.synthesis import Synthesis, draw_rows
from csccodec.kernels import _native
from csccodec.runtime import map_threads

BAND_PIXELS = 1 << 16  # drawn at a time, to stay in the cache


class Pyramid:
    """Starts as zeros. Signals are int32 (planes, rows, columns), in 1024ths of an 8-bit level."""

    def __init__(
        self,
        pack: Pack,
        shape: Shape,
        quantiser: Quantiser,
        synthesis: Synthesis = "auto",
        model: int = STANDARD,
    ) -> None:
        self.synthesis, self.model = synthesis, pack.nearest_model(model)
        self.pack, self.quantiser, self.planes = pack, quantiser, len(quantiser.ratios)
        self.grids = grids(pack, shape)
        self.steps = [quantiser.steps(level, grid.spacing) for level, grid in enumerate(self.grids)]
        self.offsets = [quantiser.offsets_on(grid) for grid in self.grids]
        self.base_steps = quantiser.base_steps(self.grids[-1])
        self.base = np.zeros((self.planes, *self.grids[-1].blocks), np.int32)
        self.codes = [
            np.zeros((self.planes, *grid.positions, len(grid.level.atoms)), np.int16) for grid in self.grids
        ]
        self.guides: Guides | None = None  # of a residual, whose networks must then be guided
        self.densities = [0] * len(self.grids)  # as guides state them, and 0 for an empty level

    def coded(self, level: int, coarse: np.ndarray) -> CodedLevel:
        models = self.pack.models
        networks = models[self.model][level] if models else self.pack.levels[level].networks
        coded = CodedLevel(self.codes[level], coarse, self.offsets[level], self.steps[level], networks)
        if self.guides:
            tables = self.pack.levels[level]
            coded.kernel.guide(
                self.guides.at(level), tables.atoms, tables.stride, max(self.densities[level], 1)
            )
        return coded

    def neutral_steps(self) -> np.ndarray:
        """Each plane's finest step where the map leaves it alone."""
        return np.ascontiguousarray(self.steps[0][:, NEUTRAL_OFFSET])

    def base_signal(self) -> np.ndarray:
        signal = np.empty((self.planes, *self.grids[-1].positions), np.int32)
        _native.base_signal(self.base, self.base_steps, signal)
        return signal

    def coarse_signals(self, threads: int) -> list[np.ndarray]:
        """For each level, the signal that lies under it."""
        signals = [self.base_signal()]
        for level in range(len(self.grids) - 1, 0, -1):
            signals.insert(0, self.signal(level, signals[0], threads))
        return signals

    def signal(self, level: int, coarse: np.ndarray, threads: int) -> np.ndarray:
        parts = map_threads(
            lambda band: self.rows(level, coarse, *band), bands(self.grids[level].signal), threads
        )
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)

    def rows(self, level: int, coarse: np.ndarray, top: int, bottom: int) -> np.ndarray:
        """Part of the signal that `level` draws over `coarse`."""
        codes, offsets, steps = self.codes[level], self.offsets[level], self.steps[level]
        return draw_rows(self.grids[level], codes, offsets, steps, coarse, top, bottom, self.synthesis)


def bands(shape: Shape, least_rows: int = 64) -> list[tuple[int, int]]:
    """Ranges of rows, each starting at a multiple of 16."""
    height, width = shape
    rows = max(BAND_PIXELS // width // 16 * 16, least_rows)
    return [(top, min(top + rows, height)) for top in range(0, height, rows)]
