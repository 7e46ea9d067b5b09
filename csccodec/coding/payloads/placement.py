"""How a template lies on a picture, to bytes and back. docs/format-templates.md defines the bytes."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from csccodec.container.fields import Reader, pack_signed, pack_varint, pack_varints
from csccodec.kernels import _native

SHIFT_ONE, SLOPE_ONE, KNOT_ONE, FULL_WEIGHT, MAX_WEIGHT = 32, 1 << 16, 4, 4, 7
MAX_SHIFT, MAX_SLOPE, MAX_BEND = 1 << 25, 1 << 13, 1 << 19
_SHIFT, _SLOPES, _CURVES, _WEIGHTS = 1, 2, 4, 8  # which optional fields follow


class Warp(NamedTuple):
    """Where the picture's pixels lie in the template. The slopes act about the picture's middle."""

    shift_x: int = 0
    shift_y: int = 0
    xx: int = 0
    xy: int = 0
    yx: int = 0
    yy: int = 0


UNMOVED = Warp()


@dataclass(frozen=True, eq=False)
class Placement:
    template: int  # which of the pack's
    warp: Warp = UNMOVED
    bends: np.ndarray | None = None  # (channels, knots): how far each tone curve departs from a straight line
    cell_bits: int = 0
    weights: np.ndarray | None = None  # uint8, for each cell: how much of the template's detail it takes


def cell_counts(shape: tuple[int, ...], cell_bits: int) -> tuple[int, int]:
    return -(-shape[0] >> cell_bits), -(-shape[1] >> cell_bits)


def write_placement(placement: Placement) -> bytes:
    fields = {
        flag: b"".join(map(pack_signed, values))
        for flag, values in ((_SHIFT, placement.warp[:2]), (_SLOPES, placement.warp[2:]))
        if any(values)
    }
    if (bends := placement.bends) is not None:
        rises = np.diff(bends, prepend=0).ravel().tolist()
        fields[_CURVES] = pack_varint((bends.shape[1] - 1).bit_length() - 1) + b"".join(
            map(pack_signed, rises)
        )
    if placement.weights is not None:
        stream = _native.StreamWriter()
        _native.write_weights(stream, placement.weights)
        fields[_WEIGHTS] = pack_varint(placement.cell_bits) + stream.finish()
    return b"".join([pack_varints(sum(fields), placement.template), *fields.values()])


def template_number(data: bytes) -> int:
    reader = Reader(data)
    reader.varint()
    return reader.varint()
