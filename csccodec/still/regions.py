"""A drawn picture's candidates: all graphics, graphics with holes for the cascade, or the cascade alone."""

import math
from dataclasses import dataclass, replace
from operator import attrgetter

import numpy as np

from csccodec.basis.lookup import DEFAULT_PACK, load_pack
from csccodec.basis.pack import Pack
from csccodec.coding.memory import graphics_estimate
from csccodec.coding.model.pyramid import bands
from csccodec.coding.payloads.graphics import write_graphics
from csccodec.coding.rate.settings import Settings
from csccodec.coding.rate.step_search import PSNR_TOLERANCE, search_steps
from csccodec.coding.rate.tuning import step_for_quality
from csccodec.coding.search.graphics import MAX_WIDTH, Drawing, draw_graphics, window_around
from csccodec.coding.search.hidden_colour import fill_hidden
from csccodec.coding.search.mapping_fit import is_clipped
from csccodec.coding.search.regions import CASCADE_BIT_COSTS, find_holes
from csccodec.coding.search.source import analyse
from csccodec.container.chunks import Kind
from csccodec.container.still_file import StillFile, write_still
from csccodec.core.errors import MemoryLimitError
from csccodec.core.notices import notify
from csccodec.runtime.host import cached_property
from csccodec.still.layers import colour_of
from csccodec.still.pack_choice import choose_pack
from csccodec.still.rate_control import Coder, Target, psnr

_LEAST_CASCADE_SHARE = 0.5  # of a mixed file's cost, above which the cascade alone is tried too
# Graphics bound their error, so at coarser steps the cascade would win text only by making it illegible.
_COARSEST_COMPARED_STEP = 28.0
_SIZE_SLOPE, _PSNR_SLOPE = 0.6, 6.0  # the usual falls of log size and of PSNR for a unit of log step
_SIZE_TOLERANCE, _MOST_TRIALS, _ROUGH_TRIALS = 0.02, 14, 3


@dataclass(frozen=True)
class Candidate:
    file: StillFile
    step: float
    drawing: Drawing | None  # None if the cascade has it all
    pack: Pack | None
    cascade_cost: float

    def __len__(self) -> int:
        return len(write_still(self.file))

    @property
    def cost(self) -> float:
        """Its bits, plus its error in bits."""
        return self.cascade_cost + (self.drawing.cost if self.drawing else 0)


class _NotGraphics(Exception):
    """The graphic model ran out of colours."""


@dataclass(frozen=True)
class _Regions:
    """One division of a picture between the graphic model and the cascade, to be coded at any step."""

    pixels: np.ndarray
    visible: np.ndarray | None
    file: StillFile
    settings: Settings
    size_limit: int | None
    threads: int
    holes: np.ndarray

    @cached_property
    def _cascade(self) -> Coder:
        window = window_around(self.holes).slices
        under = fill_hidden(self.pixels[window], self.holes[window])
        # What graphics leave in their holes is not text.
        pack = choose_pack(under, self.settings.quality) if self.holes.all() else load_pack(DEFAULT_PACK)
        file = replace(self.file, header=replace(self.file.header, pack_id=pack.id), version=pack.version)
        target = Target(analyse(under, self.settings.tune), under, None)
        return Coder(target, file, pack, self.settings, None, self.threads)

    def encode(self, step: float) -> Candidate:
        file, pack, drawing = self.file, None, None
        if self.holes.any():
            file, pack = self._cascade.file_with(self._cascade.encode(step)), self._cascade.pack
        if not self.holes.all():
            drawing = draw_graphics(self.pixels, self.holes, step, self.settings.tune, self.threads)
            if drawing is None:
                raise _NotGraphics
            file = file.with_bodies({Kind.GRAPHICS: write_graphics(drawing.graphics)})
        cascade_bits = 8 * len(file.bodies.get(Kind.LOSSY, b""))
        return Candidate(file, step, drawing, pack, CASCADE_BIT_COSTS[self.settings.tune] * cascade_bits)

    def psnr(self, candidate: Candidate) -> float:
        decoded = colour_of(candidate.file, candidate.pack, self.threads)
        return psnr(self.pixels, decoded, self.visible)

    def meets_target(self, candidate: Candidate) -> bool:
        if self.settings.psnr is not None:
            return self.psnr(candidate) >= self.settings.psnr - PSNR_TOLERANCE
        return self.size_limit is None or len(candidate) <= self.size_limit

    def near_target(self, step: float, most_trials: int) -> Candidate:
        """The best that meets the size or the PSNR, or else the nearest. A quality takes `step` as it is."""
        if (target := self.settings.psnr) is not None:
            window = target - 0.02, target + 0.9 * PSNR_TOLERANCE
            trials = search_steps(self.encode, self.psnr, window, step, _PSNR_SLOPE, most_trials)
            enough = [trial.payload for trial in trials if trial.value >= window[0]]
            return min(enough, key=len) if enough else max(trials, key=attrgetter("value")).payload
        if (limit := self.size_limit) is not None:
            window = math.log((1 - _SIZE_TOLERANCE) * (limit + 0.5)), math.log(limit + 0.5)
            trials = search_steps(
                self.encode, lambda each: math.log(len(each)), window, step, _SIZE_SLOPE, most_trials
            )
            fitting = [trial for trial in trials if trial.value <= window[1]]
            return (
                min(fitting, key=attrgetter("log_step")) if fitting else min(trials, key=attrgetter("value"))
            ).payload
        return self.encode(step)


