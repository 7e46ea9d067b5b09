"""Moving atoms to fit the codes that the real encoder chose.

The encoder minimises error + λ·bits, so the error's gradient at its codes is that of the whole cost. But the
cost curves far less than the error at fixed codes does, so it takes momentum to get anywhere.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from csccodec.sparse.cascade import Stage

Gradients = Sequence[tuple[np.ndarray, np.ndarray]]  # `Sweeper.atom_gradients`, in units of the step

RATES = (0.6, 0.25, 0.1)  # by level, as a share of the least-squares move
MOMENTUM = 0.8
SCANT_ENERGY = 1500  # in squared steps
LONGEST_MOVE = 0.1
RIM_RATE = 0.1  # an atom's rim holds little, and would gather as much noise as its middle


class AtomFitter:
    def __init__(self, stages: Sequence[Stage]) -> None:
        self.stages = list(stages)
        self._velocities = [np.zeros_like(stage.atoms) for stage in stages]
        self._usual = [np.zeros(len(stage.atoms)) for stage in stages]

    def move(self, observed: Sequence[Gradients], pace: float) -> None:
        """Every level's atoms, lengths included."""
        spacing = 1
        for level, parts in enumerate(zip(*observed, strict=True)):
            stage = self.stages[level]
            gradient, energy = (np.sum(part, axis=0) for part in zip(*parts, strict=True))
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


def _window(stage: Stage) -> np.ndarray:
    places = (np.arange(len(stage.lowpass)) - (len(stage.lowpass) - 1) / 2) / stage.stride
    return RIM_RATE + (1 - RIM_RATE) * np.exp(-((np.hypot(places[:, None], places) / 1.6) ** 4))
