"""A pack's templates that may predict a picture, each placed on it."""

from dataclasses import dataclass, replace

import numpy as np

from csccodec.basis.pack import Pack
from csccodec.coding.payloads.placement import FULL_WEIGHT, Placement
from csccodec.coding.payloads.prediction import decode_template, predict, template_samples
from csccodec.coding.search.templates.alignment import Alignment, Reference, warp_for
from csccodec.coding.search.templates.thumbnails import GreyLevels, Match, Thumbnail, could_match, top_level
from csccodec.coding.search.templates.tones import fit_bends, straight_bends
from csccodec.coding.search.templates.weights import cell_bits_left, detail_of, fit_weights
from csccodec.kernels import _native

LEAST_SIMILARITY = 0.15
_MOST_ALIGNED, _MOST_FITTED = 4, 2
_RIVAL_SIMILARITY, _RIVAL_CLOSENESS = 0.6, 0.85  # as shares of the best template's
_LEAST_CLOSENESS, _ADAPTED_GAINS = 1.0, (0.8, 1.15)  # for a guide
_LARGE_AREA = 1 << 22


@dataclass(frozen=True)
class Fit:
    placement: Placement
    prediction: np.ndarray
    share: float  # about how much of the picture's cost is left
    bits: float  # and roughly how much that is


def fit_templates(pixels: np.ndarray, pack: Pack, step: float, threads: int) -> list[Fit]:
    """The likeliest first. `step` is in the picture's samples."""
    fits = [
        _fit(pixels, template_samples(pack, index, threads), index, alignment, step, threads)
        for index, alignment in _aligned(pixels, pack, threads)[:_MOST_FITTED]
    ]
    return sorted(filter(None, fits), key=lambda fit: fit.share)


def fit_guide(pixels: np.ndarray, pack: Pack, threads: int) -> tuple[Placement, np.ndarray] | None:
    """For lossless coding, whose model finds for itself where the template holds, and nearly how strongly."""
    for index, alignment in _aligned(pixels, pack, threads)[:1]:
        warp = warp_for(np.linalg.pinv(alignment.matrix), pixels.shape)
        if warp is not None and alignment.closeness >= _LEAST_CLOSENESS:
            template, bends = template_samples(pack, index, threads), None
            gain = alignment.gain * 256.0 ** (template.itemsize - pixels.itemsize)
            if not _ADAPTED_GAINS[0] < gain < _ADAPTED_GAINS[1]:
                bends = straight_bends(template, pixels, gain)
            placement = Placement(index, warp, bends)
            return placement, predict(template, placement, pixels.shape, pixels.dtype, threads)
    return None


def _aligned(pixels: np.ndarray, pack: Pack, threads: int) -> list[tuple[int, Alignment]]:
    """The closest template, and those that come near it."""
    levels = GreyLevels(pixels)
    matches = _matches(levels, pack, threads)
    ranked = sorted(matches, key=matches.__getitem__, reverse=True)[:_MOST_ALIGNED]
    aligned = [
        (index, _reference(pack, index, threads).align(levels, matches[index]))
        for index in ranked
        if matches[index].similarity
        >= max(LEAST_SIMILARITY, _RIVAL_SIMILARITY * matches[ranked[0]].similarity)
    ]
    aligned.sort(key=lambda each: -each[1].closeness)
    return [each for each in aligned if each[1].closeness >= _RIVAL_CLOSENESS * aligned[0][1].closeness]


def _fit(
    pixels: np.ndarray, template: np.ndarray, index: int, alignment: Alignment, step: float, threads: int
) -> Fit | None:
    placed = place_unweighted(
        pixels, template, np.linalg.pinv(alignment.matrix), alignment.gain, step, threads
    )
    if placed is None:
        return None
    placement, prediction = replace(placed[0], template=index), placed[1]
    cell_bits = 3 + (pixels[..., 0].size > _LARGE_AREA)
    detail = detail_of(pixels, prediction, cell_bits)
    weights, bits = fit_weights(detail, cell_bits, step)
    if (weights != FULL_WEIGHT).any():
        placement = replace(placement, cell_bits=cell_bits, weights=weights)
        _native.apply_weights(weights, cell_bits, prediction)
    return Fit(
        placement,
        prediction,
        (bits + 1) / (float(cell_bits_left(detail, cell_bits, step)[0].sum()) + 1),
        bits,
    )


def place_unweighted(
    pixels: np.ndarray, template: np.ndarray, matrix: np.ndarray, gain: float, step: float, threads: int
) -> tuple[Placement, np.ndarray] | None:
    """`matrix` takes the picture's pixels into the template, whose contrast it has `gain` times."""
    if (warp := warp_for(matrix, pixels.shape)) is None:
        return None
    placement = Placement(0, warp)
    prediction = predict(template, placement, pixels.shape, pixels.dtype, threads)
    gain *= 256.0 ** (template.itemsize - pixels.itemsize)
    if (bends := fit_bends(prediction, pixels, gain, step)) is None:
        return placement, prediction
    placement = replace(placement, bends=bends)
    return placement, predict(template, placement, pixels.shape, pixels.dtype, threads)


def _matches(levels: GreyLevels, pack: Pack, threads: int) -> dict[int, Match]:
    own: dict[tuple[int, ...], Thumbnail] = {}
    found = {}
    for index, template in enumerate(pack.templates):
        if could_match(shape := template.shape, levels[0].shape):
            if shape not in own:
                own[shape] = Thumbnail(levels[top_level(shape)], shape)
            found[index] = _thumbnail(pack, index, threads).match(own[shape])
    return found


def _thumbnail(pack: Pack, index: int, threads: int) -> Thumbnail:
    """From a preview where there are several, so that only the templates in use are decoded whole."""
    if (key := f"thumbnail {index}") not in pack.derived:
        template = pack.templates[index]
        level = top_level(template.shape)
        skipped = min(level // 2 * 2, 4) if len(pack.templates) > 1 else 0
        preview = (
            decode_template(template, pack, threads, 1 << skipped)
            if skipped
            else template_samples(pack, index, threads)
        )
        pack.derived[key] = Thumbnail(GreyLevels(preview)[level - skipped], template.shape)
    return pack.derived[key]


def _reference(pack: Pack, index: int, threads: int) -> Reference:
    if (key := f"reference {index}") not in pack.derived:
        pack.derived[key] = Reference(template_samples(pack, index, threads))
    return pack.derived[key]
