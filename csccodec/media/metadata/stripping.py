"""Removes the metadata that may be private."""

from dataclasses import replace
from typing import TYPE_CHECKING, TypeVar

from csccodec.core.picture import Picture

if TYPE_CHECKING:
    from csccodec.core.clip import Clip

Described = TypeVar("Described", Picture, "Clip")


def stripped(media: Described) -> Described:
    """EXIF and XMP also hold the orientation, so a picture must be upright already."""
    media = media if isinstance(media, Picture) else media.without_tags()
    return replace(media, metadata=replace(media.metadata, exif=None, xmp=None, iptc=None, png_text=None))
