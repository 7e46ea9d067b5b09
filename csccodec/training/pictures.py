"""Still pictures as a domain of training."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

import csccodec
from csccodec.basis.pack import Pack
from csccodec.coding.rate.settings import Settings
from csccodec.coding.search.source import analyse, used_range
from csccodec.coding.search.windows import rate_weights, stages
from csccodec.compare.codecs.peers import jpeg
from csccodec.container.chunks import Kind
from csccodec.container.header import Header
from csccodec.container.still_file import StillFile
from csccodec.runtime import Executor
from csccodec.still.pack_choice import CANDIDATES
from csccodec.still.rate_control import Coder, Target, psnr
from csccodec.training.assembly import integer_levels
from csccodec.training.atoms.shapes import in_format_2
from csccodec.training.atoms.warm_start import WarmStart
from csccodec.training.data.batches import BatchMaker, drawn_settings, encode_crop
from csccodec.training.data.crops import MOST_SIDE, Crop, CropSource
from csccodec.training.data.files import PictureFiles
from csccodec.training.domain import Atoms, Content, Learner, Point
from csccodec.training.tables import TableLearner
from csccodec.training.templates.scenes import find_scenes
from csccodec.training.templates.storing import TemplateStore

PIXELS_A_STEP, MOST_CROPS_A_STEP = 6 * 256 * 256 + 8192, 32
QUANTISER_STEPS = (7, 100)  # the range that crops are coded in
THOROUGH_SIDE = 448  # the coarse levels of a small crop are mostly edge
TURNED_SHARE = 0.25
WARM_START_SHARE = 0.25  # of the training
WARM_UPDATES_A_STEP, CROPS_A_WARM_UPDATE, WARM_START_SIDE = 12, 12, 128


class SceneSearch(NamedTuple):
    start: Pack  # of format 2. Its templates are kept.
    pixel_budget: float


class Pictures:
    noun, peer = "picture", "JPEG"
    shipped: Sequence[str] = CANDIDATES
    peer_levels: Sequence[float] = (5, 12, 30, 60, 85, 95, 100)

    def __init__(
        self, paths: Sequence[Path], seed: int, thorough: bool = False, search: SceneSearch | None = None
    ) -> None:
        files, store = PictureFiles(paths), TemplateStore(search.start) if search else None
        self._scenes = find_scenes(files, store, seed, search.pixel_budget) if search and store else None
        side = THOROUGH_SIDE if thorough else MOST_SIDE
        self._source = CropSource(files, seed, reduce_large=thorough, most_side=side, series=self._scenes)
        self._thorough = thorough
        self.held_out: Sequence[Crop] = self._source.held_out
        self.shares: Sequence[float] = self._source.shares
        self.content = self._content(store) if store and store.pack.templates else None

    def _content(self, store: TemplateStore) -> Content:
        unaided = [Crop(crop.pixels, crop.levels) for crop in self.held_out]
        return Content(unaided, store.added_to, store.seconds)

    def learner(self, start: Pack, atoms: Atoms, random: np.random.Generator) -> Learner:
        crops = self._source.crops(random)
        if self._thorough:  # it passes over each picture hundreds of times
            crops = (_mirrored(crop, random) for crop in crops)
        return learner_on_crops(start, atoms, crops, random, self._thorough)

    def completed(self, pack: Pack) -> Pack:
        return in_format_2(pack, self._thorough)

    @staticmethod
    def measure(pack: Pack, crop: Crop, quality: float) -> Point:
        pixels = crop.pixels
        if crop.prediction is not None:
            return _measure_predicted(pack, crop, quality)
        data = csccodec.encode(pixels, quality=quality, tune="psnr", basis=pack, threads=1)
        return len(data), psnr(pixels, np.atleast_3d(csccodec.decode(data, basis=pack, threads=1)))

    @staticmethod
    def measure_peer(crop: Crop, level: float) -> Point:
        """JPEG takes 8 bits, so deeper samples are scaled to them and back."""
        codec, pixels, (black, white) = jpeg(), crop.pixels, used_range(crop.pixels)
        shallow = np.rint((pixels - np.float32(black)) * (255 / (white - black))).astype(np.uint8)
        data = codec.encode(shallow if shallow.shape[2] == 3 else shallow[..., 0], level)
        return len(data), psnr(pixels, np.atleast_3d(codec.decode(data)) * ((white - black) / 255) + black)


def _measure_predicted(pack: Pack, crop: Crop, quality: float) -> Point:
    """The pack need not hold the template, which would travel with every job."""
    pixels, (height, width, channels) = crop.pixels, crop.pixels.shape
    file = StillFile(Header(width, height, channels, 8 * pixels.itemsize, pack.id), {Kind.TEMPLATE: b""})
    target = Target(analyse(pixels, "psnr", None, crop.prediction), pixels, None)
    coder = Coder(target, file, pack, Settings(quality, tune="psnr"), None, 1)
    payload = coder.on_target()
    return coder.file_size(payload) + crop.placement_bits * height * width / 8, coder.quality(payload)


def learner_on_crops(
    start: Pack, atoms: Atoms, crops: Iterator[Crop], random: np.random.Generator, thorough: bool = False
) -> Learner:
    if atoms is Atoms.WARM_START:
        return _WarmStartFirst(start, crops, random, thorough)
    return TableLearner(start, _makers(crops, random, thorough), random, atoms is Atoms.KEEP, thorough)


def _mirrored(crop: Crop, random: np.random.Generator) -> Crop:
    """Left and right are alike in most pictures. Up and down are less so, and are seldom changed."""
    turns = int(random.integers(1, 4)) if random.random() < TURNED_SHARE else 0
    return crop.turned(1, turns) if random.random() < 0.5 else crop.turned(-1, turns + 2)


def _makers(crops: Iterator[Crop], random: np.random.Generator, thorough: bool) -> Iterator[list[BatchMaker]]:
    for first in crops:
        count = min(PIXELS_A_STEP * (1 + thorough) // len(first.pixels) ** 2, MOST_CROPS_A_STEP)
        chosen = [first, *islice(crops, count - 1)]
        settings = drawn_settings(len(chosen), QUANTISER_STEPS, random)
        yield [
            partial(encode_crop, crop, *each, thorough) for crop, each in zip(chosen, settings, strict=True)
        ]


class _WarmStartFirst:
    """New atoms take shape on their own, which is far quicker, before all the tables learn together."""

    def __init__(
        self, start: Pack, crops: Iterator[Crop], random: np.random.Generator, thorough: bool
    ) -> None:
        self._start, self._crops, self._random, self._thorough = start, crops, random, thorough
        self._warm_start = WarmStart(stages(start), [rate_weights(level) for level in start.levels])
        self._tables: TableLearner | None = None

    def pack(self) -> Pack:
        if self._tables:
            return self._tables.pack()
        levels = integer_levels(self._warm_start.stages, self._warm_start.weights)
        return replace(self._start, levels=levels)

    def step(self, progress: float, executor: Executor) -> None:
        if progress >= WARM_START_SHARE:
            if self._tables is None:
                makers = _makers(self._crops, self._random, self._thorough)
                self._tables = TableLearner(self.pack(), makers, self._random, thorough=self._thorough)
            self._tables.step((progress - WARM_START_SHARE) / (1 - WARM_START_SHARE), executor)
            return
        block = math.prod(level.stride for level in self._start.levels)
        side = block * math.ceil(WARM_START_SIDE / block)
        for _ in range(WARM_UPDATES_A_STEP):
            planes = [_first_plane(crop, side) for crop in islice(self._crops, CROPS_A_WARM_UPDATE)]
            self._warm_start.step(np.array(planes), progress / WARM_START_SHARE, self._random)


def _first_plane(crop: Crop, side: int) -> np.ndarray:
    plane = analyse(crop.pixels, "psnr", crop.levels, crop.prediction).planes(slice(side), slice(side))[0]
    return np.pad(plane, (0, side - len(plane)), "symmetric")
