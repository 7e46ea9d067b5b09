"""The tables for what motion leaves: how they start, and what coding an excerpt teaches them."""

from dataclasses import replace

import numpy as np

from csccodec.basis.pack import Pack
from csccodec.coding.model.colour import SIGNAL_ONE
from csccodec.coding.model.quantiser import STEP_ONE
from csccodec.coding.rate.settings import Settings
from csccodec.coding.search.atom_fit import observe
from csccodec.coding.search.descent import CoordinateDescent
from csccodec.coding.search.windows import rate_weights
from csccodec.training.data.batches import Batch
from csccodec.training.data.excerpts import Excerpt
from csccodec.training.networks import filters
from csccodec.training.networks.context import untrained_models
from csccodec.training.networks.records import Records, model2_records
from csccodec.video.encoder.group import encode_group
from csccodec.video.encoder.scenes import mark_keys
from csccodec.video.planes import Part
from csccodec.video.samples import PLANE_ONE

LEAST_FILTERED_DENSITY = 4  # the filters learn only where much was coded


def untrained_residual_tables(pack: Pack) -> Pack:
    """With the pack's own atoms."""
    random, counts = np.random.default_rng(0), [len(level.atoms) for level in pack.levels]
    restorers = tuple(
        filters.untrained_filter(design, random, guides) for design, guides in filters.RESIDUAL_DESIGNS
    )
    return Pack(pack.levels, restorers, models=untrained_models(counts, 2, random, is_guided=True))


def encode_excerpt(
    pack: Pack, excerpt: Excerpt, step: float, tune: str, seed: int, tables: Pack
) -> list[Batch]:
    """One batch for each luma or chroma that is coded with `tables`, up to the first cut."""
    random, batches = np.random.default_rng(seed), []

    def learn(part: Part, found: CoordinateDescent) -> None:
        if part.tables is tables:
            batches.append(_batch(part, found, tune, random))

    keys = [is_key for is_key, _ in mark_keys(excerpt.frames, excerpt.sampling, len(excerpt.frames))]
    scene = excerpt.frames[: [*keys, True].index(True, 1)]
    whole = replace(pack, residual=tables)
    for _ in encode_group(scene, 0, excerpt.sampling, whole, Settings(tune=tune), step, 1, learn):
        pass
    return batches


def _batch(part: Part, found: CoordinateDescent, tune: str, random: np.random.Generator) -> Batch:
    pyramid = found.pyramid
    records: list[list[list[Records]]] = [
        model2_records(pyramid.coded(level, found.coarse[level]), networks[0].shape, random)
        if pyramid.densities[level]
        else [[], []]
        for level, networks in enumerate(part.tables.models[0])
    ]
    step, example = pyramid.quantiser.step / STEP_ONE, None
    if max(pyramid.densities[:2]) >= LEAST_FILTERED_DENSITY and min(part.shape) >= 2 * filters.PATCH_SIDE:
        example = _filter_example(part, found, step)
    gradients = observe(found, step**-2) if tune == "psnr" and any(pyramid.densities) else None
    return Batch(records, example, gradients, None, [rate_weights(level) for level in part.tables.levels])


def _filter_example(part: Part, found: CoordinateDescent, step: float) -> np.ndarray:
    drawn = found.pyramid.rows(0, found.coarse[0], 0, part.shape[0]) / np.float32(SIGNAL_ONE)
    guides = [
        np.zeros(part.shape, np.float32) if guide is None else guide / np.float32(PLANE_ONE)
        for guide in part.filter_guides()
    ]
    even = np.s_[:, : part.shape[0] & ~1, : part.shape[1] & ~1]
    return filters.example(np.array([*drawn, *guides])[even] / step, found.residual[even] / step)
