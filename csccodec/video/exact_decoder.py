"""Samples that are kept exactly, as a change to an earlier frame's: alpha, and all of a lossless clip."""

from enum import IntEnum

import numpy as np

from csccodec.coding.payloads.lossless_decoder import decode_lossless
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


def coded_together(planes: Planes, sampling: Sampling) -> list[np.ndarray]:
    """(H, W, C) arrays. R, G and B go together, because each predicts the others."""
    return [np.dstack(planes)] if sampling.layout == "rgb" else [plane[..., None] for plane in planes]


def decode_exact_frame(body: bytes, past: Planes, sampling: Sampling) -> Planes:
    if not body:
        return past
    reader = Reader(body)
    pictures = [
        apply_change(reader.sized(), each, sampling.bit_depth) for each in coded_together(past, sampling)
    ]
    reader.finish()
    return tuple(picture[..., channel] for picture in pictures for channel in range(picture.shape[2]))


def apply_change(change: bytes, past: np.ndarray, bit_depth: int) -> np.ndarray:
    """(H, W, C) samples. `past` is left as it is."""
    if not change:
        return past
    reader = Reader(change)
    method, top, left, height, width = (reader.varint() for _ in range(5))
    samples = past.copy()
    area = samples[top : top + height, left : left + width]
    if method not in list(Change) or area.size == 0 or area.shape[:2] != (height, width):
        raise _damaged()
    decoded = decode_lossless(reader.rest(), (height, width, past.shape[2]), past.dtype, threads=1)
    area[...] = decoded if method == Change.REPLACE else area + decoded - half_range(past.dtype)
    if int(area.max()) >> bit_depth:
        raise _damaged()
    return samples


def _damaged() -> FormatError:
    return FormatError("the file is damaged: its lossless data is not valid")
