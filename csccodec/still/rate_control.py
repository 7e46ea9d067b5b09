"""Choosing the quantiser step: from a quality, or by a search for a size or a PSNR."""

import math
from dataclasses import dataclass, replace
from functools import partial
from operator import itemgetter

import numpy as np

from csccodec.basis.changes import changed_pack
from csccodec.basis.pack import Pack
from csccodec.coding.model.mapping import Mapping, mapped_pixels
from csccodec.coding.model.pyramid import bands
from csccodec.coding.model.quantiser import (
    MAP_CELL,
    NEUTRAL_OFFSET,
    RATIO_ONE,
    STEP_ONE,
    Quantiser,
    step_offsets,
)
from csccodec.coding.payloads.decoding import decode_lossy
from csccodec.coding.payloads.lossy import read_payload, write_payload
from csccodec.coding.rate.settings import Settings
from csccodec.coding.rate.step_search import FINEST_STEP, Subject, fit_size, reach_psnr, search_steps
from csccodec.coding.rate.tuning import Tuning, block_means, step_for_quality
from csccodec.coding.search.adapting import fitted_changes
from csccodec.coding.search.efforts import chosen_effort, make_payload, search
from csccodec.coding.search.source import Source
from csccodec.container.chunks import Kind
from csccodec.container.still_file import StillFile, write_still
from csccodec.core.errors import InputError
from csccodec.runtime.host import cached_property

_PICTURE = Subject("picture", size_slope=1.1, size_tolerance=0.02, most_trials=24)
_ADAPTED_TRIALS = 5
_FINEST_LEVEL_STEPS = (0, 0.15, 0.4)  # fine to coarse, in 8-bit levels
_MID_GREY = 0.25  # the linear light at which a display's curve has a slope of 1


@dataclass(frozen=True)
class Target:
    """What the lossy coder sees, and the picture that its result is judged against."""

    source: Source
    original: np.ndarray
    visible: np.ndarray | None  # PSNR counts only these pixels
    mapping: Mapping | None = None
    # Without a mapping, these two make up for it as far as they can.
    step_scale: float = 1.0  # the share of the source's range that the bulk of the data fills
    linear_gamma: float | None = None

    def step_for(self, settings: Settings) -> float:
        return max(step_for_quality(settings.quality, settings.tune) * self.step_scale, FINEST_STEP)

    def is_coarser_than_asked(self, settings: Settings) -> bool:
        return self.step_for(settings) == FINEST_STEP


def code_to_target(coder: "Coder", *, adapt: bool) -> StillFile:
    """The coder's file with its payload added."""
    payload = coder.on_target()
    return _adapted(coder, payload) if adapt else coder.file_with(payload)


