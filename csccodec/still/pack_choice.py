"""Which shipped pack suits a picture: a glance settles it for a photograph, and a trial for the rest."""

import numpy as np

from csccodec.basis.lookup import DEFAULT_PACK, load_pack
from csccodec.basis.pack import Pack
from csccodec.coding.payloads.lossy import write_payload
from csccodec.coding.rate.tuning import Tuning, step_for_quality
from csccodec.coding.search.cascade_admm import RATE_WEIGHT
from csccodec.coding.search.efforts import EFFORTS, make_payload, search
from csccodec.coding.search.source import analyse, used_range
from csccodec.coding.search.trace import tracing

CANDIDATES = (DEFAULT_PACK, "text")
GLANCE_ROWS = 24
FLAT, SHARP = 4, 40  # differences between neighbours, in 8-bit levels
LEAST_STARKNESS = 0.25  # the share of flat differences, times that of sharp ones among the rest
TILE, TILES_ACROSS = 96, 2


def choose_pack(pixels: np.ndarray, quality: float) -> Pack:
    if not might_be_text(pixels):
        return load_pack(DEFAULT_PACK)
    sample, levels, step = _mosaic(pixels), used_range(pixels), step_for_quality(quality, "psnr")
    return min(map(load_pack, CANDIDATES), key=lambda pack: _cost(sample, levels, pack, step))


def might_be_text(pixels: np.ndarray) -> bool:
    """Whether it is mostly flat, and what is not flat is often sharp."""
    places = np.arange(min(GLANCE_ROWS, len(pixels))) * 0.618 % 1  # even rows could all fall between lines
    rows = pixels[(places * len(pixels)).astype(int), :, pixels.shape[2] // 2]
    black, white = used_range(rows)
    differences = np.abs(np.diff(rows.astype(np.int32))) * 255
    busy, sharp = (np.count_nonzero(differences > limit * (white - black)) for limit in (FLAT, SHARP))
    return bool((differences.size - busy) * sharp > LEAST_STARKNESS * differences.size * busy)


def _mosaic(pixels: np.ndarray) -> np.ndarray:
    """Tiles that stand for the picture's bits: they are spread evenly over its detail, not over its area."""
    rows, columns = (side // TILE for side in pixels.shape[:2])
    if rows * columns <= TILES_ACROSS**2:
        return pixels[: 4 * TILE, : 4 * TILE]
    tiles = pixels[: rows * TILE, : columns * TILE].reshape(rows, TILE, columns, TILE, -1).swapaxes(1, 2)
    lines = tiles[:, :, ::7, :, pixels.shape[2] // 2].astype(np.int32)
    detail = np.cumsum(np.sqrt(np.abs(np.diff(lines), dtype=np.float32)).sum(axis=(2, 3)), dtype=np.float64)
    chosen = np.searchsorted(detail, (np.arange(TILES_ACROSS**2) + 0.5) / TILES_ACROSS**2 * detail[-1])
    square = tiles[np.divmod(chosen.reshape(TILES_ACROSS, -1), columns)]
    return square.swapaxes(1, 2).reshape(TILES_ACROSS * TILE, TILES_ACROSS * TILE, -1)


@tracing(None)
def _cost(pixels: np.ndarray, levels: tuple[int, int], pack: Pack, step: float) -> float:
    """What the encoder minimises, in bits."""
    source, effort = analyse(pixels, levels=levels), EFFORTS[3]
    found = search(source, pack, Tuning(source, len(pack.levels), "psnr").quantiser(step), effort, 1, 1)
    error = float(np.square(found.residual).sum()) / (2 * RATE_WEIGHT * step**2)
    return 8 * len(write_payload(make_payload(source, found, effort, 1))) + error
