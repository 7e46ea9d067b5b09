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
from csccodec.video.encoder.matching import MATCHED_BLOCK, match, reductions
from csccodec.video.encoder.motion_search import search_motion
from csccodec.video.motion import BOTH, CELL, PAST, Motion, cell_shape
from csccodec.video.reference import Reference
from csccodec.video.samples import MIDDLE, PLANE_ONE, to_planes

THETA = 0.07  # θ, in squared steps


class Source:
    """A frame that waits to be coded."""

    def __init__(self, number: int, samples: Planes, sampling: Sampling) -> None:
        self.number, self.samples, self.sampling = number, samples, sampling
        self.planes = to_planes(samples, sampling)  # what to code; replaced as its dependants are analysed
        self.importance = np.ones(cell_shape(self.planes[0].shape), np.float32)  # of each cell's error
        self.novelty = np.ones_like(self.importance)  # e/θ
        self.cells: np.ndarray | None = None  # its motion
        self._reduced = reductions(self.planes[0])[1:]

    def images(self) -> list[np.ndarray]:
        return [self.planes[0], *self._reduced]

    def as_reference(self) -> Reference:
        return Reference(self.number, self.sampling, self.planes)


@dataclass(frozen=True)
class Lookahead:
    step: float  # of a cell of importance 1
    sparsity: float
    effort: FrameEffort
    version: int

    def analyse(self, frame: Source, past: Source, future: Source | None, importance: np.ndarray) -> None:
        """Find the frame's motion, and tell its references what it asks of them."""
        motion = self._motion(frame, past, future, importance)
        planes = frame.planes if self.effort.filters_source else frame.planes[:1]
        errors = [_error(motion, index, plane) for index, plane in enumerate(planes)]
        _native.cell_energies(errors[0], planes[0].shape[1], frame.novelty)
        frame.novelty /= THETA * (PLANE_ONE * self.step) ** 2
        frame.cells, gains = motion.cells, 1 / (1 / importance + frame.novelty)
        references = past, future or past
        for side, reference in enumerate(references):
            motion.field.carry_back(bool(side), gains, reference.importance)
        if self.effort.filters_source:
            _filter(references, motion, errors, gains)

    def _motion(self, frame: Source, past: Source, future: Source | None, importance: np.ndarray) -> Motion:
        motion = Motion(frame.number, past.as_reference(), future and future.as_reference(), self.version)
        (rows, columns), side = importance.shape, MATCHED_BLOCK // CELL
        matches = [match(frame.images(), other.images()) for other in (past, future) if other]
        motion.cells[..., :2] = side.bit_length() - 1, BOTH if future else PAST
        motion.cells[..., 2:] = (
            np.dstack([matches[0], matches[-1]]).repeat(side, 0).repeat(side, 1)[:rows, :columns]
        )
        steps = self.step / np.sqrt(block_means(importance, MAP_CELL // CELL))
        search_motion(
            motion, frame.planes, steps, self.sparsity, self.effort.searches(motion.distances).first
        )
        return motion


def _error(motion: Motion, index: int, plane: np.ndarray) -> np.ndarray:
    """A canvas of the plane less its prediction."""
    motion.compensator(index).predict(motion.field, index, canvas := motion.canvas(index), None)
    np.subtract(plane, canvas[:, : plane.shape[1]], out=canvas[:, : plane.shape[1]])
    return canvas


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
