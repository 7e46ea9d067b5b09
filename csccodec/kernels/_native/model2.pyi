from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from csccodec.kernels._native import StreamReader, StreamWriter

class Network:
    def __init__(
        self, shape: Sequence[int], weights: NDArray[np.int8], biases: NDArray[np.int16]
    ) -> None: ...

class Level:
    def __init__(
        self,
        codes: NDArray[np.int16],
        coarse: NDArray[np.int32],
        offsets: NDArray[np.uint8],
        steps: NDArray[np.int32],
        first_network: Network,
        other_network: Network,
    ) -> None: ...
    def guide(
        self,
        guides: Sequence[tuple[NDArray[np.int16], NDArray[np.int16], NDArray[np.int16]] | None],
        atoms: NDArray[np.int16],
        stride: int,
        density: int,
    ) -> None: ...
    def encode(self, top: int, bottom: int) -> bytes: ...
    def decode(self, top: int, bottom: int, data: bytes) -> bool: ...
    def write(self, top: int, bottom: int, stream: StreamWriter) -> None: ...
    def read(self, top: int, bottom: int, stream: StreamReader) -> None: ...
    def records(self, top: int, bottom: int) -> tuple[tuple[bytes, bytes], tuple[bytes, bytes]]: ...
    def descend(
        self,
        top: int,
        bottom: int,
        field: NDArray[np.float32],
        stride: int,
        atoms: NDArray[np.float32],
        down: NDArray[np.float32],
        across: NDArray[np.float32],
        grams: NDArray[np.float32],
        row_kinds: NDArray[np.int32],
        column_kinds: NDArray[np.int32],
        rate_weight: float,
    ) -> None: ...