@dataclass(frozen=True)
class Coder:
    target: Target
    file: StillFile
    pack: Pack
    settings: Settings
    size_limit: int | None
    threads: int

    @property
    def source(self) -> Source:
        return self.target.source

    @cached_property
    def _tuning(self) -> Tuning:
        tuning = Tuning(self.source, len(self.pack.levels), self.settings.tune)
        if self.target.linear_gamma and tuning.offsets is not None:
            octaves = (tuning.offsets.astype(int) - NEUTRAL_OFFSET) / 6
            tuning.offsets = step_offsets(octaves + _shadow_octaves(self.source, self.target.linear_gamma))
        return tuning

    def _quantiser(self, step: float) -> Quantiser:
        quantiser = self._tuning.quantiser(step)
        if self.target.step_scale == 1:
            return quantiser
        # A coarse level's codes would overflow at the edge of a bright bar if they followed so fine a step.
        planes, levels = quantiser.ratios.shape
        least = (
            np.take(_FINEST_LEVEL_STEPS, range(levels), mode="clip") * math.sqrt(planes) * RATIO_ONE / step
        )
        return replace(quantiser, ratios=np.maximum(quantiser.ratios, least.clip(0, 255).astype(np.uint8)))

    def encode(self, step: float) -> bytes:
        effort = chosen_effort(self.settings.effort, self.settings.fast_decode, self.settings.tune)
        beta = self.settings.beta * self._tuning.sparsity
        found = search(self.source, self.pack, self._quantiser(step), effort, beta, self.threads)
        return write_payload(make_payload(self.source, found, effort, self.threads))

    def quality(self, payload: bytes) -> float:
        coded, original = self.source.pixels, self.target.original
        decoded = decode_lossy(
            payload,
            self.pack,
            coded.shape,
            coded.dtype,
            threads=self.threads,
            prediction=self.source.prediction,
        )
        if self.target.mapping:
            decoded = mapped_pixels(decoded, self.target.mapping, original.dtype)
        return psnr(original, decoded, self.target.visible)

    def file_with(self, payload: bytes) -> StillFile:
        return self.file.with_bodies({Kind.LOSSY: payload})

    def file_size(self, payload: bytes) -> int:
        return len(write_still(self.file_with(payload)))

    def on_target(self) -> bytes:
        if self.settings.psnr is not None:
            return reach_psnr(self.encode, self.quality, self.settings.psnr, _PICTURE)
        if (limit := self.size_limit) is not None:
            fixed = len(self.file.bodies.get(Kind.PACK, b""))
            if limit <= fixed > 0:
                raise InputError(f"{limit:,} bytes cannot hold this picture and its pack of {fixed:,}")
            guess = 18 * (math.prod(self.source.shape) / (8 * (limit - fixed) + 1)) ** 0.9
            return fit_size(self.encode, self.file_size, limit, guess, _PICTURE, fixed)
        return self.encode(self.target.step_for(self.settings))


def _shadow_octaves(source: Source, gamma: float) -> np.ndarray:
    """For each cell of the step map, the change that a display's curve would make to its step."""
    green = source.pixels[..., source.pixels.shape[2] // 2].astype(np.float32)
    brightness = block_means(green, MAP_CELL) / source.colour.white
    return (1 - gamma / 2.2) * np.log2(np.maximum(brightness, 1e-3) / _MID_GREY)


def _adapted(plain: Coder, payload: bytes) -> StillFile:
    """With fitted atoms only if the file is then smaller at no lower PSNR, or closer within its size."""
    step = read_payload(payload, plain.pack, plain.source.pixels.shape).quantiser.step / STEP_ONE
    floor, limit, settings = plain.quality(payload), plain.size_limit, plain.settings
    changes = floor < math.inf and fitted_changes(
        plain.source, plain.pack, step, settings.beta, plain.threads
    )
    if not changes:
        return plain.file_with(payload)
    file = plain.file.with_bodies({Kind.ATOM_CHANGES: changes})
    coder = replace(plain, file=file, pack=changed_pack(plain.pack, changes))
    if limit is None:
        trials = search_steps(coder.encode, coder.quality, (floor, floor + 0.02), step, 6.5, _ADAPTED_TRIALS)
    else:
        window, measure = (math.log(0.997 * limit), math.log(limit)), partial(_log_size, coder)
        trials = search_steps(coder.encode, measure, window, step, _PICTURE.size_slope, _ADAPTED_TRIALS)
    found = [(floor, plain.file_size(payload), plain.file_with(payload))]
    found += [
        (coder.quality(t.payload), coder.file_size(t.payload), coder.file_with(t.payload)) for t in trials
    ]
    if limit is None:
        return min((each for each in found if each[0] >= floor), key=itemgetter(1))[2]
    return max((each for each in found if each[1] <= limit), key=itemgetter(0))[2]


def _log_size(coder: Coder, payload: bytes) -> float:
    return math.log(coder.file_size(payload))


def psnr(original: np.ndarray, decoded: np.ndarray, visible: np.ndarray | None = None) -> float:
    total, count = 0.0, 0
    for rows in (slice(*band) for band in bands(original.shape[:2])):
        errors = original[rows].astype(np.float64) - decoded[rows]
        errors = errors if visible is None else errors[visible[rows]]
        total, count = total + float(np.square(errors).sum()), count + errors.size
    return 10 * math.log10(np.iinfo(original.dtype).max ** 2 * count / total) if total else math.inf
