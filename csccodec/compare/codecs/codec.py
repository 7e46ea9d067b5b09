"""What a comparison needs to know of a codec, and csc in that form."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from importlib.metadata import PackageNotFoundError, version
from typing import Any

import numpy as np
from PIL import Image

import csccodec
from csccodec.basis.lookup import Basis, portable_basis
from csccodec.basis.pack import Pack
from csccodec.coding.rate.settings import Settings

CSC = "csc"
CSC_QUALITIES = (20, 40, 60, 78, 92)

# What the peers' libraries raise for a picture that their format cannot hold.
PEER_FAILURES = (OSError, ValueError, RuntimeError, Image.DecompressionBombError)


@dataclass(frozen=True, kw_only=True)
class Setup:
    """What made a curve: one codec, with all its options fixed but the quality."""

    name: str  # the codec's, as in --against
    label: str  # the same, as people write it
    curve: str  # the label with the options that tell this setup from the others in a comparison
    version: str
    options: str
    tune: str | None  # None where one set of options serves every metric
    # These are csc's alone.
    effort: int | None = None
    basis: str | None = None
    basis_id: str | None = None
    beta: float | None = None


@dataclass(frozen=True, kw_only=True)
class Codec(Setup):
    """A setup that can be run, on one thread.

    It encodes uint8 pixels, (H, W) or (H, W, 3), or else `RawClip`, which it decodes to frames in turn.
    A level is a value of the codec's own quality setting. Both lists run from small files to large.
    """

    ladder_levels: Sequence[float] = field(compare=False)  # those that its curve is measured at
    all_levels: Sequence[float] = field(compare=False)
    encode: Callable[[Any, float], bytes] = field(compare=False)
    decode: Callable[[bytes], Any] = field(compare=False)


def listed(options: dict[str, Any]) -> str:
    """As `Setup.options` has them."""
    return ", ".join(f"{name}={value!r}" for name, value in options.items() if value is not None)


def curve_label(
    label: str,
    tune: str | None = None,
    effort: int | None = None,
    basis: str | None = None,
    beta: float | None = None,
) -> str:
    """Such as "csc (tune=psnr, beta=2)". The default effort goes without saying."""
    options = {
        "tune": tune,
        "effort": None if effort == Settings.effort else effort,
        "basis": basis,
        "beta": None if beta is None else f"{beta:.15g}",
    }
    stated = ", ".join(f"{name}={value}" for name, value in options.items() if value is not None)
    return f"{label} ({stated})" if stated else label


def csc_codec(
    tune: str, effort: int = Settings.effort, basis: Basis = None, beta: float | None = None
) -> Codec:
    pack, weight = portable_basis(basis), Settings.beta if beta is None else beta

    def encode(pixels: np.ndarray, level: float) -> bytes:
        return csccodec.encode(
            pixels, quality=level, effort=effort, tune=tune, beta=weight, basis=pack, threads=1
        )

    def decode(data: bytes) -> np.ndarray:
        # The file is our own, of a picture that has passed the limit.
        return csccodec.decode(data, basis=pack, threads=1, max_pixels=2**62)

    pack_id = pack.id.hex() if isinstance(pack, Pack) else None
    pack_name = str(basis) if isinstance(basis, str | os.PathLike) else pack_id
    options = {"tune": tune, "effort": effort, "basis": pack_name, "beta": beta}
    return Codec(
        name=CSC,
        label=CSC,
        curve=curve_label(CSC, tune, effort, pack_name, beta),
        version=csc_version(),
        options=listed(options),
        tune=tune,
        effort=effort,
        basis=pack_name,
        basis_id=pack_id,
        beta=weight,
        ladder_levels=CSC_QUALITIES,
        all_levels=range(101),
        encode=encode,
        decode=decode,
    )


def csc_version() -> str:
    try:
        return f"csccodec {version('csccodec')}"
    except PackageNotFoundError:
        return "csccodec, from its source folder"
