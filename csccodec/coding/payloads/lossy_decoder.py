"""A lossy payload to pixels. Every step is integer arithmetic, so every machine gives the same ones."""

import numpy as np
from numpy.typing import DTypeLike

from csccodec.basis.pack import Pack
from csccodec.coding.model.downscaling import box_means
from csccodec.coding.model.pyramid import Pyramid, bands
from csccodec.coding.model.restoration import reach, restored_rows
from csccodec.coding.model.synthesis import Synthesis
from csccodec.coding.payloads.lossy import Payload, read_payload
from csccodec.runtime import map_threads


def decode_lossy(
    data: bytes,
    pack: Pack,
    shape: tuple[int, int, int],
    dtype: DTypeLike,
    *,
    threads: int,
    scale: int = 1,
    synthesis: Synthesis = "auto",
    prediction: np.ndarray | None = None,
) -> np.ndarray:
    """(H, W, C) samples, each side divided by `scale`. A preview leaves the finer levels unread.

    The payload is added to the samples of a `prediction`, which may be overwritten.
    """
    payload = read_payload(data, pack, shape)
    pyramid, level, coarse = _decode_levels(payload, pack, shape, threads, scale, synthesis)
    grid = pyramid.grids[level]
    if (spacing := grid.spacing * grid.level.stride) <= scale:
        onto = prediction is not None
        preview = (
            np.empty((*grid.blocks, shape[2]), dtype)
            if prediction is None
            else box_means(prediction, spacing)
        )
        payload.colour.draw(np.ascontiguousarray(coarse[:, 1:-1, 1:-1]), preview, onto)
        return box_means(preview, scale // spacing)
    return box_means(draw(pyramid, coarse, payload, dtype, threads, prediction), scale)


def decode_pyramid(
    data: bytes, pack: Pack, shape: tuple[int, int, int], threads: int
) -> tuple[Payload, Pyramid]:
    """A payload's fields and all its codes, without drawing the pixels."""
    payload = read_payload(data, pack, shape)
    return payload, _decode_levels(payload, pack, shape, threads, 1, "auto")[0]


def _decode_levels(
    payload: Payload, pack: Pack, shape: tuple[int, int, int], threads: int, scale: int, synthesis: Synthesis
) -> tuple[Pyramid, int, np.ndarray]:
    """From coarse to fine, as far as `scale` needs. Also the level reached, and the signal under it."""
    pyramid = Pyramid(pack, shape[:2], payload.quantiser, synthesis, payload.model)
    pyramid.base = payload.base
    coarse = pyramid.base_signal()
    for level, grid in reversed(list(enumerate(pyramid.grids))):
        if grid.spacing * grid.level.stride <= scale:
            break
        pyramid.coded(level, coarse).decode(payload.streams[level], threads)
        if level:
            coarse = pyramid.signal(level, coarse, threads)
    return pyramid, level, coarse


def draw(
    pyramid: Pyramid,
    coarse: np.ndarray,
    payload: Payload,
    dtype: DTypeLike,
    threads: int,
    prediction: np.ndarray | None = None,
) -> np.ndarray:
    """The finest level, the filter and the colour, one band at a time."""
    shape, restoration = pyramid.grids[0].signal, payload.restoration
    pixels = np.empty((*shape, pyramid.planes), dtype) if prediction is None else prediction
    layers = pyramid.pack.filters[restoration.filter] if restoration else ()

    def draw_band(band: tuple[int, int]) -> None:
        if restoration:
            signals = restored_rows(pyramid, coarse, *band, layers, restoration.strengths)
        else:
            signals = pyramid.rows(0, coarse, *band)
        payload.colour.draw(signals, pixels[slice(*band)], onto=prediction is not None)

    # Tall bands repeat less of the filter's margin, but in a wide picture they cost memory.
    least_rows = max(64 if shape[1] > 2048 else 128, 16 * reach(layers))
    map_threads(draw_band, bands(shape, least_rows), threads)
    return pixels
