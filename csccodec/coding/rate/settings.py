"""What a user can ask of the encoder."""

import math
from dataclasses import dataclass
from numbers import Integral, Real

from csccodec.core.errors import InputError

TUNES = ("perceptual", "psnr")


@dataclass(frozen=True)
class Settings:
    """At most one of `size` (bytes of the whole file), `bpp`, `psnr` and `lossless` replaces `quality`."""

    quality: float = 75
    effort: int = 5
    tune: str = "perceptual"
    beta: float = 1.0  # scales the sparsity weight
    size: int | None = None
    bpp: float | None = None
    psnr: float | None = None
    lossless: bool = False
    embed_basis: bool = False
    fast_decode: bool = False  # the light context network, and no restoration filter

    def __post_init__(self) -> None:
        if not (isinstance(self.quality, Real) and 0 <= self.quality <= 100):
            raise InputError(f"quality must be from 0 to 100, not {self.quality!r}")
        if not (isinstance(self.effort, Integral) and 1 <= self.effort <= 9):
            raise InputError(f"effort must be a whole number from 1 to 9, not {self.effort!r}")
        if self.tune not in TUNES:
            raise InputError(f"tune must be {' or '.join(TUNES)}, not {self.tune!r}")
        if not (isinstance(self.beta, Real) and 0 <= self.beta <= 100):
            raise InputError(f"beta must be from 0 to 100, not {self.beta!r}")
        targets = {"size": self.size, "bpp": self.bpp, "psnr": self.psnr}
        given = [name for name, value in targets.items() if value is not None]
        for name in given:
            value = targets[name]
            if not (isinstance(value, Real) and 0 < float(value) < math.inf):
                raise InputError(f"{name} must be a positive number, not {value!r}")
        given += ["lossless"] if self.lossless else []
        if len(given) > 1:
            raise InputError(f"{' and '.join(given)} exclude each other")
