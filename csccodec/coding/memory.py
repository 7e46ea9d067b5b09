"""Estimates of the memory that coding takes at its peak, for the check that comes before any is allocated."""

import math
from dataclasses import dataclass

from csccodec.basis.pack import Pack
from csccodec.coding.model.entropy import strip_bounds
from csccodec.coding.model.geometry import Shape, grids
from csccodec.coding.model.pyramid import BAND_PIXELS
from csccodec.coding.payloads.lossless_layout import MAX_STRIP_PIXELS
from csccodec.container.limits import check_memory
from csccodec.core.errors import MemoryLimitError

_MODEL_BYTES_A_PIXEL, _MOST_MODEL_BYTES = 1200, 24 << 20  # the lossless models' tables
_STRIP_BYTES_A_PIXEL = 8  # and 4 more for each sample
_PATCH_BYTES_A_PIXEL = 80
_BYTES_A_LISTED_CODE = 32  # a list that grows is held twice
_BAND_ROWS, _BAND_BYTES_A_SAMPLE = 256, 24  # at the deepest filter
_SEARCH_BYTES_A_PIXEL, _SEARCH_BYTES_A_SAMPLE = 4, 10
_WINDOW_PIXELS, _WINDOW_MARGIN = 420_000, 64  # about the largest window of ADMM, and its padding
_TABLE_BYTES_A_WINDOW_PIXEL, _WORK_BYTES_A_WINDOW_PIXEL = 550, 150


@dataclass(frozen=True)
class Estimate:
    """In bytes."""

    shared: int
    per_thread: int = 0

    def threads_within_limit(self, threads: int, task: str) -> int:
        """As many of `threads` as there is memory for. If there is too little for one, `task` is refused."""
        while True:
            try:
                check_memory(self.shared + threads * self.per_thread, task)
            except MemoryLimitError:
                if threads == 1:
                    raise
                threads //= 2
            else:
                return threads


def search_estimate(shape: Shape, planes: int) -> Estimate:
    """To find a picture's codes. The figures are measured."""
    area = math.prod(shape)
    window = min(math.prod(side + _WINDOW_MARGIN for side in shape), _WINDOW_PIXELS)
    shared = area * (_SEARCH_BYTES_A_PIXEL + planes * _SEARCH_BYTES_A_SAMPLE)
    work = max(window * _WORK_BYTES_A_WINDOW_PIXEL, band_bytes(shape, planes))
    return Estimate(shared + window * _TABLE_BYTES_A_WINDOW_PIXEL, work)


def strip_bytes(pixels: int, channels: int) -> int:
    """To code or decode one lossless strip."""
    model = min(pixels * _MODEL_BYTES_A_PIXEL, _MOST_MODEL_BYTES)
    return model + pixels * (_STRIP_BYTES_A_PIXEL + 4 * channels)


def graphics_estimate(shape: Shape, planes: int) -> Estimate:
    """To find a picture's graphic regions, if no two of its patches are alike."""
    area = math.prod(shape)
    strip = min(area, MAX_STRIP_PIXELS)
    return Estimate(area * (3 * planes + 3), strip * _PATCH_BYTES_A_PIXEL + _MOST_MODEL_BYTES)


def pyramid_bytes(pack: Pack, shape: Shape) -> int:
    """One plane's codes, step offsets and coarse signals."""
    return sum(
        math.prod(grid.positions) * (2 * len(grid.level.atoms) + 1) + 8 * math.prod(grid.blocks)
        for grid in grids(pack, shape)
    )


def code_list_bytes(pack: Pack, shape: Shape) -> int:
    """Context model 1 lists the non-zero codes of a strip of one plane, which may be all of them."""
    if pack.version > 1:
        return 0
    return _BYTES_A_LISTED_CODE * max(
        (bottom - top) * grid.positions[1] * len(grid.level.atoms)
        for grid in grids(pack, shape)
        for top, bottom in strip_bounds(*grid.positions)
    )


def band_bytes(shape: Shape, planes: int) -> int:
    """To draw and filter one band of rows."""
    rows = min(max(_BAND_ROWS, BAND_PIXELS // shape[1]), shape[0])
    return (rows + 16) * (shape[1] + 16) * planes * _BAND_BYTES_A_SAMPLE
