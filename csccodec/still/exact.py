"""The chunks of a lossless picture."""

import numpy as np

from csccodec.coding.model.pyramid import bands
from csccodec.coding.payloads.lossless_encoder import encode_lossless
from csccodec.container.chunks import Kind
from csccodec.container.compression import compress
from csccodec.container.fields import pack_sized
from csccodec.core.errors import InputError
from csccodec.core.picture import Palette
from csccodec.still.palette import MAX_ENTRIES, index_type, sorted_entries


def exact_bodies(
    pixels: np.ndarray, palette: Palette | None, effort: int, threads: int, room: int
) -> dict[Kind, bytes]:
    """They are valid only if they take no more than `room` bytes."""
    bodies = {Kind.LOSSLESS: encode_lossless(pixels, effort=effort, threads=threads, room=room)}
    if palette:
        _check_palette(palette, pixels)
        bodies[Kind.PALETTE] = _write_palette(palette, effort, threads)
    return bodies


def _check_palette(palette: Palette, pixels: np.ndarray) -> None:
    colours, indices = palette.colours, palette.indices
    if not (
        (colours.shape[1:], colours.itemsize) == (pixels.shape[2:], pixels.itemsize)
        and indices.shape == pixels.shape[:2]
        and indices.max() < len(colours) <= MAX_ENTRIES
        and all(np.array_equal(colours[indices[a:b]], pixels[a:b]) for a, b in bands(pixels.shape[:2]))
    ):
        raise InputError("the picture's palette and indices do not give its pixels")


def _write_palette(palette: Palette, effort: int, threads: int) -> bytes:
    colours = palette.colours
    table = pack_sized(compress(colours.astype(f"<u{colours.itemsize}").tobytes()))
    keys, order = sorted_entries(colours)
    entry_ranks = np.empty(len(keys), index_type(len(keys)))
    entry_ranks[order] = np.arange(len(keys)) - np.searchsorted(keys, keys)
    ranks = entry_ranks[palette.indices]
    return table + (encode_lossless(ranks[..., None], effort=effort, threads=threads) if ranks.any() else b"")
