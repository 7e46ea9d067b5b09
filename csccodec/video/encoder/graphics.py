"""Which parts of a screen recording's frame are better drawn as graphics than predicted and corrected."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from csccodec.coding.payloads.graphics import Graphics, Window
from csccodec.coding.search.graphics import BLOCK, MAX_WIDTH, Drawing, draw_graphics, window_around
from csccodec.coding.search.hidden_colour import fill_hidden
from csccodec.core.sampling import Planes
from csccodec.video.encoder.matching import tiles
from csccodec.video.encoder.screens import blocks_with_any
from csccodec.video.graphics import Overlay, channels_for
from csccodec.video.planes import Part
from csccodec.video.samples import PLANE_ONE

GRAPHICS_STEP = 1.0  # as a share of the cascade's
CASCADE_COSTS = (2.0, 1.2)  # factors on the estimate, for luma and for chroma
NOISE = 0.25  # in steps: recordings have mostly been through another codec
LEAST_BLOCK_BITS = 12  # a block that costs the cascade less is not tried
DETAIL, DETAIL_BITS = 0.25, 5  # in steps: a pixel so far from what its neighbours suggest; and its least cost
WORTH_REDRAWING = 0.03  # of the first drawing's cost
OUTLINE_BITS, LEAST_GAIN = 4, 120  # the overheads of a block on a region's outline, and of having any

_COSINES = fft.dct(np.eye(BLOCK, dtype=np.float32), norm="ortho", axis=1)
_DCT = np.kron(_COSINES, _COSINES)  # of a block as one row


@dataclass(frozen=True)
class Regions:
    overlay: Overlay
    graphics: Graphics
    remainder: Planes  # what the residual is to reach: under the graphics, whatever is cheapest


def find_regions(part: Part, planes: Planes, step: float, sparsity: float) -> Regions | None:
    """Each block goes to the coder that costs it less, in bits plus error."""
    if part.shape[1] > MAX_WIDTH:
        return None
    by_cascade = CASCADE_COSTS[len(planes) - 1] * _cascade_costs(part, planes, step, sparsity)
    tried = np.ones(by_cascade.shape, bool) if part.is_key else _worth_trying(by_cascade, planes, step)
    if by_cascade[tried].sum() < 2 * LEAST_GAIN:
        return None
    step *= GRAPHICS_STEP * sparsity**0.5
    tried = _closed(tried)
    area, drawing = _drawn(planes, tried, step)
    if drawing is None:
        return None
    gains = by_cascade * tried
    gains[window_around(tried).slices] -= drawing.costs
    chosen = _regions_that_pay(gains, tried, part.is_key)
    if gains[chosen].sum() < LEAST_GAIN:
        return None
    if gains[chosen].sum() - gains[tried].sum() > WORTH_REDRAWING * drawing.cost:
        area, drawing = _drawn(planes, chosen, step)
        if drawing is None:
            return None
    else:
        chosen = tried
    covered = _enlarged(chosen, part.shape)
    overlay = Overlay(area, drawing.pixels, ~covered[area.slices])
    return Regions(overlay, drawing.graphics, _remainder(part, planes, covered))


def _cascade_costs(part: Part, planes: Planes, step: float, sparsity: float) -> np.ndarray:
    """For each block: an estimate from the DCT of what the prediction leaves."""
    costs = np.zeros([-(-side // BLOCK) for side in part.shape], np.float32)
    for plane, prediction in zip(planes, part.predicted, strict=True):
        errors = plane - prediction
        used = blocks_with_any(np.abs(errors) > int(step * PLANE_ONE / BLOCK), BLOCK)
        blocks = tiles(errors, BLOCK)[used].reshape(-1, BLOCK**2).astype(np.float32)
        spectra = blocks @ (_DCT / np.float32(step * PLANE_ONE * sparsity**0.5))
        if part.is_key:
            spectra[:, 0] = 0
        costs[used] += 0.75 * np.log2(1 + 8 * np.square(spectra)).sum(axis=1)
    return costs


def _worth_trying(by_cascade: np.ndarray, planes: Planes, step: float) -> np.ndarray:
    """Graphics draw a block anew, so they cannot win where a fair prediction shows much detail."""
    costly = by_cascade > LEAST_BLOCK_BITS
    details = np.zeros_like(by_cascade)
    for plane in planes:
        blocks = tiles(plane, BLOCK)[costly]
        twists = np.diff(np.diff(blocks, axis=1), axis=2)
        details[costly] += np.count_nonzero(np.abs(twists) > int(DETAIL * step * PLANE_ONE), axis=(1, 2))
    gains = (by_cascade - DETAIL_BITS * details) * costly
    return costly & (ndimage.uniform_filter(gains, 3, mode="nearest") > 0)


def _closed(blocks: np.ndarray) -> np.ndarray:
    return ndimage.minimum_filter(ndimage.maximum_filter(blocks, 3), 3)


def _regions_that_pay(gains: np.ndarray, tried: np.ndarray, is_key: bool) -> np.ndarray:
    """Both coders pay along an outline, so a small or ragged region is not worth it."""
    smooth = ndimage.uniform_filter(gains, 3, mode="nearest")
    chosen = ~_closed(smooth < -1) if is_key else _closed(smooth > 0) & tried
    outline = chosen & ~ndimage.minimum_filter(chosen, 3)
    labels, count = ndimage.label(chosen)
    worth = np.bincount(labels.ravel(), (gains - OUTLINE_BITS * outline).ravel(), count + 1) > 0
    return chosen & worth[labels]


def _enlarged(blocks: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    return blocks.repeat(BLOCK, 0).repeat(BLOCK, 1)[: shape[0], : shape[1]]


def _drawn(planes: Planes, blocks: np.ndarray, step: float) -> tuple[Window, Drawing | None]:
    """The rectangle around these blocks, and their graphics in it."""
    around, (height, width) = window_around(blocks), planes[0].shape
    top, left = BLOCK * around.top, BLOCK * around.left
    area = Window(
        top, left, min(BLOCK * around.height, height - top), min(BLOCK * around.width, width - left)
    )
    samples = np.zeros((*area.shape, channels_for(len(planes))), np.uint8)
    for channel, plane in enumerate(planes):
        samples[..., channel] = _in_levels(plane[area.slices])
    holes = np.ascontiguousarray(_enlarged(~blocks[around.slices], area.shape))
    return area, draw_graphics(samples, holes, step, "psnr", 1, NOISE * step)


def _in_levels(plane: np.ndarray) -> np.ndarray:
    return np.minimum((plane + PLANE_ONE // 2) // PLANE_ONE, 255).astype(np.uint8)


def _remainder(part: Part, planes: Planes, covered: np.ndarray) -> Planes:
    fillings = part.predicted
    if part.is_key and not covered.all():  # its flat prediction would leave an edge around each region
        smooth = fill_hidden(np.dstack([_in_levels(plane) for plane in planes]), ~covered)
        fillings = tuple(np.multiply(smooth, PLANE_ONE, dtype=np.int16).transpose(2, 0, 1))
    return tuple(np.where(covered, filling, plane) for filling, plane in zip(fillings, planes, strict=True))
