"""The search for the quantiser step that gives a size or a PSNR, for pictures and clips alike."""

import math
from collections.abc import Callable, Sized
from dataclasses import dataclass
from typing import Generic, TypeVar

from csccodec.core.errors import InputError
from csccodec.core.notices import notify

FINEST_STEP, COARSEST_STEP = 0.25, 4000.0
PSNR_TOLERANCE = 0.1

Payload = TypeVar("Payload", bound=Sized)


@dataclass(frozen=True)
class Subject:
    """What is being coded, and what the search can afford for it."""

    noun: str
    size_slope: float  # the usual fall of log size for each unit of log step
    size_tolerance: float
    most_trials: int


@dataclass(frozen=True)
class Trial(Generic[Payload]):
    log_step: float
    value: float  # falls as the step grows
    payload: Payload


def fit_size(
    encode: Callable[[float], Payload],
    file_size: Callable[[Payload], int],
    limit: int,
    guess: float,
    subject: Subject,
    fixed: int = 0,
) -> Payload:
    """`fixed` bytes of the file are the same at every step, and are less than `limit`."""

    def measure(payload: Payload) -> float:
        return math.log(file_size(payload) - fixed)

    top = math.log(limit - fixed + 0.5)
    bottom = top + math.log(1 - 0.9 * subject.size_tolerance)
    trials = search_steps(encode, measure, (bottom, top), guess, subject.size_slope, subject.most_trials)
    fitting = [trial.payload for trial in trials if trial.value <= top]
    if not fitting:
        least = min(file_size(trial.payload) for trial in trials)
        raise InputError(f"{limit:,} bytes cannot hold this {subject.noun}: its smallest file has {least:,}")
    best = max(fitting, key=len)
    if file_size(best) < (1 - subject.size_tolerance) * limit:
        notify(f"the nearest size to {limit:,} bytes is {file_size(best):,}")
    return best


def reach_psnr(
    encode: Callable[[float], Payload], quality: Callable[[Payload], float], target: float, subject: Subject
) -> Payload:
    guess = 20 * math.exp((38 - target) / 7)
    trials = search_steps(
        encode, quality, (target - 0.02, target + 0.9 * PSNR_TOLERANCE), guess, 6.5, subject.most_trials
    )
    best = min(trials, key=lambda trial: abs(trial.value - target))
    if abs(best.value - target) <= PSNR_TOLERANCE:
        return best.payload
    enough = [trial for trial in trials if trial.value > target]
    if not enough:
        raise InputError(
            f"lossy coding reaches {best.value:.2f} dB on this {subject.noun}, not {target:g}: use lossless"
        )
    best = min(enough, key=lambda trial: len(trial.payload))
    notify(f"no step gives {target:g} dB on this {subject.noun}, so it has {best.value:.2f}")
    return best.payload


def search_steps(
    encode: Callable[[float], Payload],
    measure: Callable[[Payload], float],
    window: tuple[float, float],
    guess: float,
    slope: float,
    most_trials: int,
) -> list[Trial[Payload]]:
    """Try steps until a measure lands in the window. `slope` is its usual fall for each unit of log step."""
    least, most, aim = math.log(FINEST_STEP), math.log(COARSEST_STEP), sum(window) / 2
    log_step = math.log(min(max(guess, FINEST_STEP), COARSEST_STEP))
    trials: list[Trial[Payload]] = []
    fine = coarse = None
    while len(trials) < most_trials:
        payload = encode(math.exp(log_step))
        trials.append(trial := Trial(log_step, measure(payload), payload))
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
