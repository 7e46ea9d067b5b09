"""format-lossless.md, "Palette chunk"."""

from collections import defaultdict

import numpy as np

from .fields import Fields, decompress
from .lossless import decode_lossless
from .refusals import require


def decode_palette(body, samples, depth, seen):
    """Returns the entries (count, channels) and each pixel's index (height, width)."""
    (height, width, channels), fields = samples.shape, Fields(body)
    entry_bytes = channels * depth // 8
    data = decompress(fields.sized(), 65536 * entry_bytes)
    require(data and len(data) % entry_bytes == 0, "the palette's length")
    entries = Fields(data).array("u1" if depth == 8 else "<u2", len(data) // entry_bytes, channels)
    ranks, rank_depth = np.zeros((height, width, 1), np.int64), 8 if len(entries) <= 256 else 16
    seen.add(f"palette with ranks of {rank_depth} bits" if fields.remain() else "palette without ranks")
    if fields.remain():
        ranks = decode_lossless(fields.rest(), height, width, 1, rank_depth, seen)

    places, indices = defaultdict(list), np.zeros((height, width), np.int64)
    for index, colour in enumerate(entries.tolist()):
        places[tuple(colour)].append(index)
    for y, x in np.ndindex(height, width):
        candidates, (rank,) = places[tuple(samples[y, x].tolist())], ranks[y, x]
        require(rank < len(candidates), "a pixel has no entry in the palette")
        indices[y, x] = candidates[rank]
    return entries, indices
