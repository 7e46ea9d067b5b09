"""The metadata of a picture that has been resized."""

from dataclasses import replace

from csccodec.container.metadata import pack_pages, unpack_pages
from csccodec.core.notices import report_loss
from csccodec.core.picture import Metadata
from csccodec.media.metadata.tiff_tags import transformed


def resized_metadata(metadata: Metadata, factor: float) -> Metadata:
    """For `factor` times as many pixels a side. The picture keeps its physical size."""
    if factor == 1:
        return metadata
    if metadata.png_chunks:
        report_loss("not kept: PNG's scale and position, which do not fit the resized picture")
    dpi, pages = metadata.dpi, metadata.tiff_pages
    return replace(
        metadata,
        dpi=dpi and (float(dpi[0] * factor), float(dpi[1] * factor)),
        png_chunks=None,
        tiff_tags=transformed(metadata.tiff_tags, factor=factor),
        tiff_pages=pages and pack_pages(resized_metadata(page, factor) for page in unpack_pages(pages)),
    )
