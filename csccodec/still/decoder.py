"""A .csc file to a picture."""

from numbers import Integral

import numpy as np

from csccodec.basis.lookup import Basis, find_pack
from csccodec.basis.pack import Pack
from csccodec.coding.model.downscaling import box_means
from csccodec.coding.model.mapping import Mapping, mapped_pixels
from csccodec.coding.model.synthesis import Synthesis, checked_synthesis
from csccodec.coding.payloads.lossless_decoder import decode_lossless
from csccodec.coding.payloads.lossy_decoder import decode_lossy
from csccodec.coding.payloads.mapping import read_mapping
from csccodec.container.chunks import Kind
from csccodec.container.limits import DEFAULT_MAX_PIXELS
from csccodec.container.still_file import StillFile, read_still
from csccodec.core.errors import InputError
from csccodec.core.picture import Picture
from csccodec.runtime.threads import thread_count
from csccodec.still.palette import read_palette

SCALES = (1, 2, 4, 16)


def decode_picture(
    data: bytes,
    *,
    basis: Basis = None,
    threads: int | None = None,
    scale: int = 1,
    max_pixels: int = DEFAULT_MAX_PIXELS,
    synthesis: Synthesis = "auto",
) -> Picture:
    """`scale` divides each side, rounding up. Grey comes back as (H, W)."""
    threads, synthesis = thread_count(threads), checked_synthesis(synthesis)
    if not isinstance(scale, Integral) or scale not in SCALES:
        raise InputError(f"scale must be 1, 2, 4 or 16, not {scale!r}")
    scale = int(scale)
    file = read_still(data, max_pixels)
    header, metadata = file.header, file.metadata()
    palette = None
    if Kind.LOSSLESS in file.bodies:
        pixels = _decode_exact(file, Kind.LOSSLESS, header.channels, threads, scale)
        if Kind.PALETTE in file.bodies and scale == 1:
            palette = read_palette(file.bodies[Kind.PALETTE], pixels, threads)
    else:
        pixels = _decode_colour(file, basis, threads, scale, synthesis)
        if header.has_alpha:
            pixels = np.dstack([pixels, _decode_exact(file, Kind.ALPHA, 1, threads, scale)])
    return Picture(pixels[..., 0] if header.channels == 1 else pixels, metadata, palette)


def pack_of(file: StillFile, basis: Basis) -> Pack:
    """With the atoms as the file changes them."""
    pack = find_pack(file.header.pack_id, basis, file.bodies.get(Kind.PACK))
    if Kind.ATOM_CHANGES not in file.bodies:
        return pack
    from csccodec.basis.changes import changed_pack  # few files need it

    return changed_pack(pack, file.bodies[Kind.ATOM_CHANGES])


def mapping_of(file: StillFile) -> Mapping | None:
    """With a mapping, the lossy payload holds 16-bit values whatever the picture's depth."""
    if Kind.MAPPING not in file.bodies:
        return None
    areas = [file.header.height * file.header.width] * file.header.colour_channels
    return read_mapping(file.bodies[Kind.MAPPING], areas, file.header.bit_depth)


def _decode_exact(file: StillFile, kind: Kind, channels: int, threads: int, scale: int) -> np.ndarray:
    shape = (file.header.height, file.header.width, channels)
    return box_means(decode_lossless(file.bodies[kind], shape, file.header.dtype, threads=threads), scale)


def _decode_colour(
    file: StillFile, basis: Basis, threads: int, scale: int, synthesis: Synthesis
) -> np.ndarray:
    header = file.header
    pack = pack_of(file, basis)
    shape = (header.height, header.width, header.colour_channels)
    mapping = mapping_of(file)
    dtype = np.uint16 if mapping else header.dtype
    pixels = decode_lossy(
        file.bodies[Kind.LOSSY], pack, shape, dtype, threads=threads, scale=scale, synthesis=synthesis
    )
    return mapped_pixels(pixels, mapping, shape[:2], header.dtype, scale) if mapping else pixels
