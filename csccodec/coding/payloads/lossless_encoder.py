"""Exact samples to a payload: independent strips, each by the method that suits it."""

import math
import sys

import numpy as np
import zstandard

from csccodec.coding.payloads.lossless_layout import (
    MAX_PALETTE_COLOURS,
    MIN_STRIP_PIXELS,
    Method,
    coding_order,
    colour_keys,
    strip_guide,
)
from csccodec.container.compression import compress
from csccodec.container.fields import Reader, pack_sized, pack_varint
from csccodec.kernels import _native
from csccodec.runtime import map_threads

STRIP_PIXELS = 1 << 20
_EXHAUSTIVE_EFFORT = 8
_GUIDED_SHARE = 0.6  # of a palette's bytes


def encode_lossless(
    pixels: np.ndarray,
    *,
    effort: int,
    threads: int,
    room: int = sys.maxsize,
    prediction: np.ndarray | None = None,
) -> bytes:
    """`pixels` is (H, W, 1 to 4) uint8 or uint16.

    The models give up once they pass `room` bytes. A result that is longer than that must be thrown away.
    """
    height, width, channels = pixels.shape
    rows = math.ceil(height / math.ceil(height * width / STRIP_PIXELS))

    def code(top: int) -> bytes:
        guide = None if prediction is None else strip_guide(prediction[top : top + rows], channels)
        return pack_sized(_encode_strip(pixels[top : top + rows], effort, room, guide))

    return b"".join([pack_varint(rows), *map_threads(code, range(0, height, rows), threads)])


def is_guided(payload: bytes) -> bool:
    """Whether any strip takes the prediction."""
    reader, methods = Reader(payload), []
    reader.varint()
    while reader.remaining:
        methods.append(reader.sized()[0])
    return Method.GUIDED in methods


def _encode_strip(strip: np.ndarray, effort: int, room: int, guide: np.ndarray | None) -> bytes:
    height, width, channels = strip.shape
    strip = strip[..., coding_order(channels)]
    if np.array_equal(strip[0, 1:], strip[0, :-1]) and (strip == strip[0]).all():  # opaque alpha, above all
        return pack_varint(Method.FLAT) + _little_endian(strip[0, 0])
    try_all = effort >= _EXHAUSTIVE_EFFORT or height * width <= MIN_STRIP_PIXELS
    paletted = _encode_palette(strip, try_all, room) if channels > 1 else None
    if paletted is None:
        return _encode_samples(strip, try_all, room, guide)
    if try_all:
        return min(paletted, _encode_samples(strip, try_all, room, guide), key=len)
    if guide is None:
        return paletted
    # All channels take several times as long as the indices, so the guide must promise much.
    samples, peak, rows = np.ascontiguousarray(strip, np.uint16), np.iinfo(strip.dtype).max, _few_rows(strip)
    promised = len(_run_model(samples[rows], peak, room, graphic=False, guide=guide[rows]))
    if promised * height > _GUIDED_SHARE * len(paletted) * len(samples[rows]):
        return paletted
    return min(paletted, _encode_photo(samples, peak, room, guide), key=len)


