"""What the frames that are predicted from a frame ask of it: how exact each cell must be, and what it shows.

A cell of importance w, whose prediction leaves an error of energy e, costs about θ·log(1 + w·e/θ) in error
and bits. The slope of that, 1 / (1/w + e/θ), is its gain: what an error in its references costs it. So the
gains go back along the vectors and add to the references' importance. The errors go back too, weighted by
the gains, and move the references to where they suit all their dependants best. That is a temporal filter:
it takes out noise, and keeps what lasts.
"""

from dataclasses import dataclass

import numpy as np

from csccodec.coding.model.quantiser import MAP_CELL
from csccodec.coding.rate.tuning import block_means
from csccodec.core.sampling import Planes, Sampling
from csccodec.kernels import _native
from csccodec.video.encoder.efforts import FrameEffort
from csccodec.video.encoder.matching import MATCHED_BLOCK, match, reductions, refined
from csccodec.video.encoder.motion_search import search_motion
from csccodec.video.encoder.screens import find_copies, fit_shifts, shows_film
from csccodec.video.encoder.task import MotionGuess
from csccodec.video.motion import BOTH, CELL, OVERLAPS, PAST, REPEATS, SHARP, Motion, cell_shape
from csccodec.video.reference import Reference
from csccodec.video.samples import MIDDLE, PLANE_ONE, to_planes

THETA = 0.07  # θ, in squared steps
QUIET_SHARE = 0.02  # of its cells: a frame in which fewer are new has hardly changed


class Source:
    """A frame that waits to be coded."""

    def __init__(self, number: int, samples: Planes, sampling: Sampling, is_screen: bool = False) -> None:
        self.number, self.samples, self.sampling = number, samples, sampling
        self.planes = to_planes(samples, sampling)  # what to code; replaced as its dependants are analysed
        self.importance = np.ones(cell_shape(self.planes[0].shape), np.float32)  # of each cell's error
        self.novelty = np.ones_like(self.importance)  # e/θ
        self.guess: MotionGuess | None = None
        self.repeats: int | None = None
        self.elder: Source | None = None
        self.is_screen = is_screen
        self._reduced = reductions(self.planes[0])[1:]

    def images(self) -> list[np.ndarray]:
        return [self.planes[0], *self._reduced]

    def as_reference(self) -> Reference:
        elder = Reference(self.elder.number, self.sampling, self.elder.planes) if self.elder else None
        return Reference(self.number, self.sampling, self.planes, elder=elder)


