"""The pictures as a stream of crops, and the part of them that is set aside."""

import math
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from csccodec.coding.search.source import used_range
from csccodec.core.errors import CscError, CscWarning, InputError
from csccodec.media import read_picture

LEAST_SIDE, MOST_SIDE = 96, 256
POOL_PIXELS = 1 << 23  # crops are cut this much at a time, and shuffled
PIXELS_READ_FOR_A_CROP = 1 << 18  # a larger picture gives more crops, so that reading it takes little time
HELD_OUT_SHARE, MOST_HELD_OUT, HELD_OUT_PIXELS = 1 / 8, 8, 1 << 20
SCANT_PIXELS = 1 << 23  # with fewer than this, mirrored and turned crops do more good than harm
GRID = 8


@dataclass(frozen=True)
class Crop:
    pixels: np.ndarray  # (height, width, 1 or 3)
    levels: tuple[int, int]  # the whole picture's black and white


class CropSource:
    """Reads files as they are needed, so that memory does not grow with their number."""

    def __init__(self, paths: Sequence[Path], seed: int) -> None:
        self._unreadable: set[Path] = set()
        random = np.random.default_rng(seed)
        paths = list(dict.fromkeys(paths))
        unread = iter([paths[index] for index in random.permutation(len(paths))])
        first = next(self._readable(unread), None)
        if first is None:
            raise InputError("there is no readable picture to train on")
        count = min(max(round(HELD_OUT_SHARE * len(paths)), 1), MOST_HELD_OUT)
        self.held_out: list[np.ndarray] = []
        shapes = []
        for _, pixels in islice(self._readable(unread), count):
            self.held_out.append(_busy_part(pixels, HELD_OUT_PIXELS // count, random))
            shapes.append(pixels.shape[:2])
        self._paths, self._training_share = [first[0], *unread], 1.0
        if not self.held_out:  # the only picture gives up its lowest rows
            self._training_share, pixels = 0.75, first[1]
            self.held_out = [_busy_part(pixels[len(pixels) * 3 // 4 :], HELD_OUT_PIXELS, random)]
            shapes = [pixels.shape[:2]]
        self.shares = [
            part[..., 0].size / math.prod(shape) for part, shape in zip(self.held_out, shapes, strict=True)
        ]
        self._mean_area = float(np.mean([height * width for height, width in shapes]))
        self.side = int(np.clip(np.max(np.min(shapes, axis=1)) // 32 * 32, LEAST_SIDE, MOST_SIDE))

    def crops(self, random: np.random.Generator) -> Iterator[Crop]:
        """Without end. Each pass reads every file, in a new order."""
        size = max(POOL_PIXELS // self.side**2, 1)
        pool: list[Crop] = []
        while self._paths:
            order = (self._paths[index] for index in random.permutation(len(self._paths)))
            for _, pixels in self._readable(order):
                worth = min(pixels[..., 0].size // max(PIXELS_READ_FOR_A_CROP, self.side**2), size // 8)
                pool += self._cut(pixels, max(size // len(self._paths), worth, 1), random)
                if len(pool) >= size:
                    yield from (pool[index] for index in random.permutation(len(pool)))
                    pool = []
            self._paths = [path for path in self._paths if path not in self._unreadable]
        raise InputError("none of the pictures can be read any longer")

    def _cut(self, pixels: np.ndarray, count: int, random: np.random.Generator) -> Iterator[Crop]:
        levels = used_range(pixels)
        pixels = pixels[: math.ceil(self._training_share * len(pixels))]
        spacing = GRID if _has_grid(pixels) else 1
        for _ in range(count):
            crop = _busy_window(pixels, (self.side, self.side), spacing, random)
            crop = np.pad(crop, [*((0, self.side - side) for side in crop.shape[:2]), (0, 0)], "symmetric")
            if random.random() > self._mean_area * len(self._paths) / SCANT_PIXELS:
                crop = np.rot90(crop[:: random.choice([1, -1])], int(random.integers(4)))
            yield Crop(crop.copy(), levels)

    def _readable(self, paths: Iterator[Path]) -> Iterator[tuple[Path, np.ndarray]]:
        for path in paths:
            if pixels := list(read_pictures([path])):
                yield path, pixels.pop()
            else:
                self._unreadable.add(path)


def read_pictures(paths: Sequence[Path]) -> Iterator[np.ndarray]:
    """Each picture's colour as (H, W, 1 or 3). One that cannot be read is named and skipped."""
    for path in paths:
        try:
            with warnings.catch_warnings(action="ignore", category=CscWarning):  # training keeps no metadata
                pixels = np.atleast_3d(read_picture(path).pixels)
        except (CscError, OSError) as error:
            warnings.warn(f"skipped {error}", CscWarning, stacklevel=2)
        else:
            yield pixels[..., : 3 if pixels.shape[2] >= 3 else 1]


def _busy_part(pixels: np.ndarray, area: int, random: np.random.Generator) -> np.ndarray:
    height = min(len(pixels), max(math.isqrt(area), area // pixels.shape[1]))
    return _busy_window(pixels, (height, area // height), GRID, random).copy()


def _busy_window(
    pixels: np.ndarray, shape: tuple[int, int], spacing: int, random: np.random.Generator
) -> np.ndarray:
    """A random window, not a blank one if a few tries can help it."""
    for _ in range(6):
        top, left = (
            spacing * random.integers(max(length - side, 0) // spacing + 1)
            for length, side in zip(pixels.shape, shape, strict=False)
        )
        window = pixels[top : top + shape[0], left : left + shape[1]]
        if (window != window[0, 0]).any():
            break
    return window


def _has_grid(pixels: np.ndarray) -> bool:
    """Whether detail depends on the column, as in JPEG's blocks or a sensor's mosaic. Crops then keep it."""
    rows = pixels[:: max(len(pixels) // 256, 1), : (pixels.shape[1] - 1) // GRID * GRID + 1, 0]
    if rows.shape[1] <= 16 * GRID:
        return False
    columns = np.log(np.abs(np.diff(rows.astype(np.float32))).mean(axis=0) + 0.1).reshape(-1, GRID)
    columns -= columns.mean(axis=1, keepdims=True)
    return bool(np.abs(columns.mean(axis=0)).max() > 5 * columns.std() / math.sqrt(len(columns)))
