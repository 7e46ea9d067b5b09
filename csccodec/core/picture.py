"""A picture in memory: what file formats are read into, and what the codec takes and returns."""

from dataclasses import dataclass, field

import numpy as np

HIDDEN_DATA = "the other channels where the last one is 0"

PALETTE_WORTH = 2  # its indices may be class labels, so they are given up only to halve the file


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
    comment: bytes | None = None  # of a JPEG, GIF, PNM or JPEG 2000 file, in whatever encoding it had
    mastering_display: bytes | None = None  # this and the next are the bodies of PNG's mDCV and cLLI
    light_levels: bytes | None = None
    png_chunks: bytes | None = None  # those of physical scale and position, laid out as `png_text` is
    tiff_tags: bytes | None = None  # a TIFF structure with the tags that no other field holds
    tiff_pages: bytes | None = None  # the metadata of each page of a TIFF stack
    source_peak: int | None = None  # the value of white before the samples were stretched to 8 or 16 bits

    def summary(self) -> dict[str, int | list[float]]:
        """The length of each byte string that is present, and the numbers themselves."""
        return {
            name: len(value) if isinstance(value, bytes) else value if isinstance(value, int) else list(value)
            for name, value in vars(self).items()
            if value is not None
        }


# What messages call the fields.
METADATA_NAMES = {
    "icc": "the ICC profile",
    "exif": "EXIF",
    "xmp": "XMP",
    "gamma": "the gamma",
    "chromaticities": "the chromaticities",
    "srgb_intent": "the sRGB intent",
    "cicp": "the cICP colour space",
    "dpi": "the resolution",
    "pixel_aspect": "the pixels' aspect ratio",
    "iptc": "IPTC",
    "png_text": "the PNG text",
    "comment": "the comment",
    "mastering_display": "the mastering display",
    "light_levels": "the light levels",
    "png_chunks": "PNG's scale and position",
}


@dataclass(frozen=True)
class Palette:
    """An indexed picture, whose pixels are `colours[indices]`. In a label image the indices are the data."""

    colours: np.ndarray  # (n, C), of the pixels' type: every entry in order, unused and repeated ones too
    indices: np.ndarray  # (H, W) uint8, or uint16 if n > 256


@dataclass(frozen=True)
class Picture:
    """`pixels` is uint8 or uint16: (H, W) grey, or (H, W, C) grey + alpha, RGB or RGBA. Alpha is straight."""

    pixels: np.ndarray
    metadata: Metadata = field(default_factory=Metadata)
    palette: Palette | None = None
    source_format: str | None = None  # that of the file it was read from, such as "JPEG"
    source_is_lossy: bool = False
    alpha_is_assumed: bool = False  # the file does not say what its last channel means, so it may be data

    @property
    def has_hidden_data(self) -> bool:
        """Whether lossy coding would drop samples as invisible that may not be."""
        return self.alpha_is_assumed and bool(self.pixels[self.pixels[..., -1] == 0].any())
