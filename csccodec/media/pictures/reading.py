"""Reads a picture file, whatever its name says it is."""

from dataclasses import replace
from importlib import import_module
from typing import BinaryIO

from csccodec.container.chunks import MAGIC
from csccodec.container.limits import DEFAULT_MAX_PIXELS
from csccodec.core.errors import InputError
from csccodec.core.notices import FilePath
from csccodec.core.picture import Picture
from csccodec.media.files.source import open_input
from csccodec.media.formats import HEAD_BYTES, VIDEO_FORMATS, recognise
from csccodec.media.metadata.orientation import upright
from csccodec.media.metadata.profiles import without_misfit_profile
from csccodec.media.pictures.pillow_bridge import without_pillows_limit
from csccodec.media.refusals import library_errors

# Each has a module in picture_formats, named in lower case, with `read(file, max_pixels)`.
_READABLE = ("PNG", "JPEG", "WebP", "AVIF", "TIFF", "BMP", "GIF", "PNM")


def read_picture(path: FilePath, *, max_pixels: int = DEFAULT_MAX_PIXELS) -> Picture:
    """The upright picture in `path`. Errors and warnings name the file. The string "-" is standard input."""
    with open_input(path, readable_format) as file:
        return read_picture_from(file, max_pixels)


def read_picture_from(file: BinaryIO, max_pixels: int) -> Picture:
    file.seek(0)
    name = readable_format(file.read(HEAD_BYTES))
    file.seek(0)
    reader = import_module(f"csccodec.media.pictures.formats.{name.lower()}")
    with library_errors(name), without_pillows_limit:
        picture = reader.read(file, max_pixels)
    if picture.pixels.size == 0:
        raise InputError("the picture has no pixels")
    return replace(without_misfit_profile(upright(picture)), source_format=name)


def readable_format(head: bytes) -> str:
    name = recognise(head)
    if name in _READABLE:
        return name
    if name in VIDEO_FORMATS:
        raise InputError(f"is a clip in {name}, not a still picture")
    if name:
        raise InputError(f"{name} cannot be read; convert it to PNG or TIFF first")
    if head.startswith(MAGIC):
        raise InputError("is already a .csc file")
    raise InputError("not a picture or a clip in a known format")
