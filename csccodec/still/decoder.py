"""A .csc file to a picture."""

from dataclasses import replace
from numbers import Integral

import numpy as np

from csccodec.basis.lookup import Basis, find_pack
from csccodec.basis.pack import Pack
from csccodec.coding.memory import Estimate, band_bytes, graphic_strip_bytes, pyramid_bytes, strip_bytes
from csccodec.coding.model.geometry import grids
from csccodec.coding.model.mapping import Mapping, mapped_pixels
from csccodec.coding.model.synthesis import Synthesis, checked_synthesis
from csccodec.coding.payloads.graphics import read_graphics
from csccodec.coding.payloads.layers import Layers, reconstruct
from csccodec.coding.payloads.lossless_decoder import decode_lossless, strip_rows
from csccodec.coding.payloads.mapping import read_mapping
from csccodec.container.chunks import Kind, check_pack_version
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
    pack = pack_of(file, basis) if header.pack_id else None
    task = f"decoding {header.width}×{header.height}"
    threads = _estimate(file, pack, scale).threads_within_limit(threads, task)
    palette, prediction = None, prediction_of(file, pack, threads, max_pixels, synthesis)
    if file.is_lossless:
        pixels = _decode_exact(file, Kind.LOSSLESS, header.channels, threads, scale, prediction)
        if Kind.PALETTE in file.bodies and scale == 1:
            palette = read_palette(file.bodies[Kind.PALETTE], pixels, threads)
    else:
        pixels = _decode_colour(file, pack, prediction, threads, scale, synthesis)
        if header.has_alpha:
            pixels = np.dstack([pixels, _decode_exact(file, Kind.ALPHA, 1, threads, scale)])
    return Picture(pixels[..., 0] if header.channels == 1 else pixels, metadata, palette)


def pack_of(file: StillFile, basis: Basis) -> Pack:
    """With the atoms as the file changes them."""
    pack = find_pack(file.header.pack_id, basis, file.bodies.get(Kind.PACK))
    check_pack_version(pack.version, file.version)
    if Kind.ATOM_CHANGES not in file.bodies:
        return pack
    from csccodec.basis.changes import changed_pack  # few files need it

    return changed_pack(pack, file.bodies[Kind.ATOM_CHANGES])


def layers_of(file: StillFile) -> Layers:
    """The colour of a file that is not lossless, without its prediction."""
    shape = (file.header.height, file.header.width, file.header.colour_channels)
    graphics = read_graphics(file.bodies[Kind.GRAPHICS], shape[:2]) if Kind.GRAPHICS in file.bodies else None
    return Layers(shape, file.bodies.get(Kind.LOSSY), graphics)


def prediction_of(
    file: StillFile, pack: Pack | None, threads: int, max_pixels: int, synthesis: Synthesis = "auto"
) -> np.ndarray | None:
    if pack is None or Kind.TEMPLATE not in file.bodies:
        return None
    from csccodec.coding.payloads.prediction import read_prediction  # few files need it

    header = file.header
    shape = header.height, header.width, header.colour_channels
    return read_prediction(
        file.bodies[Kind.TEMPLATE], pack, shape, _coded_type(file), threads, max_pixels, synthesis
    )


def _coded_type(file: StillFile) -> np.dtype:
    return np.dtype(np.uint16) if Kind.MAPPING in file.bodies else file.header.dtype


def mapping_of(file: StillFile) -> Mapping | None:
    """With a mapping, the lossy payload holds 16-bit values whatever the picture's depth."""
    if Kind.MAPPING not in file.bodies:
        return None
    areas = [file.header.height * file.header.width] * file.header.colour_channels
    return read_mapping(file.bodies[Kind.MAPPING], areas, file.header.bit_depth)


def _estimate(file: StillFile, pack: Pack | None, scale: int) -> Estimate:
    header = file.header
    shape, area = (header.height, header.width), header.height * header.width
    result = area * header.channels * header.dtype.itemsize // scale**2
    boxes = 0 if scale == 1 else 16 * min(scale, header.height) * header.width * header.channels
    if Kind.TEMPLATE in file.bodies:  # the prediction is whole even for a preview, and has its cells
        boxes += area * (header.colour_channels * _coded_type(file).itemsize + 1)
    strip = 0
    if payload := file.bodies.get(Kind.LOSSLESS) or file.bodies.get(Kind.ALPHA):
        strip = strip_bytes(
            strip_rows(payload, shape) * header.width, header.channels if file.is_lossless else 1
        )
    if file.is_lossless:
        indices = 2 * area if Kind.PALETTE in file.bodies and scale == 1 else 0
        return Estimate(result + boxes + indices, strip if scale == 1 else 2 * strip)
    layers, planes = layers_of(file), header.colour_channels
    if layers.graphics or pack is None:
        window = layers.window.shape
        under = planes * (pyramid_bytes(pack, window) + window[0] * window[1]) if pack else 0
        work = max(graphic_strip_bytes(layers.strip_shape), strip, band_bytes(window, planes) if pack else 0)
        return Estimate(under + boxes + (1 + header.has_alpha) * result, work if scale == 1 else 2 * work)
    sample_bytes = _coded_type(file).itemsize
    spacing = max(grid.spacing for grid in grids(pack, shape) if grid.spacing <= scale)
    drawn = area * planes * sample_bytes // spacing**2
    # The codes are gone by the time that the drawn colour is copied to join its alpha, or to lose its depth.
    shared = drawn + boxes + max(planes * pyramid_bytes(pack, shape), result + result // header.channels)
    return Estimate(shared, max(band_bytes(shape, planes), strip))


def _decode_exact(
    file: StillFile, kind: Kind, channels: int, threads: int, scale: int, prediction: np.ndarray | None = None
) -> np.ndarray:
    shape = (file.header.height, file.header.width, channels)
    return decode_lossless(
        file.bodies[kind], shape, file.header.dtype, threads=threads, scale=scale, prediction=prediction
    )


def _decode_colour(
    file: StillFile,
    pack: Pack | None,
    prediction: np.ndarray | None,
    threads: int,
    scale: int,
    synthesis: Synthesis,
) -> np.ndarray:
    layers, mapping, dtype = (
        replace(layers_of(file), prediction=prediction),
        mapping_of(file),
        file.header.dtype,
    )
    pixels = reconstruct(layers, pack, _coded_type(file), threads=threads, scale=scale, synthesis=synthesis)
    return mapped_pixels(pixels, mapping, layers.shape[:2], dtype, scale) if mapping else pixels
