"""A frame's motion, and the prediction that it makes from two references by overlapped blocks."""

from functools import lru_cache

import numpy as np

from csccodec.core.errors import FormatError
from csccodec.core.sampling import Planes
from csccodec.kernels import _native
from csccodec.video.reference import Reference

CELL = 8  # pixels
BOTH, PAST, FUTURE, FLAT = range(4)
VECTOR_LIMIT = 8191
CANVAS_MARGIN = 16  # spare columns, for the kernels' last vector

# For each eighth of a pixel, in 32768ths. The first row is never used.
TAPS = np.array(
    [
        [0, 0, 0, 255, 0, 0, 0, 0],
        [-3, 9, -25, 250, 34, -12, 4, -1],
        [-4, 15, -42, 229, 74, -23, 9, -2],
        [-5, 18, -48, 198, 117, -34, 13, -3],
        [-4, 17, -44, 159, 159, -44, 17, -4],
        [-3, 13, -34, 117, 198, -48, 18, -5],
        [-2, 9, -23, 74, 229, -42, 15, -4],
        [-1, 4, -12, 34, 250, -25, 9, -3],
    ],
    np.int16,
) * np.int16(128)

# How a block's weight rises across its edge, in 64ths. The kernels take each in the middle of a long row.
_FIRST_HALVES: tuple[list[int], ...] = (
    [],
    [5, 22],
    [2, 7, 16, 26],
    [1, 2, 5, 9, 13, 18, 23, 29],
    [0, 1, 2, 3, 4, 6, 8, 10, 12, 14, 17, 19, 22, 25, 28, 31],
)
_HALVES = np.array([[0] * (128 - len(half)) + half for half in _FIRST_HALVES], np.int16)
RAMPS = np.hstack([_HALVES, 64 - _HALVES[:, ::-1]])

# An overlap names the ramp at each grid line, in turn and over again. Halved planes take the next narrower.
Overlap = tuple[int, ...]
NARROW, WIDE, WIDEST, GRADED, SHARP = (2,), (3,), (4,), (3, 2, 2, 2), (0,)
Shifts = tuple[dict[int, int], ...]  # down and across: the pixels that some grid lines are moved by
SHIFT_BITS = 3

# A predicted frame begins with its form. That names one of its version's overlaps, or a reference to repeat.
FORM_BITS = 2
OVERLAPS: dict[int, tuple[Overlap, ...]] = {1: (NARROW, WIDE, WIDEST), 2: (GRADED, SHARP)}
REPEATS = {1: (), 2: (2, 3)}


