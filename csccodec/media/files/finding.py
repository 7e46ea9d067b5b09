"""Finds the pictures and the clips in folders."""

import os
from collections.abc import Callable, Iterable, Iterator
from itertools import filterfalse
from pathlib import Path

from csccodec.core.notices import FilePath
from csccodec.media.clips.containers import CLIP_EXTENSIONS
from csccodec.media.files.staging import is_staged
from csccodec.media.formats import (
    HEAD_BYTES,
    MEDIA_EXTENSIONS,
    RAW_EXTENSIONS,
    READABLE_PICTURES,
    VIDEO_FORMATS,
    format_named_by,
    is_readable,
    recognise,
)

_APPLE_DOUBLE = b"\x00\x05\x16\x07"


def find_pictures(paths: Iterable[FilePath], recursive: bool = True) -> list[Path]:
    """`paths`, with each folder replaced by the pictures in it, in the order of their names."""
    return _found(paths, looks_like_picture, recursive)


def find_media(paths: Iterable[FilePath]) -> list[Path]:
    """The same, with the folders' clips too."""
    return _found(paths, lambda path: looks_like_picture(path) or looks_like_video(path), recursive=True)


def _found(paths: Iterable[FilePath], is_wanted: Callable[[Path], bool], recursive: bool) -> list[Path]:
    found: list[Path] = []
    for path in map(Path, paths):
        found += filter(is_wanted, files_in(path, recursive)) if path.is_dir() else [path]
    return found


def _raise(error: OSError) -> None:
    raise error


def files_in(
    folder: Path, recursive: bool = True, on_error: Callable[[OSError], None] = _raise
) -> Iterator[Path]:
    """Without pipes, devices and unfinished outputs. Links to folders, which can loop, are not followed."""
    for parent, folders, names in os.walk(folder, onerror=on_error):
        folders[:] = sorted(filterfalse(is_staged, folders)) if recursive else []
        paths = (Path(parent, name) for name in sorted(filterfalse(is_staged, names)))
        yield from (path for path in paths if os.path.isfile(path) or not os.path.exists(path))


def looks_like_media(path: Path) -> bool:
    """A picture or a clip, readable or not. By content or else by name, so that a damaged one counts too."""
    return bool(recognise(head_of(path))) or visible_extension(path) in MEDIA_EXTENSIONS


def looks_readable(path: Path) -> bool:
    """Many raw files are TIFF by their content, so only the name gives them away."""
    return is_readable(recognise(head_of(path))) and visible_extension(path) not in RAW_EXTENSIONS


def looks_like_picture(path: Path) -> bool:
    """In a format that can be read, by content or else by name."""
    name = recognise(head_of(path)) or (format_named_by(path) if visible_extension(path) else None)
    return name in READABLE_PICTURES and visible_extension(path) not in RAW_EXTENSIONS


def looks_like_video(path: Path) -> bool:
    """In a format that holds only clips. An animation looks like a picture."""
    name = recognise(head_of(path))
    return name in VIDEO_FORMATS if name else visible_extension(path) in CLIP_EXTENSIONS


def is_litter(path: Path) -> bool:
    """What a file manager leaves in a folder, and nobody would miss."""
    if path.name.startswith("._"):
        return head_of(path).startswith(_APPLE_DOUBLE)
    return path.name.lower() in (".ds_store", "thumbs.db", "desktop.ini", ".nomedia")


def head_of(path: FilePath) -> bytes:
    """The first bytes of a regular file. Empty for anything else: looking into a pipe would drain it."""
    if not os.path.isfile(path) or not os.access(path, os.R_OK):
        return b""
    with open(path, "rb") as file:
        return file.read(HEAD_BYTES)


def visible_extension(path: Path) -> str:
    """In lower case, without the dot. Empty for a hidden file, such as the ._photo.jpg that macOS leaves."""
    return "" if path.name.startswith(".") else path.suffix[1:].lower()
