"""Finding the codes of what prediction leaves of a frame's planes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from csccodec.basis.pack import Pack
from csccodec.coding.model.guides import FULLEST
from csccodec.coding.model.pyramid import Pyramid
from csccodec.coding.model.quantiser import STEP_ONE
from csccodec.coding.rate.tuning import block_means
from csccodec.coding.search.descent import CoordinateDescent
from csccodec.coding.search.efforts import FIRST_VISITS, Effort
from csccodec.coding.search.windows import infer
from csccodec.video.residual import STEPS
from csccodec.video.samples import PLANE_ONE

BASE_DEAD_ZONE = 0.3  # in steps
FIRST_DENSITY = 5  # what the first descent pass prices its codes by, when it starts from none


@dataclass(frozen=True)
class Search:
    """How hard to look for one frame's codes. Energies are in squared steps."""

    effort: Effort
    least_peak: float = 6.0  # a residual without a block of this energy is not searched
    admm_above: float = 0.03  # a mean energy


@dataclass(frozen=True)
class Difference:
    """Planes less their predictions, in the form that inference takes: float32 (planes, rows, columns)."""

    values: np.ndarray

    @staticmethod
    def of(planes: Sequence[np.ndarray], predictions: Sequence[np.ndarray]) -> "Difference":
        values = np.empty((len(planes), *planes[0].shape), np.float32)
        for plane, prediction, out in zip(planes, predictions, values, strict=True):
            np.multiply(plane - prediction[:, : plane.shape[1]], 1 / PLANE_ONE, out=out, dtype=np.float32)
        return Difference(values)

    @property
    def shape(self) -> tuple[int, int]:
        return self.values.shape[1], self.values.shape[2]

    def planes(self, rows: slice, columns: slice = slice(None)) -> np.ndarray:
        return self.values[:, rows, columns]

    def reaches(self, energy: float, pack: Pack) -> bool:
        """Whether one block of any level holds so much: a code needs some, to be worth its bits."""
        for signal in self.values:
            area = 1
            for level in pack.levels:
                area *= level.stride**2
                if area * block_means(signal * signal, level.stride).max() >= energy:
                    return True
                signal = block_means(signal, level.stride)
        return False


def nearest_step(step: float, rate_weight: float) -> tuple[int, float]:
    """Its index, and a weight of the rate that makes up for the format's steps being 4% apart."""
    index = min(max(round(16 * math.log2(step * STEP_ONE / STEPS[0])), 0), len(STEPS) - 1)
    return index, rate_weight * (step * STEP_ONE / STEPS[index]) ** 2


def find_codes(
    difference: Difference, residual: Pyramid, step: float, rate_weight: float, is_key: bool, search: Search
) -> CoordinateDescent:
    """Fills `residual`. `rate_weight` is in squared steps."""
    effort = search.effort
    share = float(np.vdot(difference.values, difference.values)) / difference.values.size / step**2
    # A faint residual has so few codes that they barely interact, and coordinate descent alone finds them.
    if is_key or share > search.admm_above:
        infer(difference, residual, effort.admm, rate_weight, 1)
        residual.codes[-1][:, [0, -1]] = residual.codes[-1][:, :, [0, -1]] = 0
        _count_densities(residual)
    else:
        residual.densities = [FIRST_DENSITY] * len(residual.densities)
    descent = CoordinateDescent(difference, residual, rate_weight, 1, 0 if is_key else BASE_DEAD_ZONE)
    for turn in range(max(effort.passes, 1)):
        descent.run_pass(FIRST_VISITS if is_key and turn == 0 else ())
        _count_densities(residual)
        if not any(residual.densities):
            break
    return descent


def _count_densities(residual: Pyramid) -> None:
    for level, codes in enumerate(residual.codes):
        places = np.flatnonzero(codes != 0) // codes.shape[-1]
        share = np.count_nonzero(np.diff(places, prepend=-1)) * codes.shape[-1] / codes.size
        residual.densities[level] = max(round(FULLEST + 0.25 + math.log(share, 4)), 1) if share else 0
