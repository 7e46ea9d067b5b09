"""The chunks of a lossy picture: its alpha, pack, sample mapping, template and payload."""

from dataclasses import dataclass, replace

import numpy as np

from csccodec.basis.lookup import ADAPT, Basis, is_a_choice, load_pack, pack_name
from csccodec.basis.pack import Pack
from csccodec.coding.model.mapping import CODED_PEAK
from csccodec.coding.payloads.lossless_encoder import encode_lossless
from csccodec.coding.payloads.mapping import write_mapping
from csccodec.coding.payloads.placement import Placement
from csccodec.coding.rate.settings import Settings
from csccodec.coding.rate.tuning import error_bits, step_for_quality
from csccodec.coding.search.efforts import chosen_effort
from csccodec.coding.search.hidden_colour import fill_hidden
from csccodec.coding.search.mapping_fit import channel_ranges, fit_picture, is_clipped
from csccodec.coding.search.source import analyse
from csccodec.coding.search.transfer import linear_gamma
from csccodec.container.chunks import Kind
from csccodec.container.still_file import StillFile, write_still
from csccodec.core.errors import InputError
from csccodec.core.notices import notify
from csccodec.core.picture import Metadata
from csccodec.runtime.host import cached_property
from csccodec.still.layers import colour_of
from csccodec.still.naming_packs import with_pack
from csccodec.still.own_packs import choose_template, suits
from csccodec.still.pack_choice import choose_pack
from csccodec.still.rate_control import Coder, Target, code_to_target, psnr
from csccodec.still.regions import code_regions

_HOPELESS = 3  # a template's rough estimate of its bits, as a multiple of a rival's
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
    cascade = _Cascade(colour, visible, gamma, file, settings, size_limit, given, threads)
    drawn = (
        code_regions(colour, visible, file, settings, size_limit, threads) if is_drawn and not gamma else None
    )
    try:
        predicted = cascade.predicted(drawn)
    except InputError:  # the target is out of its reach
        if drawn is None:
            raise
        return drawn
    if drawn and predicted:
        return min(predicted, drawn, key=cascade.cost)
    return predicted or drawn or cascade.alone(adapt=basis == ADAPT)


@dataclass(frozen=True)
class _Cascade:
    """The ways to code all of a picture's colour with atoms."""

    colour: np.ndarray
    visible: np.ndarray | None
    gamma: float | None
    file: StillFile
    settings: Settings
    size_limit: int | None
    given: Pack | None
    threads: int

    def predicted(self, rival: StillFile | None) -> StillFile | None:
        """None if no template helps, or can come near the `rival`."""
        if not (self.given and self.given.templates):
            return None
        file, target = self._mapped
        source, step = target.source, target.step_for(self.settings)
        if (fit := choose_template(source, self.given, step, self.threads)) is None:
            return None
        if rival and fit.bits > _HOPELESS * 8 * len(
            rival.bodies.get(Kind.GRAPHICS, b"") + rival.bodies.get(Kind.LOSSY, b"")
        ):
            return None
        source = analyse(
            source.pixels, self.settings.tune, (source.colour.black, source.colour.white), fit.prediction
        )
        return self._coded(file, replace(target, source=source), self.given, fit.placement)

    def alone(self, *, adapt: bool) -> StillFile:
        (file, target), pack = self._mapped, self.given
        if pack is None or not suits(target.source, pack, target.step_for(self.settings)):
            pack = choose_pack(target.source.pixels, self.settings.quality)
            if self.given:
                notify(f"it is unlike what the pack was trained on, so it takes {pack_name(pack.id)}")
        return self._coded(file, target, pack, adapt=adapt)

    def cost(self, file: StillFile) -> float:
        """Of a candidate of 8 bits that meets the target: the lower, the better."""
        size, settings = len(write_still(file)), self.settings
        if settings.psnr is not None:
            return size
        closeness = psnr(self.colour, colour_of(file, self.given, self.threads), self.visible)
        error, step = (
            255**2 * self.colour.size / 10 ** (closeness / 10),
            step_for_quality(settings.quality, settings.tune),
        )
        return error if self.size_limit else 8 * size + error_bits(error, step)

    def _coded(
        self,
        file: StillFile,
        target: Target,
        pack: Pack,
        placement: Placement | None = None,
        *,
        adapt: bool = False,
    ) -> StillFile:
        settings = self.settings
        effort = chosen_effort(settings.effort, settings.fast_decode, settings.tune)
        tools = pack.nearest_model(effort.model), effort.filter_of(pack)
        file = with_pack(file, pack, placement, tools, embed=settings.embed_basis)
        return code_to_target(Coder(target, file, pack, settings, self.size_limit, self.threads), adapt=adapt)

    @cached_property
    def _mapped(self) -> tuple[StillFile, Target]:
        """The file with a sample mapping, if it needs one and can have it."""
        colour, visible, settings = self.colour, self.visible, self.settings
        keeps_format_1 = self.given is not None and self.given.version == 1
        fit = None if keeps_format_1 else fit_picture(colour, visible, self.gamma)
        body = write_mapping(fit[0]) if fit else b""
        if fit and (self.size_limit is None or 2 * len(body) <= self.size_limit):
            source = analyse(fit[1], settings.tune, (0, CODED_PEAK))
            return self.file.with_bodies({Kind.MAPPING: body}), Target(source, colour, visible, fit[0])
        target = _unmapped(colour, visible, settings.tune, self.gamma)
        if keeps_format_1:
            _name_shortfalls(target, settings)
        elif fit and target.step_scale < 1:
            notify(f"its outliers need {len(body):,} bytes to be exact, so at this size they blur the rest")
        return self.file, target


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
