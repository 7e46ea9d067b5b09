"""format-lossless.md, "Lossless payload"."""

from functools import partial

import numpy as np

from .fields import Fields, decompress
from .graphic_model import decode_graphic
from .photo_model import decode_photo
from .range_decoder import RangeDecoder
from .refusals import require


def decode_lossless(payload, height, width, channels, depth, seen, prediction=None):
    """Returns samples (height, width, channels)."""
    fields = Fields(payload)
    rows = read_strip_rows(fields, height, width)
    strips, order = [], [1, 0, 2, 3][:channels] if channels >= 3 else slice(None)
    if prediction is not None:
        guide = np.pad(prediction, [(0, 0), (0, 0), (0, channels - prediction.shape[2])])[..., order]
    for top in range(0, height, rows):
        strip = Fields(fields.sized())
        more = () if prediction is None else (6, guide[top : top + rows].reshape(-1, channels).tolist())
        strips.append(
            decode_strip(strip, min(rows, height - top) * width, width, channels, depth, seen, *more)
        )
        strip.finish()
    fields.finish()
    if len(strips) > 1:
        seen.add("several lossless strips")
    samples = np.concatenate(strips).reshape(height, width, channels)
    return samples[..., order]


def read_strip_rows(fields, height, width):
    rows = fields.varint(1, height)
    require(min(4096, height * width) <= rows * width <= 2**22, "the rows in a strip")
    return rows


def decode_strip(fields, area, width, channels, depth, seen, last_method=5, guide=None):
    """Returns stored pixels (area, channels)."""
    peak = 2**depth - 1

    def stored(count):
        return fields.array("u1" if depth == 8 else "<u2", count, channels)

    def modelled(model, peak):
        stream = RangeDecoder(fields.rest(), overrun=2)
        pixels = model(stream, area, width, channels, peak)
        stream.finish()
        return np.array(pixels)

    method = fields.varint(0, last_method)
    seen.add(f"lossless method {method}")
    if method == 0:
        return stored(area)
    if method == 1:
        return modelled(decode_photo, peak)
    if method == 2:
        bitmap = decompress(fields.sized(), (peak + 1) // 8)
        require(8 * len(bitmap) == peak + 1 and any(bitmap), "the bitmap of levels")
        values = np.flatnonzero(np.unpackbits(np.frombuffer(bitmap, np.uint8), bitorder="little"))
        return values[modelled(decode_photo, len(values) - 1)]
    if method == 3:
        return modelled(decode_graphic, peak)
    if method == 4:
        palette = stored(fields.varint(1, 256))
        indices = decode_strip(fields, area, width, 1, 8, seen, last_method=3)[:, 0]
        require(indices.max() < len(palette), "an index is outside the palette")
        return palette[indices]
    if method == 6:
        return modelled(partial(decode_photo, guide=guide), peak)
    return stored(1).repeat(area, axis=0)
