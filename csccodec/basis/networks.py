"""The context networks of format 2: their shapes and their tables. `kernels/src/model2/network.h` agrees."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

SIGNED_SLOTS, GRADIENTS, MAGNITUDE_KINDS, SCALARS, ACTIVITIES = 6, 32, 4, 16, 8
GUIDES, GUIDE_SCALARS, GUIDE_ACTIVITIES = 2, 8, 4  # what a guided network sees besides
# An atom's outputs, which its gates follow.
ZERO_LOGIT, ZERO_GAIN, SIGN_GAIN, BIN_GAIN, BIN_LOGITS, LEARNED_BINS = 0, 1, 2, 3, 4, 12
GATES = BIN_LOGITS + LEARNED_BINS


class NetworkShape(NamedTuple):
    atoms: int
    energies: int  # units that take the size of a linear function of the signed inputs
    trunk: int  # units that a position's atoms share
    depth: int  # the trunk's layers after its first
    head: int  # units of each atom
    predictors: int  # linear predictions of each code, which the head weighs
    is_guided: bool = False  # it codes a residual, and also sees two images that hint at it

    @property
    def lanes(self) -> int:
        return max(16, 1 << (self.atoms - 1).bit_length())

    @property
    def signed_inputs(self) -> int:
        return SIGNED_SLOTS * self.lanes + GRADIENTS + self.is_guided * GUIDES * self.lanes

    @property
    def unsigned_inputs(self) -> int:
        return MAGNITUDE_KINDS * self.lanes + SCALARS + self.is_guided * (GUIDES * self.lanes + GUIDE_SCALARS)

    @property
    def lane_inputs(self) -> int:
        """The magnitudes that an atom's head sees directly. Two atoms share those of their guides."""
        return MAGNITUDE_KINDS + self.is_guided * 2 * GUIDES

    @property
    def activities(self) -> int:
        return ACTIVITIES + self.is_guided * GUIDE_ACTIVITIES

    def is_valid(self) -> bool:
        widths = (self.energies, 256), (self.trunk, 256), (self.head, 64), (self.predictors, 12)
        return self.depth <= 4 and all(4 <= units <= most and units % 4 == 0 for units, most in widths)

    def layers(self) -> dict[str, tuple[int, ...]]:
        """Each layer's weights, with its inputs last, in the order in which they are stored."""
        head_inputs = self.predictors + self.lane_inputs + self.trunk + self.atoms
        return {
            "energies": (self.energies, self.signed_inputs),
            "trunk0": (self.trunk, self.energies + self.unsigned_inputs),
            **{f"trunk{index + 1}": (self.trunk, self.trunk) for index in range(self.depth)},
            "occupancy": (1, self.trunk),
            "predictors": (self.atoms, self.predictors, self.signed_inputs + self.atoms),
            "head": (self.atoms, self.head, head_inputs),
            "outputs": (self.atoms, GATES + self.predictors, self.head),
        }

    @property
    def weight_count(self) -> int:
        return sum(map(math.prod, self.layers().values()))

    @property
    def bias_count(self) -> int:
        return sum(math.prod(shape[:-1]) for shape in self.layers().values()) + self.activities


@dataclass(frozen=True, eq=False)
class Network:
    shape: NetworkShape
    weights: np.ndarray  # int8: every layer's
    biases: np.ndarray  # int16: every layer's, and then the weights of the activities


Model = tuple[tuple[Network, Network], ...]
"""For each level from fine to coarse: the first plane's network, and that of the other planes."""
