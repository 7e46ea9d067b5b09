"""Choosing between ways to code a picture, by coding a sample of it in each."""

import math
from dataclasses import replace

import numpy as np

from csccodec.basis.pack import Pack
from csccodec.coding.payloads.decoding import decode_lossy
from csccodec.coding.payloads.lossy import write_payload
from csccodec.coding.rate.tuning import Tuning, error_bits
from csccodec.coding.search.efforts import EFFORTS, make_payload, search
from csccodec.coding.search.source import Source
from csccodec.coding.search.trace import tracing

_TILE, _SHARE, _FEWEST_ACROSS, _MOST_ACROSS = 64, 1 / 10, 2, 5
_EFFORT = replace(EFFORTS[4], passes=1)


def sample_of(source: Source) -> Source:
    """A mosaic of tiles that are spread evenly over the picture's detail, whatever its prediction."""
    rows, columns = (side // _TILE for side in source.shape)
    across = min(max(round(math.sqrt(_SHARE * rows * columns)), _FEWEST_ACROSS), _MOST_ACROSS)

    def tiles(samples: np.ndarray) -> np.ndarray:
        return (
            samples[: rows * _TILE, : columns * _TILE].reshape(rows, _TILE, columns, _TILE, -1).swapaxes(1, 2)
        )

    if rows * columns <= across**2:
        return source.part(slice(4 * _TILE), slice(4 * _TILE))
    lines = tiles(source.pixels)[:, :, ::9, :, source.pixels.shape[2] // 2].astype(np.int32)
    detail = np.cumsum(np.sqrt(np.abs(np.diff(lines), dtype=np.float32)).sum(axis=(2, 3)), dtype=np.float64)
    chosen = np.searchsorted(detail, (np.arange(across**2) + 0.5) / across**2 * detail[-1])

    def mosaic(samples: np.ndarray) -> np.ndarray:
        square = tiles(samples)[np.divmod(chosen.reshape(across, -1), columns)]
        return square.swapaxes(1, 2).reshape(across * _TILE, across * _TILE, -1)

    return Source(
        mosaic(source.pixels), source.colour, None if source.prediction is None else mosaic(source.prediction)
    )


@tracing(None)
def trial(sample: Source, pack: Pack, step: float) -> tuple[int, float]:
    """Its bits, and its error in bits."""
    tuning = Tuning(sample, len(pack.levels), "psnr")
    found = search(sample, pack, tuning.quantiser(step), _EFFORT, tuning.sparsity, 1)
    payload, pixels = write_payload(make_payload(sample, found, _EFFORT, 1)), sample.pixels
    drawn = decode_lossy(payload, pack, pixels.shape, pixels.dtype, threads=1, prediction=sample.prediction)
    error = float(np.square(sample.colour.planes(pixels, drawn)).sum())
    return 8 * len(payload), error_bits(error, step)
