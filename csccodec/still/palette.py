"""The palette chunk, which turns a lossless picture's colours back into the indices that they came from."""

import numpy as np

from csccodec.coding.model.pyramid import bands
from csccodec.coding.payloads.lossless_decoder import decode_lossless
from csccodec.coding.payloads.lossless_layout import colour_keys
from csccodec.container.compression import expand, expanded_size
from csccodec.container.fields import Reader
from csccodec.core.errors import FormatError
from csccodec.core.picture import Palette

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
        raise _damaged()
    return np.frombuffer(expand(table), dtype.newbyteorder("<")).reshape(count, -1).astype(dtype)


def read_palette(body: bytes, pixels: np.ndarray, threads: int) -> Palette:
    """`pixels` is the decoded (H, W, C) picture."""
    height, width, channels = pixels.shape
    colours = palette_colours(body, channels, pixels.dtype)
    count, reader = len(colours), Reader(body)
    reader.sized()
    # Each pixel's rank among the entries of its colour, which its index then replaces.
    if reader.remaining:
        indices = decode_lossless(reader.rest(), (height, width, 1), index_type(count), threads=threads)[
            ..., 0
        ]
    else:
        indices = np.zeros((height, width), index_type(count))
    keys, order = sorted_entries(colours)
    for rows in (slice(*band) for band in bands((height, width), 16)):
        wanted = colour_keys(pixels[rows])
        places = np.searchsorted(keys, wanted) + indices[rows]
        if places.max() >= count or (keys[places] != wanted).any():
            raise _damaged()
        indices[rows] = order[places]
    return Palette(colours, indices)


def _damaged() -> FormatError:
    return FormatError("the file is damaged: its palette does not match its pixels")
