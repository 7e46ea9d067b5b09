"""format-lossy.md, "Payload" and "Colour"."""

import numpy as np

from .arithmetic import clamp
from .fields import Fields
from .geometry import Geometry, Steps, decode_map
from .grids import decode_grid
from .model2 import WaveStrip
from .range_decoder import RangeDecoder
from .refusals import require, require_known
from .sections import Network
from .strips import Strip
from .synthesis import apply_filter, draw_signal


def whole_stream(data, decode, *arguments):
    stream = RangeDecoder(data, overrun=2)
    result = decode(stream, *arguments)
    stream.finish()
    return result


def decode_lossy(payload, tables, height, width, planes, depth, seen, prediction=None):
    """Returns samples (height, width, planes)."""
    fields = Fields(payload)
    flags = fields.varint()
    require_known(flags < (64 if tables.models else 16), "flags of a lossy payload")
    if tables.models:
        seen.add(f"model number {flags >> 4}")
        tables = tables.with_model(flags >> 4)
    geometry = Geometry(height, width, tables.levels)
    seen.update(
        name for bit, name in enumerate(["black and white", "ratios", "step map"]) if flags >> bit & 1
    )
    step = fields.varint(1, 2**20)
    axes = fields.array("i1", 3, 3) if planes == 3 else np.array([[127]])
    black, white = (fields.varint(), fields.varint()) if flags & 1 else (0, 255)
    require(black < white < 65536, "black and white")
    ratios = np.full((planes, len(tables.levels) + 1), 32)
    if flags & 2:
        ratios = fields.array("u1", *ratios.shape)
    step_map = np.zeros(geometry.map_shape(), np.int64)
    if flags & 4:
        step_map = whole_stream(fields.sized(), decode_map, geometry)
    if flags & 8:
        chosen, strengths = fields.varint(0, len(tables.filters) - 1), fields.array("u1", planes)
        seen.add(f"filter {chosen}")
    base = whole_stream(fields.sized(), decode_grid, planes, *geometry.base_shape())

    steps = Steps(geometry, step, ratios, step_map)
    signal = steps.last_coarse_signal(base)
    for number in reversed(range(len(tables.levels))):
        signal = decode_level(fields, number, steps, signal, seen)
    if flags & 8:
        finest = [steps.for_value(p, 0) for p in range(planes)]
        signal = apply_filter(tables.filters[chosen](), signal, finest, strengths)
    return mix_colour(signal, axes, black, white, depth, prediction)


def mix_colour(signal, axes, black, white, depth, prediction=None):
    matrix = (4096 * axes * (white - black) + 16192) // 32385
    grey = 2**22 * black + 2**29 * (white - black) // 255
    offset = (grey if prediction is None else 2**22 * prediction) + 2**21
    return clamp((np.einsum("cp,pyx->yxc", matrix, signal) + offset) >> 22, 0, 2**depth - 1)


def decode_strip(stream, networks, number, rows, coarse, steps, seen):
    """By the model that the networks are of. `number` is the level's."""
    here = steps.at_positions(number)
    if not isinstance(networks[0], Network):
        return Strip(stream, networks, rows, coarse.tolist(), here.tolist()).decode()
    seen.add(f"model 2 on {len(coarse)} planes of {networks[0].lanes} lanes")
    seen.update(["several strips of model 2"] if rows.start else [])
    nominal = [steps.for_value(p, number) for p in range(len(coarse))]
    return WaveStrip(stream, networks, rows, coarse, here, nominal).decode()


def decode_level(fields, number, steps, coarse, seen):
    geometry, here = steps.geometry, steps.at_positions(number)
    networks, strips = geometry.levels[number].networks, []
    for rows in geometry.strips(number):
        last = number == 0 and rows.stop == coarse.shape[1]
        stream = RangeDecoder(fields.rest() if last else fields.sized(), overrun=2)
        strips.append(decode_strip(stream, networks, number, rows, coarse, steps, seen))
        stream.finish()
    if len(strips) > 1:
        seen.add("several lossy strips")
    amplitudes = np.concatenate(strips, axis=1) * here[..., None]
    return np.array([draw_signal(geometry, number, *plane) for plane in zip(amplitudes, coarse, strict=True)])
