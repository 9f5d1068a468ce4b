"""Error spending by the estimated information: a rival to compare with, and not an option.

It follows the idea of Mehta and Tsiatis (2001), as a table for one sample. A spread s says that the
study has the share τ = (n / last n) (σ̄ / s)² of the information that it needs. For each s, take
the design for a known σ that has spent α τ² and β τ² by then. The two nominal rates are then moved
toward the same guarantees as ours. That is not confirmed here, and may fail when the looks are
tiny, so simulate the result before you compare with it.
"""

from dataclasses import replace

import numpy as np

from seqlib.core import FloatArray, floats

from ..design.problem import Problem
from .group_sequential import GroupSequentialTTest
from .guarantee import FAR
from .request import Request
from .spending import table_for_known_sigma
from .t_runs import MANY_RUNS, Table
from .table import frozen_table

SPREADS = 20
# The spread is raised by this many of its standard errors, since a small one may be luck.
CAUTION = 0.5
# Each turn moves the nominal rates toward true ones of this share of those asked for.
AIM = 0.99
TURNS = 5


def information_spending(like: GroupSequentialTTest, seed: int = 0) -> GroupSequentialTTest:
    """The rival to a one-sample test, for the same question and on the same looks."""
    assert like.mu1 is not None and like.sigma is not None
    asked = like.mu0, like.mu1, like.alpha, 1 - like.power, *like.sigma
    problem = Problem(*asked, two_sided=like.alternative == "two-sided")
    looks = tuple(n for (n,) in like.sizes)
    request = Request(problem=problem, groups=like.sampled_groups, looks=looks, seed=seed)
    (runs,) = request.all_runs(MANY_RUNS, stream=1)
    sigmas = [*np.geomspace(problem.low, problem.high, 9), 1.15 * problem.high, FAR * problem.high]
    nominal = request.limits
    for _ in range(TURNS):
        table = _table(request, *nominal)
        worst = np.max([request.errors_of(table, s, runs)[0] for s in sigmas], axis=0)
        nominal = np.minimum(nominal * AIM * request.limits / worst, 0.49)
    return replace(like, method="information spending", table=frozen_table(table))


def _table(request: Request, alpha: float, beta: float) -> Table:
    spreads = np.geomspace(request.problem.low / 1.5, request.problem.high, SPREADS)
    limits = np.stack([_limits_at(request, s, alpha, beta) for s in spreads], axis=1)
    edges = np.append(np.sqrt(spreads[1:] * spreads[:-1]), np.inf)
    return [
        np.column_stack([edges / now**0.5 / np.exp(CAUTION * request.doubt(k)), limits[k]])
        for k, now in enumerate(request.information)
    ]


def _limits_at(request: Request, spread: float, alpha: float, beta: float) -> FloatArray:
    """`reject_p` and `stop_p` at each look."""

    def spend(rate: float, t: FloatArray) -> FloatArray:
        return floats(rate * np.minimum(t * (request.problem.high / spread) ** 2, 1) ** 2)

    known = replace(request, problem=replace(request.problem, low=spread, high=spread))
    limits: FloatArray = np.concatenate(table_for_known_sigma(known, spend, alpha, beta)[0])[:, 1:]
    # Once it has all the information, it gives up on whatever the t-test does not find significant.
    is_full = spend(1, request.information / request.information[-1]) > 1 - 1e-9
    limits[is_full] = limits[is_full][0, 0], request.problem.alpha
    limits[-1, 1] = limits[-1, 0]
    return limits
