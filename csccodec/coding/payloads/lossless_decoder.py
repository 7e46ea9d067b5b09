"""A lossless payload back to its samples."""

import math

import numpy as np

from csccodec.coding.model.downscaling import box_means_of_strips
from csccodec.coding.payloads.lossless_layout import (
    MAX_PALETTE_COLOURS,
    MAX_STRIP_PIXELS,
    MIN_STRIP_PIXELS,
    Method,
    coding_order,
    strip_guide,
)
from csccodec.container.compression import expand, expanded_size
from csccodec.container.fields import Reader
from csccodec.core.errors import FormatError
from csccodec.kernels import _native
from csccodec.runtime import map_threads, stream_threads

_DAMAGED = "the file is damaged: its lossless data is not valid"


def decode_lossless(
    payload: bytes,
    shape: tuple[int, int, int],
    dtype: np.dtype,
    *,
    threads: int,
    scale: int = 1,
    prediction: np.ndarray | None = None,
) -> np.ndarray:
    """The (H, W, C) samples, each side divided by `scale`. A preview never holds the whole picture."""
    height, width, channels = shape
    reader, rows = Reader(payload), strip_rows(payload, shape[:2])
    reader.varint()
    bodies = {top: reader.sized() for top in range(0, height, rows)}
    reader.finish()

    def fill(strip: np.ndarray, top: int) -> np.ndarray:
        guide = None if prediction is None else strip_guide(prediction[top : top + rows], channels)
        strip[..., coding_order(channels)] = _decode_strip(bodies[top], strip.shape, strip.dtype, guide)
        return strip

    if scale == 1:
        pixels = np.empty(shape, dtype)
        map_threads(lambda top: fill(pixels[top : top + rows], top), bodies, threads)
        return pixels
    strips = stream_threads(
        lambda top: fill(np.empty((min(rows, height - top), width, channels), dtype), top), bodies, threads
    )
    return box_means_of_strips(strips, shape, dtype, scale)


def strip_rows(payload: bytes, shape: tuple[int, int]) -> int:
    height, width = shape
    rows = Reader(payload).varint()
    if rows > height or not min(MIN_STRIP_PIXELS, height * width) <= rows * width <= MAX_STRIP_PIXELS:
        raise FormatError(_DAMAGED)
    return rows


def _decode_strip(
    body: bytes, shape: tuple[int, ...], dtype: np.dtype, guide: np.ndarray | None
) -> np.ndarray:
    reader = Reader(body)
    method = reader.varint()
    if method == Method.GUIDED and guide is not None:
        return _run_model(reader.rest(), shape, np.iinfo(dtype).max, graphic=False, guide=guide)
    if method == Method.FLAT:
        return np.broadcast_to(_decode_samples(Method.STORED, reader, shape[2:], dtype), shape)
    if method == Method.PALETTE:
        return _decode_palette(reader, shape, dtype)
    return _decode_samples(method, reader, shape, dtype)


def _decode_palette(reader: Reader, shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
    count = reader.varint()
    if not 1 <= count <= MAX_PALETTE_COLOURS:
        raise FormatError(_DAMAGED)
    colours = _read_stored(reader, (count, shape[2]), dtype)
    indices = _decode_samples(reader.varint(), reader, (*shape[:2], 1), np.dtype(np.uint8))
    if indices.max() >= count:
        raise FormatError(_DAMAGED)
    return colours.take(indices[..., 0], axis=0)


def _decode_samples(method: int, reader: Reader, shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
    peak = np.iinfo(dtype).max
    if method == Method.STORED:
        samples = _read_stored(reader, shape, dtype)
        reader.finish()
        return samples
    if method in (Method.PHOTO, Method.GRAPHIC):
        return _run_model(reader.rest(), shape, peak, graphic=method == Method.GRAPHIC)
    if method == Method.PHOTO_WITH_TABLE:
        values = _read_values(reader.sized(), peak).astype(dtype)
        return values[_run_model(reader.rest(), shape, len(values) - 1, graphic=False)]
    raise FormatError(_DAMAGED)


def _read_stored(reader: Reader, shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
    stored = reader.take(math.prod(shape) * dtype.itemsize)
    return np.frombuffer(stored, dtype.newbyteorder("<")).reshape(shape)


def _read_values(table: bytes, peak: int) -> np.ndarray:
    if 8 * expanded_size(table) != peak + 1:
        raise FormatError(_DAMAGED)
    values = np.flatnonzero(np.unpackbits(np.frombuffer(expand(table), np.uint8), bitorder="little"))
    if len(values) == 0:
        raise FormatError(_DAMAGED)
    return values


def _run_model(
    stream: bytes, shape: tuple[int, ...], peak: int, *, graphic: bool, guide: np.ndarray | None = None
) -> np.ndarray:
    samples = np.empty(shape, np.uint16)
    if not _native.decode_lossless_strip(np.frombuffer(stream, np.uint8), peak, graphic, samples, guide):
        raise FormatError(_DAMAGED)
    return samples
