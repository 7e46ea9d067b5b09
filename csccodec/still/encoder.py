"""A picture to a .csc file."""

from dataclasses import replace

import numpy as np

from csccodec.basis.file import write_pack
from csccodec.basis.lookup import ADAPT, Basis, is_a_choice, load_pack
from csccodec.coding.payloads.lossless_encoder import encode_lossless
from csccodec.coding.rate.settings import Settings
from csccodec.coding.search.hidden_colour import fill_hidden
from csccodec.container.chunks import Kind
from csccodec.container.header import Header
from csccodec.container.metadata import write_metadata
from csccodec.container.still_file import StillFile, write_still
from csccodec.core.errors import InputError
from csccodec.core.picture import Metadata, Picture
from csccodec.runtime.threads import thread_count


def encode_picture(
    picture: Picture,
    settings: Settings,
    *,
    basis: Basis = None,
    threads: int | None = None,
    origin: bytes = b"",
) -> bytes:
    """`origin` is the body of the chunk that records the source and the settings."""
    threads = thread_count(threads)
    pixels = checked_pixels(picture.pixels)
    height, width, channels = pixels.shape
    header = Header(width, height, channels, bit_depth=8 * pixels.itemsize)
    bodies = {} if picture.metadata == Metadata() else {Kind.METADATA: write_metadata(picture.metadata)}
    if origin:
        bodies[Kind.ORIGIN] = origin
    if settings.lossless:
        bodies[Kind.LOSSLESS] = encode_lossless(pixels, effort=settings.effort, threads=threads)
        return write_still(StillFile(header, bodies))

    from csccodec.still.pack_choice import choose_pack  # slow to import, for SciPy
    from csccodec.still.rate_control import encode_lossy

    given = None if is_a_choice(basis) else load_pack(basis)
    colour, visible = pixels[..., : header.colour_channels], None
    if header.has_alpha:
        bodies[Kind.ALPHA] = encode_lossless(pixels[..., -1:], effort=settings.effort, threads=threads)
        if not pixels[..., -1].all():
            visible = pixels[..., -1] > 0
            colour = fill_hidden(colour, visible)
    pack = given or choose_pack(colour, settings.quality)
    if settings.embed_basis:
        bodies[Kind.PACK] = write_pack(pack)
    file = StillFile(replace(header, pack_id=pack.id), bodies)
    return write_still(encode_lossy(colour, file, pack, settings, threads, visible, adapt=basis == ADAPT))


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
