"""Still pictures as a domain of training."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np

import csccodec
from csccodec.basis.pack import Pack
from csccodec.coding.search.source import analyse, used_range
from csccodec.coding.search.windows import rate_weights, stages
from csccodec.compare.codecs.peers import jpeg
from csccodec.runtime.executor import Executor
from csccodec.still.pack_choice import CANDIDATES
from csccodec.still.rate_control import psnr
from csccodec.training.assembly import integer_levels
from csccodec.training.atoms.warm_start import WarmStart
from csccodec.training.data.batches import Exercise, drawn_settings, encode_crop
from csccodec.training.data.crops import Crop, CropSource
from csccodec.training.domain import Atoms, Learner, Point
from csccodec.training.tables import TableLearner

PIXELS_A_STEP, MOST_CROPS_A_STEP = 6 * 256 * 256, 32
QUANTISER_STEPS = (8, 80)  # the range that crops are coded in
WARM_START_SHARE = 0.25  # of the training
WARM_UPDATES_A_STEP, CROPS_A_WARM_UPDATE, WARM_START_SIDE = 12, 12, 128


class Pictures:
    noun, peer = "picture", "JPEG"
    shipped: Sequence[str] = CANDIDATES
    peer_levels: Sequence[float] = (5, 12, 30, 60, 85, 95, 100)

    def __init__(self, paths: Sequence[Path], seed: int) -> None:
        self._source = CropSource(paths, seed)
        self.held_out: Sequence[np.ndarray] = self._source.held_out
        self.shares: Sequence[float] = self._source.shares

    def learner(self, start: Pack, atoms: Atoms, random: np.random.Generator) -> Learner:
        return learner_on_crops(start, atoms, self._source.crops(random), random)

    @staticmethod
    def completed(pack: Pack) -> Pack:
        return pack

    @staticmethod
    def measure(pack: Pack, pixels: np.ndarray, quality: float) -> Point:
        data = csccodec.encode(pixels, quality=quality, tune="psnr", basis=pack, threads=1)
        return len(data), psnr(pixels, np.atleast_3d(csccodec.decode(data, basis=pack, threads=1)))

    @staticmethod
    def measure_peer(pixels: np.ndarray, level: float) -> Point:
        """JPEG takes 8 bits, so deeper samples are scaled to them and back."""
        codec, (black, white) = jpeg(), used_range(pixels)
        shallow = np.rint((pixels - np.float32(black)) * (255 / (white - black))).astype(np.uint8)
        data = codec.encode(shallow if shallow.shape[2] == 3 else shallow[..., 0], level)
        return len(data), psnr(pixels, np.atleast_3d(codec.decode(data)) * ((white - black) / 255) + black)


def learner_on_crops(
    start: Pack, atoms: Atoms, crops: Iterator[Crop], random: np.random.Generator
) -> Learner:
    if atoms is Atoms.WARM_START:
        return _WarmStartFirst(start, crops, random)
    return TableLearner(start, _exercises(crops, random), random, atoms is Atoms.KEEP)


def _exercises(crops: Iterator[Crop], random: np.random.Generator) -> Iterator[list[Exercise]]:
    for first in crops:
        chosen = [first, *islice(crops, min(PIXELS_A_STEP // len(first.pixels) ** 2, MOST_CROPS_A_STEP) - 1)]
        settings = drawn_settings(len(chosen), QUANTISER_STEPS, random)
        yield [partial(encode_crop, crop, *each) for crop, each in zip(chosen, settings, strict=True)]


class _WarmStartFirst:
    """New atoms take shape on their own, which is far quicker, before all the tables learn together."""

    def __init__(self, start: Pack, crops: Iterator[Crop], random: np.random.Generator) -> None:
        self._start, self._crops, self._random = start, crops, random
        self._warm_start = WarmStart(stages(start), [rate_weights(level) for level in start.levels])
        self._tables: TableLearner | None = None

    def pack(self) -> Pack:
        if self._tables:
            return self._tables.pack()
        networks = [level.networks for level in self._start.levels]
        levels = integer_levels(self._warm_start.stages, self._warm_start.weights, networks)
        return replace(self._start, levels=levels, id=b"")

    def step(self, progress: float, executor: Executor) -> None:
        if progress >= WARM_START_SHARE:
            exercises = _exercises(self._crops, self._random)
            self._tables = self._tables or TableLearner(self.pack(), exercises, self._random)
            self._tables.step((progress - WARM_START_SHARE) / (1 - WARM_START_SHARE), executor)
            return
        block = math.prod(level.stride for level in self._start.levels)
        side = block * math.ceil(WARM_START_SIDE / block)
        for _ in range(WARM_UPDATES_A_STEP):
            planes = [_first_plane(crop, side) for crop in islice(self._crops, CROPS_A_WARM_UPDATE)]
            self._warm_start.step(np.array(planes), progress / WARM_START_SHARE, self._random)


def _first_plane(crop: Crop, side: int) -> np.ndarray:
    plane = analyse(crop.pixels[:side, :side], levels=crop.levels).planes(slice(None))[0]
    return np.pad(plane, (0, side - len(plane)), "symmetric")
