"""Which shipped pack suits a picture: a glance settles it for a photograph, and a trial for the rest."""

import numpy as np

from csccodec.basis.lookup import DEFAULT_PACK, load_pack
from csccodec.basis.pack import Pack
from csccodec.coding.rate.tuning import step_for_quality
from csccodec.coding.search.source import analyse, used_range
from csccodec.still.trials import sample_of, trial

CANDIDATES = (DEFAULT_PACK, "text")
GLANCE_ROWS = 24
FLAT, SHARP = 4, 40  # differences between neighbours, in 8-bit levels
LEAST_STARKNESS = 0.25  # the share of flat differences, times that of sharp ones among the rest


def choose_pack(pixels: np.ndarray, quality: float) -> Pack:
    if not might_be_text(pixels):
        return load_pack(DEFAULT_PACK)
    sample, step = sample_of(analyse(pixels)), step_for_quality(quality, "psnr")
    return min(map(load_pack, CANDIDATES), key=lambda pack: sum(trial(sample, pack, step)))


def might_be_text(pixels: np.ndarray) -> bool:
    """Whether it is mostly flat, and what is not flat is often sharp."""
    places = np.arange(min(GLANCE_ROWS, len(pixels))) * 0.618 % 1  # even rows could all fall between lines
    rows = pixels[(places * len(pixels)).astype(int), :, pixels.shape[2] // 2]
    black, white = used_range(rows)
    differences = np.abs(np.diff(rows.astype(np.int32))) * 255
    busy, sharp = (np.count_nonzero(differences > limit * (white - black)) for limit in (FLAT, SHARP))
    return bool((differences.size - busy) * sharp > LEAST_STARKNESS * differences.size * busy)
