"""The formats: how each is recognised, and what it can hold."""

import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module

from csccodec.core.errors import InputError
from csccodec.core.notices import FilePath
from csccodec.media.clips.containers import (
    CLIP_EXTENSIONS,
    CLIP_HEAD_BYTES,
    CLIP_SIGNATURES,
    WRITTEN_EXTENSIONS,
)

HEAD_BYTES = CLIP_HEAD_BYTES  # enough to recognise any format


@dataclass(frozen=True)
class Format:
    name: str
    signature: bytes | None  # a pattern for the first bytes
    extensions: str = ""  # separated by spaces


CAMERA_RAW = "camera RAW"

# The first that matches is taken, so a special case comes before the container that it is built on.
_FORMATS = (
    Format(
        CAMERA_RAW,
        rb"....ftypcrx |II\*\x00....CR\x02|II\x1a\x00\x00\x00HEAPCCDR|FUJIFILMCCD-RAW|IIR[OS]\x08|MMOR\x00"
        rb"|IIU\x00|\x00MRM|FOVb",
        "3fr arw cr2 cr3 crw dcr dng erf fff gpr iiq kdc mef mos mrw nef nrw orf pef raf rw2 rwl sr2 srf srw "
        "x3f",
    ),
    Format("PNG", rb"\x89PNG\r\n\x1a\n", "png apng"),
    Format("JPEG", rb"\xff\xd8\xff", "jpg jpeg jpe jfif mpo"),
    Format("WebP", rb"RIFF....WEBP", "webp"),
    Format("AVIF", rb"....ftyp(....){0,12}?avi[fs]", "avif avifs"),
    Format("HEIC", rb"....ftyp(hei[cxms]|hev[cxms]|mif[12]|msf1)", "heic heif hif heics"),
    Format("JPEG XL", rb"\xff\x0a|\x00\x00\x00\x0cJXL ", "jxl"),
    Format("JPEG 2000", rb"\x00\x00\x00\x0cjP  (?!.{12}mjp2)|\xff\x4f\xff\x51", "jp2 j2k j2c jpf jpx jph"),
    Format("TIFF", rb"II[*+]\x00|MM\x00[*+]", "tif tiff"),
    Format("BMP", rb"BM.{12}[\x0c\x10\x28\x34\x38\x40\x6c\x7c]\x00\x00\x00", "bmp"),
    Format("GIF", rb"GIF8[79]a", "gif"),
    Format("PNM", rb"P[1-6fF](\s+\d|\s*#)|P7\n", "pnm ppm pgm pbm pam pfm"),
    # The rest cannot be read. They are here so that a folder of them does not pass for one without pictures.
    Format("Photoshop PSD", rb"8BPS\x00[\x01\x02]", "psd psb"),
    Format("GIMP XCF", rb"gimp xcf ", "xcf"),
    Format("OpenRaster", None, "ora"),
    Format("Krita", None, "kra"),
    Format("OpenEXR", rb"v/1\x01", "exr"),
    Format("Radiance HDR", rb"#\?(RADIANCE|RGBE)"),
    Format("JPEG XR", rb"II\xbc[\x00\x01]", "jxr wdp hdp"),
    Format("QOI", rb"qoif.{8}[\x03\x04]", "qoi"),
    Format("Targa", None, "tga"),
    Format("PCX", None, "pcx"),
    Format("DDS", rb"DDS \x7c\x00", "dds"),
    Format("DPX", rb"(SDPX|XPDS)....[Vv]\d", "dpx"),
    Format("SGI", rb"\x01\xda[\x00\x01][\x01\x02]\x00", "sgi"),
    Format("Sun raster", rb"\x59\xa6\x6a\x95"),
    Format("MNG", rb"\x8aMNG\r\n", "mng"),
    Format("Windows ICO", None, "ico"),
    Format("Apple ICNS", None, "icns"),
    Format("SVG", None, "svg svgz"),
    Format("FITS", rb"SIMPLE  = ", "fits fit fts"),
    Format("DICOM", rb".{128}DICM", "dcm dicom"),
    Format("Zeiss CZI", rb"ZISRAWFILE", "czi"),
    Format("Nikon ND2", rb"\xda\xce\xbe\x0a", "nd2"),
    Format("Leica LIF", None, "lif"),
    Format("Motion JPEG 2000", rb"\x00\x00\x00\x0cjP  ", "mj2"),
    Format("RAW video", None, "braw r3d crm mlv"),
)
_SIGNATURES = {known.name: known.signature for known in _FORMATS if known.signature} | CLIP_SIGNATURES
_BY_EXTENSION = {extension: known.name for known in _FORMATS for extension in known.extensions.split()}

