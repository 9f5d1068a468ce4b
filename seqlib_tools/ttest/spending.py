"""Lan and DeMets's spending designs, adjusted to keep the t-test's level in small samples."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import optimize, special

from seqlib.core import FloatArray
from seqlib.simulation.draws import Draws

from .crossing import Continuing, continuing
from .request import Evaluated, Request
from .t_runs import Table, TRuns, pvalue_of, sd_ratios_to_try, without_futility

# The fraction of an error rate that is spent by the fraction t of the information.
Spending = Callable[[float, FloatArray], FloatArray]
SPENDING: dict[str, Spending] = {
    "O'Brien-Fleming": lambda rate, t: 2 * special.ndtr(special.ndtri(rate / 2) / np.sqrt(t)),
    "Pocock": lambda rate, t: rate * np.log1p((math.e - 1) * t),
}
# Standard errors left below each rate.
MARGIN = 2.5
# The fraction of β that is spent on futility is found in hundredths, or else is next to nothing.
BETA_FRACTIONS = [1e-6, *(hundredths / 100 for hundredths in range(1, 101))]
# The boundaries lie between these values of z. The lower is a p-value of 0.999.
LOWEST_Z = -3.09
HIGHEST_Z = 8


def nearly_all_at_the_end(rate: float, t: FloatArray) -> FloatArray:
    """For a last look that leaves no room: all but the fixed test."""
    return rate * np.where(t < 1, 0.002 * t, 1)


def keeps_power(request: Request, evaluated: Evaluated) -> bool:
    return bool(
        (evaluated.rates + MARGIN * evaluated.standard_errors)[:, 1].max() <= request.problem.beta
    )


def spending_table(request: Request, spend: Spending) -> Evaluated:
    """The design that spends the largest fraction of β on futility with which the power holds."""
    designer = _Designer(request, spend)
    if not request.futility:
        return designer.design(0)[0]._replace(beta_share=None)
    best, is_sound = designer.design(1)
    if is_sound:
        return best
    best, is_sound = designer.design(BETA_FRACTIONS[0])
    works, fails = 0, len(BETA_FRACTIONS) - 1
    while is_sound and fails - works > 1:
        middle = (works + fails) // 2
        trial, holds = designer.design(BETA_FRACTIONS[middle])
        if holds:
            best, works = trial, middle
        else:
            fails = middle
    return best


def table_for_known_sigma(
    request: Request, spend: Spending, alpha: float, beta: float
) -> tuple[Table, float]:
    """The table that would spend these rates if σ were known, and the level that it would have."""
    information = request.information
    two_sided = request.problem.two_sided
    sides = 2 if two_sided else 1
    fractions = information / information[-1]
    to_reject = np.diff(spend(alpha / sides, fractions), prepend=0)
    to_accept = np.diff(spend(beta or 1e-99, fractions), prepend=0)
    z_alpha = -special.ndtri(request.problem.alpha / sides)
    never = 0 if two_sided else -np.inf
    null = other = Continuing()
    table = []
    level = 0.0
    for k, now in enumerate(information):
        drift = request.effect * math.sqrt(now)
        upper = _solved(partial(null.above, information=now), to_reject[k], HIGHEST_Z, z_alpha)
        accepts = partial(_accepts, other, now, drift, two_sided)
        lower = _solved(accepts, to_accept[k], max(never, LOWEST_Z), z_alpha)
        lower = lower if request.futility else never
        level += sides * null.above(upper, now)
        reject_p, stop_p = pvalue_of(np.array([upper, lower]), two_sided)
        table.append(request.written(np.array([[np.inf, reject_p, min(stop_p, 0.999)]]), k, 3))
        if k + 1 < len(information):
            under_null = continuing(lower if request.binding else never, upper, two_sided)
            null = null.within(under_null, now, information[k + 1])
            other = other.within(
                continuing(lower, upper, two_sided) - drift, now, information[k + 1]
            )
    return table, level


class _Designer:
    """The same runs with t and with z show how far the t-test's level exceeds the normal one."""

    def __init__(self, request: Request, spend: Spending) -> None:
        self.request = request
        self.spend = spend
        every = sd_ratios_to_try(request.sizes)
        count = int(min(150_000, 1_000_000 // len(request.looks)) // len(every) ** 0.5)

        def runs(sd_ratios: FloatArray, sigma_known: bool) -> TRuns:
            draws = Draws((request.seed, 9))
            asked = request.sizes, request.problem.two_sided, request.effect
            return TRuns(*asked, sd_ratios, count, draws, sd_ratios**2, sigma_known)

        self.with_t = [runs(sd_ratios, sigma_known=False) for sd_ratios in every]
        self.with_z = [runs(sd_ratios, sigma_known=True) for sd_ratios in every]
        # In a large sample the excess is known to be less than a simulation can show.
        df = min(request.sizes[0]) - 1
        self.most_excess = (2 / df + 1000 / df**2) * request.problem.alpha

    def design(self, fraction: float) -> tuple[Evaluated, bool]:
        """Lower the nominal α until the t-test keeps its level; and say if the design is sound."""
        request = self.request
        alpha = nominal = request.problem.alpha
        for _ in range(20):
            beta = fraction * request.problem.beta
            table, normal_level = table_for_known_sigma(request, self.spend, nominal, beta)
            excess = self._excess(table if request.binding else without_futility(table))
            level = normal_level + min((excess @ [1, MARGIN]).max(), self.most_excess)
            if level <= alpha * (1 + 1e-6):
                break
            nominal *= 0.999 * alpha / level
        tried = [runs.rates(table, 1, runs.widest * request.effect) for runs in self.with_t]
        rates = np.column_stack(
            [normal_level + excess[:, 0], [each.error_rates[1] for each in tried]]
        )
        se = np.column_stack([excess[:, 1], [each.se[1] for each in tried]])
        evaluated = Evaluated(table, rates, se, request.cost_of(table, self.with_t[0]), fraction)
        # Too much futility leaves too few runs for the last look to spend its α on.
        return evaluated, keeps_power(request, evaluated) and normal_level > 0.97 * nominal

    def _excess(self, table: Table) -> FloatArray:
        """At each ratio of the groups' σ, the excess and its standard error."""
        rows = []
        for with_t, with_z in zip(self.with_t, self.with_z, strict=True):
            more = np.zeros(with_t.count)
            for runs, sign in [(with_t, 1), (with_z, -1)]:
                for k, stops in enumerate(runs.stops(table, 1)):
                    more[stops.rejected] += sign * runs.null[k, stops.rejected]
            rows.append([more.mean(), more.std() / math.sqrt(len(more))])
        return np.array(rows)


def _accepts(runs: Continuing, now: float, drift: float, two_sided: bool, z: float) -> float:
    return runs.above(-z - drift if two_sided else -np.inf, now) - runs.above(z - drift, now)


def _solved(chance: Callable[[float], float], wanted: float, start: float, end: float) -> float:
    """Where `chance`, rising from `start` to `end`, is that wanted; or the nearer of the two."""
    if chance(start) >= wanted:
        return start
    if chance(end) <= wanted:
        return end
    return float(optimize.brentq(lambda z: chance(z) - wanted, start, end, xtol=1e-6))
