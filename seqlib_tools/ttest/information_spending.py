"""Error spending by the estimated information: a rival to compare with, and not an option.

It follows the idea of Mehta and Tsiatis (2001), as a table for one sample. A standard deviation s
says that the study has the fraction τ = (n / last n) (σ̄ / s)² of the information that it needs.
For each s, take the design for a known σ that has spent α τ² and β τ² by then. The two nominal
rates are then moved toward the same guarantees as ours. That is not confirmed here, and may fail
when the looks are tiny, so simulate the result before you compare with it.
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

SD_COUNT = 20
# The standard deviation is raised by this many of its standard errors, since a small one may be
# luck.
CAUTION = 0.5
# Each iteration moves the nominal rates toward true ones of this fraction of those asked for.
AIM = 0.99
ITERATIONS = 5


def information_spending(like: GroupSequentialTTest, seed: int = 0) -> GroupSequentialTTest:
    """The rival to a one-sample test, for the same question and on the same looks.

    Parameters
    ----------
    like
        A test from `design_ttest`, stated by `mu1` and `sigma`.
    seed
        That of the runs on which the rival is tuned.

    Returns
    -------
    GroupSequentialTTest

    Examples
    --------
    >>> from seqlib_tools import design_ttest
    >>> from seqlib_tools.compendium import information_spending
    >>> ours = design_ttest(mu1=1, sigma=(1, 1.5), looks=[12, 24], boundaries="Pocock")
    >>> information_spending(ours).sizes
    ((12,), (24,))
    """
    assert like.mu1 is not None and like.sigma is not None
    asked = like.mu0, like.mu1, like.alpha, 1 - like.power, *like.sigma
    problem = Problem(*asked, two_sided=like.alternative == "two-sided")
    looks = tuple(n for (n,) in like.sizes)
    request = Request(problem=problem, groups=like.sampled_groups, looks=looks, seed=seed)
    (runs,) = request.all_runs(MANY_RUNS, stream=1)
    sigmas = [*np.geomspace(problem.low, problem.high, 9), 1.15 * problem.high, FAR * problem.high]
    nominal = request.limits
    for _ in range(ITERATIONS):
        table = _table(request, *nominal)
        worst = np.max([request.errors_of(table, s, runs)[0] for s in sigmas], axis=0)
        nominal = np.minimum(nominal * AIM * request.limits / worst, 0.49)
    return replace(like, method="information spending", table=frozen_table(table))


def _table(request: Request, alpha: float, beta: float) -> Table:
    sds = np.geomspace(request.problem.low / 1.5, request.problem.high, SD_COUNT)
    limits = np.stack([_limits_at(request, s, alpha, beta) for s in sds], axis=1)
    edges = np.append(np.sqrt(sds[1:] * sds[:-1]), np.inf)
    return [
        np.column_stack([edges / now**0.5 / np.exp(CAUTION * request.se_of_log_s(k)), limits[k]])
        for k, now in enumerate(request.information)
    ]


def _limits_at(request: Request, sd: float, alpha: float, beta: float) -> FloatArray:
    """`reject_p` and `stop_p` at each look."""

    def spend(rate: float, t: FloatArray) -> FloatArray:
        return floats(rate * np.minimum(t * (request.problem.high / sd) ** 2, 1) ** 2)

    known = replace(request, problem=replace(request.problem, low=sd, high=sd))
    limits: FloatArray = np.concatenate(table_for_known_sigma(known, spend, alpha, beta)[0])[:, 1:]
    # Once it has all the information, it stops for futility on whatever the t-test does not find
    # significant.
    is_full = spend(1, request.information / request.information[-1]) > 1 - 1e-9
    limits[is_full] = limits[is_full][0, 0], request.problem.alpha
    limits[-1, 1] = limits[-1, 0]
    return limits
