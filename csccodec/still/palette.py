"""The palette chunk, which turns a lossless picture's colours back into the indices that they came from."""

import numpy as np

from csccodec.coding.payloads.lossless_layout import colour_keys
from csccodec.container.compression import expand, expanded_size
from csccodec.container.fields import Reader
from csccodec.core.errors import FormatError

MAX_ENTRIES = 1 << 16


def index_type(entries: int) -> np.dtype:
    return np.dtype(np.uint8 if entries <= 256 else np.uint16)


def sorted_entries(colours: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The entries' keys in order, and the index of each. Entries of one colour keep their order."""
    keys = colour_keys(colours)
    order = np.argsort(keys, kind="stable")
    return keys[order], order


def palette_colours(body: bytes, channels: int, dtype: np.dtype) -> np.ndarray:
    """The (n, C) entries alone."""
    table = Reader(body).sized()
    count, spare = divmod(expanded_size(table), channels * dtype.itemsize)
    if spare or not 1 <= count <= MAX_ENTRIES:
        raise FormatError("the file is damaged: its palette does not match its pixels")
    return np.frombuffer(expand(table), dtype.newbyteorder("<")).reshape(count, -1).astype(dtype)
