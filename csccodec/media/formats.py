"""The picture formats: how each is recognised, and what it can hold."""

import re
from dataclasses import dataclass

HEAD_BYTES = 64  # enough to recognise any of them

_SIGNATURES = {
    "PNG": rb"\x89PNG\r\n\x1a\n",
    "JPEG": rb"\xff\xd8\xff",
    "WebP": rb"RIFF....WEBP",
    "AVIF": rb"....ftyp(....)*?avi[fs]",
    "TIFF": rb"II[*+]\x00|MM\x00[*+]",
    "BMP": rb"BM.{12}[\x0c\x28\x34\x38\x40\x6c\x7c]\x00\x00\x00",
    "GIF": rb"GIF8[79]a",
    "PNM": rb"P[1-6fF]\s*[\s#][\s#\d]|P[1-6]\s*#|P7\n",
    # These cannot be read, but a folder of them should not pass for a folder without pictures.
    "HEIC": rb"....ftyp(hei[cxms]|hev[cx]|mif1)",
    "JPEG XL": rb"\xff\x0a|\x00\x00\x00\x0cJXL ",
    "JPEG 2000": rb"\x00\x00\x00\x0cjP  ",
    "OpenEXR": rb"v/1\x01",
}


def recognise(head: bytes) -> str | None:
    """The name of the format of a file that starts with `head`."""
    return next((name for name, start in _SIGNATURES.items() if re.match(start, head, re.DOTALL)), None)


@dataclass(frozen=True)
class OutputFormat:
    name: str
    extensions: tuple[str, ...]
    metadata: tuple[str, ...] = ()  # the fields of Metadata that it has a place for
    grey: bool = True
    colour: bool = True
    alpha: bool = True
    sixteen_bits: bool = False
    longest_side: int = 2**31 - 1


_COMMON = ("icc", "exif", "xmp")
_PNG_COLOUR = ("gamma", "chromaticities", "srgb_intent", "cicp")

OUTPUT_FORMATS = (
    OutputFormat("PNG", ("png",), (*_COMMON, *_PNG_COLOUR, "dpi", "pixel_aspect"), sixteen_bits=True),
    OutputFormat("JPEG", ("jpg", "jpeg"), (*_COMMON, "dpi"), alpha=False, longest_side=65500),
    OutputFormat("WebP", ("webp",), _COMMON, grey=False, longest_side=16383),
    OutputFormat("AVIF", ("avif",), _COMMON, longest_side=32768),
    OutputFormat("TIFF", ("tif", "tiff"), (*_COMMON, "dpi", "pixel_aspect"), sixteen_bits=True),
    OutputFormat("BMP", ("bmp",), ("dpi",), alpha=False),
    OutputFormat("GIF", ("gif",), longest_side=65535),
    OutputFormat("PNM", ("pnm", "ppm"), alpha=False, sixteen_bits=True),
    OutputFormat("PGM", ("pgm",), colour=False, alpha=False, sixteen_bits=True),
    OutputFormat("PAM", ("pam",), sixteen_bits=True),
)
FORMAT_BY_EXTENSION = {extension: known for known in OUTPUT_FORMATS for extension in known.extensions}