@dataclass(frozen=True)
class Lookahead:
    step: float  # of a cell of importance 1
    sparsity: float
    effort: FrameEffort
    version: int

    def analyse(
        self, frame: Source, past: Source, future: Source | None, importance: np.ndarray, later: int = 0
    ) -> None:
        """Find the frame's motion, and tell its references what it asks of them.

        So many `later` frames may inherit from it too, and are not in its `importance`.
        """
        references = past, future or past.elder or past
        if REPEATS[self.version] and (side := _repeated_side(frame, (past, future or past))) is not None:
            frame.repeats, frame.elder = side, None if future else past.elder
            references[side].importance += importance + later
            return
        motion = self._matched(frame, past, future)
        steps = self.step / np.sqrt(block_means(importance, MAP_CELL // CELL))
        self._search(motion, frame, steps)
        # A screen has no noise to take out, and its flat colours must stay flat.
        filters = motion.overlap != SHARP
        errors = [motion.error(*plane) for plane in enumerate(frame.planes if filters else frame.planes[:1])]
        frame.novelty = self._novelty(errors[0], frame)
        if future is None and self.version > 1:
            # What a menu or a window hides may come back, so on a screen the elder waits for a large change.
            is_quiet = np.count_nonzero(frame.novelty > 1) < QUIET_SHARE * importance.size
            motion.keeps_elder = bool(past.elder and frame.is_screen and is_quiet)
            frame.elder, past.elder = past.elder if motion.keeps_elder else past, None
        frame.guess = MotionGuess(motion.cells, motion.overlap, motion.shifts, motion.keeps_elder, steps)
        if later:
            importance = importance + np.minimum(_lasting_gains(importance, frame.novelty), later)
        gains = 1 / (1 / importance + frame.novelty)
        for side, reference in enumerate(references):
            motion.field.carry_back(bool(side), gains, reference.importance)
        if filters:
            _filter(references, motion, errors, gains)

    def change(self, frame: Source, before: Source) -> np.ndarray:
        """The novelty of a frame's cells, which asks nothing of the frame before."""
        motion = self._matched(frame, before, None)
        return self._novelty(motion.error(0, frame.planes[0]), frame)

    def _matched(self, frame: Source, past: Source, future: Source | None) -> Motion:
        motion = Motion(
            frame.number, past.as_reference(), future.as_reference() if future else None, self.version
        )
        matches = [_matches(frame, past)]
        if motion.distances == (-1, 1) and future and not frame.is_screen:  # motion seldom turns so quickly
            matches.append(refined(frame.planes[0], future.planes[0], -matches[0]))
        elif other := future or past.elder:
            matches.append(_matches(frame, other))
        (rows, columns), side = frame.importance.shape, MATCHED_BLOCK // CELL
        vectors = np.dstack([matches[0], matches[-1]]).repeat(side, 0).repeat(side, 1)
        motion.cells[..., :2] = side.bit_length() - 1, BOTH if future else PAST
        motion.cells[..., 2:] = vectors[:rows, :columns]
        return motion

    def _search(self, motion: Motion, frame: Source, steps: np.ndarray) -> None:
        effort = self.effort.searches(motion.distances, frame.is_screen).first
        if frame.is_screen and SHARP in OVERLAPS[self.version]:
            motion.overlap = SHARP
            search_motion(motion, frame.planes, steps, self.sparsity, effort)
            if shows_film(motion, self._novelty(motion.error(0, frame.planes[0]), frame)):
                motion.overlap = OVERLAPS[self.version][0]
            else:
                motion.shifts = fit_shifts(motion, frame.planes[0], float(steps.mean()))
        if motion.overlap != SHARP:
            search_motion(motion, frame.planes, steps, self.sparsity, effort)

    def _novelty(self, error: np.ndarray, frame: Source) -> np.ndarray:
        _native.cell_energies(error, frame.sampling.width, energies := np.empty_like(frame.importance))
        return energies / (THETA * (PLANE_ONE * self.step) ** 2)


def _lasting_gains(importance: np.ndarray, novelty: np.ndarray) -> np.ndarray:
    """Those of an endless chain of such frames: the g for which g = 1 / (1 / (w + g) + e/θ)."""
    return np.sqrt(importance**2 / 4 + importance / (novelty + 1e-6)) - importance / 2


def _repeated_side(frame: Source, references: tuple[Source, Source]) -> int | None:
    for side, other in enumerate(references):
        # One row settles it for nearly every frame from a camera.
        rows = (each.samples[0][len(each.samples[0]) // 2] for each in (frame, other))
        if np.array_equal(*rows) and all(map(np.array_equal, frame.samples, other.samples)):
            return side
    return None


def _matches(frame: Source, other: Source) -> np.ndarray:
    copies = find_copies(frame.samples[0], other.samples[0]) if frame.is_screen else None
    return match(frame.images(), other.images(), copies)


def _filter(
    references: tuple[Source, Source], motion: Motion, errors: list[np.ndarray], gains: np.ndarray
) -> None:
    """Each reference stays the mean of itself and its dependants so far, weighted by their gains."""
    most = gains.max()  # planes have 16 bits, so errors travel with gains of 1 or less
    for index, (error, halvings) in enumerate(zip(errors, references[0].sampling.halvings, strict=True)):
        pull = np.full_like(references[0].planes[index], MIDDLE)
        _native.blend(pull, error, gains / most, *halvings, pull)
        compensator = motion.compensator(index)
        for side, reference in enumerate(references):
            compensator.carry_back(motion.field, bool(side), pull, carried := motion.canvas(index))
            planes, moved = reference.planes, np.empty_like(pull)
            _native.blend(planes[index], carried, most / reference.importance, *halvings, moved)
            reference.planes = (*planes[:index], moved, *planes[index + 1 :])
