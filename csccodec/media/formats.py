"""The formats: how each is recognised, and what it can hold."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module

from csccodec.core.errors import InputError

HEAD_BYTES = 64  # enough to recognise any of them

_SIGNATURES = {
    "PNG": rb"\x89PNG\r\n\x1a\n",
    "JPEG": rb"\xff\xd8\xff",
    "WebP": rb"RIFF....WEBP",
    "AVIF": rb"....ftyp(....)*?avi[fs]",
    "TIFF": rb"II[*+]\x00|MM\x00[*+]",
    "BMP": rb"BM.{12}[\x0c\x28\x34\x38\x40\x6c\x7c]\x00\x00\x00",
    "GIF": rb"GIF8[79]a",
    "PNM": rb"P[1-6fF](\s+\d|\s*#)|P7\n",
    # These cannot be read, but a folder of them should not pass for a folder without pictures or clips.
    "HEIC": rb"....ftyp(hei[cxms]|hev[cx]|mif1)",
    "JPEG XL": rb"\xff\x0a|\x00\x00\x00\x0cJXL ",
    "JPEG 2000": rb"\x00\x00\x00\x0cjP  ",
    "OpenEXR": rb"v/1\x01",
    "AVI": rb"RIFF....AVI ",
    "FLV": rb"FLV\x01",
    "MPEG": rb"\x00\x00\x01[\xb3\xba]",
    "Y4M": rb"YUV4MPEG2\s",
    "MOV": rb"....(ftypqt  |moov|mdat|wide)",
    "MP4": rb"....ftyp(?!M4[AB] |crx )",  # those are sound alone, and a camera's raw file
    "WebM": rb"\x1aE\xdf\xa3.*webm",
    "MKV": rb"\x1aE\xdf\xa3",
}
READABLE_VIDEO = ("Y4M", "MP4", "MOV", "MKV", "WebM")
VIDEO_FORMATS = (*READABLE_VIDEO, "AVI", "FLV", "MPEG")
VIDEO_EXTENSIONS = ("y4m", "mp4", "m4v", "mov", "mkv", "webm")


def recognise(head: bytes) -> str | None:
    """The name of the format of a file that starts with `head`."""
    return next((name for name, start in _SIGNATURES.items() if re.match(start, head, re.DOTALL)), None)


@dataclass(frozen=True)
class OutputFormat:
    name: str
    extensions: tuple[str, ...]
    writer: str  # a module of picture_formats, and its function of a picture and a file
    metadata: tuple[str, ...] = ()  # the fields of Metadata that it has a place for
    colour: bool = True
    alpha: bool = True
    sixteen_bits: bool = False
    channels_stored_as_colour: tuple[int, ...] = ()
    longest_side: int = 2**31 - 1

    @property
    def write(self) -> Callable[..., None]:
        module, function = self.writer.split(".")
        return getattr(import_module(f"csccodec.media.pictures.formats.{module}"), function)

    def check_sides(self, *sides: int) -> None:
        if max(sides) > self.longest_side:
            raise InputError(
                f"{self.name} cannot hold more than {self.longest_side:,} pixels a side; use PNG"
            )


_BLOCKS = ("icc", "exif", "xmp")
_IN_TIFF = (*_BLOCKS, "iptc", "dpi", "pixel_aspect")
_IN_PNG = (*_IN_TIFF, "gamma", "chromaticities", "srgb_intent", "cicp", "png_text")

OUTPUT_FORMATS = (
    OutputFormat("PNG", ("png",), "png.write", _IN_PNG, sixteen_bits=True),
    OutputFormat(
        "JPEG", ("jpg", "jpeg"), "jpeg.write", (*_BLOCKS, "iptc", "dpi"), alpha=False, longest_side=65500
    ),
    OutputFormat(
        "WebP", ("webp",), "webp.write", _BLOCKS, channels_stored_as_colour=(1, 2), longest_side=16383
    ),
    OutputFormat(
        "AVIF", ("avif",), "avif.write", _BLOCKS, channels_stored_as_colour=(2,), longest_side=32768
    ),
    OutputFormat("TIFF", ("tif", "tiff"), "tiff_writer.write", _IN_TIFF, sixteen_bits=True),
    OutputFormat("BMP", ("bmp",), "bmp.write", ("dpi",), alpha=False),
    OutputFormat("GIF", ("gif",), "gif.write", longest_side=65535),
    OutputFormat("PNM", ("pnm", "ppm"), "pnm.write", alpha=False, sixteen_bits=True),
    OutputFormat("PGM", ("pgm",), "pnm.write", colour=False, alpha=False, sixteen_bits=True),
    OutputFormat("PAM", ("pam",), "pnm.write_pam", sixteen_bits=True),
)
FORMAT_BY_EXTENSION = {extension: known for known in OUTPUT_FORMATS for extension in known.extensions}

# For a clip, png, gif and webp are animations. Any picture format can take numbered files, or a single frame.
ANIMATION_EXTENSIONS = ("png", "apng", "gif", "webp")
OUTPUT_EXTENSIONS = (*FORMAT_BY_EXTENSION, "apng", *VIDEO_EXTENSIONS)
