"""Where each level's positions lie.

A level has one position for each block of stride × stride samples, and one more ring of positions around
them, so that the picture's edge pixels are as well covered by atoms as any others. The next level draws
a signal with one sample for each of these positions.
"""

from dataclasses import dataclass

from csccodec.basis.pack import Level, Pack
from csccodec.kernels import _native

Shape = tuple[int, int]


@dataclass(frozen=True)
class Grid:
    level: Level
    signal: Shape  # of what this level draws
    positions: Shape
    corner: int  # where the signal starts on the canvas, on which position p's atom starts at p·stride
    spacing: int  # pixels from one sample of the signal to the next

    @property
    def canvas(self) -> Shape:
        rows, columns = ((count - 1) * self.level.stride + self.level.size for count in self.positions)
        return rows, columns

    @property
    def blocks(self) -> Shape:
        return self.positions[0] - 2, self.positions[1] - 2


def grids(pack: Pack, shape: Shape) -> list[Grid]:
    """Fine to coarse."""
    found: list[Grid] = []
    spacing = 1
    for level in pack.levels:
        rows, columns = (_native.position_count(side, spacing * level.stride) for side in shape)
        corner = _native.signal_corner(level.stride, level.size, not found)
        found.append(Grid(level, found[-1].positions if found else shape, (rows, columns), corner, spacing))
        spacing *= level.stride
    return found
