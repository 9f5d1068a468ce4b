"""The two ways to fill a t-test's table: the solver's optimum, and Lan and DeMets's spending.

Means are in units of mu1 − mu0. A table has an array for each look: se_to, reject_p, stop_p.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, special
from scipy.ndimage import minimum_filter1d

from ...core import FloatArray, Groups, floats
from ...numerics.crossing import Continuing, continuing
from ...results.ordinary import one_tail
from ...solver.induction import Solution, Solver
from ...solver.state_grid import Model, blur_and_spacing
from ..optimal import corrected
from ..optimal_grid import exact_weights, smooth_weights
from ..problem import Problem
from .paths import Paths
from .table_solver import TableSolver

MOST_ROWS = 40
# Standard errors left below each rate.
MARGIN = 2.5
ATTEMPTS = 7
# The share of an error rate that is spent by the share t of the information.
SPENDING: dict[str, Callable[[float, FloatArray], FloatArray]] = {
    "O'Brien-Fleming": lambda rate, t: 2 * special.ndtr(special.ndtri(rate / 2) / np.sqrt(t)),
    "Pocock": lambda rate, t: rate * np.log1p((math.e - 1) * t),
}


class JudgedTable(NamedTuple):
    """A table, with (α, β) and their standard errors wherever it was tried."""

    table: list[FloatArray]
    chances: FloatArray
    errors: FloatArray
    floor: float = 0


@dataclass(frozen=True)
class Request:
    """With `is_scale_free`, the effect is in standard deviations, and σ is 1."""

    problem: Problem
    groups: Groups
    looks: list[int]
    futility: bool
    is_scale_free: bool
    seed: int

    @property
    def side(self) -> str:
        return "two-sided" if self.problem.two_sided else "greater"

    @property
    def gap(self) -> float:
        return abs(self.problem.mu1 - self.problem.mu0)

    @cached_property
    def information(self) -> FloatArray:
        return np.array([1 / np.sum(1 / np.array(self.groups.each(n))) for n in self.looks])

    def paths(self, runs: int) -> list[Paths]:
        """With equal σ, and for two groups with either σ four times the other."""
        ratios: list[list[float]] = [[1], [4]] if self.groups.count == 2 else [[]]
        if len(set(self.groups.each(self.looks[-1]))) > 1:  # Welch's level may then peak between
            ratios += [[1 / 4], [2 if np.diff(self.groups.each(self.looks[-1])) > 0 else 1 / 2]]
        runs, effect = runs // len(ratios) ** 0.5, self.gap / self.problem.high
        spreads = [np.array([*ratio, 1.0]) for ratio in ratios]
        return [
            Paths(self.groups, self.looks, self.side, effect, each, int(runs), self.seed)
            for each in spreads
        ]

    def written(
        self, reject_p: FloatArray, stop_p: FloatArray, se_to: FloatArray, is_last: bool
    ) -> FloatArray:
        """One look's rows, to three digits, and without a row that says the same as the next."""
        alpha = self.problem.alpha
        reject_p = np.minimum(_three_digits(np.maximum(reject_p, 1e-15)), alpha)
        stop_p = np.maximum(_three_digits(np.minimum(stop_p, 0.999)), alpha)
        stop_p = reject_p if is_last else stop_p if self.futility else stop_p + np.inf
        rows = np.column_stack([_three_digits(se_to), reject_p, stop_p])
        return floats(rows[np.append((rows[:-1, 1:] != rows[1:, 1:]).any(axis=1), True)])


