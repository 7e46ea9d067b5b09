"""The order in which a group's frames are coded, their references, and how finely each is quantised.

An error that counts w times is worth a step of 1/√w. The lookahead finds w for each cell.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from csccodec.coding.model.quantiser import MAP_CELL, step_offsets
from csccodec.coding.rate.settings import Settings
from csccodec.coding.rate.tuning import block_means, masking
from csccodec.core.sampling import Planes, Sampling
from csccodec.runtime import map_threads
from csccodec.video.encoder.chroma import chroma_step
from csccodec.video.encoder.efforts import EFFORTS
from csccodec.video.encoder.lookahead import Lookahead, Source
from csccodec.video.encoder.screens import looks_like_screen
from csccodec.video.encoder.task import CHROMA_STEP, FrameTask
from csccodec.video.motion import CELL
from csccodec.video.samples import MIDDLE, PLANE_ONE

RUN = 16  # frames from one P frame to the next
TAIL = 4  # a last run of so few frames joins the one before
SCREEN_CHECK = 8  # frames from one look at whether they are a screen's to the next
HORIZON = 48  # frames past a run that are counted, since they may inherit from it
MOST_HELD = 2 * RUN + TAIL + 2
PERCEPTUAL_SPARSITY = 0.7  # the eye misses lost texture more than the squared error does
PERCEPTUAL_CHROMA_STEP = 0.55  # for 4:2:0, where an error in colour covers four pixels
LEAF = 1.4  # the step of a frame without dependants, as a multiple of the clip's
POWER = 0.47  # theory says ½
DRIFT = 12  # how much faster a scene changes over a run than one frame's matching suggests
MAP_STRENGTH = 0.8  # a cell's importance is less sure than its frame's
MAPPED_LAYERS = 2  # deeper frames have too few codes to repay a step map
IDLE = 0.1  # the say that a cell without codes has in a step


@dataclass(frozen=True)
class Entry:
    task: FrameTask
    samples: Planes
    past: int | None = None
    future: int | None = None


class Start(NamedTuple):
    """What is known of a group that is not its clip's first."""

    before: Planes  # the samples of the frame before it
    keyint: int


class _Place(NamedTuple):
    number: int
    past: int | None = None
    future: int | None = None
    layer: int = 0


def schedule(
    frames: Iterable[Planes],
    first: int,
    sampling: Sampling,
    settings: Settings,
    step: float,
    version: int,
    start: Start | None = None,
    threads: int = 1,
) -> Iterator[Entry]:
    """A run is given out once the next one is analysed, since that tells what its P frame is worth."""
    planner = _Planner(enumerate(frames, first), sampling, settings, step, version)
    following = planner.analyse_run(first, threads)
    run = [_Place(first)] if planner.held else []
    if start and run and len(planner.held) <= 1 + RUN + TAIL:
        planner.make_up_for_early_end(start)
    while run:
        yield from map(planner.entry, run)
        for number in range(min(planner.held), run[0].number):
            del planner.held[number]
        run, following = following, following and planner.analyse_run(following[0].number, threads)


def _between(past: int, future: int, layer: int = 1) -> Iterator[_Place]:
    if future - past > 1:
        middle = (past + future) // 2
        yield _Place(middle, past, future, layer)
        yield from _between(past, middle, layer + 1)
        yield from _between(middle, future, layer + 1)


class _Planner:
    def __init__(
        self,
        frames: Iterator[tuple[int, Planes]],
        sampling: Sampling,
        settings: Settings,
        step: float,
        version: int,
    ) -> None:
        self.held: dict[int, Source] = {}
        self._upcoming: deque[tuple[int, Planes]] = deque()  # read, but only to be counted as yet
        self._frames, self._sampling, self._is_perceptual = frames, sampling, settings.tune == "perceptual"
        self._chroma_step = PERCEPTUAL_CHROMA_STEP if sampling.layout == "420" else CHROMA_STEP
        sparsity = settings.beta * (PERCEPTUAL_SPARSITY if self._is_perceptual else 1)
        self._lookahead = Lookahead(LEAF * step, sparsity, EFFORTS[settings.effort], version)

    def analyse_run(self, past: int, threads: int) -> list[_Place]:
        """The run after this frame, in coding order. It is analysed from the leaves up."""
        held, upcoming = self.held, self._upcoming
        read = max(held, default=past - 1) + len(upcoming)
        upcoming.extend(islice(self._frames, past + RUN + HORIZON - read))
        while upcoming and upcoming[0][0] <= past + RUN + TAIL + 1:
            number, samples = upcoming.popleft()
            is_asked = number % SCREEN_CHECK == 0 or not held
            is_screen = looks_like_screen(samples[0]) if is_asked else held[number - 1].is_screen
            held[number] = Source(number, samples, self._sampling, is_screen)
        last = max(held, default=past)
        if last == past:
            return []
        end = last if last <= past + RUN + TAIL else past + RUN
        run = [_Place(end, past), *_between(past, end)]
        for layer in range(max(place.layer for place in run), 0, -1):
            places = [place for place in run if place.layer == layer]
            # Neighbours change the reference that they share, so they take turns on any number of threads.
            for turn in places[::2], places[1::2]:
                map_threads(self._analyse_between, turn, threads)
        importance, later = held[end].importance, 0
        if end < last:  # the next run holds as many dependants again, which count as half of its frames
            importance, later = 2 * importance - 1, max(last + len(upcoming) - end - RUN // 2, 0)
        self._lookahead.analyse(held[end], held[past], None, importance, later)
        return run

    def _analyse_between(self, place: _Place) -> None:
        frame, before, after = (self.held[number] for number in place[:3] if number is not None)
        self._lookahead.analyse(frame, before, after, frame.importance)

    def make_up_for_early_end(self, start: Start) -> None:
        """Few frames inherit a short group's key frame. It must still be as good as the frames before it."""
        key = self.held[min(self.held)]
        change = self._lookahead.change(key, Source(key.number - 1, start.before, self._sampling))
        for distance in range(len(self.held), min(start.keyint, RUN + RUN // 2)):
            key.importance += 1 / (1 + DRIFT * distance * change)

    def entry(self, place: _Place) -> Entry:
        source = self.held[place.number]
        octaves = -POWER * np.log2(source.importance)
        say = np.log1p(source.novelty * source.importance) + IDLE
        mean = float(np.average(octaves, weights=say))
        side, step = MAP_CELL // CELL, self._lookahead.step * 2**mean
        octaves = MAP_STRENGTH * (block_means(octaves * say, side) / block_means(say, side) - mean)
        is_mapped = place.layer < MAPPED_LAYERS
        if self._is_perceptual and is_mapped:
            octaves += masking((source.planes[0] - MIDDLE) / np.float32(PLANE_ONE))
        if place.layer == 0 and not self._is_perceptual and self._sampling.layout != "rgb":
            self._chroma_step = chroma_step(source.planes, step)
        task = FrameTask(
            place.number,
            source.planes,
            step,
            self._lookahead.sparsity,
            offsets=step_offsets(octaves) if is_mapped and np.ptp(octaves) > 0.2 else None,
            is_weighted=self._is_perceptual,
            chroma_step=self._chroma_step,
            layer=place.layer,
            repeats=source.repeats,
            is_screen=source.is_screen,
            guess=source.guess and replace(source.guess, steps=step * np.exp2(octaves)),
        )
        return Entry(task, source.samples, place.past, place.future)