READABLE_PICTURES = (
    "PNG",
    "JPEG",
    "WebP",
    "AVIF",
    "HEIC",
    "JPEG XL",
    "JPEG 2000",
    "TIFF",
    "BMP",
    "GIF",
    "PNM",
)
VIDEO_FORMATS = tuple(CLIP_SIGNATURES)  # those that hold only clips
# A name gives away a damaged file, and one in a format that has no signature.
MEDIA_EXTENSIONS = (*_BY_EXTENSION, *CLIP_EXTENSIONS)
RAW_EXTENSIONS = tuple(extension for extension, name in _BY_EXTENSION.items() if name == CAMERA_RAW)


def recognise(head: bytes) -> str | None:
    """The name of the format of a file that starts with `head`."""
    return next((name for name, start in _SIGNATURES.items() if re.match(start, head, re.DOTALL)), None)


def format_named_by(path: FilePath) -> str | None:
    """The format of pictures, readable or not, that the extension of `path` stands for."""
    return _BY_EXTENSION.get(os.path.splitext(path)[1][1:].lower())


def is_readable(name: str | None) -> bool:
    return name in READABLE_PICTURES or name in VIDEO_FORMATS


@dataclass(frozen=True)
class OutputFormat:
    name: str
    extensions: tuple[str, ...]
    writer: str  # a module of pictures.formats, and its function of a picture and a file
    metadata: tuple[str, ...] = ()  # the fields of Metadata that it has a place for
    colour: bool = True
    alpha: bool = True
    sixteen_bits: bool = False
    channels_stored_as_colour: tuple[int, ...] = ()
    longest_side: int = 2**31 - 1
    lossy: bool = False  # whether its writer takes a quality
    deep_peaks: tuple[int, ...] = ()  # those between 8 and 16 bits, if it cannot have 16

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
_RESOLUTION = ("dpi", "pixel_aspect")
_HDR = ("cicp", "mastering_display", "light_levels")
_IN_PNG = (
    *(*_BLOCKS, "iptc", "comment", *_RESOLUTION, *_HDR),
    *("gamma", "chromaticities", "srgb_intent", "png_text", "png_chunks"),
)
_IN_JPEG = (*_BLOCKS, "iptc", "comment", *_RESOLUTION)
_IN_TIFF = (*_BLOCKS, "iptc", *_RESOLUTION, "tiff_tags", "tiff_pages")
_IN_HEIF = (*_BLOCKS, "pixel_aspect", *_HDR)

OUTPUT_FORMATS = (
    OutputFormat("PNG", ("png",), "png.write", _IN_PNG, sixteen_bits=True),
    OutputFormat(
        "JPEG",
        ("jpg", "jpeg", "jpe", "jfif"),
        "jpeg.write",
        _IN_JPEG,
        alpha=False,
        longest_side=65500,
        lossy=True,
        deep_peaks=(4095,),
    ),
    OutputFormat(
        "WebP",
        ("webp",),
        "webp.write",
        _BLOCKS,
        channels_stored_as_colour=(1, 2),
        longest_side=16383,
        lossy=True,
    ),
    OutputFormat(
        "AVIF",
        ("avif",),
        "avif.write",
        _IN_HEIF,
        channels_stored_as_colour=(2,),
        longest_side=32768,
        lossy=True,
        deep_peaks=(1023, 4095),
    ),
    OutputFormat(
        "HEIC",
        ("heic", "heif", "hif"),
        "heic.write",
        _IN_HEIF,
        channels_stored_as_colour=(2,),
        longest_side=16384,
        lossy=True,
        deep_peaks=(1023, 4095),
    ),
    OutputFormat("JPEG XL", ("jxl",), "jpegxl.write", (*_BLOCKS, "cicp"), sixteen_bits=True, lossy=True),
    OutputFormat(
        "JPEG 2000", ("jp2",), "jpeg2000.write", (*_BLOCKS, "iptc", "dpi"), sixteen_bits=True, lossy=True
    ),
    OutputFormat("TIFF", ("tif", "tiff"), "tiff_writer.write", _IN_TIFF, sixteen_bits=True),
    OutputFormat("BMP", ("bmp",), "bmp.write", ("icc", "dpi"), channels_stored_as_colour=(2,)),
    OutputFormat("GIF", ("gif",), "gif.write", ("comment",), longest_side=65535),
    OutputFormat("PNM", ("pnm", "ppm"), "pnm.write", ("comment",), alpha=False, sixteen_bits=True),
    OutputFormat("PGM", ("pgm",), "pnm.write", ("comment",), colour=False, alpha=False, sixteen_bits=True),
    OutputFormat("PBM", ("pbm",), "pnm.write_pbm", ("comment",), colour=False, alpha=False),
    OutputFormat("PAM", ("pam",), "pnm.write_pam", ("comment",), sixteen_bits=True),
)
FORMAT_BY_EXTENSION = {extension: known for known in OUTPUT_FORMATS for extension in known.extensions}

# For a clip, these are animations. Any picture format can take numbered files, or a single frame.
ANIMATION_EXTENSIONS = ("png", "apng", "gif", "webp", "avif")
OUTPUT_EXTENSIONS = (*FORMAT_BY_EXTENSION, "apng", *WRITTEN_EXTENSIONS)
