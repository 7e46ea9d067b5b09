"""A picture in memory: what file formats are read into, and what the codec takes and returns."""

from dataclasses import dataclass, field

import numpy as np


@dataclass(frozen=True)
class Metadata:
    icc: bytes | None = None
    exif: bytes | None = None  # a TIFF structure, without JPEG's "Exif\0\0" prefix
    xmp: bytes | None = None
    gamma: bytes | None = None  # this and the next three are the bodies of PNG's gAMA, cHRM, sRGB and cICP
    chromaticities: bytes | None = None
    srgb_intent: bytes | None = None
    cicp: bytes | None = None
    dpi: tuple[float, float] | None = None
    pixel_aspect: tuple[int, int] | None = None  # a resolution that has no unit
    iptc: bytes | None = None  # IIM datasets, without Photoshop's wrapping
    png_text: bytes | None = None  # sized chunks, each its name and then its body

    def summary(self) -> dict[str, int | list[float]]:
        """The length of each byte string that is present, and the resolution itself."""
        present = {name: value for name, value in vars(self).items() if value is not None}
        return {
            name: len(value) if isinstance(value, bytes) else list(value) for name, value in present.items()
        }


@dataclass(frozen=True)
class Picture:
    """`pixels` is uint8 or uint16: (H, W) grey, or (H, W, C) grey + alpha, RGB or RGBA. Alpha is straight."""

    pixels: np.ndarray
    metadata: Metadata = field(default_factory=Metadata)
