"""Payloads to samples, by the C++ decoder in decoder/src. It is all integer arithmetic."""

from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import DTypeLike

from csccodec.basis.pack import Pack
from csccodec.basis.sections import write_directory
from csccodec.coding.model.synthesis import Synthesis
from csccodec.container.compression import decompress
from csccodec.container.fields import pack_varint
from csccodec.kernels import _native

_native.still.use_decompressor(decompress)
_prepared_packs: "WeakKeyDictionary[Pack, _native.still.Pack]" = WeakKeyDictionary()


def prepared_pack(pack: Pack) -> "_native.still.Pack":
    """It lasts as long as `pack`, and keeps the sections and templates that pictures have used."""
    if prepared := _prepared_packs.get(pack):
        return prepared
    if pack.version == 1:
        prepared = _native.still.Pack.from_content(pack.derived.get("content") or pack.content())
    else:
        sections = pack.sections()
        stored = (
            each.stored if each.content is None else pack_varint(each.size) + each.content
            for each in sections
        )
        prepared = _native.still.Pack(write_directory(sections), tuple(stored))
    return _prepared_packs.setdefault(pack, prepared)


def decode_lossy(
    data: bytes,
    pack: Pack,
    shape: tuple[int, int, int],
    dtype: DTypeLike,
    *,
    threads: int,
    scale: int = 1,
    synthesis: Synthesis = "auto",
    prediction: np.ndarray | None = None,
) -> np.ndarray:
    """(H, W, C) samples, each side divided by `scale`. The payload is added to those of a `prediction`."""
    depth, prepared = 8 * np.dtype(dtype).itemsize, prepared_pack(pack)
    return _native.still.decode_lossy(data, prepared, shape, depth, threads, scale, synthesis, prediction)


def decode_lossless(
    data: bytes,
    shape: tuple[int, int, int],
    dtype: DTypeLike,
    *,
    threads: int,
    scale: int = 1,
    prediction: np.ndarray | None = None,
) -> np.ndarray:
    """(H, W, C) samples, each side divided by `scale`."""
    depth = 8 * np.dtype(dtype).itemsize
    return _native.still.decode_lossless(data, shape, depth, threads, scale, prediction)
