"""The pictures as a stream of crops, and the part of them that is set aside."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from operator import itemgetter
from pathlib import Path
from typing import Protocol, TypeVar

import numpy as np
from PIL import Image

from csccodec.coding.search.source import used_range
from csccodec.core.errors import InputError
from csccodec.training.data.files import PictureFiles
from csccodec.training.data.near_copies import Fingerprint, choose_held_out, held_out_count

LEAST_SIDE, MOST_SIDE = 96, 256
POOL_PIXELS = 1 << 23  # crops are cut this much at a time, and shuffled
PIXELS_READ_FOR_A_CROP = 1 << 18  # a larger picture gives more crops, so that reading it takes little time
MOST_HELD_OUT, HELD_OUT_PIXELS, LEAST_CANDIDATES = 8, 1 << 20, 12
REDUCED_SHARE, LEAST_REDUCED_SIDE, REDUCTIONS = 1 / 3, 768, (1.25, 3)
SCANT_PIXELS = 1 << 23  # with fewer than this, mirrored and turned crops do more good than harm
GRID = 8

Item = TypeVar("Item")


@dataclass(frozen=True)
class Crop:
    pixels: np.ndarray  # (height, width, 1 or 3)
    levels: tuple[int, int]  # the whole picture's black and white
    prediction: np.ndarray | None = None  # of the pixels, from a template
    placement_bits: float = 0  # what that takes, for each pixel

    @staticmethod
    def of(pixels: np.ndarray) -> "Crop":
        return Crop(pixels, used_range(pixels))

    def changed(self, change: Callable[[np.ndarray], np.ndarray]) -> "Crop":
        """A copy, with the same change to its pixels and their prediction."""
        prediction = None if self.prediction is None else change(self.prediction).copy()
        return replace(self, pixels=change(self.pixels).copy(), prediction=prediction)

    def turned(self, way: int, turns: int) -> "Crop":
        return self.changed(lambda samples: np.rot90(samples[::way], turns))


class Series(Protocol):
    """Pictures that share content. Neighbours are nearly alike, so whole stretches are set aside."""

    held_out: list[Path]
    training: list[Path]

    def predicted(self, pixels: np.ndarray) -> Crop: ...


@dataclass(frozen=True)
class _Candidate:
    """What is kept of a picture that may be set aside."""

    path: Path
    shape: tuple[int, ...]
    part: Crop


class CropSource:
    """Reads files as they are needed, so that memory does not grow with their number.

    With `reduce_large`, a third of a large picture's crops are scaled down. That suits a pack for pictures
    of every size, and not one for a series at a fixed scale, such as a microscope's.
    """

    def __init__(
        self,
        files: PictureFiles,
        seed: int,
        *,
        reduce_large: bool = False,
        most_side: int = MOST_SIDE,
        series: Series | None = None,
    ) -> None:
        self._files, self._reduce_large, self._series = files, reduce_large, series
        self._cleared: set[Path] = set()  # known to be no copy of a picture that is set aside
        self._fingerprints: list[Fingerprint] = []
        self._paths, self._training_share = series.training if series else files.paths, 1.0
        random = np.random.default_rng(seed)
        chosen = self._from_stretches(series, random) if series else self._unlike_the_rest(random)
        if not chosen:
            raise InputError("there is no readable picture to train on")
        self.held_out = [each.part for each in chosen]
        self.shares = [each.part.pixels[..., 0].size / math.prod(each.shape) for each in chosen]
        self._mean_area = float(np.mean([math.prod(each.shape) for each in chosen]))
        self.side = int(np.clip(max(min(each.shape) for each in chosen) // 32 * 32, LEAST_SIDE, most_side))

    def _from_stretches(self, series: Series, random: np.random.Generator) -> list[_Candidate]:
        paths = spread(series.held_out, MOST_HELD_OUT)
        area = HELD_OUT_PIXELS // len(paths)
        return [
            _Candidate(path, pixels.shape[:2], _busy_part(series.predicted(pixels), area, random))
            for path, pixels in self._files.read(paths)
        ]

    def _unlike_the_rest(self, random: np.random.Generator) -> list[_Candidate]:
        self._paths = paths = [self._paths[index] for index in random.permutation(len(self._paths))]
        count = held_out_count(len(paths), MOST_HELD_OUT)
        sample, fingerprints = [], []
        for path, pixels in islice(self._files.read(paths), max(3 * count, LEAST_CANDIDATES)):
            part = _busy_part(Crop.of(pixels), HELD_OUT_PIXELS // count, random)
            sample.append(_Candidate(path, pixels.shape[:2], part))
            fingerprints.append(_fingerprint(pixels))
        if places := choose_held_out([[each] for each in fingerprints], count):
            self._fingerprints = [fingerprints[place] for place in places]
            self._files.excluded.update(sample[place].path for place in places)
            self._paths = [path for path in paths if path not in self._files.excluded]
            return [sample[place] for place in places]
        # There is only one picture, or copies of it, so all give up their lowest quarter.
        self._training_share, chosen = 0.75, []
        for path, pixels in self._files.read(each.path for each in sample[:1]):
            lowest = Crop.of(pixels[len(pixels) * 3 // 4 :])
            chosen.append(_Candidate(path, pixels.shape[:2], _busy_part(lowest, HELD_OUT_PIXELS, random)))
        return chosen

    def crops(self, random: np.random.Generator) -> Iterator[Crop]:
        """Without end. Each pass reads every file, in a new order."""
        size = max(POOL_PIXELS // self.side**2, 1)
        pool: list[Crop] = []
        while self._paths:
            order = (self._paths[index] for index in random.permutation(len(self._paths)))
            for path, pixels in self._files.read(order):
                if self._copies_held_out(path, pixels):
                    continue
                worth = min(pixels[..., 0].size // max(PIXELS_READ_FOR_A_CROP, self.side**2), size // 8)
                pool += self._cut(pixels, max(size // len(self._paths), worth, 1), random)
                if len(pool) >= size:
                    yield from (pool[index] for index in random.permutation(len(pool)))
                    pool = []
            self._paths = [path for path in self._paths if path not in self._files.excluded]
        raise InputError("none of the pictures can be read any longer")

    def _copies_held_out(self, path: Path, pixels: np.ndarray) -> bool:
        """Checked when a file is first read for training, so that a large folder needs no pass of its own."""
        if self._fingerprints and path not in self._cleared:
            is_copy = any(map(_fingerprint(pixels).matches, self._fingerprints))
            (self._files.excluded if is_copy else self._cleared).add(path)
        return path in self._files.excluded

    def _cut(self, pixels: np.ndarray, count: int, random: np.random.Generator) -> Iterator[Crop]:
        whole = self._series.predicted(pixels) if self._series else Crop.of(pixels)
        if self._training_share < 1:
            whole = whole.changed(itemgetter(slice(math.ceil(self._training_share * len(pixels)))))
            pixels = whole.pixels
        spacing = GRID if _has_grid(pixels) else 1
        may_reduce = self._reduce_large and min(pixels.shape[:2]) >= LEAST_REDUCED_SIDE
        for _ in range(count):
            if may_reduce and random.random() < REDUCED_SHARE:
                length = round(self.side * math.exp(random.uniform(*np.log(REDUCTIONS))))
                crop = whole.changed(_busy_window(pixels, (length, length), 1, random))
                crop = crop.changed(partial(_reduced, side=self.side))
            else:
                crop = whole.changed(_busy_window(pixels, (self.side, self.side), spacing, random))
            padding = [*((0, self.side - side) for side in crop.pixels.shape[:2]), (0, 0)]
            crop = crop.changed(partial(np.pad, pad_width=padding, mode="symmetric"))
            if random.random() > self._mean_area * len(self._paths) / SCANT_PIXELS:
                crop = crop.turned(random.choice([1, -1]), int(random.integers(4)))
            yield crop


def spread(items: Sequence[Item], count: int) -> list[Item]:
    """Up to `count` of them, evenly spaced."""
    count = min(count, len(items))
    return [items[(2 * index + 1) * len(items) // (2 * count)] for index in range(count)]


def _fingerprint(pixels: np.ndarray) -> Fingerprint:
    return Fingerprint(pixels[..., pixels.shape[2] // 2])


def _reduced(pixels: np.ndarray, side: int) -> np.ndarray:
    planes = [
        np.asarray(Image.fromarray(plane.astype(np.float32)).resize((side, side), Image.Resampling.LANCZOS))
        for plane in np.moveaxis(pixels, 2, 0)
    ]
    return np.rint(np.dstack(planes)).clip(0, np.iinfo(pixels.dtype).max).astype(pixels.dtype)


def _busy_part(whole: Crop, area: int, random: np.random.Generator) -> Crop:
    pixels = whole.pixels
    height = min(len(pixels), max(math.isqrt(area), area // pixels.shape[1]))
    return whole.changed(_busy_window(pixels, (height, area // height), GRID, random))


def _busy_window(
    pixels: np.ndarray, shape: tuple[int, int], spacing: int, random: np.random.Generator
) -> Callable[[np.ndarray], np.ndarray]:
    """What cuts out a random window, not a blank one if a few tries can help it."""
    for _ in range(6):
        top, left = (
            spacing * random.integers(max(length - side, 0) // spacing + 1)
            for length, side in zip(pixels.shape, shape, strict=False)
        )
        window = itemgetter(np.s_[top : top + shape[0], left : left + shape[1]])
        if (window(pixels) != pixels[top, left]).any():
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
