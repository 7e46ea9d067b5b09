"""A frame's planes from its prediction and the rest of its stream. Encoder and decoder both go this way.

A frame is two pictures, its luma and its pair of chroma planes. Each is made as a still picture is: a
prediction, plus a pyramid of codes that a filter has restored, under graphic regions. Any may be missing.
docs/format-frames-2.md defines the bits.
"""

from dataclasses import dataclass

import numpy as np

from csccodec.basis.pack import Filter, Pack
from csccodec.coding.model.guides import Guides, summarised
from csccodec.coding.model.pyramid import Pyramid, bands
from csccodec.coding.model.restoration import filtered_bands, restored_rows
from csccodec.coding.model.synthesis import Synthesis
from csccodec.coding.payloads.lossy import Restoration
from csccodec.core.errors import FormatError
from csccodec.core.sampling import Planes, Sampling
from csccodec.kernels import _native
from csccodec.runtime.host import cached_property
from csccodec.video.graphics import read_overlay
from csccodec.video.motion import Motion
from csccodec.video.residual import (
    FILTER_BITS,
    STEP_BITS,
    STRENGTH_BITS,
    STRENGTH_UNIT,
    frame_quantiser,
    read_levels,
    read_step_map,
)
from csccodec.video.samples import MIDDLE
from csccodec.video.tables import residual_tables
from csccodec.video.version1 import planes as version1

MODEL_BITS = 2


@dataclass(frozen=True)
class Part:
    """All that is known of a frame's luma, or of its chroma, before its residual."""

    tables: Pack
    predictions: Planes  # with spare columns
    shape: tuple[int, int]
    is_key: bool
    is_weighted: bool  # the coarser levels take finer steps, which suits the eye

    @property
    def predicted(self) -> Planes:
        return tuple(canvas[:, : self.shape[1]] for canvas in self.predictions)

    def context_guides(self) -> list[np.ndarray | None]:
        """Two for each plane, or none."""
        return []

    def filter_guides(self) -> list[np.ndarray | None]:
        return []

    def suits(self, layers: Filter) -> bool:
        """Whether a filter of its tables is for such planes."""
        return not self.filter_guides() or len(layers[-1].biases) == 4 * len(self.predictions)

    def pyramid(
        self, step_index: int, offsets: np.ndarray | None, model: int, synthesis: Synthesis = "auto"
    ) -> Pyramid:
        """Without codes as yet."""
        quantiser = frame_quantiser(self.tables, len(self.predictions), step_index, self.is_weighted, offsets)
        pyramid = Pyramid(self.tables, self.shape, quantiser, synthesis, model)
        if images := self.context_guides():
            pyramid.guides = Guides(images, [level.stride for level in self.tables.levels])
        return pyramid

    def without_residual(self) -> Planes:
        planes = self._new_planes()
        for prediction, plane in zip(self.predictions, planes, strict=True):
            _native.add_residual(prediction, None, plane, None)
        return planes

    def rebuilt(self, pyramid: Pyramid, coarse: np.ndarray, restoration: Restoration | None) -> Planes:
        """`coarse` is the signal under the finest level."""
        planes, layers = self._new_planes(), self.tables.filters[restoration.filter] if restoration else ()
        for band in filtered_bands(self.shape, layers) if restoration else bands(self.shape):
            if restoration:
                guides = self.filter_guides()
                signals = restored_rows(pyramid, coarse, *band, layers, restoration.strengths, guides)
            else:
                signals = pyramid.rows(0, coarse, *band)
            rows, spare = slice(*band), np.empty(signals.shape[1:], np.int16)
            for prediction, signal, plane in zip(self.predictions, signals, planes, strict=True):
                _native.add_residual(prediction[rows], signal, plane[rows], spare)
        return planes

    def _new_planes(self) -> Planes:
        return tuple(np.empty(self.shape, np.int16) for _ in self.predictions)


