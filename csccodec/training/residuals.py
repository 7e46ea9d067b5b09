"""The tables for what motion leaves: how they start, and what coding an excerpt teaches them."""

from dataclasses import replace

import numpy as np

from csccodec.basis.lookup import load_pack
from csccodec.basis.pack import Pack
from csccodec.coding.model.quantiser import STEP_ONE
from csccodec.coding.rate.settings import Settings
from csccodec.coding.search.atom_fit import observe
from csccodec.coding.search.descent import CoordinateDescent
from csccodec.coding.search.windows import rate_weights
from csccodec.kernels import network_layout
from csccodec.training.data.batches import Batch
from csccodec.training.data.excerpts import Excerpt
from csccodec.training.networks import filters
from csccodec.training.networks.records import Records, model1_records
from csccodec.video.encoder.group import encode_group
from csccodec.video.encoder.scenes import mark_keys
from csccodec.video.samples import PLANE_ONE
from csccodec.video.tables import residual_tables
from csccodec.video.version1.residual import Residual

GUIDE_SLOTS, GUIDE_SUMMARIES = slice(6, None), slice(17, None)


def first_residual_tables(pack: Pack) -> Pack:
    """A pack's own tables for its first plane, blind as yet to the guides, and its quickest filter."""
    if pack.models:  # frames are still coded with model 1, whose networks such a pack lacks
        return residual_tables(load_pack("video-1"))
    levels = []
    for level in pack.levels:
        network = level.networks[0].copy()
        tables = network_layout.tables(network, len(level.atoms))
        tables["neighbours"][GUIDE_SLOTS] = tables["summaries"][GUIDE_SUMMARIES] = 0
        levels.append(replace(level, networks=np.array([network, network])))
    return Pack(tuple(levels), pack.filters[:1])


def encode_excerpt(
    pack: Pack, excerpt: Excerpt, step: float, tune: str, seed: int, tables: Pack
) -> list[Batch]:
    """One batch for each plane that is coded with `tables`, up to the first cut."""
    random, batches = np.random.default_rng(seed), []

    def learn(found: CoordinateDescent, source: np.ndarray, rebuilt: np.ndarray) -> None:
        if found.pyramid.pack is tables:
            batches.append(_batch(found, source, rebuilt, tune, random))

    keys = [is_key for is_key, _ in mark_keys(excerpt.frames, excerpt.sampling, len(excerpt.frames))]
    scene = excerpt.frames[: [*keys, True].index(True, 1)]
    whole = replace(pack, residual=tables)
    for _ in encode_group(scene, 0, excerpt.sampling, whole, Settings(tune=tune), step, 1, learn):
        pass
    return batches


def _batch(
    found: CoordinateDescent, source: np.ndarray, rebuilt: np.ndarray, tune: str, random: np.random.Generator
) -> Batch:
    residual = found.pyramid
    assert isinstance(residual, Residual)
    records: list[list[list[Records]]] = [[[], []] for _ in residual.grids]
    for index, grid in enumerate(residual.grids):
        if residual.densities[index]:
            part = residual.coded(index, found.coarse[index]).records()
            records[index][not residual.setting.is_first] += model1_records(
                part, len(grid.level.atoms), random
            )
    step, example = residual.quantiser.step / STEP_ONE, None
    # The filter is worth its time only where much was coded.
    if residual.densities[0] >= 4 and min(source.shape) >= 2 * filters.PATCH_SIDE:
        even = np.s_[None, : len(source) & ~1, : source.shape[1] & ~1]
        unit = np.float32(step * PLANE_ONE)
        example = filters.example(rebuilt[even] / unit, (source - rebuilt)[even] / unit)
    gradients = observe(found, step**-2) if tune == "psnr" and any(residual.densities) else None
    return Batch(records, example, gradients, None, [rate_weights(level) for level in residual.pack.levels])
