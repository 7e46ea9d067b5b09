"""Whether a user's own pack suits a picture, and which of its templates predicts it."""

import math
from dataclasses import replace

from csccodec.basis.lookup import find_pack
from csccodec.basis.pack import Pack
from csccodec.coding.payloads.placement import write_placement
from csccodec.coding.search.source import Source
from csccodec.coding.search.templates.fitting import Fit, fit_templates
from csccodec.core.errors import BasisError
from csccodec.still.trials import sample_of, trial

# Shares of a picture's cost that a template is thought to leave. Between these two, a trial decides.
_SURE_SHARE, _HOPELESS_SHARE, _CLEAR_LEAD = 0.8, 0.99, 0.9
# Even at a coarse step, the faint traces of what has gone must be masked.
_COARSEST_FITTED_STEP = 20.0
# Of a trial's bits: its own error, and the lead asked of a pack that learned from what templates leave.
_TOLERANCE, _PROOF = 0.015, 0.02


def choose_template(source: Source, pack: Pack, step: float, threads: int) -> Fit | None:
    level = (source.colour.white - source.colour.black) / 255
    found = fit_templates(source.pixels, pack, min(step, _COARSEST_FITTED_STEP) * level, threads)
    fits = [fit for fit in found if fit.share < min(_HOPELESS_SHARE, found[0].share / _CLEAR_LEAD)]
    rivals: list[Fit | None] = [*fits] if fits and fits[0].share < _SURE_SHARE else [None, *fits]

    def cost(fit: Fit | None) -> float:
        sample = sample_of(replace(source, prediction=fit.prediction if fit else None))
        side_bits = 8 * len(write_placement(fit.placement)) if fit else 0
        return sum(trial(sample, pack, step)) + side_bits * math.prod(sample.shape) / math.prod(source.shape)

    return min(rivals, key=cost) if len(rivals) > 1 else rivals[0]


def suits(source: Source, pack: Pack, step: float) -> bool:
    """Whether the pack codes a picture, with no template, as well as the one that it was trained from."""
    if not pack.start_id:
        return True
    try:
        start = find_pack(pack.start_id, None)
    except BasisError:
        return True
    sample = sample_of(source)
    own, general = (trial(sample, each, step) for each in (pack, start))
    return sum(own) - sum(general) <= general[0] * (-_PROOF if pack.templates else _TOLERANCE)