@dataclass(frozen=True)
class _PredictedLuma(Part):
    disagreement: np.ndarray | None

    def context_guides(self) -> list[np.ndarray | None]:
        return [*self.predicted, None if self.disagreement is None else self.disagreement[:, : self.shape[1]]]

    def filter_guides(self) -> list[np.ndarray | None]:
        return self.context_guides()


@dataclass(frozen=True)
class _Chroma(Part):
    halvings: tuple[int, int]
    luma: np.ndarray
    luma_prediction: np.ndarray

    def context_guides(self) -> list[np.ndarray | None]:
        change = self._reduced(self.luma - self.luma_prediction)
        return [guide for own in self.predicted for guide in (None if self.is_key else own, change)]

    def filter_guides(self) -> list[np.ndarray | None]:
        return [*self.predicted, self._reduced_luma]

    @cached_property
    def _reduced_luma(self) -> np.ndarray:
        return self._reduced(self.luma)

    def _reduced(self, image: np.ndarray) -> np.ndarray:
        down, across = self.halvings
        return summarised(image if down else image.repeat(2, axis=0), 2).means if across else image


def luma_of(sampling: Sampling, pack: Pack, motion: Motion | None, is_weighted: bool) -> Part:
    shape, tables = sampling.shapes[0], residual_tables(pack)
    if motion is None:
        return Part(pack, (np.full(shape, MIDDLE, np.int16),), shape, True, is_weighted)
    prediction, disagreement = motion.predict(0)
    return _PredictedLuma(tables, (prediction,), shape, False, is_weighted, disagreement)


def chroma_of(sampling: Sampling, pack: Pack, motion: Motion | None, luma: Part, decoded: np.ndarray) -> Part:
    shape = sampling.shapes[1]
    predictions = tuple(
        motion.predict(plane)[0] if motion else np.full(shape, MIDDLE, np.int16) for plane in (1, 2)
    )
    known = residual_tables(pack), predictions, shape, luma.is_key, luma.is_weighted
    return _Chroma(*known, sampling.halvings[1], decoded, luma.predicted[0])


def read_planes(
    stream: _native.StreamReader, sampling: Sampling, pack: Pack, motion: Motion | None, synthesis: Synthesis
) -> Planes:
    if pack.version == 1:
        return version1.read_planes(stream, sampling, pack, motion, synthesis)
    luma = luma_of(sampling, pack, motion, is_weighted=bool(stream.raw(1)))
    planes = _read_part(stream, luma, synthesis)
    if len(sampling.shapes) > 1:
        planes += _read_part(stream, chroma_of(sampling, pack, motion, luma, planes[0]), synthesis)
    return planes


def _read_part(stream: _native.StreamReader, part: Part, synthesis: Synthesis) -> Planes:
    overlay = read_overlay(stream, part.shape, len(part.predictions)) if stream.raw(1) else None
    planes = _read_residual(stream, part, synthesis) if stream.raw(1) else part.without_residual()
    if overlay:
        overlay.paint(planes)
    return planes


def _read_residual(stream: _native.StreamReader, part: Part, synthesis: Synthesis) -> Planes:
    model, step_index = stream.raw(MODEL_BITS), stream.raw(STEP_BITS)
    if model >= len(part.tables.models):
        raise FormatError("its context model is not in the pack")
    pyramid = part.pyramid(step_index, read_step_map(stream, part.shape), model, synthesis)
    coarse, restoration = read_levels(stream, pyramid, part.is_key), None
    if stream.raw(1):
        index = stream.raw(FILTER_BITS)
        if index >= len(part.tables.filters) or not part.suits(part.tables.filters[index]):
            raise FormatError("its filter is not in the pack")
        restoration = Restoration(
            index, bytes(STRENGTH_UNIT * stream.raw(STRENGTH_BITS) for _ in pyramid.base)
        )
    return part.rebuilt(pyramid, coarse, restoration)