def code_regions(
    colour: np.ndarray,
    visible: np.ndarray | None,
    file: StillFile,
    settings: Settings,
    size_limit: int | None,
    threads: int,
) -> StillFile | None:
    """`file` with the best candidate's chunks added. None leaves the picture to the cascade alone."""
    height, width, planes = colour.shape
    if colour.itemsize > 1 or width > MAX_WIDTH:
        return None
    try:
        threads = graphics_estimate((height, width), planes).threads_within_limit(threads, "finding graphics")
    except MemoryLimitError:
        notify("there is too little memory to look for graphic regions, so the file may be larger")
        return None
    pixels = colour if visible is None else _extended(colour, visible)
    regions = _Regions(pixels, visible, file, settings, size_limit, threads, np.zeros((height, width), bool))
    try:
        return _best_file(regions)
    except _NotGraphics:
        return None


def _best_file(regions: _Regions) -> StillFile | None:
    """The candidates are compared at one step, near the target's. Only the best is then brought onto it."""
    settings = regions.settings
    has_target = settings.psnr is not None or regions.size_limit is not None
    step = step_for_quality(settings.quality, settings.tune)
    if has_target:
        step = regions.near_target(step, _ROUGH_TRIALS).step
    best = regions.encode(min(step, _COARSEST_COMPARED_STEP))
    assert best.drawing
    if (holes := find_holes(regions.pixels, best.drawing.costs, best.step, settings.tune)) is not None:
        mixed = replace(regions, holes=holes)
        if (candidate := mixed.encode(best.step)).cost < best.cost:
            regions, best = mixed, candidate
        if candidate.drawing and candidate.cascade_cost > _LEAST_CASCADE_SHARE * candidate.cost:
            whole = replace(regions, holes=np.ones_like(holes))
            # Only the cascade alone can have a mapping, which keeps clipped samples within their range.
            if is_clipped(regions.pixels, regions.visible) or whole.encode(best.step).cost < best.cost:
                return None
    if has_target or best.step != step:
        best = regions.near_target(step, _MOST_TRIALS)
    return best.file if regions.meets_target(best) else None


def _extended(colour: np.ndarray, visible: np.ndarray) -> np.ndarray:
    """Each hidden pixel repeats the last visible one in its row, or is black. No hidden colour is kept."""
    extended, columns = np.empty_like(colour), np.arange(colour.shape[1])
    for rows in (slice(*band) for band in bands(visible.shape)):
        last = np.maximum.accumulate(visible[rows] * columns, axis=1)
        extended[rows] = np.take_along_axis(colour[rows] * visible[rows, :, None], last[..., None], axis=1)
    return extended
