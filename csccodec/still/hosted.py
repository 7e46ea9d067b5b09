"""The picture codec as other programs call it: on their images and buffers, whatever their settings."""

import sys
from typing import TYPE_CHECKING, Any

import numpy as np

from csccodec.basis.lookup import Basis
from csccodec.container.limits import memory_limit
from csccodec.core.picture import Picture
from csccodec.runtime.host import own_numerics
from csccodec.still.decoder import decode_picture

if TYPE_CHECKING:
    from csccodec.coding.rate.settings import Settings
    from csccodec.coding.search.trace import Callback


def picture_from(given: Any, overrides: dict[Any, Any] | None = None) -> Picture:
    """An array as it is, or what a Pillow image shows. `overrides` are metadata, under Pillow's names."""
    pillow = sys.modules.get("PIL.Image")  # unless it is loaded, this is no image of its
    is_image = isinstance(given, getattr(pillow, "Image", ()))
    if not is_image and not overrides:
        return Picture(given)
    from csccodec.media.metadata.profiles import without_misfit_profile
    from csccodec.media.pictures.pillow_bridge import metadata_from, to_picture

    if not is_image:
        return without_misfit_profile(Picture(np.asarray(given), metadata_from(overrides or {})))
    given.load()  # some formats tell of transparency and metadata only then
    return without_misfit_profile(to_picture(given, metadata_from(given.info | (overrides or {}))))


def encode_hosted(
    picture: Picture,
    settings: "Settings",
    *,
    basis: Basis = None,
    threads: int | None = None,
    max_memory: int | None = None,
    callback: "Callback | None" = None,
) -> bytes:
    from csccodec.coding.search.trace import tracing
    from csccodec.still.encoder import encode_picture

    with memory_limit(max_memory), tracing(callback), own_numerics(with_scipy=not settings.lossless):
        return encode_picture(picture, settings, basis=basis, threads=threads)


def decode_hosted(data: Any, *, max_memory: int | None = None, **options: Any) -> Picture:
    with memory_limit(max_memory):
        return decode_picture(data, **options)
