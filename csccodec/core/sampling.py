"""How a clip's frames are sampled: the number, size and depth of their planes."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

# How many times each layout halves its second and third planes: down, then across.
LAYOUTS = {"mono": (0, 0), "420": (1, 1), "422": (0, 1), "444": (0, 0), "rgb": (0, 0)}


class CoarseLayout(NamedTuple):
    """One with fewer chroma samples. It is stored in a finer one, by repeating each of them."""

    stored_as: str
    repeats: tuple[int, int]  # down, then across


COARSE_LAYOUTS = {
    "411": CoarseLayout("422", (1, 2)),
    "410": CoarseLayout("420", (2, 2)),
    "440": CoarseLayout("444", (2, 1)),
}

Planes = tuple[np.ndarray, ...]
"""One frame's colour: Y, or Y, U and V, or R, G and B. uint8 at 8 bits, and otherwise uint16."""


@dataclass(frozen=True)
class Sampling:
    width: int
    height: int
    layout: str = "420"
    bit_depth: int = 8  # 8 to 16

    @property
    def halvings(self) -> list[tuple[int, int]]:
        """For each plane."""
        return [(0, 0)] if self.layout == "mono" else [(0, 0), LAYOUTS[self.layout], LAYOUTS[self.layout]]

    @property
    def shapes(self) -> list[tuple[int, int]]:
        """Each plane's rows and columns. Half of an odd side is rounded up."""
        return [(-(-self.height >> down), -(-self.width >> across)) for down, across in self.halvings]

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(np.uint8 if self.bit_depth == 8 else np.uint16)
