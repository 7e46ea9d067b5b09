"""Removes the metadata that may be private."""

from dataclasses import replace
from typing import TYPE_CHECKING, TypeVar

from csccodec.container.metadata import pack_pages, unpack_pages
from csccodec.core.picture import Metadata, Picture
from csccodec.media.metadata.tiff_tags import without_private

if TYPE_CHECKING:
    from csccodec.core.clip import Clip

Described = TypeVar("Described", Picture, "Clip")


def stripped(media: Described) -> Described:
    """EXIF and XMP also hold the orientation, so a picture must be upright already."""
    media = media if isinstance(media, Picture) else media.without_tags()
    return replace(media, metadata=_without_private(media.metadata))


def _without_private(metadata: Metadata) -> Metadata:
    pages = metadata.tiff_pages
    return replace(
        metadata,
        exif=None,
        xmp=None,
        iptc=None,
        png_text=None,
        comment=None,
        tiff_tags=without_private(metadata.tiff_tags),
        tiff_pages=pages and pack_pages(map(_without_private, unpack_pages(pages))),
    )
