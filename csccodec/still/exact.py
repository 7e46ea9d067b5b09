"""The chunks of a lossless picture."""

import numpy as np

from csccodec.basis.pack import Pack
from csccodec.coding.model.pyramid import bands
from csccodec.coding.payloads.lossless_encoder import encode_lossless, is_guided
from csccodec.coding.rate.settings import Settings
from csccodec.container.chunks import Kind
from csccodec.container.compression import compress
from csccodec.container.fields import pack_sized
from csccodec.container.still_file import StillFile
from csccodec.core.errors import InputError
from csccodec.core.picture import Palette
from csccodec.still.naming_packs import with_pack
from csccodec.still.palette import MAX_ENTRIES, index_type, sorted_entries


def encode_exact(
    pixels: np.ndarray,
    palette: Palette | None,
    file: StillFile,
    settings: Settings,
    pack: Pack | None,
    threads: int,
    room: int,
) -> StillFile:
    """`file` with its lossless chunks, which are valid only if they take no more than `room` bytes.

    It needs the pack only if a template of that helps.
    """
    placement = prediction = None
    if pack and pack.templates:
        from csccodec.coding.search.templates.fitting import fit_guide  # slow to import, for SciPy

        placement, prediction = fit_guide(pixels[..., : file.header.colour_channels], pack, threads) or (
            None,
            None,
        )
    payload = encode_lossless(
        pixels, effort=settings.effort, threads=threads, room=room, prediction=prediction
    )
    if pack and placement and is_guided(payload):
        file = with_pack(file, pack, placement, (None, None), embed=settings.embed_basis)
    if palette:
        _check_palette(palette, pixels)
        file = file.with_bodies({Kind.PALETTE: _write_palette(palette, settings.effort, threads)})
    return file.with_bodies({Kind.LOSSLESS: payload})


def _check_palette(palette: Palette, pixels: np.ndarray) -> None:
    colours, indices = palette.colours, palette.indices
    if not (
        (colours.shape[1:], colours.itemsize) == (pixels.shape[2:], pixels.itemsize)
        and indices.shape == pixels.shape[:2]
        and indices.max() < len(colours) <= MAX_ENTRIES
        and all(np.array_equal(colours[indices[a:b]], pixels[a:b]) for a, b in bands(pixels.shape[:2]))
    ):
        raise InputError("the picture's palette and indices do not give its pixels")


def _write_palette(palette: Palette, effort: int, threads: int) -> bytes:
    colours = palette.colours
    table = pack_sized(compress(colours.astype(f"<u{colours.itemsize}").tobytes()))
    keys, order = sorted_entries(colours)
    entry_ranks = np.empty(len(keys), index_type(len(keys)))
    entry_ranks[order] = np.arange(len(keys)) - np.searchsorted(keys, keys)
    ranks = entry_ranks[palette.indices]
    return table + (encode_lossless(ranks[..., None], effort=effort, threads=threads) if ranks.any() else b"")
