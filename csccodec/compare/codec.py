"""What the sweep needs to know of a codec, and csc in that form."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

import numpy as np

import csccodec

CSC = "csc"


@dataclass(frozen=True)
class Codec:
    """One codec with fixed options, on one thread. Pixels are uint8, (H, W) or (H, W, 3).

    A level is a value of the codec's own quality control. Both lists run from small files to large.
    """

    name: str
    label: str
    version: str
    options: str
    tune: str | None  # None where one set of options serves every metric
    sweep_levels: Sequence[float] = field(compare=False)
    all_levels: Sequence[float] = field(compare=False)
    encode: Callable[[np.ndarray, float], bytes] = field(compare=False)
    decode: Callable[[bytes], np.ndarray] = field(compare=False)


def csc_codec(tune: str, effort: int = 5, basis: str | Path | None = None) -> Codec:
    def encode(pixels: np.ndarray, level: float) -> bytes:
        return csccodec.encode(pixels, quality=level, effort=effort, tune=tune, basis=basis, threads=1)

    def decode(data: bytes) -> np.ndarray:
        return csccodec.decode(data, basis=basis, threads=1)

    return Codec(
        name=CSC,
        label=CSC,
        version=_csc_version(),
        options=f"tune={tune!r}, effort={effort}" + (f", basis={str(basis)!r}" if basis else ""),
        tune=tune,
        sweep_levels=(20, 40, 60, 78, 92),
        all_levels=range(101),
        encode=encode,
        decode=decode,
    )


def _csc_version() -> str:
    try:
        return f"csccodec {version('csccodec')}"
    except PackageNotFoundError:
        return "csccodec, from its source folder"
