"""Choosing the quantiser step: from a quality, or by a search for a size or a PSNR."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from csccodec.basis.pack import Pack
from csccodec.errors import CscWarning, InputError
from csccodec.still.lossy_decoder import decode_lossy
from csccodec.still.lossy_encoder import EFFORTS, make_payload, search
from csccodec.still.payload import write_payload
from csccodec.still.pyramid import bands
from csccodec.still.settings import Settings
from csccodec.still.source import analyse
from csccodec.still.tuning import Tuning, step_for_quality

FINEST_STEP, COARSEST_STEP = 0.25, 4000.0
SIZE_TOLERANCE = 0.02
PSNR_TOLERANCE = 0.1
MOST_TRIALS = 24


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
        return _reach_psnr(encode, quality, settings.psnr)
    if settings.size is not None:
        return _fit_size(encode, file_size, int(settings.size), area)
    if settings.bpp is not None:
        return _fit_size(encode, file_size, int(min(settings.bpp, 1000) * area / 8), area)
    return encode(step_for_quality(settings.quality, settings.tune))


@dataclass(frozen=True)
class _Trial:
    log_step: float
    value: float  # falls as the step grows
    payload: bytes


def _fit_size(
    encode: Callable[[float], bytes], file_size: Callable[[bytes], int], limit: int, area: int
) -> bytes:
    top = math.log(limit + 0.5)
    bottom = top + math.log(1 - 0.9 * SIZE_TOLERANCE)
    guess = 18 * (area / (8 * limit + 1)) ** 0.9
    trials = _search(encode, lambda payload: math.log(file_size(payload)), (bottom, top), guess, slope=1.1)
    fitting = [trial.payload for trial in trials if trial.value <= top]
    if not fitting:
        least = min(file_size(trial.payload) for trial in trials)
        raise InputError(f"{limit:,} bytes cannot hold this picture: its smallest file has {least:,}")
    best = max(fitting, key=len)
    if file_size(best) < (1 - SIZE_TOLERANCE) * limit:
        warnings.warn(f"the nearest size to {limit:,} bytes is {file_size(best):,}", CscWarning, stacklevel=2)
    return best


def _reach_psnr(encode: Callable[[float], bytes], quality: Callable[[bytes], float], target: float) -> bytes:
    guess = 20 * math.exp((38 - target) / 7)
    trials = _search(encode, quality, (target - 0.02, target + 0.9 * PSNR_TOLERANCE), guess, slope=6.5)
    best = min(trials, key=lambda trial: abs(trial.value - target))
    if abs(best.value - target) <= PSNR_TOLERANCE:
        return best.payload
    enough = [trial for trial in trials if trial.value > target]
    if not enough:
        raise InputError(
            f"lossy coding reaches {best.value:.2f} dB on this picture, not {target:g}: use lossless"
        )
    best = min(enough, key=lambda trial: len(trial.payload))
    warnings.warn(
        f"no step gives {target:g} dB on this picture, so it has {best.value:.2f}", CscWarning, stacklevel=2
    )
    return best.payload


def _search(
    encode: Callable[[float], bytes],
    measure: Callable[[bytes], float],
    window: tuple[float, float],
    guess: float,
    slope: float,
) -> list[_Trial]:
    """Try steps until a measure lands in the window. `slope` is its usual fall for each unit of log step."""
    least, most, aim = math.log(FINEST_STEP), math.log(COARSEST_STEP), sum(window) / 2
    log_step = math.log(min(max(guess, FINEST_STEP), COARSEST_STEP))
    trials: list[_Trial] = []
    fine = coarse = None
    while len(trials) < MOST_TRIALS:
        payload = encode(math.exp(log_step))
        trials.append(trial := _Trial(log_step, measure(payload), payload))
        if window[0] <= trial.value <= window[1]:
            break
        fine, coarse = (trial, coarse) if trial.value > aim else (fine, trial)
        if fine and coarse:
            share = (fine.value - aim) / (fine.value - coarse.value) if math.isfinite(fine.value) else 0.5
            log_step = fine.log_step + min(max(share, 0.1), 0.9) * (coarse.log_step - fine.log_step)
            if abs(coarse.log_step - fine.log_step) < 0.003:
                # The measure jumps across the window here. It is ragged, so a step nearby may land in it.
                log_step += 0.003 * len(trials) * (-1) ** len(trials)
                fine = coarse = None
        else:
            log_step += min(max((trial.value - aim) / slope * 1.2 ** (len(trials) - 1), -2), 2)
        log_step = min(max(log_step, least), most)
        if log_step == trial.log_step:
            break
    return trials


def psnr(original: np.ndarray, decoded: np.ndarray, visible: np.ndarray | None = None) -> float:
    total, count = 0.0, 0
    for rows in (slice(*band) for band in bands(original.shape[:2])):
        errors = original[rows].astype(np.float64) - decoded[rows]
        errors = errors if visible is None else errors[visible[rows]]
        total, count = total + float(np.square(errors).sum()), count + errors.size
    return 10 * math.log10(np.iinfo(original.dtype).max ** 2 * count / total) if total else math.inf
