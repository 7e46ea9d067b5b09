"""Moving atoms to fit the codes that the real encoder chose.

The encoder minimises error + λ·bits, so the error's gradient at its codes is that of the whole cost. But the
cost curves far less than the error at fixed codes does, so it takes momentum to get anywhere.

That gradient also assumes a perfect search. The real one loses about ½·cos² nats for each pair of overlapping
atoms in use, so that loss is added to the cost. Without it, dense codes drive the atoms together.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from csccodec.basis.pack import ATOM_ONE
from csccodec.coding.model.quantiser import STEP_ONE
from csccodec.coding.search.cascade import Stage
from csccodec.coding.search.cascade_admm import RATE_WEIGHT
from csccodec.coding.search.descent import CoordinateDescent
from csccodec.coding.search.overlap import overlap_gradients

RATES = (0.4, 0.24, 0.12)  # by level, as a share of the least-squares move. With momentum, more overshoots.
OVERLAP_COST = 2 * RATE_WEIGHT / math.log(2)  # twice the estimate measured best
MOMENTUM = 0.8
SCANT_ENERGY = 800  # in squared steps
LONGEST_MOVE = 0.1
RIM_RATE = 0.1  # an atom's rim holds little, and would gather as much noise as its middle


class Evidence(NamedTuple):
    """What one level of one encode says of its atoms."""

    gradient: np.ndarray
    energy: np.ndarray  # of each atom's codes
    together: np.ndarray  # how often two atoms are used at one position; the low-pass, last, always is


def observe(found: CoordinateDescent, scale: float) -> list[Evidence]:
    """`scale` is about one over the squared step."""
    pyramid, evidence = found.pyramid, []
    for level, (gradient, energy) in enumerate(found.atom_gradients()):
        steps = pyramid.steps[level][:, pyramid.offsets[level], None] / np.float32(STEP_ONE)
        used = np.pad(pyramid.codes[level] != 0, [(0, 0)] * 3 + [(0, 1)], constant_values=True)
        uses = np.multiply(used, steps, dtype=np.float32).reshape(-1, used.shape[-1])
        evidence.append(Evidence(scale * gradient, scale * energy, scale * (uses.T @ uses)))
    return evidence


class AtomFitter:
    def __init__(self, stages: Sequence[Stage]) -> None:
        self.stages = list(stages)
        self._velocities = [np.zeros_like(stage.atoms) for stage in stages]
        self._usual = [np.zeros(len(stage.atoms)) for stage in stages]

    def move(self, observed: Sequence[Sequence[Evidence]], pace: float) -> None:
        """Every level's atoms, lengths included."""
        totals = [
            Evidence(*(np.sum(part, axis=0) for part in zip(*level, strict=True)))
            for level in zip(*observed, strict=True)
        ]
        if not totals:
            return
        overlaps, spacing = overlap_gradients(self.stages, [total.together for total in totals]), 1
        for level, (stage, (gradient, energy, _)) in enumerate(zip(self.stages, totals, strict=True)):
            gradient = gradient - OVERLAP_COST * overlaps[level] / spacing
            self._usual[level] += 0.2 * (energy - self._usual[level])
            # An atom that was seldom used has a noisy gradient, and so moves less.
            weight = np.maximum(energy, self._usual[level]) + SCANT_ENERGY / spacing**2
            move = gradient / weight[:, None, None] * _window(stage)
            length = np.sqrt(np.square(move).sum(axis=(1, 2), keepdims=True))
            self._velocities[level] *= MOMENTUM
            self._velocities[level] += move * (LONGEST_MOVE / np.maximum(length, LONGEST_MOVE))
            rate = pace * RATES[min(level, len(RATES) - 1)] / spacing
            self.stages[level] = replace(stage, atoms=stage.atoms + rate * self._velocities[level])
            spacing *= stage.stride


def integer_atoms(stages: Sequence[Stage]) -> list[np.ndarray]:
    """As a pack holds them."""
    spacings = np.cumprod([1, *(stage.stride for stage in stages[:-1])])
    return [
        np.rint(stage.atoms * (ATOM_ONE * spacing)).clip(-32767, 32767).astype(np.int16)
        for stage, spacing in zip(stages, spacings, strict=True)
    ]


def _window(stage: Stage) -> np.ndarray:
    places = (np.arange(len(stage.lowpass)) - (len(stage.lowpass) - 1) / 2) / stage.stride
    return RIM_RATE + (1 - RIM_RATE) * np.exp(-((np.hypot(places[:, None], places) / 1.6) ** 4))
