"""What the sweep needs to know of a codec, and csc in that form."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from importlib.metadata import PackageNotFoundError, version
from typing import Any

import numpy as np

import csccodec
from csccodec.basis.lookup import Basis, portable_basis

CSC = "csc"


@dataclass(frozen=True)
class Codec:
    """One codec with fixed options, on one thread.

    It encodes uint8 pixels, (H, W) or (H, W, 3), or else `RawClip`, which it decodes to frames in turn.
    A level is a value of the codec's own quality control. Both lists run from small files to large.
    """

    name: str
    label: str
    version: str
    options: str
    tune: str | None  # None where one set of options serves every metric
    ladder_levels: Sequence[float] = field(compare=False)
    all_levels: Sequence[float] = field(compare=False)
    encode: Callable[[Any, float], bytes] = field(compare=False)
    decode: Callable[[bytes], Any] = field(compare=False)


def csc_codec(tune: str, effort: int = 5, basis: Basis = None) -> Codec:
    pack = portable_basis(basis)

    def encode(pixels: np.ndarray, level: float) -> bytes:
        return csccodec.encode(pixels, quality=level, effort=effort, tune=tune, basis=pack, threads=1)

    def decode(data: bytes) -> np.ndarray:
        return csccodec.decode(data, basis=pack, threads=1)

    return Codec(
        name=CSC,
        label=CSC,
        version=csc_version(),
        options=f"tune={tune!r}, effort={effort}" + (f", basis={str(basis)!r}" if basis else ""),
        tune=tune,
        ladder_levels=(20, 40, 60, 78, 92),
        all_levels=range(101),
        encode=encode,
        decode=decode,
    )


def csc_version() -> str:
    try:
        return f"csccodec {version('csccodec')}"
    except PackageNotFoundError:
        return "csccodec, from its source folder"
