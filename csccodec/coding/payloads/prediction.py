"""From a pack's template to a picture's prediction."""

import math

import numpy as np
from numpy.typing import DTypeLike

from csccodec.basis.pack import Pack
from csccodec.basis.templates import Template
from csccodec.coding.memory import Estimate, band_bytes, pyramid_bytes, strip_bytes
from csccodec.coding.model.pyramid import bands
from csccodec.coding.payloads.decoding import decode_lossless, decode_lossy
from csccodec.coding.payloads.lossless_layout import MAX_STRIP_PIXELS
from csccodec.coding.payloads.placement import KNOT_ONE, Placement
from csccodec.kernels import _native
from csccodec.runtime import map_threads
from csccodec.runtime.host import ForkSafeLock

_KEPT_BYTES = 320 << 20  # of a pack's decoded templates; the least recently used go first


def predict(
    template: np.ndarray, placement: Placement, shape: tuple[int, ...], dtype: DTypeLike, threads: int = 1
) -> np.ndarray:
    samples, warp = np.empty(shape, dtype), np.array(placement.warp, np.int32)
    bends = np.zeros((shape[2], 2)) if placement.bends is None else placement.bends
    knots = (straight_knots(bends.shape[1], dtype) + bends).astype(np.int32)
    map_threads(
        lambda band: _native.place_template(template, warp, knots, *band, samples),
        bands((shape[0], shape[1])),
        threads,
    )
    if placement.weights is not None:
        _native.apply_weights(placement.weights, placement.cell_bits, samples)
    return samples


def straight_knots(count: int, dtype: DTypeLike) -> np.ndarray:
    return np.linspace(0, KNOT_ONE << 8 * np.dtype(dtype).itemsize, count)


def template_samples(pack: Pack, index: int, threads: int) -> np.ndarray:
    """Decoded once for all the pictures that use it, so it must not be changed."""
    lock, kept = pack.derived.setdefault("template samples", (ForkSafeLock(), {}))
    with lock:
        kept[index] = (
            kept.pop(index) if index in kept else decode_template(pack.templates[index], pack, threads)
        )
        while len(kept) > 1 and sum(each.nbytes for each in kept.values()) > _KEPT_BYTES:
            del kept[next(iter(kept))]
        return kept[index]


def decode_template(template: Template, pack: Pack, threads: int, scale: int = 1) -> np.ndarray:
    (height, width, channels), payload = template.shape, template.payload
    size = math.prod(template.shape) * template.dtype.itemsize
    if template.is_lossless:
        estimate = Estimate(size, strip_bytes(min(height * width, MAX_STRIP_PIXELS), channels))
    else:
        codes = channels * pyramid_bytes(pack, (height, width))
        estimate = Estimate(size + codes, band_bytes((height, width), channels))
    threads = estimate.threads_within_limit(threads, f"decoding a template of {width}×{height}")
    if template.is_lossless:
        return decode_lossless(payload, template.shape, template.dtype, threads=threads, scale=scale)
    return decode_lossy(payload, pack, template.shape, template.dtype, threads=threads, scale=scale)
