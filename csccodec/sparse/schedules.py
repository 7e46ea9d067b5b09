"""Where ADMM's ρ starts, and how it moves."""

import math
from typing import Literal

import numpy as np

from csccodec.sparse.convolution import Convolution
from csccodec.sparse.problem import Problem

Schedule = Literal["adaptive", "rising", "fixed"]


def starting_rho(problem: Problem, convolution: Convolution) -> float:
    """The best ρ grows with the filters' energy, and with β as a share of the β that allows no codes."""
    add_responses = convolution.analysis(problem.signal)
    blanks = ((maps, problem.no_codes().select(maps).dense()) for maps in problem.blocks)
    strongest = max(float(np.abs(add_responses(maps, blank)).max()) for maps, blank in blanks)
    beta = problem.prior.as_convex().beta * problem.typical_weight
    share = min(max(beta / strongest, 1e-5), 1.0) if strongest else 1.0
    return 1.3 * convolution.mean_gain * share**0.8


def next_rho(
    schedule: Schedule, rho: float, ceiling: float, number: int, primal: float, dual: float
) -> float:
    """ρ after iteration `number`. Only a rising ρ reaches the `ceiling`."""
    if schedule == "rising":
        return max(rho, min(1.05 * rho, ceiling))
    # Changes come at the square numbers: ever more rarely, so that they cannot keep ADMM from converging.
    if schedule == "fixed" or number < 4 or math.isqrt(number) ** 2 != number or not primal or not dual:
        return rho
    # At the best ρ the ratio lies anywhere in this band, so only what is beyond it is corrected.
    imbalance = primal / dual / min(max(primal / dual, 0.3), 2.0)
    return rho * min(max(math.sqrt(imbalance), 0.5), 2.0)
