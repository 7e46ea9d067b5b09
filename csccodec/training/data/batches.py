"""Encoding crops with the real encoder, and keeping what each part of the pack can learn from that."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from csccodec.basis.pack import LARGE, Pack
from csccodec.coding.model.colour import SIGNAL_ONE
from csccodec.coding.model.quantiser import STEP_ONE
from csccodec.coding.rate.tuning import Tuning
from csccodec.coding.search.atom_fit import Evidence, observe
from csccodec.coding.search.cascade_admm import Schedule
from csccodec.coding.search.descent import CoordinateDescent
from csccodec.coding.search.efforts import Effort, correction, search
from csccodec.coding.search.rate_prior import RateWeights
from csccodec.coding.search.source import analyse
from csccodec.coding.search.windows import level_magnitudes, rate_weights
from csccodec.training.atoms.lowpass import lowpass_moments
from csccodec.training.data.crops import Crop
from csccodec.training.networks import filters
from csccodec.training.networks.records import Records, model2_records

EFFORT = Effort(Schedule(2, 0), 2, None)
LARGE_SHARE = 0.3  # of a thorough training's encodes, so that the large model also sees codes chosen for it
USUAL_STEP = 24
PERCEPTUAL_SHARE = 0.35


@dataclass(frozen=True)
class Batch:
    records: list[list[list[Records]]]  # by level, for the first plane's network and for the other
    example: np.ndarray | None  # for the filters
    gradients: list[Evidence] | None  # only of --tune psnr, whose cost is the plain squared error
    lowpass: tuple[np.ndarray, np.ndarray] | None
    weights: list[RateWeights]


BatchMaker = Callable[[Pack], Sequence[Batch]]


def make_batches(pack: Pack, makers: Sequence[BatchMaker]) -> list[Batch]:
    return [batch for maker in makers for batch in maker(pack)]


def drawn_settings(
    count: int, step_range: tuple[float, float], random: np.random.Generator
) -> list[tuple[float, str, int]]:
    """A quantiser step, a tune and a seed for each maker. The steps are spread evenly."""
    places = random.permutation((np.arange(count) + random.random(count)) / count)
    steps = np.exp(np.interp(places, (0, 1), np.log(step_range))).tolist()
    tunes = ["perceptual" if random.random() < PERCEPTUAL_SHARE else "psnr" for _ in steps]
    return list(zip(steps, tunes, random.integers(1 << 62, size=count).tolist(), strict=True))


def encode_crop(crop: Crop, step: float, tune: str, seed: int, thorough: bool, pack: Pack) -> list[Batch]:
    source = analyse(crop.pixels, tune, crop.levels, crop.prediction)
    tuning, random = Tuning(source, len(pack.levels), tune), np.random.default_rng(seed)
    effort = replace(EFFORT, model=LARGE) if thorough and random.random() < LARGE_SHARE else EFFORT
    found = search(source, pack, tuning.quantiser(step), effort, tuning.sparsity, 1)
    records = [
        model2_records(found.pyramid.coded(level, found.coarse[level]), networks[0].shape, random)
        for level, networks in enumerate(pack.models[0])
    ]
    units = found.pyramid.neutral_steps()[:, None, None] / np.float32(STEP_ONE)
    signals = [source.planes(slice(None)) - found.residual, found.residual]
    if thorough and pack.filters:
        signals.append(correction(found, len(pack.filters) - 1, (0, source.shape[0])))
    example = filters.example(*(signal / units for signal in signals))
    gradients = lowpass = None
    if tune == "psnr":
        # A bit saved is a larger share of a small file, so coarse steps count for more.
        scale = 1 / (step * USUAL_STEP)
        gradients = observe(found, scale)
        pull, spread = lowpass_moments(found.pyramid.grids[0], found.coarse[0] / SIGNAL_ONE, found.residual)
        lowpass = scale * pull, scale * spread
    return [Batch(records, example, gradients, lowpass, _refitted_weights(pack, found))]


def _refitted_weights(pack: Pack, found: CoordinateDescent) -> list[RateWeights]:
    levels = zip(pack.levels, level_magnitudes(found.pyramid), strict=True)
    return [rate_weights(level).refitted(*magnitudes, 0.3) for level, magnitudes in levels]
