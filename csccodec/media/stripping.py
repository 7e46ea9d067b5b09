"""Removes the metadata that may be private."""

from dataclasses import replace

from csccodec.picture import Picture


def stripped(picture: Picture) -> Picture:
    """Without EXIF and XMP, which also hold the orientation: `picture` must be upright already."""
    return replace(picture, metadata=replace(picture.metadata, exif=None, xmp=None))
