"""The bands of s that a table tells apart, and the values of σ at which it is tried.

Here s is the standard error times √information: an estimate of σ, comparable between looks.
"""

import math

import numpy as np
from scipy import optimize

from seqlib.core import FloatArray, floats
from seqlib.numerics import ties

from .guarantee import FAR
from .request import Request, fixed_power
from .t_runs import in_common_unit, sd_ratios_to_try

# A band spans about this much in log s. Narrower ones would save under 1% on the problems tried.
WIDTH = 0.18
FEWEST = 3
MOST = 8
# The values of σ are at most this far apart in logarithm, and reach this many standard deviations
# of log s beyond an edge. Farther out, nearly every run stays in one band.
WIDEST_STEP = 0.16
REACH = 2.5


def band_edges(request: Request) -> FloatArray:
    """Evenly in logarithm, from where the first look is enough to just under the largest σ."""
    if request.is_scale_free:
        return np.empty(0)
    problem = request.problem
    least = min(max(_first_is_enough(request), problem.low), problem.high)
    span = max(math.log(problem.high / least) + min(request.se_of_log_s(0), 0.3), WIDTH)
    count = int(np.clip(ties.ceil(span / WIDTH), FEWEST, MOST))
    # The end bands are open, so their edges stand well inside the span.
    return problem.high * np.exp(-span * np.linspace(1 - 0.6 / count, 0.3 / count, count - 1))


def sigmas_to_try(request: Request, edges: FloatArray, fineness: int = 1) -> FloatArray:
    """Those that the cost averages over, two far ones, and a lattice wherever runs change bands."""
    problem = request.problem
    if not len(edges):
        return np.array([problem.high])
    first, last = request.se_of_log_s(0), request.se_of_log_s(-1)
    step = min(1.2 * math.sqrt(first * last), WIDEST_STEP) / fineness
    reach = REACH * min(first, 0.35)
    places = np.log(edges / problem.high)
    lowest, highest = (
        ties.floor((places[0] - reach) / step),
        ties.floor((places[-1] + reach) / step),
    )
    lattice = step * np.arange(lowest, highest + 2)
    near = lattice[ties.exceeds(reach, abs(lattice[:, None] - places).min(axis=1))]
    others = [*problem.cost_sigmas, problem.high, edges[0] / FAR, edges[-1] * FAR]
    every = np.sort([*problem.high * np.exp(near), *others])
    return floats(every[np.append(True, ties.exceeds(np.diff(np.log(every)), 0))])


def corner_sigmas(request: Request) -> list[float]:
    """Where the noisier of two groups of unequal size is just at the top of the range.

    If it is the smaller group, Welch's test has few degrees of freedom, and the power is least.
    """
    if request.is_scale_free or request.groups.ratio == 1:
        return []
    unequal = sd_ratios_to_try(request.sizes)[1:]
    return [request.problem.high / in_common_unit(each, request.sizes).max() for each in unequal]


def _first_is_enough(request: Request) -> float:
    """The σ at which the first look alone would have the power."""
    problem = request.problem

    def surplus(log_sigma: float) -> float:
        return fixed_power(problem, request.sizes[0], math.exp(log_sigma)) - (1 - problem.beta)

    low, high = math.log(problem.low), math.log(problem.high)
    if surplus(low) <= 0 or surplus(high) >= 0:
        return problem.low if surplus(low) <= 0 else problem.high
    return math.exp(optimize.brentq(surplus, low, high, xtol=1e-13))
