"""Makes the provenance record of a source, and reads it back from a .csc file."""

import os
import zlib
from contextlib import suppress
from dataclasses import fields
from typing import TYPE_CHECKING, Any

from csccodec.container.chunks import is_clip
from csccodec.container.provenance import Fingerprint, Provenance
from csccodec.container.still_file import read_still
from csccodec.core.errors import CscError
from csccodec.core.picture import Picture
from csccodec.media.files.finding import head_of
from csccodec.media.files.output import is_plain_file
from csccodec.media.formats import recognise

if TYPE_CHECKING:
    from csccodec.core.clip import ClipSource

_BLOCK_BYTES = 1 << 20


def fingerprint_of(path: str) -> Fingerprint | None:
    """None for a pipe, which cannot be read twice."""
    if not is_plain_file(path):
        return None
    size = crc32 = 0
    with open(path, "rb") as file:
        while block := file.read(_BLOCK_BYTES):
            size, crc32 = size + len(block), zlib.crc32(block, crc32)
    return Fingerprint(size, crc32)


def suffix_of(path: str) -> str:
    return os.path.splitext(path)[1].replace("\\", "_")


def provenance_of(path: str, media: "Picture | ClipSource", fingerprint: Fingerprint | None) -> Provenance:
    """The record that an encode with the default settings writes for `media`, which was read from `path`."""
    suffix = suffix_of(path) if fingerprint else ""
    if isinstance(media, Picture):
        name = media.source_format or recognise(head_of(path)) or ""
        return Provenance(name, suffix, fingerprint, media.source_is_lossy or name == "JPEG")
    return Provenance(media.kind, suffix, fingerprint, media.lossy, media.codec)


def chosen_settings(*groups: Any, **more: object) -> dict[str, str]:
    """As the record holds them: the fields of the dataclasses that are not at their defaults, and `more`."""
    chosen = {
        field.name: getattr(group, field.name)
        for group in groups
        for field in fields(group)
        if field.name != "common" and getattr(group, field.name) != field.default
    }
    chosen |= {name: value for name, value in more.items() if value}
    return {name: "" if value is True else str(value).removesuffix(".0") for name, value in chosen.items()}


def read_record(path: str) -> Provenance | None:
    """None if the file has no record, or cannot be read."""
    with suppress(CscError, OSError):
        if is_clip(head_of(path)):
            from csccodec.container.clip_reader import ClipFile  # a still picture never needs it

            with open(path, "rb") as file:
                return ClipFile(file).provenance()
        if is_plain_file(path):
            with open(path, "rb") as file:
                return read_still(file.read()).provenance()
    return None
