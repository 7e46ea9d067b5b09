"""Where in a picture its coefficients and its bits are."""

from dataclasses import dataclass

import numpy as np

from csccodec.basis.lookup import Basis
from csccodec.coding.model.pyramid import Pyramid
from csccodec.coding.payloads.lossy import read_payload
from csccodec.coding.search.rate_prior import FLOOR, bits_per_unit
from csccodec.coding.search.windows import level_magnitudes, rate_weights
from csccodec.container.chunks import Kind
from csccodec.container.limits import DEFAULT_MAX_PIXELS
from csccodec.container.still_file import read_still
from csccodec.core.errors import InputError
from csccodec.still.decoder import pack_of


@dataclass(frozen=True)
class LevelAllocation:
    """The maps have one value for each block of the picture, summed over the planes."""

    block: int  # pixels
    coefficients: np.ndarray  # those that are not zero
    bits: np.ndarray
    total_coefficients: int
    total_bytes: int


def bit_allocation(data: bytes, basis: Basis = None) -> list[LevelAllocation]:
    """Fine to coarse. A level's true bytes are shared among its blocks by the encoder's model of the rate."""
    file = read_still(data, DEFAULT_MAX_PIXELS)
    if Kind.LOSSY not in file.bodies:
        raise InputError("is lossless, so it has no coefficients to plot")
    header, pack = file.header, pack_of(file, basis)
    payload = read_payload(
        file.bodies[Kind.LOSSY], pack, (header.height, header.width, header.colour_channels)
    )
    pyramid = Pyramid(pack, (header.height, header.width), payload.quantiser)
    pyramid.base = payload.base
    coarse = pyramid.base_signal()
    for level in reversed(range(len(pack.levels))):
        pyramid.coded(level, coarse).decode(payload.streams[level], 1)
        coarse = pyramid.signal(level, coarse, 1) if level else coarse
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
