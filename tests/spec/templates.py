"""format-templates.md: a pack's templates, and the prediction that a template chunk makes of one."""

from collections import defaultdict

import numpy as np

from .arithmetic import ceil_div, clamp
from .container import read_size
from .fields import Fields
from .lossless import decode_lossless
from .lossy import decode_lossy
from .range_decoder import Counter, RangeDecoder
from .refusals import require, require_known

HALF_OF_THE_TAPS = """
    0 0 128 0 0 0       1 -4 128 4 -1 0     1 -6 127 8 -2 0     2 -9 126 12 -4 1    3 -12 124 16 -4 1
    4 -14 122 20 -6 2   4 -15 119 25 -7 2   4 -17 117 30 -8 2   5 -18 113 35 -10 3  5 -19 110 40 -11 3
    5 -20 106 46 -12 3  5 -20 102 51 -13 3  5 -20 98 56 -15 4   5 -20 93 62 -16 4   5 -20 88 68 -17 4
    5 -19 83 72 -18 5   5 -19 78 78 -19 5
"""
TAPS = np.array(HALF_OF_THE_TAPS.split(), int).reshape(17, 6)
TAPS = np.concatenate([TAPS, TAPS[15:0:-1, ::-1]])


def decode_template(fields, tables, seen):
    """Returns the samples and their depth."""
    width, height = read_size(fields)
    form = fields.varint(0, 7)
    seen.add(f"template of form {form}")
    shape = height, width, 3 if form & 1 else 1, 16 if form & 2 else 8
    payload = fields.rest()
    samples = (
        decode_lossless(payload, *shape, seen) if form & 4 else decode_lossy(payload, tables, *shape, seen)
    )
    return samples.astype(np.int64), shape[3]


def predict(body, pack, height, width, channels, depth, seen):
    fields = Fields(body)
    flags = fields.varint()
    require_known(flags < 16, "flags of a template chunk")
    seen.update(f"template flag {flag}" for flag in (1, 2, 4, 8) if flags & flag)
    number = fields.varint(0, len(pack.templates) - 1)
    shifts = [fields.signed() if flags & 1 else 0 for _ in range(2)]
    slopes = [fields.signed() if flags & 2 else 0 for _ in range(4)]
    s = fields.varint(0, 4) if flags & 4 else 0
    rises = [[fields.signed() if flags & 4 else 0 for _ in range(2**s + 1)] for _ in range(channels)]
    bends = np.cumsum(np.array(rises, object), axis=1)
    require(max(map(abs, shifts)) <= 2**25 and max(map(abs, slopes)) <= 2**13, "the warp")
    require(abs(bends).max() <= 2**19, "a bend")
    if flags & 8:
        k, stream = fields.varint(2, 6), RangeDecoder(fields.rest(), overrun=3)
        weights = decode_weights(stream, ceil_div(height, 2**k), ceil_div(width, 2**k))
        stream.finish()
    fields.finish()

    template, d = pack.templates[number].read(decode_template, pack.main, seen)
    require(template.shape[2] == channels, "the template's channels")
    toned = tone(warp(template, d, height, width, *shifts, *slopes), d, bends.astype(np.int64), depth)
    return weigh(toned, weights, k, depth) if flags & 8 else toned


def warp(template, d, height, width, shift_x, shift_y, xx, xy, yx, yy):
    rows, columns, _ = template.shape
    r, x = np.ogrid[:rows, :width]
    u = 32 * x + shift_x + ((xx * (x - width // 2) + xy * (r - height // 2)) >> 11)
    terms = [TAPS[u % 32, n, None] * template[r, clamp((u >> 5) + n - 2, 0, columns - 1)] for n in range(6)]
    wide = (sum(terms) + 4) >> 3
    y = np.arange(height)[:, None]
    v = 32 * y + shift_y + ((yx * (x - width // 2) + yy * (y - height // 2)) >> 11)
    terms = [TAPS[v % 32, n, None] * wide[clamp((v >> 5) + n - 2, 0, rows - 1), x] for n in range(6)]
    return clamp((sum(terms) + 64) >> 7, 0, 16 * (2**d - 1))


def tone(warped, d, bends, depth):
    s = (bends.shape[1] - 1).bit_length() - 1
    knots, b = np.arange(2**s + 1) * 2 ** (depth + 2 - s) + bends, d + 4 - s
    low, high = (knots[np.arange(len(knots)), (warped >> b) + step] for step in (0, 1))
    return clamp((low + ((high - low) * (warped % 2**b) >> b) + 2) >> 2, 0, 2**depth - 1)


def decode_weights(stream, rows, columns):
    weights, counters = np.zeros((rows, columns), np.int64), defaultdict(Counter)
    for r, c in np.ndindex(rows, columns):
        left = weights[r, c - 1] if c else weights[r - 1, c] if r else 4
        above = weights[r - 1, c] if r else left
        corner = weights[r - 1, c - 1] if r and c else above
        ahead = weights[r - 1, c + 1] if r and c + 1 < columns else above
        context = left == above, left == corner, above == ahead, left == 4, above == 4
        if stream.decode_with(counters["is_left", context]):
            weights[r, c] = left
        elif above != left and stream.decode_with(counters["is_above", context]):
            weights[r, c] = above
        else:
            node = 1
            for _ in range(3):
                node = 2 * node + stream.decode_with(counters["digits", node])
            weights[r, c] = node - 8
    return weights


def mean(pixels):
    return (pixels.sum(axis=0) + len(pixels) // 2) // len(pixels)


def means(values, known, side):
    """Of the known ones in each square, and whether it has any."""
    shape = ceil_div(known.shape[0], side), ceil_div(known.shape[1], side)
    found, any_known = np.zeros((*shape, values.shape[2]), np.int64), np.zeros(shape, bool)
    for r, c in np.ndindex(shape):
        square = slice(r * side, (r + 1) * side), slice(c * side, (c + 1) * side)
        if known[square].any():
            found[r, c], any_known[r, c] = mean(values[square][known[square]]), True
    return found, any_known


def fill(values, known, depth):
    if known.all():
        return values
    if known.size == 1:
        return np.full_like(values, 2 ** (depth - 1))
    coarse = fill(*means(values, known, 2), depth)
    r, c = np.ogrid[: known.shape[0], : known.shape[1]]
    y, x = r // 2, c // 2
    far_y = clamp(y + 2 * (r % 2) - 1, 0, coarse.shape[0] - 1)
    far_x = clamp(x + 2 * (c % 2) - 1, 0, coarse.shape[1] - 1)
    filled = (9 * coarse[y, x] + 3 * coarse[far_y, x] + 3 * coarse[y, far_x] + coarse[far_y, far_x] + 8) >> 4
    return np.where(known[..., None], values, filled)


def weigh(toned, weights, k, depth):
    side, (height, width, _) = 2**k, toned.shape
    values = fill(means(toned, np.ones((height, width), bool), side)[0], weights > 0, depth)

    def shares(places, count):
        cell, part = divmod(2 * places + 1 - side, 2 * side)
        return (clamp(cell, 0, count - 1), 2 * side - part), (clamp(cell + 1, 0, count - 1), part)

    def spread(grid):
        rows, columns = map(shares, np.ogrid[:height, :width], weights.shape)
        return sum((down * across)[..., None] * grid[r, c] for r, down in rows for c, across in columns)

    smooth = (spread(values) + 2 * side**2) >> (2 * k + 2)
    detail = (spread(weights[..., None]) * (toned - smooth) + 8 * side**2) >> (2 * k + 4)
    return clamp(smooth + detail, 0, 2**depth - 1)
