"""Choosing the quantiser step: from a quality, or by a search for a size or a PSNR."""

import math
from collections.abc import Callable

import numpy as np

from csccodec.basis.pack import Pack
from csccodec.still.lossy_decoder import decode_lossy
from csccodec.still.lossy_encoder import EFFORTS, make_payload, search
from csccodec.still.payload import write_payload
from csccodec.still.pyramid import bands
from csccodec.still.settings import Settings
from csccodec.still.source import analyse
from csccodec.still.step_search import Subject, fit_size, reach_psnr
from csccodec.still.tuning import Tuning, step_for_quality

_PICTURE = Subject("picture", size_slope=1.1, size_tolerance=0.02, most_trials=24)


def encode_lossy(
    pixels: np.ndarray,
    pack: Pack,
    settings: Settings,
    *,
    threads: int,
    overhead: Callable[[int], int],
    visible: np.ndarray | None = None,
) -> bytes:
    """`overhead(n)` is the file's other bytes, for a payload of n. PSNR counts `visible` pixels."""
    source, effort = analyse(pixels, settings.tune), EFFORTS[settings.effort]
    tuning = Tuning(source, len(pack.levels), settings.tune)

    def encode(step: float) -> bytes:
        found = search(source, pack, tuning.quantiser(step), effort, settings.beta * tuning.sparsity, threads)
        return write_payload(make_payload(source, found, effort, threads))

    def file_size(payload: bytes) -> int:
        return len(payload) + overhead(len(payload))

    def quality(payload: bytes) -> float:
        return psnr(pixels, decode_lossy(payload, pack, pixels.shape, pixels.dtype, threads=threads), visible)

    area = pixels.shape[0] * pixels.shape[1]
    if settings.psnr is not None:
        return reach_psnr(encode, quality, settings.psnr, _PICTURE)
    if settings.size is not None:
        return _fit_size(encode, file_size, int(settings.size), area)
    if settings.bpp is not None:
        return _fit_size(encode, file_size, int(min(settings.bpp, 1000) * area / 8), area)
    return encode(step_for_quality(settings.quality, settings.tune))


def _fit_size(
    encode: Callable[[float], bytes], file_size: Callable[[bytes], int], limit: int, area: int
) -> bytes:
    return fit_size(encode, file_size, limit, 18 * (area / (8 * limit + 1)) ** 0.9, _PICTURE)


def psnr(original: np.ndarray, decoded: np.ndarray, visible: np.ndarray | None = None) -> float:
    total, count = 0.0, 0
    for rows in (slice(*band) for band in bands(original.shape[:2])):
        errors = original[rows].astype(np.float64) - decoded[rows]
        errors = errors if visible is None else errors[visible[rows]]
        total, count = total + float(np.square(errors).sum()), count + errors.size
    return 10 * math.log10(np.iinfo(original.dtype).max ** 2 * count / total) if total else math.inf
