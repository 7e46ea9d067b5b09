"""Draws atoms side by side."""

import math
from collections.abc import Sequence

import numpy as np

from csccodec.core.errors import InputError

_PAPER, _GAP = 255, 3
_TILE_SIDE = 48  # atoms are enlarged to about this
_MAX_PIXELS = 1 << 27


def draw_sheet(atoms: np.ndarray, zoom: int | None = None) -> np.ndarray:
    """A uint8 picture of (K, h, w[, C]) atoms, each at full contrast, with zero as middle grey.

    Three channels are drawn as red, green and blue. Any other number is drawn as a row of grey tiles.
    """
    if atoms.ndim not in (3, 4) or atoms.size == 0:
        raise InputError(f"atoms to draw must be (K, height, width[, channels]), not {atoms.shape}")
    if not np.isfinite(atoms).all():
        raise InputError("atoms to draw must not hold NaN or infinity")
    values = atoms.reshape(*atoms.shape[:3], -1).astype(np.float64)
    count, height, width, channels = values.shape
    zoom = zoom or max(1, _TILE_SIDE // max(height, width))
    across = 1 if channels == 3 else channels
    tile_height, tile_width = height * zoom + _GAP, width * zoom * across + _GAP
    columns = min(count, math.ceil(math.sqrt(2 * count * tile_height / tile_width)))
    shape = (-(-count // columns) * tile_height + _GAP, columns * tile_width + _GAP)
    _check_size(*shape)

    peaks = np.abs(values).max(axis=(1, 2, 3), keepdims=True)
    tiles = np.rint(128 + 127 * values / np.where(peaks > 0, peaks, 1)).astype(np.uint8)
    if channels != 3:
        tiles = tiles.transpose(0, 1, 3, 2).reshape(count, height, -1)
    sheet = np.full(shape + tiles.shape[3:], _PAPER, np.uint8)
    for index, tile in enumerate(tiles):
        top, left = index // columns * tile_height, index % columns * tile_width
        cell = sheet[top + _GAP : top + tile_height, left + _GAP : left + tile_width]
        cell[:] = tile.repeat(zoom, axis=0).repeat(zoom, axis=1)
    return sheet


def stack_sheets(sheets: Sequence[np.ndarray]) -> np.ndarray:
    """One below another. The result is in colour if any of them is."""
    width = max(sheet.shape[1] for sheet in sheets)
    channels = 3 if any(sheet.ndim == 3 for sheet in sheets) else 1
    tops = np.cumsum([0] + [len(sheet) + 3 * _GAP for sheet in sheets]).tolist()
    _check_size(tops[-1], width)
    stacked = np.full((tops[-1] - 3 * _GAP, width, channels), _PAPER, np.uint8)
    for top, sheet in zip(tops, sheets, strict=False):
        stacked[top : top + len(sheet), : sheet.shape[1]] = np.atleast_3d(sheet)
    return stacked if channels == 3 else stacked[..., 0]


def _check_size(height: int, width: int) -> None:
    if height * width > _MAX_PIXELS:
        raise InputError(f"a sheet of {width}×{height} pixels is too large to draw")
