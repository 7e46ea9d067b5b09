"""Opens a clip in another program's format, whatever its name says it is."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from importlib import import_module
from typing import BinaryIO

from csccodec.container.limits import DEFAULT_MAX_PIXELS
from csccodec.core.clip import ClipSource, Frame
from csccodec.core.errors import InputError
from csccodec.core.notices import FilePath, about_file, collected_warnings, each_about_file, warn
from csccodec.core.picture import Picture
from csccodec.media.clips.containers import CONTAINER_BY_NAME
from csccodec.media.files.source import input_name, open_stream, seekable_copy
from csccodec.media.formats import VIDEO_FORMATS, recognise
from csccodec.media.pictures.pillow_bridge import without_pillows_limit
from csccodec.media.pictures.reading import read_picture_from, readable_format
from csccodec.media.refusals import library_errors

# Each module has `read(file, max_pixels)`. That of a format for pictures too gives None for a picture.
_READERS = {
    "Y4M": "formats.y4m",
    "GIF": "formats.animated_gif",
    "PNG": "formats.animated_png",
    "WebP": "formats.animated_webp",
    "AVIF": "formats.animated_avif",
    "TIFF": "formats.tiff_stack",
    **dict.fromkeys(CONTAINER_BY_NAME, "movies.reader"),
}


@contextmanager
def open_clip(path: FilePath, *, max_pixels: int = DEFAULT_MAX_PIXELS) -> Iterator[ClipSource]:
    """The clip in `path`, whose frames can be read inside the block. The string "-" is standard input."""
    with open_media(path, max_pixels=max_pixels) as media:
        if isinstance(media, Picture):
            with about_file(input_name(path)):
                raise InputError("is a still picture, not a clip")
        yield media


@contextmanager
def open_media(path: FilePath, *, max_pixels: int = DEFAULT_MAX_PIXELS) -> Iterator[Picture | ClipSource]:
    """The picture or the clip in `path`. Errors and warnings name the file."""
    name = os.fspath(input_name(path))
    with ExitStack() as opened:
        with about_file(name):
            head, file = opened.enter_context(open_stream(path))
            format_name = recognise(head)
            if format_name is None or format_name not in VIDEO_FORMATS:
                format_name = readable_format(head, name)
            if format_name != "Y4M" and not file.seekable():
                file = opened.enter_context(seekable_copy(file))
            source = _read_clip(file, format_name, max_pixels)
            media = _named(source, name, format_name) if source else read_picture_from(file, max_pixels)
        yield media


def _read_clip(file: BinaryIO, format_name: str, max_pixels: int) -> ClipSource | None:
    if format_name not in _READERS:
        return None
    reader = import_module(f"csccodec.media.clips.{_READERS[format_name]}")
    # What a reader says of a file that proves to be a still picture, the picture's own reader says again.
    with library_errors(format_name), without_pillows_limit, collected_warnings() as said:
        source = reader.read(file, max_pixels)
    for warning in said if source else ():
        warn(warning)
    return source


def _named(source: ClipSource, name: str, format_name: str) -> ClipSource:
    said: set[str] = set()

    def frames() -> Iterator[Frame]:
        number = 0
        with library_errors(format_name, lambda: f" at frame {number}"), without_pillows_limit:
            for frame in source.frames():
                yield frame
                number += 1
        if number == 0:
            raise InputError("the clip has no frames")

    return replace(source, kind=format_name, frames=lambda: each_about_file(frames(), name, said))
