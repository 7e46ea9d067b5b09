"""Samples that are kept exactly, as a change to an earlier frame's: alpha, and all of a lossless clip."""

from enum import IntEnum

import numpy as np

from csccodec.coding.payloads.decoding import decode_lossless
from csccodec.container.fields import Reader
from csccodec.core.errors import FormatError
from csccodec.core.sampling import Planes, Sampling


class Change(IntEnum):
    REPLACE = 0
    ADD = 1  # modulo the range of the samples' type, and less half of it


def half_range(dtype: np.dtype) -> np.unsignedinteger:
    return dtype.type(1 << 8 * dtype.itemsize - 1)


def full_planes(sampling: Sampling) -> Planes:
    """What a key frame's samples are a change to. As alpha, it is opaque."""
    peak = sampling.dtype.type(2**sampling.bit_depth - 1)
    return tuple(np.broadcast_to(peak, shape) for shape in sampling.shapes)


def coded_together(planes: Planes, sampling: Sampling) -> list[Planes]:
    """R, G and B go together, because each predicts the others."""
    return [planes] if sampling.layout == "rgb" else [(plane,) for plane in planes]


def decode_exact_frame(body: bytes, past: Planes, sampling: Sampling) -> Planes:
    if not body:
        return past
    reader = Reader(body)
    planes: Planes = ()
    for group in coded_together(past, sampling):
        planes += apply_change(reader.sized(), group, sampling.bit_depth)
    reader.finish()
    return planes


def apply_change(change: bytes, past: Planes, bit_depth: int) -> Planes:
    """Planes of one shape. `past` is left as it is."""
    if not change:
        return past
    reader = Reader(change)
    method, top, left, height, width = (reader.varint() for _ in range(5))
    samples = np.dstack(past)
    area = samples[top : top + height, left : left + width]
    if method not in list(Change) or area.size == 0 or area.shape[:2] != (height, width):
        raise _damaged()
    decoded = decode_lossless(reader.rest(), (height, width, len(past)), samples.dtype, threads=1)
    if method == Change.ADD:
        decoded += area
        decoded -= half_range(samples.dtype)
    if int(decoded.max()) >> bit_depth:
        raise _damaged()
    area[...] = decoded
    return tuple(np.moveaxis(samples, 2, 0))


def _damaged() -> FormatError:
    return FormatError("the file is damaged: its lossless data is not valid")
