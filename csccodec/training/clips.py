"""Clips as a domain of training."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from csccodec.basis.lookup import load_pack
from csccodec.basis.pack import Pack
from csccodec.compare.clips import CLIP_PSNR, csc_clip_codec, measure_clip
from csccodec.compare.codecs.clip_peers import x264
from csccodec.compare.codecs.codec import Codec
from csccodec.compare.measuring.raw_clip import RawClip
from csccodec.runtime import Executor
from csccodec.training.atoms.shapes import in_format_2
from csccodec.training.data.batches import BatchMaker, drawn_settings
from csccodec.training.data.crops import Crop
from csccodec.training.data.excerpts import FRAMES, SHAPE, Excerpt, ExcerptSource
from csccodec.training.domain import Atoms, Content, Learner, Point
from csccodec.training.pictures import learner_on_crops
from csccodec.training.residuals import encode_excerpt, untrained_residual_tables
from csccodec.training.tables import TableLearner
from csccodec.video.samples import PLANE_ONE, to_planes
from csccodec.video.tables import residual_tables

EXCERPTS_A_STEP = 4
STEPS = (9, 56)  # the range that excerpts are coded in
KEY_TURN = 6  # one step in so many goes to the tables of key frames


class Clips:
    noun, peer = f"{FRAMES}-frame excerpt", "x264"
    shipped: Sequence[str] = ("video",)
    content: Content | None = None

    def __init__(self, paths: Sequence[Path], seed: int, thorough: bool = False) -> None:
        self._source, self._thorough = ExcerptSource(paths, seed, reduce_most=thorough), thorough
        self._keys_are_new = False
        self.held_out: Sequence[RawClip] = self._source.held_out
        self.shares: Sequence[float] = self._source.shares
        self.peer_levels: Sequence[float] = x264().ladder_levels if find_spec("av") else ()

    def learner(self, start: Pack, atoms: Atoms, random: np.random.Generator) -> Learner:
        # A pack for any clip keeps the key frames' tables that photographs taught, in their greater variety.
        keys_learn = not self._thorough or self._keys_are_new or atoms is Atoms.WARM_START
        return _ClipLearner(start, atoms, self._source.excerpts(random), random, keys_learn, self._thorough)

    def completed(self, pack: Pack) -> Pack:
        """It borrows the shipped residual tables, unless they are to be new or of another shape."""
        self._keys_are_new = pack.version == 1
        if pack.version == 2 and pack.residual:
            return pack
        keys = in_format_2(replace(pack, residual=None), False)
        if not self._thorough:
            shipped = residual_tables(load_pack(self.shipped[0]))
            if shipped.version == 2 and _atom_shapes(shipped) == _atom_shapes(keys):
                return replace(keys, residual=shipped)
        return replace(keys, residual=untrained_residual_tables(keys))

    @staticmethod
    def measure(pack: Pack, clip: RawClip, quality: float) -> Point:
        return _point(csc_clip_codec(basis=pack), clip, quality)

    @staticmethod
    def measure_peer(clip: RawClip, level: float) -> Point:
        return _point(x264(), clip, level)


class _ClipLearner:
    """Key frames' tables learn from single frames, and the others from whole excerpts."""

    def __init__(
        self,
        start: Pack,
        atoms: Atoms,
        excerpts: Iterator[Excerpt],
        random: np.random.Generator,
        keys_learn: bool,
        thorough: bool,
    ) -> None:
        self._key_pack, self._excerpts, self._random = replace(start, residual=None), excerpts, random
        self._keys = learner_on_crops(self._key_pack, atoms, self._crops(), random) if keys_learn else None
        self._key_turn = 2 if atoms is Atoms.WARM_START else KEY_TURN
        self._residuals = TableLearner(
            residual_tables(start), self._makers(), random, atoms is Atoms.KEEP, thorough
        )
        self._steps = 0

    def pack(self) -> Pack:
        return replace(self._key_pack, residual=self._residuals.pack())

    def step(self, progress: float, executor: Executor) -> None:
        self._steps += 1
        if self._keys and self._steps % self._key_turn == 0:
            self._keys.step(progress, executor)
            self._key_pack = self._keys.pack()
        else:
            self._residuals.step(progress, executor)

    def _makers(self) -> Iterator[list[BatchMaker]]:
        while True:
            settings = drawn_settings(EXCERPTS_A_STEP, STEPS, self._random)
            yield [partial(encode_excerpt, self._key_pack, next(self._excerpts), *each) for each in settings]

    def _crops(self) -> Iterator[Crop]:
        side = min(SHAPE)
        for excerpt in self._excerpts:
            for frame in excerpt.frames[:: FRAMES // 2]:
                luma = (to_planes(frame, excerpt.sampling)[0][:side, :side] // PLANE_ONE).astype(np.uint8)
                square = np.pad(luma, [(0, side - length) for length in luma.shape], "symmetric")
                yield Crop(square[..., None], (0, 255))


def _atom_shapes(pack: Pack) -> list[tuple[int, ...]]:
    return [(level.stride, *level.atoms.shape) for level in pack.levels]


def _point(codec: Codec, clip: RawClip, level: float) -> Point:
    point = measure_clip(clip, codec, level, [CLIP_PSNR])
    return point.bytes, point.scores[CLIP_PSNR.name]
