"""A frame's motion, and the prediction that it makes from two references by overlapped blocks."""

from functools import lru_cache

import numpy as np

from csccodec.core.errors import FormatError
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
_FIRST_HALVES = (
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
NARROW, WIDE, WIDEST = VERSION_1_OVERLAPS = (2,), (3,), (4,)
GRADED, SHARP = (3, 2, 2, 2), (0,)
OVERLAP_BITS = 2


class Motion:
    """`cells` is int16 (rows, columns, 6): a block's rank, its mode, and a (y, x) vector to each reference.

    A frame with no future reference takes the past one twice.
    """

    def __init__(self, number: int, past: Reference, future: Reference | None, version: int) -> None:
        self.number, self.version, self.references = number, version, (past, future or past)
        self.distances = past.number - number, self.references[1].number - number
        self.overlap: Overlap = NARROW if version == 1 else GRADED
        self.cells = np.zeros((*cell_shape(past.planes[0].shape), 6), np.int16)
        ratios = _ratio(*self.distances[::-1]), _ratio(*self.distances)
        self.field = _native.MotionField(self.cells, self._expected(), *ratios, version)

    def write(self, stream: _native.StreamWriter) -> None:
        stream.raw(VERSION_1_OVERLAPS.index(self.overlap), OVERLAP_BITS)
        self.field.write(stream)

    def read(self, stream: _native.StreamReader) -> None:
        if (index := stream.raw(OVERLAP_BITS)) >= len(VERSION_1_OVERLAPS):
            raise FormatError("its blocks' overlap is out of range")
        self.overlap = VERSION_1_OVERLAPS[index]
        self.field.read(stream)

    def compensator(self, plane: int) -> _native.Compensator:
        past, future = (reference.planes[plane] for reference in self.references)
        halvings = self.references[0].sampling.halvings[plane]
        down, across = (_lines(*axis, self.overlap) for axis in zip(past.shape, halvings, strict=True))
        return _native.Compensator(past, future, TAPS, RAMPS, down, across, *halvings)

    def canvas(self, plane: int) -> np.ndarray:
        height, width = self.references[0].planes[plane].shape
        return np.zeros((height, width + CANVAS_MARGIN), np.int16)

    def predict(self, plane: int) -> tuple[np.ndarray, np.ndarray | None]:
        """Canvases of the prediction and, for the first plane, of half the difference of its parts."""
        prediction, disagreement = self.canvas(plane), None if plane else self.canvas(plane)
        self.compensator(plane).predict(self.field, plane, prediction, disagreement)
        return prediction, disagreement

    def _expected(self) -> np.ndarray:
        """The motion that passes this frame between the references, or that led to the past one."""
        past, future = self.references
        leads_back = future.number + future.distances[0] == past.number
        source, side = (future, 0) if leads_back or future is past else (past, 1)
        if source.cells is None:
            return np.zeros((*self.cells.shape[:2], 4), np.int16)
        vectors = source.cells[..., 2 + 2 * side : 4 + 2 * side] * (source.cells[..., 1:2] != FLAT)
        ratios = np.array([_ratio(distance, source.distances[side]) for distance in self.distances], np.int32)
        products = np.tile(vectors, 2) * ratios.repeat(2)
        return ((products + 128 - (products < 0)) >> 8).clip(-VECTOR_LIMIT, VECTOR_LIMIT).astype(np.int16)


def cell_shape(shape: tuple[int, ...]) -> tuple[int, int]:
    return -(-shape[0] // CELL), -(-shape[1] // CELL)


@lru_cache(maxsize=32)
def _lines(length: int, halvings: int, overlap: Overlap) -> np.ndarray:
    """int32 (cells + 1, 2): the position and the ramp of each grid line along one axis of a plane."""
    positions = np.append(np.arange(0, length, CELL >> halvings), length)
    ramps = np.maximum(np.resize(overlap, len(positions)) - halvings, 0)
    ramps[[0, -1]] = 0
    return np.stack([positions, ramps], axis=1).astype(np.int32)


def _ratio(to: int, of: int) -> int:
    """In 256ths."""
    size = min((256 * abs(to) + abs(of) // 2) // max(abs(of), 1), 8192)
    return size if (to < 0) == (of < 0) else -size
