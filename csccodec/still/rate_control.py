"""Choosing the quantiser step: from a quality, or by a search for a size or a PSNR."""

import math
from dataclasses import dataclass, replace
from functools import partial
from operator import itemgetter

import numpy as np

from csccodec.basis.changes import changed_pack
from csccodec.basis.pack import Pack
from csccodec.coding.model.pyramid import bands
from csccodec.coding.model.quantiser import STEP_ONE
from csccodec.coding.payloads.lossy import read_payload, write_payload
from csccodec.coding.payloads.lossy_decoder import decode_lossy
from csccodec.coding.rate.settings import Settings
from csccodec.coding.rate.step_search import Subject, fit_size, reach_psnr, search_steps
from csccodec.coding.rate.tuning import Tuning, step_for_quality
from csccodec.coding.search.adapting import fitted_changes
from csccodec.coding.search.efforts import EFFORTS, make_payload, search
from csccodec.coding.search.source import Source, analyse
from csccodec.container.chunks import Kind
from csccodec.container.still_file import StillFile, write_still
from csccodec.core.errors import InputError
from csccodec.runtime.host import cached_property

_PICTURE = Subject("picture", size_slope=1.1, size_tolerance=0.02, most_trials=24)
_ADAPTED_TRIALS = 4


def encode_lossy(
    pixels: np.ndarray,
    file: StillFile,
    pack: Pack,
    settings: Settings,
    size_limit: int | None,
    threads: int,
    visible: np.ndarray | None = None,
    *,
    adapt: bool = False,
) -> StillFile:
    """`file` with its lossy chunks added. PSNR counts `visible` pixels."""
    plain = _Coder(analyse(pixels, settings.tune), file, pack, settings, size_limit, threads, visible)
    payload = plain.on_target()
    return _adapted(plain, payload) if adapt else plain.file_with(payload)


@dataclass(frozen=True)
class _Coder:
    source: Source
    file: StillFile
    pack: Pack
    settings: Settings
    size_limit: int | None
    threads: int
    visible: np.ndarray | None

    @cached_property
    def _tuning(self) -> Tuning:
        return Tuning(self.source, len(self.pack.levels), self.settings.tune)

    def encode(self, step: float) -> bytes:
        effort, beta = EFFORTS[self.settings.effort], self.settings.beta * self._tuning.sparsity
        found = search(self.source, self.pack, self._tuning.quantiser(step), effort, beta, self.threads)
        return write_payload(make_payload(self.source, found, effort, self.threads))

    def quality(self, payload: bytes) -> float:
        pixels = self.source.pixels
        decoded = decode_lossy(payload, self.pack, pixels.shape, pixels.dtype, threads=self.threads)
        return psnr(pixels, decoded, self.visible)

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
        return self.encode(step_for_quality(self.settings.quality, self.settings.tune))


def _adapted(plain: _Coder, payload: bytes) -> StillFile:
    """With fitted atoms only if the file is then smaller at no lower PSNR, or closer within its size."""
    step = read_payload(payload, plain.pack, plain.source.pixels.shape).quantiser.step / STEP_ONE
    floor, limit, settings = plain.quality(payload), plain.size_limit, plain.settings
    found = [(floor, plain.file_size(payload), plain.file_with(payload))]
    for changes in (
        fitted_changes(plain.source, plain.pack, step, settings, plain.threads) if floor < math.inf else ()
    ):
        file = plain.file.with_bodies({Kind.ATOM_CHANGES: changes})
        coder = replace(plain, file=file, pack=changed_pack(plain.pack, changes))
        if limit is None:
            trials = search_steps(
                coder.encode, coder.quality, (floor, floor + 0.015), step, 6.5, _ADAPTED_TRIALS
            )
        else:
            window = math.log(0.997 * limit), math.log(limit)
            measure = partial(_log_size, coder)
            trials = search_steps(coder.encode, measure, window, step, _PICTURE.size_slope, _ADAPTED_TRIALS)
        found += [
            (coder.quality(t.payload), coder.file_size(t.payload), coder.file_with(t.payload)) for t in trials
        ]
    if limit is None:
        return min((each for each in found if each[0] >= floor), key=itemgetter(1))[2]
    return max((each for each in found if each[1] <= limit), key=itemgetter(0))[2]


def _log_size(coder: _Coder, payload: bytes) -> float:
    return math.log(coder.file_size(payload))


def psnr(original: np.ndarray, decoded: np.ndarray, visible: np.ndarray | None = None) -> float:
    total, count = 0.0, 0
    for rows in (slice(*band) for band in bands(original.shape[:2])):
        errors = original[rows].astype(np.float64) - decoded[rows]
        errors = errors if visible is None else errors[visible[rows]]
        total, count = total + float(np.square(errors).sum()), count + errors.size
    return 10 * math.log10(np.iinfo(original.dtype).max ** 2 * count / total) if total else math.inf
