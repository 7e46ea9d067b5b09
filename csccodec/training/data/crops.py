"""The pictures as a stream of crops, and the part of them that is set aside."""

import math
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

import numpy as np
from PIL import Image

from csccodec.coding.search.mapping_fit import fit_picture
from csccodec.coding.search.source import used_range
from csccodec.coding.search.transfer import linear_gamma
from csccodec.core.errors import CscError, CscWarning, InputError
from csccodec.media import read_picture
from csccodec.training.data.near_copies import Fingerprint, choose_held_out, held_out_count

LEAST_SIDE, MOST_SIDE = 96, 256
POOL_PIXELS = 1 << 23  # crops are cut this much at a time, and shuffled
PIXELS_READ_FOR_A_CROP = 1 << 18  # a larger picture gives more crops, so that reading it takes little time
MOST_HELD_OUT, HELD_OUT_PIXELS, LEAST_CANDIDATES = 8, 1 << 20, 12
REDUCED_SHARE, LEAST_REDUCED_SIDE, REDUCTIONS = 1 / 3, 768, (1.25, 3)
SCANT_PIXELS = 1 << 23  # with fewer than this, mirrored and turned crops do more good than harm
GRID = 8


@dataclass(frozen=True)
class Crop:
    pixels: np.ndarray  # (height, width, 1 or 3)
    levels: tuple[int, int]  # the whole picture's black and white


@dataclass(frozen=True)
class _Candidate:
    """What is kept of a picture that may be set aside."""

    path: Path
    shape: tuple[int, ...]
    part: np.ndarray
    fingerprint: Fingerprint


