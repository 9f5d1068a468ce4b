"""Lan and DeMets's spending designs, adjusted to keep the t-test's level in small samples."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import optimize, special

from seqlib.core import FloatArray
from seqlib.simulation.draws import Draws

from .crossing import Continuing, continuing
from .request import Judged, Request
from .t_runs import Table, TRuns, pvalue_of, spreads_to_try, without_futility

# The share of an error rate that is spent by the share t of the information.
Spending = Callable[[float, FloatArray], FloatArray]
SPENDING: dict[str, Spending] = {
    "O'Brien-Fleming": lambda rate, t: 2 * special.ndtr(special.ndtri(rate / 2) / np.sqrt(t)),
    "Pocock": lambda rate, t: rate * np.log1p((math.e - 1) * t),
}
# Standard errors left below each rate.
MARGIN = 2.5
# The share of β that is spent on futility is found in hundredths, or else is next to nothing.
SHARES = [1e-6, *(hundredths / 100 for hundredths in range(1, 101))]
# The boundaries lie between these values of z. The lower is a p-value of 0.999.
LOWEST_Z = -3.09
HIGHEST_Z = 8


def nearly_all_at_the_end(rate: float, t: FloatArray) -> FloatArray:
    """For a last look that leaves no room: all but the fixed test."""
    return rate * np.where(t < 1, 0.002 * t, 1)


def keeps_power(request: Request, judged: Judged) -> bool:
    return bool((judged.chances + MARGIN * judged.errors)[:, 1].max() <= request.problem.beta)


def spending_table(request: Request, spend: Spending) -> Judged:
    """The design that spends the largest share of β on futility with which the power holds."""
    designer = _Designer(request, spend)
    if not request.futility:
        return designer.design(0)[0]._replace(beta_share=None)
    best, is_sound = designer.design(1)
    if is_sound:
        return best
    best, is_sound = designer.design(SHARES[0])
    works, fails = 0, len(SHARES) - 1
    while is_sound and fails - works > 1:
        middle = (works + fails) // 2
        trial, holds = designer.design(SHARES[middle])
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
    shares = information / information[-1]
    to_reject = np.diff(spend(alpha / sides, shares), prepend=0)
    to_give_up = np.diff(spend(beta or 1e-99, shares), prepend=0)
    z_alpha = -special.ndtri(request.problem.alpha / sides)
    never = 0 if two_sided else -np.inf
    null = other = Continuing()
    table = []
    level = 0.0
    for k, now in enumerate(information):
        drift = request.effect * math.sqrt(now)
        upper = _solved(partial(null.above, information=now), to_reject[k], HIGHEST_Z, z_alpha)
        gives_up = partial(_gives_up, other, now, drift, two_sided)
        lower = _solved(gives_up, to_give_up[k], max(never, LOWEST_Z), z_alpha)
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
        every = spreads_to_try(request.sizes)
        count = int(min(150_000, 1_000_000 // len(request.looks)) // len(every) ** 0.5)

        def runs(spreads: FloatArray, sigma_known: bool) -> TRuns:
            draws = Draws((request.seed, 9))
            asked = request.sizes, request.problem.two_sided, request.effect
            return TRuns(*asked, spreads, count, draws, spreads**2, sigma_known)

        self.with_t = [runs(spreads, sigma_known=False) for spreads in every]
        self.with_z = [runs(spreads, sigma_known=True) for spreads in every]
        # In a large sample the excess is known to be less than a simulation can show.
        df = min(request.sizes[0]) - 1
        self.most_excess = (2 / df + 1000 / df**2) * request.problem.alpha

    def design(self, share: float) -> tuple[Judged, bool]:
        """Lower the nominal α until the t-test keeps its level; and say if the design is sound."""
        request = self.request
        alpha = nominal = request.problem.alpha
        for _ in range(20):
            beta = share * request.problem.beta
            table, normal_level = table_for_known_sigma(request, self.spend, nominal, beta)
            excess = self._excess(table if request.binding else without_futility(table))
            level = normal_level + min((excess @ [1, MARGIN]).max(), self.most_excess)
            if level <= alpha * (1 + 1e-6):
                break
            nominal *= 0.999 * alpha / level
        tried = [runs.rates(table, 1, runs.widest * request.effect) for runs in self.with_t]
        chances = np.column_stack([normal_level + excess[:, 0], [each.errors[1] for each in tried]])
        errors = np.column_stack([excess[:, 1], [each.se[1] for each in tried]])
        judged = Judged(table, chances, errors, request.cost_of(table, self.with_t[0]), share)
        # Too much futility leaves too few runs for the last look to spend its α on.
        return judged, keeps_power(request, judged) and normal_level > 0.97 * nominal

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


def _gives_up(going: Continuing, now: float, drift: float, two_sided: bool, z: float) -> float:
    return going.above(-z - drift if two_sided else -np.inf, now) - going.above(z - drift, now)


def _solved(chance: Callable[[float], float], wanted: float, start: float, end: float) -> float:
    """Where `chance`, rising from `start` to `end`, is that wanted; or the nearer of the two."""
    if chance(start) >= wanted:
        return start
    if chance(end) <= wanted:
        return end
    return float(optimize.brentq(lambda z: chance(z) - wanted, start, end, xtol=1e-6))
