"""Where in a picture its coefficients and its bits are."""

from dataclasses import dataclass

import numpy as np

from csccodec.coding.model.pyramid import Pyramid
from csccodec.coding.payloads.lossy import Payload
from csccodec.coding.search.rate_prior import FLOOR, bits_per_unit
from csccodec.coding.search.windows import level_magnitudes, rate_weights


@dataclass(frozen=True)
class LevelAllocation:
    """The maps have one value for each block of the picture, summed over the planes."""

    block: int  # pixels
    coefficients: np.ndarray  # those that are not zero
    bits: np.ndarray
    total_coefficients: int
    total_bytes: int


def bit_allocation(payload: Payload, pyramid: Pyramid) -> list[LevelAllocation]:
    """Fine to coarse. A level's true bytes are shared among its blocks by the encoder's model of the rate."""
    found = []
    for grid, codes, streams, (own, parents) in zip(
        pyramid.grids, pyramid.codes, payload.streams, level_magnitudes(pyramid), strict=True
    ):
        expected = rate_weights(grid.level).expected(own, parents) + FLOOR / 4
        bits = (np.log2(1 + expected) + own * bits_per_unit(expected) + (own > 0)).sum(axis=(0, 3))
        size, block = sum(map(len, streams)), grid.spacing * grid.level.stride
        counts = np.count_nonzero(own, axis=(0, 3))
        found.append(
            LevelAllocation(block, counts, bits * (8 * size / bits.sum()), int(np.count_nonzero(codes)), size)
        )
    return found
