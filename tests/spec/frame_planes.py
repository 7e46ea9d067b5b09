"""format-frames-2.md."""

import numpy as np

from .arithmetic import bits, clamp
from .geometry import Geometry, Steps, decode_map
from .graphics import decode_strip as decode_graphic_strip
from .grids import decode_grid
from .guided_strips import Guide, guides_by_level
from .guided_waves import GuidedWaveStrip
from .lossy import decode_strip, whole_stream
from .prediction import limit
from .refusals import require
from .synthesis import apply_filter, draw_signal

M = 256, 267, 279, 292, 304, 318, 332, 347, 362, 378, 395, 412, 431, 450, 470, 490


def decode_planes(stream, header, pack, key, predictions, disagreement, seen):
    weighted = stream.raw(1)
    seen.add(f"weighted {weighted}")
    tables, guides = (pack.main, []) if key else (pack.residual, [predictions[0], disagreement])
    planes = decode_part(stream, tables, predictions[:1], [guides] * (not key), guides, key, weighted, seen)
    if len(predictions) > 1:
        change, luma = (reduced(image, header.halved[1]) for image in (planes[0] - predictions[0], planes[0]))
        guides = [[0 * own if key else own, change] for own in predictions[1:]]
        filter_guides = [*predictions[1:], luma]
        planes += decode_part(
            stream, pack.residual, predictions[1:], guides, filter_guides, key, weighted, seen
        )
    return planes


def reduced(image, halved):
    down, across = halved
    return Guide(image if down else image.repeat(2, axis=0), 2).means if across else image


def decode_part(stream, tables, predictions, guides, filter_guides, key, weighted, seen):
    count, shape = len(predictions), predictions[0].shape
    name = f"{'luma' if count == 1 else 'chroma'} of a {'key' if key else 'predicted'} frame"
    graphics = decode_graphics(stream, shape, count, seen) if stream.raw(1) else None
    signal = np.zeros((count, *shape), np.int64)
    if stream.raw(1):
        seen.add(f"residual in the {name}")
        tables = tables.with_model(stream.raw(2))
        steps = decode_steps(stream, Geometry(*shape, tables.levels), count, stream.raw(8), weighted, seen)
        signal = decode_signal(stream, steps, count, guides, key, seen)
        if stream.raw(1):
            seen.add(f"filter in the {name}")
            chosen = stream.raw(2)
            require(chosen < len(tables.filters), "no such filter")
            restorer = tables.filters[chosen]()
            require(not guides or restorer.planes == count + len(filter_guides), "a filter for other planes")
            strengths = [16 * stream.raw(3) for _ in range(count)]
            inputs = np.array([*signal, *(16 * guide for guide in filter_guides)])
            signal = apply_filter(restorer, inputs, [steps.for_value(0, 0)] * len(inputs), strengths)
    planes = limit(np.array(predictions) + clamp((signal + 8) >> 4, -16383, 16383))
    if graphics:
        seen.add(f"graphics in the {name}")
        area, samples, holes = graphics
        planes[:, *area] = np.where(holes, planes[:, *area], 64 * samples)
    return list(planes)


def decode_graphics(stream, shape, count, seen):
    top, left, height, width, rows = (stream.raw(bits(side)) for side in (*shape, *shape, shape[0]))
    require(height and width and top + height <= shape[0] and left + width <= shape[1], "the graphics' area")
    require(rows <= height and min(4096, height * width) <= rows * width <= 2**22, "the strips' rows")
    channels, strips = 1 if count == 1 else 3, []
    for first in range(0, height, rows):
        own, length = min(rows, height - first), stream.raw(stream.raw(5))
        require(length <= own * width * channels + 16, "a graphic strip's length")
        data = bytes(stream.raw(8) for _ in range(length))
        strips.append(whole_stream(data, decode_graphic_strip, own, width, channels, seen))
    samples, holes = (np.concatenate(parts) for parts in zip(*strips, strict=True))
    return (slice(top, top + height), slice(left, left + width)), samples.transpose(2, 0, 1)[:count], holes


def decode_steps(stream, geometry, planes, index, weighted, seen):
    count = len(geometry.levels) + 1
    ratios = [32, 20] + [16] * (count - 2) if weighted else [32] * count
    step_map = np.zeros(geometry.map_shape(), np.int64)
    if stream.raw(1):
        seen.add("step map in a frame")
        step_map = decode_map(stream, geometry)
    return Steps(geometry, (M[index % 16] << index // 16) >> 3, np.array([ratios] * planes), step_map)


def decode_signal(stream, steps, count, guides, key, seen):
    geometry = steps.geometry
    base = np.zeros((count, *geometry.base_shape()), np.int64)
    if stream.raw(1):
        base = decode_grid(stream, *base.shape, predicted=key)
    guides = [[guides_by_level(guide, geometry.levels) for guide in pair] for pair in guides]
    signal = steps.last_coarse_signal(base)
    for number, level in reversed(list(enumerate(geometry.levels))):
        here = steps.at_positions(number)
        codes = np.zeros((*here.shape, len(level.atoms)), np.int64)
        for rows in geometry.strips(number) if (density := stream.raw(3)) else ():
            if not guides:
                codes[:, rows] = decode_strip(stream, level.networks, number, rows, signal, steps, seen)
                continue
            seen.add(f"guided model 2 on {count} planes")
            context = signal, here, [steps.for_value(p, number) for p in range(count)]
            own = [[guide[number] for guide in pair] for pair in guides]
            codes[:, rows] = GuidedWaveStrip(
                stream, level.networks, rows, *context, guides=own, atoms=level.atoms, density=density
            ).decode()
        amplitudes = codes * here[..., None]
        signal = np.array(
            [draw_signal(geometry, number, *each) for each in zip(amplitudes, signal, strict=True)]
        )
    return signal
