"""The chunks of a lossy picture: its alpha, its pack, the mapping of its samples, and the payload."""

from dataclasses import replace

import numpy as np

from csccodec.basis.file import write_pack
from csccodec.basis.lookup import ADAPT, Basis, is_a_choice, load_pack
from csccodec.basis.pack import Pack
from csccodec.basis.sections import Tag
from csccodec.coding.model.mapping import CODED_PEAK
from csccodec.coding.payloads.lossless_encoder import encode_lossless
from csccodec.coding.payloads.mapping import write_mapping
from csccodec.coding.rate.settings import Settings
from csccodec.coding.search.efforts import chosen_effort
from csccodec.coding.search.hidden_colour import fill_hidden
from csccodec.coding.search.mapping_fit import channel_ranges, fit_picture, is_clipped
from csccodec.coding.search.source import analyse
from csccodec.coding.search.transfer import linear_gamma
from csccodec.container.chunks import Kind
from csccodec.container.still_file import StillFile
from csccodec.core.notices import notify
from csccodec.core.picture import Metadata
from csccodec.still.pack_choice import choose_pack
from csccodec.still.rate_control import Coder, Target, code_to_target
from csccodec.still.regions import code_regions

_LEAST_UNSCALED = 0.8  # data that fills this share of the range takes the usual step


def encode_lossy(
    pixels: np.ndarray,
    metadata: Metadata,
    file: StillFile,
    settings: Settings,
    size_limit: int | None,
    basis: Basis,
    threads: int,
    *,
    is_drawn: bool = False,
) -> StillFile:
    """`file` with its lossy chunks added. Naming a pack of format 1 keeps the file in format 1.

    A picture that `is_drawn` may get graphic regions.
    """
    header, given = file.header, None if is_a_choice(basis) else load_pack(basis)
    colour, visible = pixels[..., : header.colour_channels], None
    if header.has_alpha:
        alpha = encode_lossless(pixels[..., -1:], effort=settings.effort, threads=threads)
        file = file.with_bodies({Kind.ALPHA: alpha})
        visible = None if pixels[..., -1].all() else pixels[..., -1] > 0
    gamma = linear_gamma(metadata) if settings.tune == "perceptual" else None
    if (
        is_drawn
        and not gamma
        and (drawn := code_regions(colour, visible, file, settings, size_limit, threads))
    ):
        return drawn

    keeps_format_1 = given is not None and given.version == 1
    fit = None if keeps_format_1 else fit_picture(colour, visible, gamma)
    body = write_mapping(fit[0]) if fit else b""
    if fit and (size_limit is None or 2 * len(body) <= size_limit):
        file = file.with_bodies({Kind.MAPPING: body})
        target = Target(analyse(fit[1], settings.tune, (0, CODED_PEAK)), colour, visible, fit[0])
    else:
        target = _unmapped(colour, visible, settings.tune, gamma)
        if keeps_format_1:
            _name_shortfalls(target, settings)
        elif fit and target.step_scale < 1:
            notify(f"its outliers need {len(body):,} bytes to be exact, so at this size they blur the rest")

    pack = given or choose_pack(target.source.pixels, settings.quality)
    if settings.embed_basis:
        file = file.with_bodies({Kind.PACK: _embedded(pack, settings)})
    file = replace(file, header=replace(header, pack_id=pack.id), version=pack.version)
    return code_to_target(Coder(target, file, pack, settings, size_limit, threads), adapt=basis == ADAPT)


def _embedded(pack: Pack, settings: Settings) -> bytes:
    """Without the networks and the filters that this picture cannot use."""
    effort = chosen_effort(settings.effort, settings.fast_decode, settings.tune)
    return write_pack(
        pack, {(Tag.MODEL, pack.nearest_model(effort.model)), (Tag.FILTER, effort.filter_of(pack))}
    )


def _unmapped(colour: np.ndarray, visible: np.ndarray | None, tune: str, gamma: float | None) -> Target:
    """The payload must span the outliers too, so its step shrinks to suit the rest."""
    source = analyse(colour if visible is None else fill_hidden(colour, visible), tune)
    ranges = channel_ranges(list(np.moveaxis(colour, 2, 0)), np.iinfo(colour.dtype).max, visible, gamma)
    scale = min(high - low for low, high in ranges) / (source.colour.white - source.colour.black)
    return Target(
        source, colour, visible, step_scale=scale if scale < _LEAST_UNSCALED else 1, linear_gamma=gamma
    )


def _name_shortfalls(target: Target, settings: Settings) -> None:
    shortfalls = {
        "its dim detail is coded coarsely": target.is_coarser_than_asked(settings),
        "its shadows, in linear light, are coded coarsely": target.linear_gamma,
        "its saturated samples may come back beyond their range": target.original.itemsize > 1
        and is_clipped(target.original, target.visible),
    }
    if found := [shortfall for shortfall, holds in shortfalls.items() if holds]:
        notify(f"with a basis pack of format 1, {' and '.join(found)}. Name a newer pack, or none")
