"""The fields of a lossy payload, to bytes and back."""

from dataclasses import dataclass

import numpy as np

from csccodec.basis.pack import Pack
from csccodec.coding.model.colour import AXIS_ONE, Colour
from csccodec.coding.model.entropy import decode_grid, encode_grid, strip_bounds
from csccodec.coding.model.geometry import grids
from csccodec.coding.model.quantiser import (
    MAX_STEP,
    NEUTRAL_OFFSET,
    RATIO_ONE,
    STEP_OFFSETS,
    Quantiser,
    map_shape,
)
from csccodec.container.chunks import needs_upgrade
from csccodec.container.fields import Reader, pack_sized, pack_varint
from csccodec.core.errors import FormatError

_RANGE, _RATIOS, _MAP, _FILTER = 1, 2, 4, 8  # which optional fields follow
_MODEL, _MODELS = 16, 4  # the next two bits of the flags number the model


@dataclass(frozen=True)
class Restoration:
    filter: int  # which of the pack's
    strengths: bytes  # for each plane, in 64ths


@dataclass(frozen=True)
class Payload:
    colour: Colour
    quantiser: Quantiser
    restoration: Restoration | None
    base: np.ndarray  # int32 (planes, rows, columns)
    streams: list[list[bytes]]  # for each level from fine to coarse, each strip's
    model: int = 0  # which of the pack's; a pack of format 1 has only one


def write_payload(payload: Payload) -> bytes:
    colour, quantiser, restoration = payload.colour, payload.quantiser, payload.restoration
    fields = {}
    if (colour.black, colour.white) != (0, 255):
        fields[_RANGE] = pack_varint(colour.black) + pack_varint(colour.white)
    if (quantiser.ratios != RATIO_ONE).any():
        fields[_RATIOS] = quantiser.ratios.astype(np.uint8).tobytes()
    if quantiser.offsets is not None:
        fields[_MAP] = pack_sized(encode_grid(quantiser.offsets[None].astype(np.int32) - NEUTRAL_OFFSET))
    if restoration:
        fields[_FILTER] = pack_varint(restoration.filter) + restoration.strengths
    axes = colour.axes.tobytes() if len(colour.axes) > 1 else b""
    streams = [
        encode_grid(payload.base),
        *(stream for level in reversed(payload.streams) for stream in level),
    ]
    parts = [
        pack_varint(sum(fields) + _MODEL * payload.model),
        pack_varint(quantiser.step),
        axes,
        *fields.values(),
    ]
    return b"".join([*parts, *map(pack_sized, streams[:-1]), streams[-1]])


def read_payload(data: bytes, pack: Pack, shape: tuple[int, int, int]) -> Payload:
    height, width, planes = shape
    reader = Reader(data)
    present, step = reader.varint(), reader.varint()
    model = present // _MODEL
    if model >= (_MODELS if pack.models else 1):
        raise needs_upgrade("a newer lossy coding tool")
    _check(model == pack.nearest_model(model), "its context model")
    _check(1 <= step <= MAX_STEP, "its step")
    axes = np.frombuffer(reader.take(9) if planes > 1 else bytes([AXIS_ONE]), np.int8).reshape(planes, planes)
    black, white = (reader.varint(), reader.varint()) if present & _RANGE else (0, 255)
    _check(black < white < 1 << 16, "its range of samples")
    ratios = np.full((planes, len(pack.levels) + 1), RATIO_ONE, np.uint8)
    if present & _RATIOS:
        ratios = np.frombuffer(reader.take(ratios.size), np.uint8).reshape(ratios.shape)
    offsets = restoration = None
    if present & _MAP:
        offsets = decode_grid(reader.sized(), (1, *map_shape(height, width)))[0] + NEUTRAL_OFFSET
        _check(offsets.min() >= 0 and offsets.max() < STEP_OFFSETS, "its step map")
    if present & _FILTER:
        restoration = Restoration(reader.varint(), reader.take(planes))
        _check(restoration.filter < len(pack.filters), "its filter")
    layout = grids(pack, (height, width))
    base = reader.sized()
    counts = [len(strip_bounds(*grid.positions)) for grid in layout]
    remaining = [*(reader.sized() for _ in range(sum(counts) - 1)), reader.rest()]
    streams = [[remaining.pop() for _ in range(count)][::-1] for count in counts]
    return Payload(
        Colour(axes, black, white),
        Quantiser(step, ratios, offsets),
        restoration,
        decode_grid(base, (planes, *layout[-1].blocks)),
        streams,
        model,
    )


def _check(holds: bool, field: str) -> None:
    if not holds:
        raise FormatError(f"the file is damaged: {field} is out of range")
