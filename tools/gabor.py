"""Writes the `gabor` pack's atoms, with untrained context networks: python -m tools.gabor OUT.cscb"""

from itertools import product
from pathlib import Path

import click
import numpy as np

from csccodec.basis.file import write_pack
from csccodec.basis.lookup import DEFAULT_PACK, load_pack
from csccodec.basis.pack import Pack
from csccodec.coding.search.cascade import Stage
from csccodec.coding.search.rate_prior import RateWeights
from csccodec.training.assembly import integer_levels
from csccodec.training.atoms.shapes import USUAL_STRIDES
from csccodec.training.atoms.warm_start import normalised
from csccodec.training.atoms.wavelet import SPAN, wavelet
from csccodec.training.networks.context import untrained_models

WIDTH = 0.6  # the envelope's standard deviation, in strides


def _wave(stride: int, band: int) -> np.ndarray:
    """A complex Gabor function. With the MDCT's frequencies and phases, its shifts are nearly orthogonal."""
    places = (np.arange(SPAN * stride) - (SPAN * stride // 2 - 1)) / stride - 0.25 * (band > 0)
    phases = np.pi * ((band + 0.5) * places + band / 2 + 0.25) if band else 0
    return np.exp(-0.5 * (places / WIDTH) ** 2 + 1j * phases)


def gabor_stage(stride: int) -> Stage:
    """One atom for each pair of bands, and its mirror image if it is oblique."""
    atoms = []
    for down, across in list(product(range(stride), repeat=2))[1:]:
        column, row = _wave(stride, down), _wave(stride, across)
        atoms += [np.outer(column, way).real for way in ([row, row.conj()] if down and across else [row])]
    return Stage(stride, np.array(atoms), wavelet(stride, SPAN).lowpass)


def gabor_pack() -> Pack:
    stages, random = normalised(list(map(gabor_stage, USUAL_STRIDES))), np.random.default_rng(0)
    counts = [len(stage.atoms) for stage in stages]
    levels = integer_levels(stages, list(map(RateWeights.initial, counts)))
    return Pack(levels, load_pack(DEFAULT_PACK).filters, models=untrained_models(counts, 2, random))


@click.command()
@click.argument("output", type=click.Path(dir_okay=False, path_type=Path))
def main(output: Path) -> None:
    """Write the pack that `csc learn-basis --keep-atoms` completes."""
    output.parent.mkdir(parents=True, exist_ok=True)
    output.write_bytes(write_pack(gabor_pack()))


if __name__ == "__main__":
    main()
