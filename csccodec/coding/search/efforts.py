"""One picture and one quantiser to a lossy payload."""

from dataclasses import dataclass, replace

import numpy as np

from csccodec.basis.pack import LARGE, LIGHT, STANDARD, Pack
from csccodec.coding.model.colour import SIGNAL_ONE
from csccodec.coding.model.pyramid import Pyramid, bands
from csccodec.coding.model.quantiser import STEP_ONE, Quantiser
from csccodec.coding.model.restoration import restored_rows
from csccodec.coding.payloads.lossy import Payload, Restoration
from csccodec.coding.search.cascade_admm import RATE_WEIGHT, Schedule
from csccodec.coding.search.descent import CoordinateDescent
from csccodec.coding.search.source import Source
from csccodec.coding.search.trace_figures import trace_pass
from csccodec.coding.search.windows import infer
from csccodec.runtime import map_threads

FIRST_VISITS = (2, 4)  # the coarse levels start far off at the picture's edges, and cost little
FULL_STRENGTH = 64
# The least squared error comes from smoothing faint texture away, which the eye misses.
PERCEPTUAL_SMOOTHING = 0.6
FINEST_FILTERED_STEP = 2 * STEP_ONE  # below this the filter's 16-bit inputs would clip


@dataclass(frozen=True)
class Effort:
    admm: Schedule
    passes: int  # of coordinate descent; with none, only the coarse levels get one
    filter: int | None  # which of the pack's, from quick to thorough
    filtered_passes: int = 0  # more passes, against the error that the filter leaves
    model: int = STANDARD
    smoothing: float = 1  # how much the first plane takes of the correction that would suit its squared error

    def filter_of(self, pack: Pack) -> int | None:
        """The nearest to this effort's that the pack has."""
        return None if self.filter is None or not pack.filters else min(self.filter, len(pack.filters) - 1)


EFFORTS = {
    1: Effort(Schedule(0, 0), 0, None),
    2: Effort(Schedule(0, 0), 1, None),
    3: Effort(Schedule(1, 0), 2, None),
    4: Effort(Schedule(1, 0), 2, 0),
    5: Effort(Schedule(1, 0), 2, 0, 1),
    6: Effort(Schedule(3, 0), 4, 0, 2),
    7: Effort(Schedule(3, 0), 4, 1, 0, LARGE),
    8: Effort(Schedule(6, 0), 4, 1, 1, LARGE),
    9: Effort(Schedule(6, 12), 6, 1, 4, LARGE),
}


def chosen_effort(effort: int, fast_decode: bool, tune: str = "psnr") -> Effort:
    usual = EFFORTS[effort]
    if fast_decode:
        return Effort(usual.admm, usual.passes, None, model=LIGHT)
    return replace(usual, smoothing=PERCEPTUAL_SMOOTHING) if tune == "perceptual" else usual


def search(
    source: Source, pack: Pack, quantiser: Quantiser, effort: Effort, beta: float, threads: int
) -> CoordinateDescent:
    """Find the picture's integers. The result holds them, with their residual."""
    pyramid = Pyramid(pack, source.shape, quantiser, model=effort.model)
    infer(source, pyramid, effort.admm, beta * RATE_WEIGHT, threads)
    # These only made up for the windows' own base outside the picture, which the file does not hold.
    pyramid.codes[-1][:, [0, -1]] = pyramid.codes[-1][:, :, [0, -1]] = 0
    descent = CoordinateDescent(source, pyramid, beta * RATE_WEIGHT, threads)
    trace_pass(descent, "rounded")
    if effort.passes == 0:
        descent.run_coarse_pass(FIRST_VISITS)
        trace_pass(descent, "descent")
    for index in range(effort.passes):
        descent.run_pass(FIRST_VISITS if index == 0 else ())
        trace_pass(descent, "descent")
    return descent


def make_payload(source: Source, found: CoordinateDescent, effort: Effort, threads: int) -> Payload:
    pyramid = found.pyramid
    index, restoration = effort.filter_of(pyramid.pack), None
    if index is not None and pyramid.quantiser.step >= FINEST_FILTERED_STEP:
        for _ in range(effort.filtered_passes):
            _descend_under_filter(found, index, effort, threads)
        restoration = _fit_filter(found, index, effort, threads)
    streams = [pyramid.coded(level, coarse).encode(threads) for level, coarse in enumerate(found.coarse)]
    return Payload(source.colour, pyramid.quantiser, restoration, pyramid.base, streams, pyramid.model)


def correction(found: CoordinateDescent, index: int, band: tuple[int, int]) -> np.ndarray:
    """What one of the pack's filters adds to these rows at full strength, in 8-bit levels."""
    pyramid, coarse = found.pyramid, found.coarse[0]
    full = bytes([FULL_STRENGTH] * pyramid.planes)
    restored = restored_rows(pyramid, coarse, *band, pyramid.pack.filters[index], full)
    return np.multiply(restored - pyramid.rows(0, coarse, *band), 1 / SIGNAL_ONE, dtype=np.float32)


def _descend_under_filter(found: CoordinateDescent, index: int, effort: Effort, threads: int) -> None:
    """No bits go to what the filter restores anyway. Its correction is taken as fixed."""

    def correct(band: tuple[int, int]) -> None:
        change, residual = correction(found, index, band), found.residual[:, slice(*band)]
        change *= _shares(_products(change, residual), effort)[:, None, None]
        residual -= change

    map_threads(correct, bands(found.pyramid.grids[0].signal), threads)
    found.run_pass()
    trace_pass(found, "filtered")
    found.reset_residual()


def _fit_filter(found: CoordinateDescent, index: int, effort: Effort, threads: int) -> Restoration | None:
    def products(band: tuple[int, int]) -> np.ndarray:
        return _products(correction(found, index, band), found.residual[:, slice(*band)])

    totals = np.sum(map_threads(products, bands(found.pyramid.grids[0].signal), threads), axis=0)
    strengths = np.rint(FULL_STRENGTH * _shares(totals, effort)).astype(np.uint8)
    return Restoration(index, strengths.tobytes()) if strengths.any() else None


def _products(change: np.ndarray, residual: np.ndarray) -> np.ndarray:
    return np.array([np.einsum("pyx,pyx->p", change, other) for other in (residual, change)])


def _shares(products: np.ndarray, effort: Effort) -> np.ndarray:
    """Each plane takes as much of the filter's correction as lowers its error."""
    shares = (products[0] / (products[1] + 1e-3)).clip(0, 2)
    shares[0] *= effort.smoothing
    return shares