class CropSource:
    """Reads files as they are needed, so that memory does not grow with their number.

    With `reduce_large`, a third of a large picture's crops are scaled down. That suits a pack for pictures
    of every size, and not one for a series at a fixed scale, such as a microscope's.
    """

    def __init__(
        self, paths: Sequence[Path], seed: int, *, reduce_large: bool = False, most_side: int = MOST_SIDE
    ) -> None:
        self._reduce_large = reduce_large
        self._unusable: set[Path] = set()
        self._cleared: set[Path] = set()  # known to be no copy of a picture that is set aside
        random = np.random.default_rng(seed)
        paths = list(dict.fromkeys(paths))
        paths = [paths[index] for index in random.permutation(len(paths))]
        count = held_out_count(len(paths), MOST_HELD_OUT)
        area = HELD_OUT_PIXELS // count
        sample = [
            _Candidate(path, pixels.shape[:2], _busy_part(pixels, area, random), _fingerprint(pixels))
            for path, pixels in islice(self._readable(paths), max(3 * count, LEAST_CANDIDATES))
        ]
        if not sample:
            raise InputError("there is no readable picture to train on")
        chosen = [sample[place] for place in choose_held_out([[each.fingerprint] for each in sample], count)]
        self._fingerprints = [each.fingerprint for each in chosen]
        self._unusable.update(each.path for each in chosen)
        self._paths, self._training_share = [path for path in paths if path not in self._unusable], 1.0
        if not chosen:  # there is only one picture, or copies of it, so all give up their lowest rows
            self._training_share = 0.75
            chosen = [
                replace(sample[0], part=_busy_part(pixels[len(pixels) * 3 // 4 :], HELD_OUT_PIXELS, random))
                for pixels in read_pictures([sample[0].path])
            ]
        self.held_out = [each.part for each in chosen]
        self.shares = [each.part[..., 0].size / math.prod(each.shape) for each in chosen]
        self._mean_area = float(np.mean([math.prod(each.shape) for each in chosen]))
        self.side = int(np.clip(max(min(each.shape) for each in chosen) // 32 * 32, LEAST_SIDE, most_side))

    def crops(self, random: np.random.Generator) -> Iterator[Crop]:
        """Without end. Each pass reads every file, in a new order."""
        size = max(POOL_PIXELS // self.side**2, 1)
        pool: list[Crop] = []
        while self._paths:
            order = (self._paths[index] for index in random.permutation(len(self._paths)))
            for path, pixels in self._readable(order):
                if self._copies_held_out(path, pixels):
                    continue
                worth = min(pixels[..., 0].size // max(PIXELS_READ_FOR_A_CROP, self.side**2), size // 8)
                pool += self._cut(pixels, max(size // len(self._paths), worth, 1), random)
                if len(pool) >= size:
                    yield from (pool[index] for index in random.permutation(len(pool)))
                    pool = []
            self._paths = [path for path in self._paths if path not in self._unusable]
        raise InputError("none of the pictures can be read any longer")

    def _copies_held_out(self, path: Path, pixels: np.ndarray) -> bool:
        """Checked when a file is first read for training, so that a large folder needs no pass of its own."""
        if self._fingerprints and path not in self._cleared:
            is_copy = any(map(_fingerprint(pixels).matches, self._fingerprints))
            (self._unusable if is_copy else self._cleared).add(path)
        return path in self._unusable

    def _cut(self, pixels: np.ndarray, count: int, random: np.random.Generator) -> Iterator[Crop]:
        levels = used_range(pixels)
        pixels = pixels[: math.ceil(self._training_share * len(pixels))]
        spacing = GRID if _has_grid(pixels) else 1
        may_reduce = self._reduce_large and min(pixels.shape[:2]) >= LEAST_REDUCED_SIDE
        for _ in range(count):
            if may_reduce and random.random() < REDUCED_SHARE:
                crop = _reduced_window(pixels, self.side, random)
            else:
                crop = _busy_window(pixels, (self.side, self.side), spacing, random)
            crop = np.pad(crop, [*((0, self.side - side) for side in crop.shape[:2]), (0, 0)], "symmetric")
            if random.random() > self._mean_area * len(self._paths) / SCANT_PIXELS:
                crop = np.rot90(crop[:: random.choice([1, -1])], int(random.integers(4)))
            yield Crop(crop.copy(), levels)

    def _readable(self, paths: Iterable[Path]) -> Iterator[tuple[Path, np.ndarray]]:
        for path in paths:
            if pixels := list(read_pictures([path])):
                yield path, pixels.pop()
            else:
                self._unusable.add(path)


def read_pictures(paths: Sequence[Path]) -> Iterator[np.ndarray]:
    """Each picture's colour as (H, W, 1 or 3). One that cannot be read is named and skipped.

    16-bit samples are mapped as the encoder maps them, so that a hot pixel does not hide a dim picture.
    """
    for path in paths:
        try:
            with warnings.catch_warnings(action="ignore", category=CscWarning):  # training keeps no metadata
                picture = read_picture(path)
        except (CscError, OSError) as error:
            warnings.warn(f"skipped {error}", CscWarning, stacklevel=2)
        else:
            pixels = np.atleast_3d(picture.pixels)
            colour = pixels[..., : 3 if pixels.shape[2] >= 3 else 1]
            fit = fit_picture(colour, None, linear_gamma(picture.metadata)) if colour.itemsize > 1 else None
            yield fit[1] if fit else colour


def _fingerprint(pixels: np.ndarray) -> Fingerprint:
    return Fingerprint(pixels[..., pixels.shape[2] // 2])


def _reduced_window(pixels: np.ndarray, side: int, random: np.random.Generator) -> np.ndarray:
    length = round(side * math.exp(random.uniform(*np.log(REDUCTIONS))))
    window = _busy_window(pixels, (length, length), 1, random)
    planes = [
        np.asarray(Image.fromarray(plane.astype(np.float32)).resize((side, side), Image.Resampling.LANCZOS))
        for plane in np.moveaxis(window, 2, 0)
    ]
    return np.rint(np.dstack(planes)).clip(0, np.iinfo(pixels.dtype).max).astype(pixels.dtype)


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
