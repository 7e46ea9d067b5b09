"""format-graphics.md, "The chunk"."""

import numpy as np

from .fields import Fields
from .graphics_strip import GraphicsStrip
from .lossless import read_strip_rows
from .lossy import whole_stream
from .refusals import require


def decode_graphics(body, height, width, planes, decode_window, seen):
    """Returns samples (height, width, planes). `decode_window(height, width)` needs a lossy chunk."""
    fields = Fields(body)
    top, left, high, wide = (fields.varint() for _ in range(4))
    if decode_window:
        require(high and wide and top + high <= height and left + wide <= width, "the window")
    else:
        require(top == left == high == wide == 0, "a window without a lossy chunk")
    rows, strips = read_strip_rows(fields, height, width), []
    for first in range(0, height, rows):
        strips.append(
            whole_stream(fields.sized(), decode_strip, min(rows, height - first), width, planes, seen)
        )
    fields.finish()
    seen.add(f"graphics of {planes} planes {'with' if decode_window else 'without'} a window")
    seen.update(["several graphic strips"] if len(strips) > 1 else [])

    samples, holes = (np.concatenate(parts) for parts in zip(*strips, strict=True))
    window = slice(top, top + high), slice(left, left + wide)
    require(holes.sum() == holes[window].sum(), "a hole outside the window")
    if decode_window:
        samples[window] = np.where(holes[window][..., None], decode_window(high, wide), samples[window])
    return samples


def decode_strip(stream, height, width, planes, seen):
    """Returns the samples, and where the holes are."""
    strip = GraphicsStrip(stream, height, width, planes, seen)
    indices = strip.decode()
    return np.array(strip.palette.colours)[indices][..., [1, 0, 2][:planes]], indices == 0
