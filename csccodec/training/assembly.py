"""Learned floating-point parts to a pack's integers."""

from collections.abc import Sequence

import numpy as np

from csccodec.basis.pack import LOWPASS_ONE, RATE_ONE, Level
from csccodec.basis.tables import NO_NETWORKS
from csccodec.coding.search.atom_fit import integer_atoms
from csccodec.coding.search.cascade import Stage
from csccodec.coding.search.rate_prior import RateWeights


def integer_levels(stages: Sequence[Stage], weights: Sequence[RateWeights]) -> tuple[Level, ...]:
    levels = []
    for stage, atoms, rates in zip(stages, integer_atoms(stages), weights, strict=True):
        lowpass = np.rint(stage.lowpass * LOWPASS_ONE).reshape(-1, stage.stride)
        lowpass[len(lowpass) // 2] += LOWPASS_ONE - lowpass.sum(axis=0)  # a constant must stay constant
        table = np.concatenate([rates.near.reshape(-1, len(stage.atoms)), rates.parent[None]])
        tables = atoms, lowpass.ravel(), table * RATE_ONE, NO_NETWORKS
        levels.append(Level(stage.stride, *(np.rint(t).clip(-32767, 32767).astype(np.int16) for t in tables)))
    return tuple(levels)
