"""Removes the metadata that may be private."""

from dataclasses import replace
from typing import TYPE_CHECKING, TypeVar

from csccodec.picture import Picture

if TYPE_CHECKING:
    from csccodec.clip import Clip

Described = TypeVar("Described", Picture, "Clip")


def stripped(media: Described) -> Described:
    """Without EXIF and XMP, which also hold the orientation: a picture must be upright already."""
    return replace(media, metadata=replace(media.metadata, exif=None, xmp=None))