def optimal_table(request: Request, with_floor: bool = False) -> JudgedTable | None:
    """None if the last look leaves no room to keep both rates with a margin."""
    problem, gap, looks = request.problem, request.gap, request.looks
    model, edges = _model(request)
    paths, best = request.paths(min(220_000, 2_600_000 // len(looks))), None
    # At a small σ the first look is all but the ordinary test, and Welch's is a little liberal.
    # Of the runs between its boundaries, about a third are rejected later. In a tiny sample the
    # excess can be so large that the first look must keep within α by itself.
    once = [np.array([[np.inf, problem.alpha, problem.alpha]])]
    excess = max(1, *(each.errors(once, 1, 0)[0][0] / problem.alpha for each in paths[1:] or paths))
    share = max((0.965 / excess - 0.35) / 0.65, min(0.5, 0.7 / excess))
    levels = problem.alpha, problem.alpha * share
    options: Any = {"levels": levels, "futility": request.futility, "edges": edges}
    # α is highest where Welch's variance has the fewest degrees of freedom, so design for
    # nearly as few.
    sizes = np.array(request.groups.each(looks[-1]))
    parts = np.where(np.arange(len(sizes)) == sizes.argmin(), 16, 1) / sizes
    fewest = parts.sum() ** 2 / (parts**2 / (sizes - 1)).sum()
    solver = TableSolver(
        replace(model, df_share=(fewest / model.df(looks[-1])) ** 0.8), looks, **options
    )
    sigmas, rates = model.sigmas, np.array([problem.alpha, problem.beta])
    weights = np.ones(1) if request.is_scale_free else smooth_weights(problem, sigmas * gap)
    asked = targets = rates[:, None] + 0 * sigmas
    found = start = solver.settle(weights, 0.98 * targets, 18)
    raised = weights
    # Power is least just below a row's edge, which a large sample can resolve.
    blur = 1 / math.sqrt(2 * solver.layers[-1].df)
    near_edges = np.exp(edges - blur)[(edges < math.log(problem.high / gap) + 0.1) & (blur < 0.06)]
    points = (
        sigmas
        if request.is_scale_free
        else np.array([*sigmas, *near_edges, *sigmas[[0, -1]] * [1e-3, 1e3]])
    )
    owners = sigmas[abs(np.log(points[:, None] / sigmas)).argmin(axis=1)]

    def judged(table: list[FloatArray]) -> tuple[JudgedTable, FloatArray]:
        """The table's error rates, and with their margins, their shares of those asked for."""
        tried = [
            each.errors(table, sigma * gap, max(1 / sigma, each.widest * gap / problem.high))
            for each in paths
            for sigma in points
        ]
        chances, errors = np.swapaxes(tried, 0, 1)
        return JudgedTable(table, chances, errors), (chances + MARGIN * errors) / rates

    misses = []
    for attempt in range(ATTEMPTS):
        filled, seen = judged(_banded(request, solver, found, edges))
        at = np.tile(owners, len(paths))
        used = np.array([filled.chances[at == each, 0].min() for each in sigmas]) / problem.alpha
        misses.append((seen.max() + 0.2 * max(0.78 - used.min(), 0), filled, seen))
        if seen.max() <= 1:
            if best is None or used.min() > min(best.chances[:, 0].min() / problem.alpha, 0.76):
                best = filled
            if (attempt or seen.max(axis=0).min() > 0.985) and (used.min() > 0.76 or attempt > 2):
                break
        if attempt == ATTEMPTS - 1:
            break
        # Where much of α is left unused, observations are made dearer, so that the rule stops.
        raised = np.minimum(
            raised * np.exp(np.clip(20 * (0.82 - used), 0, 2.5)), np.maximum(weights, 0.05)
        )
        # A rate at one σ also hangs on the rows of others, so a miss is made up with interest.
        interest = 1.002 + 0.002 * attempt + 0.025 * max(attempt - 3, 0)
        seen = np.where(seen > 1, seen ** (1 + 0.15 * attempt) * interest, seen * 1.002)
        lowered = corrected(targets, found.rates, sigmas, at, seen.T)
        # Jagged targets would make a jagged table, whose rates swing from row to row.
        width = 1 + 2 * (max(attempt - 2, 0) + (blur < 0.06))
        lowered = targets * minimum_filter1d(lowered / targets, width)
        targets = np.minimum(targets, lowered) if attempt > 2 * (blur >= 0.06) else lowered
        found = solver.settle(raised, targets, 14, found.prices)
    if best is None:
        _, filled, seen = min(misses, key=lambda each: each[0])
        best = _repaired(request, filled, seen, judged)
    if best is None or not with_floor:
        return best
    exact = exact_weights(problem, sigmas * gap)
    prices = start.prices * (exact + 1e-3 * weights) / weights
    return best._replace(
        floor=TableSolver(model, looks, **options).settle(exact, asked, 14, prices).bound
    )


def _repaired(
    request: Request,
    filled: JudgedTable,
    seen: FloatArray,
    judged: Callable[[list[FloatArray]], tuple[JudgedTable, FloatArray]],
) -> JudgedTable | None:
    """Mend a near miss: reject less readily to lower α, and give up less readily to lower β."""
    for _ in range(12):
        excess_alpha, excess_beta = np.maximum(seen.max(axis=0) - 0.997, 0)
        table = []
        for rows in filled.table:
            se_to, reject_p, stop_p = rows.T
            later = special.ndtr(special.ndtri(stop_p.clip(max=1)) + min(3 * excess_beta, 0.5))
            later = np.where(stop_p > request.problem.alpha, later, stop_p)
            is_last = rows is filled.table[-1]
            stricter = reject_p / (1 + excess_alpha * (0.5 if is_last else 2))
            table.append(request.written(stricter, later, se_to, is_last))
        filled, seen = judged(table)
        if seen.max() <= 1:
            return filled
    return None


def _model(request: Request) -> tuple[Model, FloatArray]:
    """The components, and the values of log σ at which a row of the table gives way to the next."""
    problem, two_sided = request.problem, request.problem.two_sided
    first, last = (
        sum(request.groups.each(n)) - request.groups.count for n in np.take(request.looks, [0, -1])
    )
    low, high = np.log([problem.low, problem.high]) - math.log(request.gap)
    tails = problem.beta / 300, one_tail(problem.alpha, request.side) / 300
    if request.is_scale_free:
        top, blur = math.exp(high), blur_and_spacing(0, last, 1)[0]
        return Model(
            np.array([top]), request.groups, two_sided, tails, blur, (top, top), True
        ), np.empty(0)
    # Beyond where the first look can tell σ from the range, the rule is a test of t alone.
    doubt = min(1 / math.sqrt(2 * first), 0.4)
    start, end = low - 0.3 - 1.5 * doubt, high + 0.1 + 2 * doubt
    blur, apart = blur_and_spacing(0.8 * (end - start), last, 1)
    if high - low > 2 * apart:  # the five values of σ that the cost averages are among them
        apart = (high - low) / (4 * math.ceil((high - low) / 4 / apart))
    sigmas = np.exp(
        high
        + apart
        * np.arange((start - 3 * doubt - high) // apart, (end + 2 * doubt - high) // apart + 3)
    )
    # Rows are twice as close within the range, where they save observations.
    knots, places = (
        [start, low - 0.05, high + 0.05, end],
        np.diff([start, low - 0.05, high + 0.05, end]) * [1, 2, 1],
    )
    count = min(math.ceil(places.sum() / max(0.8 * doubt, 0.08)) + 1, MOST_ROWS - 1)
    edges = np.interp(np.linspace(0, places.sum(), count), np.append(0, places.cumsum()), knots)
    return Model(sigmas, request.groups, two_sided, tails, blur, (0, math.exp(high)), True), edges


def _banded(
    request: Request, solver: Solver, found: Solution, edges: FloatArray
) -> list[FloatArray]:
    table = []
    for n, layer in solver.at.items():
        u = np.array([found.choices[n].upper, found.choices[n].lower])[..., 0].clip(-20)
        reject_p, stop_p = special.stdtr(layer.df, -layer.t_at(u)) / one_tail(1.0, request.side)
        se_to = np.append(np.exp(edges) * request.gap / layer.information**0.5, np.inf)
        table.append(request.written(reject_p, stop_p, se_to, n == request.looks[-1]))
    return table


def spending_table(
    request: Request, spend: Callable[[float, FloatArray], FloatArray]
) -> JudgedTable:
    """Spend as much of β on futility as the power allows, and lower α until the t-test keeps it."""
    problem, paths = request.problem, request.paths(min(150_000, 1_000_000 // len(request.looks)))
    effect, nominal = request.gap / problem.high, problem.alpha
    # In a large sample the excess is known to be less than a simulation can show.
    df = min(request.groups.each(request.looks[0])) - 1
    most_excess = 2 / df + 1000 / df**2
    for share in (1, 0.7, 0.45, 0.25, 0.1, 0.01, 1e-6) if request.futility else (0,):
        for _ in range(20):
            table, normal_level = _spent(request, spend, nominal, share * problem.beta)
            more = np.array([each.level_over_normal(table) for each in paths])
            level = normal_level + min((more @ [1, MARGIN]).max(), most_excess * problem.alpha)
            if level <= problem.alpha * (1 + 1e-6):
                break
            nominal *= 0.999 * problem.alpha / level
        tried = [each.errors(table, 1, each.widest * effect) for each in paths]
        chances, errors = np.swapaxes(tried, 0, 1)
        chances[:, 0], errors[:, 0] = more.T
        # Too much futility leaves too few runs for the last look to spend its α on.
        if (chances + MARGIN * errors)[
            :, 1
        ].max() <= problem.beta and normal_level > 0.97 * nominal:
            break
    return JudgedTable(table, np.add(chances, [normal_level, 0]), errors)


def _spent(
    request: Request, spend: Callable[[float, FloatArray], FloatArray], alpha: float, beta: float
) -> tuple[list[FloatArray], float]:
    """The table that would spend these rates if σ were known, and the level that it would have."""
    information, two_sided, sides = (
        request.information,
        request.problem.two_sided,
        1 + request.problem.two_sided,
    )
    shares = information / information[-1]
    rejecting, accepting = (
        np.diff(spend(rate, shares), prepend=0) for rate in (alpha / sides, beta or 1e-99)
    )
    least = -special.ndtri(request.problem.alpha / sides)
    null, other, table, level = Continuing(), Continuing(), [], 0.0
    for k, now in enumerate(information):
        drift = request.gap / request.problem.high * math.sqrt(now)
        upper = _solved(partial(null.above, information=now), rejecting[k], 8, least)
        accepted = partial(_accepted, other, now, drift, two_sided)
        lower = _solved(accepted, accepting[k], 0 if two_sided else -3.09, least)
        lower = lower if request.futility else 0 if two_sided else -np.inf
        level += sides * null.above(upper, now)
        chances = sides * special.ndtr([[-upper], [-lower]])
        table.append(
            request.written(chances[0], chances[1], np.array([np.inf]), now == information[-1])
        )
        if now < information[-1]:
            ends = continuing(lower, upper, two_sided)
            null = null.within(ends, now, information[k + 1])
            other = other.within(ends - drift, now, information[k + 1])
    return table, level


def _accepted(going: Continuing, now: float, drift: float, two_sided: bool, z: float) -> float:
    return going.above(-z - drift if two_sided else -np.inf, now) - going.above(z - drift, now)


def _solved(chance: Callable[[float], float], wanted: float, start: float, end: float) -> float:
    """Where `chance`, rising from `start` to `end`, is that wanted; or the nearer of the two."""
    if chance(start) >= wanted or chance(end) <= wanted:
        return start if chance(start) >= wanted else end
    return float(optimize.brentq(lambda z: chance(z) - wanted, start, end, xtol=1e-6))


def _three_digits(values: FloatArray) -> FloatArray:
    return np.array([float(f"{each:.3g}") for each in values])
