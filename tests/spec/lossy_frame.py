"""format-video.md, "Syntax", "The residual" and "Planes and samples", and format-motion-2.md."""

from dataclasses import dataclass

import numpy as np

from .arithmetic import ceil_div, clamp
from .frame_planes import decode_planes, decode_steps
from .geometry import Geometry
from .grids import decode_grid
from .guided_strips import GuidedStrip, guides_by_level
from .lossy import decode_strip
from .motion import MotionField
from .prediction import GridLines, limit, predict
from .range_decoder import RangeDecoder
from .refusals import require
from .synthesis import apply_filter, draw_signal


@dataclass
class Reference:
    """What a decoded frame keeps. A key frame has no cells and no distances."""

    number: int
    planes: list
    cells: dict | None = None
    distances: tuple | None = None
    elder: "Reference | None" = None


def decode_lossy_frame(body, header, pack, number, past, future, seen):
    """`past` and `future` are References, and both are None for a key frame."""
    stream = RangeDecoder(body, overrun=3)
    frame, key = Reference(number, []), past is None
    if not key:
        form, rows, columns = stream.raw(2), ceil_div(header.height, 8), ceil_div(header.width, 8)
        if pack.format == 1:
            require(form < 3, "overlap")
            seen.add(f"overlap {form}")
            lines = GridLines([form + 1]), GridLines([form + 1])
        elif form >= 2:
            seen.add(f"repeat of form {form}")
            stream.finish()
            repeated = future if form == 3 else past
            return Reference(number, repeated.planes, elder=repeated.elder)
        else:
            seen.add(f"motion of form {form}")
            lines = [
                shifted_lines(stream, n, seen) if form else GridLines([2, 1, 1, 1]) for n in (rows, columns)
            ]
        if pack.format == 2 and past is future:
            keeps = past.elder is not None and stream.raw(1)
            seen.update([f"keeps its elder: {keeps}"] if past.elder else [])
            future, frame.elder = (
                past.elder or past,
                past.elder if keeps else Reference(past.number, past.planes),
            )
        frame.distances = past.number - number, future.number - number
        field = MotionField(stream, rows, columns, past, future, frame.distances, seen)
        frame.cells = field.cells
    predictions, disagreements = zip(
        *(
            (np.full(shape, 8192), np.zeros(shape, np.int64))
            if key
            else predict(field, lines, p, [past.planes[p], future.planes[p]], halved)
            for p, (shape, halved) in enumerate(zip(header.shapes, header.halved, strict=True))
        ),
        strict=True,
    )
    decode = decode_planes if pack.format == 2 else decode_planes_of_version_1
    frame.planes = decode(stream, header, pack, key, predictions, disagreements[0], seen)
    stream.finish()
    return frame


def shifted_lines(stream, cells, seen):
    shifts = {}
    while stream.raw(1):
        line = stream.raw(cells.bit_length())
        require(max(shifts, default=0) < line < cells, "a shifted line is out of order")
        shifts[line] = stream.raw(3) - 4
        seen.add("shifted line")
    return GridLines(None, shifts)


def decode_planes_of_version_1(stream, header, pack, key, predictions, disagreement, seen):
    weighted = stream.raw(1)
    seen.add(f"weighted {weighted}")
    planes, index = [], None
    for p, (prediction, halved) in enumerate(zip(predictions, header.halved, strict=True)):
        shape = prediction.shape
        if p == 0:
            guide = disagreement
        elif p == 1:
            guide = guide[:: 1 + halved[0], :: 1 + halved[1]]
        if not stream.raw(1):
            guide = np.zeros(shape, np.int64)
            planes.append(limit(prediction))
            continue

        if index is None or stream.raw(1):
            index = stream.raw(8)
        tables, guides = (pack.main, None) if key and p == 0 else (pack.residual, [prediction, guide])
        steps = decode_steps(stream, Geometry(*shape, tables.levels), 1, index, weighted, seen)
        change = guide = decode_change(stream, steps, min(p, 1), guides, key, seen)
        plane = limit(prediction + change)
        if stream.raw(1):
            chosen, strength = stream.raw(2), stream.raw(3)
            require(chosen < len(tables.filters), "no such filter")
            seen.add(f"filter of the {'main' if guides is None else 'residual'} tables in a frame")
            signal = 16 * (plane[None] - 8192)
            (result,) = apply_filter(
                tables.filters[chosen](), signal, [steps.for_value(0, 0)], [16 * strength]
            )
            plane = limit(8192 + ((result + 8) >> 4))
        planes.append(plane)
    return planes


def decode_change(stream, steps, network, guides, key, seen):
    geometry = steps.geometry
    base = np.zeros((1, *geometry.base_shape()), np.int64)
    if stream.raw(1):
        base = decode_grid(stream, *base.shape, predicted=key)
    guides = guides and [guides_by_level(guide, geometry.levels) for guide in guides]
    (signal,) = steps.last_coarse_signal(base)
    for number, level in reversed(list(enumerate(geometry.levels))):
        (here,) = steps.at_positions(number)
        codes = np.zeros((*here.shape, len(level.atoms)), np.int64)
        if density := stream.raw(3):
            networks = [level.networks[network]]
            for rows in geometry.strips(number):
                if not guides:
                    (codes[rows],) = decode_strip(stream, networks, number, rows, signal[None], steps, seen)
                    continue
                seen.update(["several guided strips"] if rows.start else [])
                context = [signal.tolist()], [here.tolist()]
                own = [guide[number] for guide in guides]
                (codes[rows],) = GuidedStrip(
                    stream, networks, rows, *context, guides=own, density=density
                ).decode()
        signal = draw_signal(geometry, number, codes * here[..., None], signal)
    return clamp((signal + 8) >> 4, -16383, 16383)


def samples_of(planes, is_rgb, depth):
    if is_rgb:
        y, o, g = planes
        m = y - (g - 8192)
        planes = limit(m + (o - 8192)), limit(y + (g - 8192)), limit(m - (o - 8192))
    n = 14 - depth
    if n >= 0:
        return [np.minimum((a + (2**n >> 1)) >> n, 2**depth - 1) for a in planes]
    return [a << -n | a >> (14 + n) for a in planes]
