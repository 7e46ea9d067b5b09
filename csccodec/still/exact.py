"""The chunks of a lossless picture, and whether a picture may be smaller so than lossy."""

import numpy as np

from csccodec.coding.model.pyramid import bands
from csccodec.coding.payloads.lossless_encoder import encode_lossless
from csccodec.coding.payloads.lossless_layout import MAX_PALETTE_COLOURS, colour_keys
from csccodec.container.chunks import Kind
from csccodec.container.compression import compress
from csccodec.container.fields import pack_sized
from csccodec.core.errors import InputError
from csccodec.core.picture import Palette
from csccodec.still.palette import MAX_ENTRIES, index_type, sorted_entries

_GLANCE_PIXELS = 2048
_FEW_COLOURS = 16
_LEAST_COVERED, _LEAST_FLAT = 0.85, 0.6  # shares of a graphic: in its commonest colours, and in flat areas


def exact_bodies(pixels: np.ndarray, palette: Palette | None, effort: int, threads: int) -> dict[Kind, bytes]:
    bodies = {Kind.LOSSLESS: encode_lossless(pixels, effort=effort, threads=threads)}
    if palette:
        _check_palette(palette, pixels)
        bodies[Kind.PALETTE] = _write_palette(palette, effort, threads)
    return bodies


def looks_drawn(pixels: np.ndarray) -> bool:
    """Whether (H, W, C) pixels have few colours, as scans of print, diagrams and screenshots do.

    Only a scattering of them is read, so that photographs pay nothing for the question.
    """
    height, width, _ = pixels.shape
    # Multiples of two irrational numbers cover the picture evenly, and keep step with no pattern in it.
    count = np.arange(min(_GLANCE_PIXELS, 2 * height * width))
    rows, columns = (count * 0.7548777 % 1 * height).astype(int), (count * 0.5698403 % 1 * width).astype(int)
    glance = pixels[rows, columns]
    keys = colour_keys(glance)
    counts = np.sort(np.unique(keys, return_counts=True)[1])
    is_grey = glance.shape[1] < 3 or (glance[:, :3] == glance[:, :1]).all()  # and so has at most 256 colours
    if len(counts) <= (_FEW_COLOURS if is_grey else min(MAX_PALETTE_COLOURS, height * width // 8)):
        return True
    flat = np.mean(keys == colour_keys(pixels[rows, columns - 1]))
    return bool(flat >= _LEAST_FLAT and counts[-_FEW_COLOURS:].sum() >= _LEAST_COVERED * len(keys))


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
