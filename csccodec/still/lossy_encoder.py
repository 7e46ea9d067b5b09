"""One picture and one quantiser to a lossy payload."""

from dataclasses import dataclass

import numpy as np

from csccodec.basis.pack import Pack
from csccodec.parallel import map_threads
from csccodec.sparse.cascade_inference import RATE_WEIGHT, Schedule
from csccodec.still.colour import SIGNAL_ONE
from csccodec.still.payload import Payload, Restoration
from csccodec.still.pyramid import Pyramid, bands
from csccodec.still.quantiser import STEP_ONE, Quantiser
from csccodec.still.restoration import restored_rows
from csccodec.still.source import Source
from csccodec.still.sweeps import Sweeper
from csccodec.still.windows import infer

FIRST_VISITS = (2, 4)  # the coarse levels start far off at the picture's edges, and cost little
FULL_STRENGTH = 64
FINEST_FILTERED_STEP = 2 * STEP_ONE  # below this the filter's 16-bit inputs would clip


@dataclass(frozen=True)
class Effort:
    admm: Schedule
    sweeps: int  # with none, only the coarse levels are swept
    filter: int | None  # which of the pack's, from quick to thorough


EFFORTS = {
    1: Effort(Schedule(0, 0), 0, None),
    2: Effort(Schedule(0, 0), 1, None),
    3: Effort(Schedule(1, 0), 2, None),
    4: Effort(Schedule(1, 0), 2, 0),
    5: Effort(Schedule(2, 0), 2, 0),
    6: Effort(Schedule(3, 0), 4, 0),
    7: Effort(Schedule(3, 0), 4, 1),
    8: Effort(Schedule(6, 0), 6, 1),
    9: Effort(Schedule(6, 12), 10, 1),
}


def search(
    source: Source, pack: Pack, quantiser: Quantiser, effort: Effort, beta: float, threads: int
) -> Sweeper:
    """Find the picture's integers. The result holds them, with their residual."""
    pyramid = Pyramid(pack, source.shape, quantiser)
    infer(source, pyramid, effort.admm, beta * RATE_WEIGHT, threads)
    # These only made up for the windows' own base outside the picture, which the file does not hold.
    pyramid.codes[-1][:, [0, -1]] = pyramid.codes[-1][:, :, [0, -1]] = 0
    sweeper = Sweeper(source, pyramid, beta * RATE_WEIGHT, threads)
    if effort.sweeps == 0:
        sweeper.sweep_coarse(FIRST_VISITS)
    for index in range(effort.sweeps):
        sweeper.sweep(FIRST_VISITS if index == 0 else ())
    return sweeper


def make_payload(source: Source, found: Sweeper, effort: Effort, threads: int) -> Payload:
    pyramid = found.pyramid
    streams = [pyramid.coded(level, coarse).encode(threads) for level, coarse in enumerate(found.coarse)]
    return Payload(
        source.colour, pyramid.quantiser, _fit_filter(found, effort, threads), pyramid.base, streams
    )


def _fit_filter(found: Sweeper, effort: Effort, threads: int) -> Restoration | None:
    """Each plane takes as much of the filter's correction as lowers its error."""
    pyramid, coarse, filters = found.pyramid, found.coarse[0], found.pyramid.pack.filters
    if effort.filter is None or not filters or pyramid.quantiser.step < FINEST_FILTERED_STEP:
        return None
    index = min(effort.filter, len(filters) - 1)
    full = bytes([FULL_STRENGTH] * pyramid.planes)

    def products(band: tuple[int, int]) -> np.ndarray:
        change = restored_rows(pyramid, coarse, *band, filters[index], full) - pyramid.rows(0, coarse, *band)
        change = np.multiply(change, 1 / SIGNAL_ONE, dtype=np.float32)
        return np.array(
            [np.einsum("pyx,pyx->p", change, other) for other in (found.residual[:, slice(*band)], change)]
        )

    helpful, energy = np.sum(map_threads(products, bands(pyramid.grids[0].signal), threads), axis=0)
    strengths = np.clip(np.rint(FULL_STRENGTH * helpful / (energy + 1e-3)), 0, 2 * FULL_STRENGTH).astype(
        np.uint8
    )
    return Restoration(index, strengths.tobytes()) if strengths.any() else None
