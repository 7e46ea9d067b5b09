"""What a basis pack is: the integer tables that an encoder and a decoder must share."""

import pickle
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

ATOM_ONE = 1 << 12
LOWPASS_ONE = 1 << 10
RATE_ONE = 1 << 14


@dataclass(frozen=True, eq=False)
class Level:
    stride: int
    atoms: np.ndarray  # int16 (atoms, size, size)
    lowpass: np.ndarray  # int16 (size,)
    rate_weights: np.ndarray  # int16 (4·atoms + 1, atoms); only the encoder uses them
    networks: np.ndarray  # int16 (2, n): the context networks of the first plane and of the others

    @property
    def size(self) -> int:
        return len(self.lowpass)

    @property
    def span(self) -> int:
        return self.size // self.stride


@dataclass(frozen=True, eq=False)
class Layer:
    """One convolution of a restoration filter."""

    weights: np.ndarray  # int16 (outputs, size, size, inputs)
    biases: np.ndarray  # int16 (outputs,)


Filter = tuple[Layer, ...]


@dataclass(frozen=True, eq=False)
class Pack:
    levels: tuple[Level, ...]  # fine to coarse
    filters: tuple[Filter, ...] = ()  # quick to thorough
    notes: str = ""
    id: bytes = b""  # the content's hash, which `read_pack` fills in
    residual: "Pack | None" = None  # the same tables for what motion leaves; only such a pack codes clips

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (pickle.dumps(vars(self)),)


@lru_cache(maxsize=4)
def _unpickled(state: bytes) -> Pack:
    """One object for all of a worker's jobs, so that the tables derived from a pack are made once."""
    pack = object.__new__(Pack)
    vars(pack).update(pickle.loads(state))
    return pack
