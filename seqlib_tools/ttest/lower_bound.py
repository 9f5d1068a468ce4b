"""A lower bound on the cost of any test that has these looks and the t-test's guarantees.

The solver's rule may use the data in any way, and two groups are taken to share a σ, so no table
can do better. The bound is computed on a grid.
"""

import math

import numpy as np

from seqlib.numerics import ties

from ..design.optimal_grid import exact_weights, smooth_weights
from ..solver.induction import Solver
from ..solver.state_grid import NEGLECTED, Model, blur_and_spacing
from .request import Request

ROUNDS = 14


def lower_bound_of(request: Request) -> float:
    problem = request.problem
    model = _model(request)
    solver = Solver(model, list(request.looks))
    sigmas = model.sigmas * request.gap
    targets = np.outer(request.limits, np.ones(len(sigmas)))
    smooth = smooth_weights(problem, sigmas)
    exact = exact_weights(problem, sigmas)
    multipliers = solver.settle(smooth, targets, ROUNDS).multipliers * (exact / smooth + 1e-3)
    return solver.settle(exact, targets, ROUNDS, multipliers).bound


def _model(request: Request) -> Model:
    """Its values of σ reach well beyond the range, and those at the ends stand for the rest."""
    problem = request.problem
    low, high = np.log([problem.low, problem.high]) - math.log(request.gap)
    beyond = 0.3 + 4 * min(request.se_of_log_s(0), 0.4)
    last_df = sum(request.sizes[-1]) - request.groups.count
    blur, apart = blur_and_spacing(high - low + beyond, last_df, fineness=1)
    if high - low > 2 * apart:  # the five values of σ that the cost averages are among them
        apart = (high - low) / (4 * ties.ceil((high - low) / 4 / apart))
    steps = np.arange(ties.floor((low - high - beyond) / apart), ties.floor(beyond / apart) + 2)
    return Model(
        sigmas=np.exp(high + apart * steps),
        groups=request.groups,
        two_sided=problem.two_sided,
        tails=(problem.beta / NEGLECTED, problem.reduced().alpha / NEGLECTED),
        blur=blur,
        sized_for=(0, math.exp(high)),
        open_ends=True,
    )
