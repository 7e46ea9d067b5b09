"""The pack that training starts from: a given one or a wavelet, brought to the shape that is asked for."""

import math
from dataclasses import dataclass, replace

import numpy as np

from csccodec.basis.pack import LARGE, STANDARD, Pack
from csccodec.basis.tables import MAX_LEVELS, MAX_SPAN, MAX_TOTAL_STRIDE, NO_NETWORKS, STRIDES
from csccodec.coding.search.cascade import Stage
from csccodec.coding.search.rate_prior import RateWeights
from csccodec.coding.search.windows import rate_weights, stages
from csccodec.core.errors import InputError
from csccodec.kernels.network_layout import MOST_ATOMS
from csccodec.training.assembly import integer_levels
from csccodec.training.atoms.warm_start import normalised
from csccodec.training.atoms.wavelet import SPAN, resized, wavelet
from csccodec.training.networks import filters
from csccodec.training.networks.context import untrained_models

USUAL_STRIDES = (4, 4, 2)


@dataclass(frozen=True)
class Shape:
    """None keeps what the starting pack has."""

    strides: tuple[int, ...] | None = None
    atoms: int | None = None  # of the finest level
    atom_size: int | None = None  # likewise; the other levels' atoms are as many strides wide


def starting_pack(source: Pack | None, shape: Shape, seed: int) -> tuple[Pack, bool]:
    """And whether its finest atoms are new. The source's levels are kept as far as their strides agree."""
    if source and shape == Shape():
        return source, False
    random, old = np.random.default_rng(seed), stages(source) if source else []
    strides = shape.strides or tuple(stage.stride for stage in old) or USUAL_STRIDES
    span = _checked_span(shape, strides)
    kept = 0
    while kept < min(len(old), len(strides)) and old[kept].stride == strides[kept]:
        kept += 1
    found = [_widened(stage, span) if span else stage for stage in old[:kept]]
    found += [wavelet(stride, span or SPAN) for stride in strides[kept:]]
    found[0] = _with_count(found[0], shape.atoms or len(found[0].atoms), random)
    unchanged = [
        index < kept and len(stage.atoms) == len(old[index].atoms) for index, stage in enumerate(found)
    ]
    weights = []
    for index, unit in enumerate(normalised(found)):
        if source and unchanged[index]:
            weights.append(rate_weights(source.levels[index]))
            found[index] = unit if len(unit.lowpass) < len(old[index].lowpass) else found[index]
        else:
            found[index] = unit
            weights.append(RateWeights.initial(len(unit.atoms)))
    kept_models = source.models if source else ()
    models = untrained_models([len(stage.atoms) for stage in found], len(kept_models) or 1 + STANDARD, random)
    if kept_models:
        models = tuple(
            tuple((own if is_kept else new)[index] for index, is_kept in enumerate(unchanged))
            for own, new in zip(kept_models, models, strict=True)
        )
    restorers = (
        source.filters
        if source
        else tuple(filters.untrained_filter(design, random) for design in (filters.QUICK, filters.DEEP))
    )
    return Pack(integer_levels(found, weights), restorers, models=models), not unchanged[0]


def in_format_2(pack: Pack, thorough: bool) -> Pack:
    """With untrained networks for the models that it lacks. Only a thorough training makes a large one."""
    count, random = 1 + (LARGE if thorough else STANDARD), np.random.default_rng(0)
    if len(pack.models) >= count:
        return pack
    fresh = untrained_models([len(level.atoms) for level in pack.levels], count, random)
    restorers = tuple(pack.filters)
    if thorough and pack.version == 1 and len(restorers) > 1:
        restorers = filters.untrained_filter(filters.QUICK, random), *restorers[1:]
    return replace(
        pack,
        levels=tuple(replace(level, networks=NO_NETWORKS) for level in pack.levels),
        filters=restorers,
        models=(*pack.models, *fresh[len(pack.models) :]),
    )


def _checked_span(shape: Shape, strides: tuple[int, ...]) -> int | None:
    if not set(strides) <= set(STRIDES) or len(strides) > MAX_LEVELS or math.prod(strides) > MAX_TOTAL_STRIDE:
        raise InputError(
            f"--strides takes up to {MAX_LEVELS} of 2, 4 and 8, whose product is at most {MAX_TOTAL_STRIDE}"
        )
    least = strides[0] ** 2 - 1  # fewer could not draw every picture
    if shape.atoms is not None and not least <= shape.atoms <= MOST_ATOMS:
        raise InputError(f"--atoms must be from {least} to {MOST_ATOMS} at a stride of {strides[0]}")
    sizes = range(strides[0], (MAX_SPAN + 1) * strides[0], 2 * strides[0])
    if shape.atom_size is not None and shape.atom_size not in sizes:
        raise InputError(
            f"--atom-size must be one of {', '.join(map(str, sizes))} at a stride of {strides[0]}"
        )
    return shape.atom_size and shape.atom_size // strides[0]


def _widened(stage: Stage, span: int) -> Stage:
    if span == 1 and len(stage.lowpass) > stage.stride:  # nothing of a long atom survives in one block
        return _with_count(wavelet(stage.stride, 1), len(stage.atoms), np.random.default_rng(0))
    phases = resized(stage.lowpass, span * stage.stride, 1).reshape(span, -1)
    phases = phases + (1 - phases.sum(axis=0)) / span
    return Stage(stage.stride, resized(stage.atoms, span * stage.stride, 2), phases.ravel())


def _with_count(stage: Stage, count: int, random: np.random.Generator) -> Stage:
    """Added atoms are Gabor functions at evenly spread angles."""
    extra = max(count - len(stage.atoms), 0)
    down, across = np.indices(stage.atoms.shape[1:]) - (len(stage.lowpass) - 1) / 2
    angles = np.pi * (np.arange(extra)[:, None, None] + 0.5) / max(extra, 1)
    frequencies = random.uniform(0.7, 2, angles.shape) * np.pi / stage.stride
    offsets = random.uniform(0, np.pi, angles.shape)
    phases = frequencies * (down * np.sin(angles) + across * np.cos(angles)) + offsets
    added = np.exp(-(down**2 + across**2) / stage.stride**2) * np.cos(phases)
    return replace(stage, atoms=np.concatenate([stage.atoms[:count], added]))
