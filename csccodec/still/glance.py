"""What a few of a picture's pixels say about the ways to code it, so that photographs pay for no trials."""

import numpy as np

from csccodec.coding.payloads.lossless_layout import MAX_PALETTE_COLOURS, colour_keys

_PIXELS, _ROWS = 2048, 64
_FEW_COLOURS = 16
_LEAST_COVERED, _LEAST_FLAT = 0.85, 0.6  # shares of a graphic: in its commonest colours, and in flat areas
_SHARP, _CLEAR = 32, 6  # rises over two pixels and over one, in 8-bit levels
# Drawn edges, as a share of all changes from one pixel to the next. Fewer will do if much is flat.
_MANY_EDGES, _SOME_EDGES, _MUCH_FLAT = 0.01, 0.0025, 0.35


def looks_drawn(pixels: np.ndarray) -> bool:
    """Whether some of the (H, W, C) pixels may be print, a diagram or a screenshot."""
    return _has_few_colours(pixels) or _has_drawn_edges(pixels)


def least_lossless_bytes(pixels: np.ndarray) -> float:
    """A low estimate for a picture that does not look drawn, from how well its neighbours predict a pixel."""
    rows, columns = _scattered(pixels)
    here, west, north, corner = (
        pixels[rows - up, columns - left].astype(np.int32) for up, left in ((0, 0), (0, 1), (1, 0), (1, 1))
    )
    errors = here - np.clip(west + north - corner, np.minimum(west, north), np.maximum(west, north))
    if errors.shape[1] >= 3:
        errors[:, [0, 2]] -= errors[:, 1:2]
    # Samples that were stretched from fewer bits cost no more than before.
    spacing = np.diff(np.unique(here)).min(initial=np.iinfo(pixels.dtype).max)
    return float(np.log2(1 + np.abs(errors) / spacing).mean()) * pixels.size / 8


def _scattered(pixels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Multiples of two irrational numbers cover the picture evenly, and keep step with no pattern in it."""
    height, width, _ = pixels.shape
    count = np.arange(min(_PIXELS, 2 * height * width))
    return (count * 0.7548777 % 1 * height).astype(int), (count * 0.5698403 % 1 * width).astype(int)


def _has_few_colours(pixels: np.ndarray) -> bool:
    rows, columns = _scattered(pixels)
    glance = pixels[rows, columns]
    keys = colour_keys(glance)
    counts = np.sort(np.unique(keys, return_counts=True)[1])
    is_grey = glance.shape[1] < 3 or (glance[:, :3] == glance[:, :1]).all()  # and so has at most 256 colours
    if len(counts) <= (_FEW_COLOURS if is_grey else min(MAX_PALETTE_COLOURS, pixels[..., 0].size // 8)):
        return True
    flat = np.mean(keys == colour_keys(pixels[rows, columns - 1]))
    return bool(flat >= _LEAST_FLAT and counts[-_FEW_COLOURS:].sum() >= _LEAST_COVERED * len(keys))


def _has_drawn_edges(pixels: np.ndarray) -> bool:
    """Edges after four equal pixels, or the same in three rows. A camera's noise leaves hardly any."""
    places = np.arange(min(_ROWS, len(pixels))) * 0.618034 % 1  # even rows could all fall between lines
    rows = (places * len(pixels)).astype(int)
    keys, *above = (colour_keys(pixels[np.maximum(rows - up, 0)]) for up in range(3))
    green = (pixels[rows, :, (pixels.shape[2] - 1) // 2] >> 8 * (pixels.itemsize - 1)).astype(np.int16)
    same, upright = keys[:, 1:] == keys[:, :-1], (keys == above[0]) & (keys == above[1]) & (rows[:, None] > 1)
    sharp = np.abs(green[:, 5:] - green[:, 3:-2]) > _SHARP
    edges = np.count_nonzero(same[:, :-4] & same[:, 1:-3] & same[:, 2:-2] & ~same[:, 3:-1] & sharp)
    edges += np.count_nonzero(upright[:, 1:] & upright[:, :-1] & (np.abs(np.diff(green)) > _CLEAR))
    flat = np.count_nonzero(same)
    least = _SOME_EDGES if flat >= _MUCH_FLAT * same.size else _MANY_EDGES
    return bool(edges > least * (same.size - flat))