def _few_rows(strip: np.ndarray) -> slice:
    return slice(len(strip) // 3, len(strip) // 3 + -(-len(strip) // 16))


def _encode_palette(strip: np.ndarray, try_all: bool, room: int) -> bytes | None:
    """None if there are too many colours."""
    for rows in (strip[::16], strip):  # a few rows are enough to rule out a photograph
        keys = colour_keys(rows)[..., None]
        distinct = np.unique(keys)
        if len(distinct) > MAX_PALETTE_COLOURS:
            return None
    colours = distinct.view(np.uint16).reshape(-1, 4)[:, : strip.shape[2]].astype(strip.dtype)
    # In order of brightness, similar indices mean similar colours, which the predictor can use.
    order = np.argsort(colours.sum(axis=1) + colours[:, 0], kind="stable")
    indices = np.argsort(order).astype(np.uint8)[np.searchsorted(distinct, keys)]
    table = pack_varint(len(colours)) + _little_endian(colours[order])
    is_grey = bool((colours[:, :3] == colours[:, :1]).all())  # and so perhaps a photograph
    return pack_varint(Method.PALETTE) + table + _encode_samples(indices, try_all or not is_grey, room)


def _little_endian(samples: np.ndarray) -> bytes:
    return samples.astype(samples.dtype.newbyteorder("<"), copy=False).tobytes()


def _encode_samples(strip: np.ndarray, try_all: bool, room: int, guide: np.ndarray | None = None) -> bytes:
    stored = pack_varint(Method.STORED) + _little_endian(strip)
    samples = np.ascontiguousarray(strip, np.uint16)
    peak = np.iinfo(strip.dtype).max

    # The graphic model is slow on photographs. Zstandard shows quickly whether there are repeats to gain by.
    repeats_size = len(zstandard.compress(stored, 1))
    best = stored
    is_varied = repeats_size > len(stored) / 20
    if try_all or is_varied or (guide is not None and not _rivals_guide(samples, peak, guide)):
        best = min(best, _encode_photo(samples, peak, room, guide), key=len)
    may_repeat = repeats_size < min(1.25 * len(best), 0.9 * len(stored)) or len(best) < len(stored) / 8
    if guide is not None and not may_repeat and repeats_size < min(1.6 * len(best), 0.4 * len(stored)):
        may_repeat = _rivals_guide(samples, peak, guide)  # the guide may have hidden that there are repeats
    if try_all or may_repeat or len(best) > room:
        best = min(best, pack_varint(Method.GRAPHIC) + _run_model(samples, peak, room, graphic=True), key=len)
    return best


def _rivals_guide(samples: np.ndarray, peak: int, guide: np.ndarray) -> bool:
    """Whether the graphic model comes near the guided one on a few rows, with so little to learn from."""
    rows = _few_rows(samples)
    graphic = _run_model(samples[rows], peak, sys.maxsize, graphic=True)
    return len(graphic) < 1.05 * len(
        _run_model(samples[rows], peak, sys.maxsize, graphic=False, guide=guide[rows])
    )


def _encode_photo(samples: np.ndarray, peak: int, room: int, guide: np.ndarray | None) -> bytes:
    used = np.zeros(peak + 1, bool)
    used[samples] = True
    values = np.flatnonzero(used)
    # Samples scaled up from fewer bits leave regular gaps, which a prediction cannot see.
    has_gaps = len(values) > 1 and np.mean(np.diff(values) > 1) > 0.25
    if has_gaps and len(values) <= samples.size / 16:
        if guide is None:
            return _encode_with_table(samples, values, peak, room)
        table: np.ndarray | None = values
    else:
        table = _lattice_through(values) if has_gaps else None
    method = Method.PHOTO if guide is None else Method.GUIDED
    plain = pack_varint(method) + _run_model(samples, peak, room, graphic=False, guide=guide)
    if table is not None:
        return min(plain, _encode_with_table(samples, table, peak, room), key=len)
    return plain


def _lattice_through(values: np.ndarray) -> np.ndarray | None:
    """`values`, and those between them at their usual spacing. None if they are not spaced out.

    A small picture uses a random part of its sensor's values, and a table of all of them compresses better.
    """
    gaps = np.diff(values)
    if gaps.min() == 1:
        return None
    spacing = gaps[gaps <= gaps.min() + 1].mean()
    places = np.concatenate([[0], np.cumsum(np.maximum(np.rint(gaps / spacing), 1))])
    return np.unique(np.rint(np.interp(np.arange(places[-1] + 1), places, values)).astype(np.intp))


def _encode_with_table(samples: np.ndarray, values: np.ndarray, peak: int, room: int) -> bytes:
    listed = np.zeros(peak + 1, bool)
    listed[values] = True
    table = compress(np.packbits(listed, bitorder="little").tobytes())
    indices = (np.cumsum(listed) - 1).astype(np.uint16)[samples]
    stream = _run_model(indices, len(values) - 1, room, graphic=False)
    return pack_varint(Method.PHOTO_WITH_TABLE) + pack_sized(table) + stream


def _run_model(
    samples: np.ndarray, peak: int, room: int, *, graphic: bool, guide: np.ndarray | None = None
) -> bytes:
    """A stream that overflows is cut short. It then passes the room, or loses to the stored samples."""
    out = np.empty(min(samples.nbytes, room) + 1, np.uint8)
    return out[: _native.encode_lossless_strip(samples, peak, graphic, out, guide)].tobytes()