class Motion:
    """`cells` is int16 (rows, columns, 6): a block's rank, its mode, and a (y, x) vector to each reference.

    A P frame's second reference is the elder of its first, or else that one again.
    """

    def __init__(self, number: int, past: Reference, future: Reference | None, version: int) -> None:
        self.number, self.version, self.references = number, version, (past, future or past.elder or past)
        self.keeps_elder = False
        self.distances = past.number - number, self.references[1].number - number
        self.overlap = OVERLAPS[version][0]
        self.shifts: Shifts = {}, {}
        self.cells = np.zeros((*cell_shape(past.planes[0].shape), 6), np.int16)
        forward, backward = _ratio(*self.distances[::-1]), _ratio(*self.distances)
        self.field = _native.MotionField(self.cells, forward, backward, *self._precedent())

    def write(self, stream: _native.StreamWriter) -> None:
        stream.raw(OVERLAPS[self.version].index(self.overlap), FORM_BITS)
        if self.overlap == SHARP:
            for shifts, cells in zip(self.shifts, self.cells.shape[:2], strict=True):
                _write_shifts(stream, shifts, cells)
        if self._may_keep_elder:
            stream.raw(self.keeps_elder, 1)
        self.field.write(stream)

    def read(self, stream: _native.StreamReader, form: int) -> None:
        if form >= len(OVERLAPS[self.version]):
            raise FormatError("its blocks' overlap is out of range")
        self.overlap = OVERLAPS[self.version][form]
        if self.overlap == SHARP:
            self.shifts = tuple(_read_shifts(stream, cells) for cells in self.cells.shape[:2])
        self.keeps_elder = self._may_keep_elder and bool(stream.raw(1))
        self.field.read(stream)

    def reference(self, planes: Planes) -> Reference:
        past, elder = self.references[0], None
        if self.version > 1 and self.distances[1] < 0:
            elder = past.elder if self.keeps_elder else Reference(past.number, past.sampling, past.planes)
        return Reference(self.number, past.sampling, planes, self.cells, self.distances, elder)

    @property
    def _may_keep_elder(self) -> bool:
        return self.distances[1] < self.distances[0]

    def compensator(self, plane: int) -> _native.Compensator:
        past, future = (reference.planes[plane] for reference in self.references)
        halvings = self.references[0].sampling.halvings[plane]
        down, across = (
            _lines(length, halved, self.overlap, tuple(shifts.items()))
            for length, halved, shifts in zip(past.shape, halvings, self.shifts, strict=True)
        )
        return _native.Compensator(past, future, TAPS, RAMPS, down, across, *halvings)

    def canvas(self, plane: int) -> np.ndarray:
        height, width = self.references[0].planes[plane].shape
        return np.zeros((height, width + CANVAS_MARGIN), np.int16)

    def error(self, plane: int, wanted: np.ndarray) -> np.ndarray:
        """A canvas of `wanted` less the prediction."""
        self.compensator(plane).predict(self.field, plane, canvas := self.canvas(plane), None)
        np.subtract(wanted, canvas[:, : wanted.shape[1]], out=canvas[:, : wanted.shape[1]])
        return canvas

    def predict(self, plane: int) -> tuple[np.ndarray, np.ndarray | None]:
        """Canvases of the prediction and, for the first plane, of half the difference of its parts."""
        prediction, disagreement = self.canvas(plane), None if plane else self.canvas(plane)
        self.compensator(plane).predict(self.field, plane, prediction, disagreement)
        return prediction, disagreement

    def _precedent(self) -> tuple[np.ndarray | None, int, int, int]:
        """The motion that passes this frame between the references, or that led to the past one.

        That is a reference's cells, the side of their vectors, and the ratios from those to this frame's.
        """
        past, future = self.references
        if self.distances[1] < 0:
            source, side = past, 0
        else:
            source, side = (future, 0) if future.number + future.distances[0] == past.number else (past, 1)
        first, second = (_ratio(distance, source.distances[side]) for distance in self.distances)
        return source.cells, side, first, second


def _write_shifts(stream: _native.StreamWriter, shifts: dict[int, int], cells: int) -> None:
    for line, shift in sorted(shifts.items()):
        stream.raw(1, 1)
        stream.raw(line, cells.bit_length())
        stream.raw(shift + CELL // 2, SHIFT_BITS)
    stream.raw(0, 1)


def _read_shifts(stream: _native.StreamReader, cells: int) -> dict[int, int]:
    shifts, last = {}, 0
    while stream.raw(1):
        line = stream.raw(cells.bit_length())
        if not last < line < cells:
            raise FormatError("its shifted grid lines are out of order")
        shifts[line], last = stream.raw(SHIFT_BITS) - CELL // 2, line
    return shifts


def cell_shape(shape: tuple[int, ...]) -> tuple[int, int]:
    return -(-shape[0] // CELL), -(-shape[1] // CELL)


@lru_cache(maxsize=32)
def _lines(length: int, halvings: int, overlap: Overlap, shifts: tuple[tuple[int, int], ...]) -> np.ndarray:
    """int32 (cells + 1, 2): the position and the ramp of each grid line along one axis of a plane."""
    positions = np.append(np.arange(0, length, CELL >> halvings), length)
    for line, shift in shifts:
        positions[line] = min(positions[line] + (shift >> halvings), length)
    ramps = np.maximum(np.resize(overlap, len(positions)) - halvings, 0)
    ramps[[0, -1]] = 0
    return np.stack([positions, ramps], axis=1).astype(np.int32)


def _ratio(to: int, of: int) -> int:
    """In 256ths."""
    size = min((256 * abs(to) + abs(of) // 2) // max(abs(of), 1), 8192)
    return size if (to < 0) == (of < 0) else -size
