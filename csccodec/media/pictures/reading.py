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
from csccodec.media.formats import (
    CAMERA_RAW,
    HEAD_BYTES,
    READABLE_PICTURES,
    VIDEO_FORMATS,
    format_named_by,
    recognise,
)
from csccodec.media.metadata.orientation import upright
from csccodec.media.metadata.profiles import without_misfit_profile
from csccodec.media.pictures.pillow_bridge import without_pillows_limit
from csccodec.media.refusals import camera_raw, library_errors


def read_picture(path: FilePath, *, max_pixels: int = DEFAULT_MAX_PIXELS) -> Picture:
    """The upright picture in `path`. Errors and warnings name the file. The string "-" is standard input."""
    with open_input(path, lambda head: readable_format(head, path)) as file:
        return read_picture_from(file, max_pixels)


def read_picture_from(file: BinaryIO, max_pixels: int) -> Picture:
    file.seek(0)
    name = readable_format(file.read(HEAD_BYTES))
    file.seek(0)
    # Each format has a module with `read(file, max_pixels)`.
    reader = import_module(f"csccodec.media.pictures.formats.{name.lower().replace(' ', '')}")
    with library_errors(name), without_pillows_limit:
        picture = reader.read(file, max_pixels)
    if picture.pixels.size == 0:
        raise InputError("the picture has no pixels")
    return replace(without_misfit_profile(upright(picture)), source_format=name)


def readable_format(head: bytes, path: FilePath = "") -> str:
    """The format of a picture that starts with `head`. Where that does not tell why not, `path` may."""
    name, by_extension = recognise(head), format_named_by(path)
    if name == CAMERA_RAW or (by_extension == CAMERA_RAW and name in (None, "TIFF")):
        raise camera_raw()
    if name in READABLE_PICTURES:
        return name
    if name in VIDEO_FORMATS:
        raise InputError(f"is a clip in {name}, not a still picture")
    if head.startswith(MAGIC):
        raise InputError("is already a .csc file")
    if name or (by_extension and by_extension not in READABLE_PICTURES):
        raise InputError(f"{name or by_extension} cannot be read; keep the file, or export it as PNG or TIFF")
    hint = f", though it is named as {by_extension}: its start may be damaged" if by_extension else ""
    raise InputError(f"not a picture or a clip in a known format{hint}")
