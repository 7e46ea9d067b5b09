"""A picture to a .csc file."""

import sys
from dataclasses import replace

import numpy as np

from csccodec.basis.lookup import Basis, is_a_choice, load_pack
from csccodec.coding.memory import Estimate, search_estimate, strip_bytes
from csccodec.coding.payloads.lossless_encoder import STRIP_PIXELS
from csccodec.coding.rate.settings import Settings
from csccodec.container.chunks import Kind
from csccodec.container.header import Header
from csccodec.container.metadata import write_metadata
from csccodec.container.provenance import Provenance, write_provenance
from csccodec.container.still_file import StillFile, write_still
from csccodec.core.errors import InputError
from csccodec.core.notices import collected_warnings, report_loss, warn
from csccodec.core.picture import PALETTE_WORTH, Metadata, Picture
from csccodec.runtime.threads import thread_count
from csccodec.still.exact import encode_exact
from csccodec.still.glance import least_lossless_bytes, looks_drawn

_PICTURES_FOR_TEMPLATES = 5  # two templates, their predictions, and the work of fitting them


def encode_picture(
    picture: Picture,
    settings: Settings,
    *,
    basis: Basis = None,
    threads: int | None = None,
    provenance: Provenance | None = None,
) -> bytes:
    """The file is lossless where that takes no more bytes, unless a pack is embedded or must be used."""
    threads = thread_count(threads)
    pixels = checked_pixels(picture.pixels)
    height, width, channels = pixels.shape
    bodies = {} if picture.metadata == Metadata() else {Kind.METADATA: write_metadata(picture.metadata)}
    if provenance:
        bodies[Kind.PROVENANCE] = write_provenance(provenance)
    file = StillFile(Header(width, height, channels, bit_depth=8 * pixels.itemsize), bodies)

    task = f"encoding {width}×{height}"
    limit, given = _size_limit(settings, width * height), None if is_a_choice(basis) else load_pack(basis)
    estimate = _estimate(pixels, settings)
    if given and given.templates:
        estimate = replace(estimate, shared=estimate.shared + _PICTURES_FOR_TEMPLATES * pixels.nbytes)
    threads = estimate.threads_within_limit(threads, task)

    def exact(room: int) -> bytes:
        return write_still(encode_exact(pixels, picture.palette, file, settings, given, threads, room))

    if settings.lossless:
        return exact(sys.maxsize)
    # A pack that was trained from a shipped one adds to the encoder's choices, and takes none away.
    may_choose = (given is None or bool(given.start_id)) and not settings.embed_basis
    is_drawn = may_choose and (bool(picture.palette) or looks_drawn(pixels))
    # The lossless models decode slowly, which is worth it for a quick file only if it keeps a palette.
    may_be_exact = may_choose and (bool(picture.palette) or not settings.fast_decode)

    def exact_within(room: int) -> bytes | None:
        is_worth_trying = may_be_exact and (is_drawn or room >= least_lossless_bytes(pixels))
        return data if is_worth_trying and len(data := exact(room)) <= room else None

    if limit and (found := exact_within(limit)):
        return found

    from csccodec.still.lossy import encode_lossy  # slow to import, for SciPy

    with collected_warnings() as warnings:
        lossy = write_still(
            encode_lossy(pixels, picture.metadata, file, settings, limit, basis, threads, is_drawn=is_drawn)
        )
    if not limit and (found := exact_within(len(lossy) * (PALETTE_WORTH if picture.palette else 1))):
        return found
    for warning in warnings:
        warn(warning)
    if picture.palette:
        report_loss("not kept: the palette and its indices. If they are class labels, use lossless=True")
    return lossy


def _estimate(pixels: np.ndarray, settings: Settings) -> Estimate:
    height, width, channels = pixels.shape
    if not settings.lossless:
        return search_estimate((height, width), 3 if channels >= 3 else 1)
    # At worst the strips do not shrink, and are then copied once to join them.
    return Estimate(2 * pixels.nbytes, strip_bytes(min(height * width, STRIP_PIXELS + width), channels))


def _size_limit(settings: Settings, area: int) -> int | None:
    size, bpp = settings.size, settings.bpp
    return int(size) if size else int(min(bpp, 1000) * area / 8) if bpp else None


def checked_pixels(array: np.ndarray) -> np.ndarray:
    """(H, W, C) in the machine's byte order, without a copy where possible."""
    try:
        pixels = np.asarray(array)
    except (TypeError, ValueError) as error:
        raise InputError(f"pixels must be an array, and this {type(array).__name__} is not one") from error
    if pixels.dtype.kind != "u" or pixels.itemsize > 2:
        found = pixels.dtype if pixels.ndim else type(array).__name__
        raise InputError(f"pixels must be an array of uint8 or uint16, not {found}")
    if not (pixels.ndim == 2 or (pixels.ndim == 3 and 1 <= pixels.shape[2] <= 4)):
        raise InputError(
            f"pixels must have the shape (height, width) or (height, width, 1 to 4), not {pixels.shape}"
        )
    if pixels.size == 0:
        raise InputError(f"the picture is empty: its shape is {pixels.shape}")
    return np.atleast_3d(pixels.astype(f"=u{pixels.itemsize}", copy=False))
