"""A picture's first codes: ADMM in overlapping periodic windows, of which the file knows nothing."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np

from csccodec.basis.pack import ATOM_ONE, LOWPASS_ONE, RATE_ONE, Level, Pack
from csccodec.coding.model.geometry import Shape
from csccodec.coding.model.pyramid import Pyramid
from csccodec.coding.model.quantiser import STEP_ONE
from csccodec.coding.search.cascade import Cascade, Stage
from csccodec.coding.search.cascade_admm import Inference, Schedule
from csccodec.coding.search.rate_prior import RateWeights
from csccodec.coding.search.source import Planar
from csccodec.coding.search.trace import current_trace
from csccodec.coding.search.trace_figures import Region, WindowSums, trace_admm
from csccodec.core.errors import BasisError
from csccodec.runtime import map_threads

WHOLE_PIXELS = 1 << 19  # a picture up to this size is one window
CORE_SIDE = 640
CODE_LIMIT = 32767


@dataclass(frozen=True)
class _Span:
    """A window along one axis, in blocks of the base. It yields the codes from `first` up to `last`."""

    start: int
    length: int
    first: int
    last: int


def stages(pack: Pack) -> list[Stage]:
    """The pack's filters as floats, scaled so that a code of one draws about unit energy at every level."""
    found, spacing = [], 1
    for level in pack.levels:
        found.append(Stage(level.stride, level.atoms / (ATOM_ONE * spacing), level.lowpass / LOWPASS_ONE))
        spacing *= level.stride
    return found


def rate_weights(level: Level) -> RateWeights:
    table, count = np.abs(level.rate_weights / np.float32(RATE_ONE)), len(level.atoms)
    return RateWeights(table[:-1].reshape(4, count, count), table[-1])


def level_magnitudes(pyramid: Pyramid) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """What rate weights take, for each level's blocks: the codes' magnitudes, and their parents' totals."""
    magnitudes = [np.abs(codes[:, 1:-1, 1:-1], dtype=np.float32) for codes in pyramid.codes]
    for own, coarser, level in zip(magnitudes, magnitudes[1:], pyramid.pack.levels[1:], strict=False):
        rows, columns = (np.arange(side) // level.stride for side in own.shape[1:3])
        yield own, coarser.sum(axis=-1)[:, rows][:, :, columns]
    yield magnitudes[-1], np.ones(magnitudes[-1].shape[:-1], np.float32)


def infer(source: Planar, pyramid: Pyramid, schedule: Schedule, rate_weight: float, threads: int) -> None:
    """Fill the pyramid's codes and base."""
    last = pyramid.grids[-1]
    block = last.spacing * last.level.stride
    whole = (last.blocks[0] + 2) * (last.blocks[1] + 2) * block**2 <= WHOLE_PIXELS
    downs, acrosses = (_spans(count, count if whole else max(CORE_SIDE // block, 1)) for count in last.blocks)
    cascade = _cascade(pyramid.pack, (downs[0].length * block, acrosses[0].length * block))
    weights = [rate_weights(level) for level in pyramid.pack.levels]
    unit, trace = pyramid.quantiser.step / STEP_ONE, current_trace()

    @np.errstate(divide="call", over="call", invalid="call", call=_refuse_pack)
    def infer_window(spans: tuple[_Span, _Span]) -> WindowSums | None:
        signal = _periodic_window(source, spans, block)
        signal /= unit
        steps = [_window_steps(pyramid, level, spans, block) for level in range(len(weights))]
        cores = [
            _core(spans, grid.positions, block // (grid.spacing * grid.level.stride), ring=1)
            for grid in pyramid.grids
        ]
        sums = None
        if trace:
            sums = WindowSums(signal, _core(spans, source.shape, block, ring=0)[1], [own for _, own in cores])
        inference = Inference(cascade, weights, signal, steps, rate_weight, sums)
        for codes, found, (whole, own) in zip(pyramid.codes, inference.run(schedule), cores, strict=True):
            codes[whole] = found[own].clip(-CODE_LIMIT, CODE_LIMIT)
        base = inference.base * (pyramid.quantiser.step / pyramid.base_steps[:, None, None])
        whole, own = _core(spans, last.blocks, 1, ring=0)
        pyramid.base[whole] = np.rint(base[own])
        return sums

    windows = map_threads(infer_window, product(downs, acrosses), threads)
    if trace:
        trace.begin_trial(unit)
        trace_admm(trace, [sums for sums in windows if sums])


def _refuse_pack(fault: str, flags: int) -> None:
    raise BasisError(f"the basis pack cannot represent pictures: solving for its atoms gives {fault}")


@lru_cache(maxsize=3)
def _cascade(pack: Pack, shape: Shape) -> Cascade:
    """It holds the factorisations, which pictures of one size share."""
    return Cascade(stages(pack), shape)


def _spans(blocks: int, longest: int) -> list[_Span]:
    """Windows of one length. Those that meet overlap by two blocks each way; the picture's edge needs one."""
    count = -(-blocks // longest)
    core, margin = -(-blocks // count), 1 if count == 1 else 2
    return [
        _Span(
            first - margin, core + 2 * margin, first - (first == 0), first + core + (first + core >= blocks)
        )
        for first in range(0, blocks, core)
    ]


def _periodic_window(source: Planar, spans: tuple[_Span, _Span], block: int) -> np.ndarray:
    """The picture continues flat past its edges, and the window's rim fades into the far side's."""
    ranges = [(span.start * block, (span.start + span.length) * block) for span in spans]
    window = source.planes(*(slice(max(start, 0), stop) for start, stop in ranges))
    padding = [
        (max(-start, 0), max(stop - side, 0))
        for (start, stop), side in zip(ranges, source.shape, strict=True)
    ]
    window = np.pad(window, [(0, 0), *padding], mode="edge")
    width = max(3 * block // 4, 1)
    share = (np.sin(np.pi / 4 * (1 - (np.arange(width) + 0.5) / width)) ** 2).astype(np.float32)
    for view in (window, window.swapaxes(1, 2)):
        near, far = view[..., :width], view[..., : -width - 1 : -1]
        blend = (far - near) * share
        near += blend
        far -= blend
    return window


def _window_steps(pyramid: Pyramid, level: int, spans: tuple[_Span, _Span], block: int) -> np.ndarray:
    """(planes, rows or 1, columns or 1, 1), relative to the quantiser's one step."""
    grid, offsets = pyramid.grids[level], pyramid.offsets[level][:1, :1]
    if pyramid.quantiser.offsets is not None:
        density = block // (grid.spacing * grid.level.stride)
        rows, columns = (np.arange(span.length * density) + span.start * density + 1 for span in spans)
        offsets = pyramid.offsets[level].take(rows, axis=0, mode="clip").take(columns, axis=1, mode="clip")
    return (pyramid.steps[level] * (grid.spacing / pyramid.quantiser.step)).astype(np.float32)[
        :, offsets, None
    ]


def _core(spans: tuple[_Span, _Span], shape: Shape, density: int, ring: int) -> tuple[Region, Region]:
    """Where a window's core lies in the picture's array, which has this `shape`, and in the window's own."""
    into, out_of = [slice(None)], [slice(None)]
    for span, count in zip(spans, shape, strict=True):
        first, last = max(span.first * density + ring, 0), min(span.last * density + ring, count)
        shift = span.start * density + ring
        into.append(slice(first, last))
        out_of.append(slice(first - shift, last - shift))
    return tuple(into), tuple(out_of)
