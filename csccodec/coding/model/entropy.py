"""A level's codes as independently coded strips of rows, and small grids of integers."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np

from csccodec.basis.networks import Network
from csccodec.core.errors import FormatError
from csccodec.kernels import _native
from csccodec.runtime import map_threads


def strip_bounds(rows: int, columns: int) -> list[tuple[int, int]]:
    return list(pairwise(_native.strip_starts(rows, columns)))


@lru_cache(maxsize=48)
def _prepared(network: Network) -> "_native.model2.Network":
    return _native.model2.Network(network.shape, network.weights, network.biases)


class CodedLevel:
    """A level's codes, with all that the context network may know about them.

    `codes` is int16 (planes, rows, columns, atoms) and `coarse` int32 (planes, rows, columns).
    `steps[plane, offsets[row, column]]` is a position's quantiser step. The two `networks`, of the first
    plane and of the others, are model 2's, or model 1's flat tables.
    """

    def __init__(
        self,
        codes: np.ndarray,
        coarse: np.ndarray,
        offsets: np.ndarray,
        steps: np.ndarray,
        networks: Iterable[Network | np.ndarray],
    ) -> None:
        self.codes = codes
        self.strips = strip_bounds(*codes.shape[1:3])
        first, others = networks
        self.kernel: Any
        if isinstance(first, Network) and isinstance(others, Network):
            self.kernel = _native.model2.Level(
                codes, coarse, offsets, steps, _prepared(first), _prepared(others)
            )
        else:
            self.kernel = _native.Level(codes, coarse, offsets, steps, np.asarray(first), np.asarray(others))

    def encode(self, threads: int) -> list[bytes]:
        return map_threads(lambda strip: self.kernel.encode(*strip), self.strips, threads)

    def decode(self, streams: Sequence[bytes], threads: int) -> None:
        """Fill `codes`, which must be zeros."""
        jobs = zip(self.strips, streams, strict=True)
        if not all(map_threads(lambda job: self.kernel.decode(*job[0], job[1]), jobs, threads)):
            raise FormatError("the file is damaged: its coefficients do not decode")


def encode_grid(grid: np.ndarray) -> bytes:
    """(planes, rows, columns) integers that vary smoothly."""
    return _native.encode_grid(np.ascontiguousarray(grid, np.int32))


def decode_grid(data: bytes, shape: tuple[int, ...]) -> np.ndarray:
    grid = np.zeros(shape, np.int32)
    if not _native.decode_grid(data, grid):
        raise FormatError("the file is damaged: its base or its step map does not decode")
    return grid
