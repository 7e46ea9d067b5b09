"""format-clips.md, "Exact samples"."""

import numpy as np

from .fields import Fields
from .lossless import decode_lossless
from .refusals import require


def apply_change(change, planes, header, seen):
    """Returns new planes. There is one, or there are three for R, G and B."""
    if not change:
        return planes
    samples = np.dstack(planes)
    fields = Fields(change)
    method, top, left = fields.varint(most=1), fields.varint(), fields.varint()
    seen.add(f"change method {method}")
    height, width = fields.varint(1, samples.shape[0] - top), fields.varint(1, samples.shape[1] - left)
    d = 8 if header.depth == 8 else 16
    values = decode_lossless(fields.rest(), height, width, len(planes), d, seen)
    rectangle = samples[top : top + height, left : left + width]
    rectangle[:] = (rectangle + values - 2 ** (d - 1)) % 2**d if method else values
    require(rectangle.max() <= header.peak, "a sample is above the peak")
    return list(samples.transpose(2, 0, 1))


def decode_exact_frame(body, past, header, seen):
    if not body:
        return past
    fields = Fields(body)
    groups = [past] if header.is_rgb else [[plane] for plane in past]
    planes = [plane for group in groups for plane in apply_change(fields.sized(), group, header, seen)]
    fields.finish()
    return planes
