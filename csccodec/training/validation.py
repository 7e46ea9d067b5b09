"""Measuring packs on the inputs that were set aside."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from operator import call
from statistics import fmean
from typing import Any

from csccodec.basis.pack import Pack
from csccodec.compare.measuring.bdrate import Curve, bd_rate
from csccodec.runtime import Executor
from csccodec.training.domain import Domain, Point

QUALITIES = (20, 50, 75, 92)
DEFAULT_QUALITY = QUALITIES.index(75)

Curves = list[Curve]  # one for each held-out input


class Validation:
    def __init__(self, domain: Domain, executor: Executor, samples: Sequence[Any]) -> None:
        self._domain, self._executor, self._samples = domain, executor, samples
        self._known: dict[bytes, Curves] = {}

    def curves(self, pack: Pack) -> Curves:
        """`pack` must have its id."""
        if pack.id not in self._known:
            self._known[pack.id] = self._ladders(partial(self._domain.measure, pack), QUALITIES)
        return self._known[pack.id]

    def peer_curves(self) -> Curves:
        return self._ladders(self._domain.measure_peer, self._domain.peer_levels)

    def beats(self, pack: Pack, rival: Pack) -> bool:
        change = size_change(self.curves(pack), self.curves(rival))
        return change is not None and change < 0

    def usual_bytes(self, pack: Pack) -> float:
        """Of one whole input at the default quality."""
        parts = zip(self.curves(pack), self._domain.shares, strict=True)
        return fmean(curve[DEFAULT_QUALITY][0] / share for curve, share in parts)

    def _ladders(self, measure: Callable[[Any, float], Point], levels: Sequence[float]) -> Curves:
        samples = self._samples
        jobs = (partial(measure, sample, level) for sample in samples for level in levels)
        points = list(self._executor.map(call, jobs))
        return [points[index * len(levels) :][: len(levels)] for index in range(len(samples))]


def size_change(tested: Curves, reference: Curves) -> float | None:
    """The mean BD-rate in percent, over the inputs that have one. A blank picture has none."""
    rates = [_change(*pair) for pair in zip(tested, reference, strict=True)]
    found = [rate for rate in rates if rate is not None and math.isfinite(rate)]
    return fmean(found) if found else None


def _change(tested: Curve, reference: Curve) -> float | None:
    """A template alone may beat the reference's best, so the curves never meet. That point is a bound."""
    if (rate := bd_rate(tested, reference).percent) is not None:
        return rate
    size, quality = reference[-1]
    least = min((own_size for own_size, own in tested if quality <= own), default=size)
    return 100 * (least / size - 1) if least < size else None
