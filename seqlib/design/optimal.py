"""The test of least ASN for a schedule of looks, with both error rates held over a range of σ.

The solver takes the data to be normal, and two groups to have one σ. Its rule is then simulated as
it will be used, and the solver's targets are moved by whatever the simulation shows to be missing.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from ..core import UnreachableError, Values
from ..procedures.optimal import OptimalTest
from .conditions import conditions_at, corners
from .induction import Solution, Solver
from .problem import Problem, adapted
from .selection import cost_of
from .state_grid import Layer, Model, blur_and_spacing, corrected
from .tuning import CONFIRM_MARGIN, Tuned, Tuner

MOST_LOOKS, MOST_STAGES = 3000, 10
# A test further than this above its floor is solved again, on a finer grid.
WIDEST_GAP = 0.06
# Standard errors aimed below each rate, so that calibration's fresh check seldom fails.
MARGIN = 5
# Places between the boundaries at which the next stage's size is tabulated.
PLACES = 17
# Siegmund's constant: the mean overshoot of a Gaussian walk, in standard deviations of a step.
OVERSHOOT = 0.583


def optimal(tuner: Tuner) -> Tuned:
    """The calibrated test, and its floor."""
    tuned = solved(tuner)
    # With noise, most of the gap is the price of that, which no care will close.
    if (cost := cost_of(tuned.test, tuner)) > (
        1 + WIDEST_GAP
    ) * tuned.floor and not tuner.problem.noise:
        again = solved(tuner, fineness=1.4)
        return replace(again if cost_of(again.test, tuner) < cost else tuned, floor=again.floor)
    return tuned


def solved(tuner: Tuner, fineness: float = 1) -> Tuned:
    problem = tuner.problem
    solver, weights, exact_weights, targets, start = _prepared(problem, fineness)
    rounds = round(11 * fineness)
    lowest = solver.settle(
        exact_weights, targets, rounds - 1, start.prices * exact_weights / weights
    )
    floor = lowest.bound
    if problem.stages == 1:
        floor = problem.groups * math.ceil(_known_sigma_size(problem, problem.high) * 0.999)
    first = 0 if problem.noise else lowest.first
    found = solver.settle(weights, targets, rounds, start.prices, first)
    test = adapted(_test(problem, solver, found), problem)
    conditions = conditions_at(problem, problem.sigmas()) + corners(problem)
    # The fewer the conditions at which a rate is near its limit, the more runs each can have.
    near = len(conditions) * (found.rates > 0.9 * targets).any(axis=0).mean()
    more = 1 if problem.noise else np.clip(min(12 / max(near, 1), 24 / (problem.stages or 8)), 1, 5)
    runs, rates = int(tuner.runs(test) * more), np.array([problem.alpha, problem.beta])
    at = np.array([each.sigma for each in conditions]) / abs(problem.mu1 - problem.mu0)
    shares = [0.05] * (4 if problem.noise else problem.groups - 1) + [0.5, 1, 1]
    for number, share in enumerate(shares):
        chances, errors = tuner.fresh_errors(test, conditions, int(runs * share), 200 + number)
        if share == 1 and (chances + CONFIRM_MARGIN * errors <= rates).all():
            return Tuned(test, chances, errors, floor)
        # A condition far from its limit had few runs; the margin is for a full set.
        errors = np.minimum(errors * share**0.5, np.sqrt(chances / runs))
        seen = (chances + MARGIN * errors) / rates
        targets = corrected(targets, found.rates, solver.model.sigmas, at, seen.T)
        first = found.first if share > 0.05 else first
        found = solver.settle(weights, targets, rounds, found.prices, first)
        test = adapted(_test(problem, solver, found), problem)
    return replace(tuner.confirmed(test, conditions, runs), floor=floor)


def _prepared(problem: Problem, fineness: float) -> tuple[Solver, Values, Values, Values, Solution]:
    """The solver, its smooth and exact weights, its targets, and a rough first solution."""
    stages, least, last = _schedule(problem)
    gap, span = abs(problem.mu1 - problem.mu0), math.log(problem.high / problem.low)
    blur, apart = blur_and_spacing(span, last * problem.groups, fineness)
    sigmas = np.geomspace(problem.low, problem.high, 4 * math.ceil(span / 4 / apart) + 1)
    if not np.isclose(sigmas, problem.guess).any() and problem.cost == "guess":
        sigmas = np.sort([*sigmas, problem.guess])
    rates = np.array([[problem.alpha], [problem.beta]])
    tails = problem.beta / 300, problem.reduced().alpha / 300
    model = Model(sigmas / gap, problem.sampled_groups, problem.two_sided, tails, blur)
    exact, weights = weights_at(problem, sigmas), weights_at(problem, sigmas, smooth=True)
    targets, fine = rates + 0 * sigmas, replace(model, fineness=fineness)
    if stages is None:
        looks = _ladder(problem, least, last, 1.05 if last > 60 * problem.batch else 1)
        # Leaving out looks costs about a quarter of those skipped; a third keeps the floor safe.
        skipped = np.diff(looks, prepend=looks[0] - problem.batch) - problem.batch
        solver = Solver(fine, looks, charged=problem.groups * (np.array(looks) - skipped / 3))
        rough = Solver(model, _ladder(problem, least, last, 1.25)) if looks[30:] else solver
        return solver, weights, exact, targets, rough.settle(weights, targets, 8)
    smallest = 0.6 * _known_sigma_size(problem, problem.low) / stages
    start = Solver(model, _ladder(problem, smallest, last, 1.4), stages).settle(weights, targets, 8)
    ratio = (1.1 if span < 0.5 else 1.16) ** (1 / fineness)
    solver = Solver(fine, _ladder(problem, start.first / 1.5, last, ratio), stages)
    return solver, weights, exact, targets, start


def _schedule(problem: Problem) -> tuple[int | None, int, int]:
    """The number of stages, if it limits anything; and the least and greatest size at a look."""
    stages, least, fixed = (
        problem.stages,
        problem.in_batches(2),
        _known_sigma_size(problem, problem.high),
    )
    if stages == 1:  # the least fixed size, with room for calibration's margin
        size = int(min(problem.in_batches(max(1.01 * fixed, 2)), problem.schedule.last))
        return None, size, size
    # Even without a cap, too few runs get this far for a longer horizon to matter.
    horizon = (fixed + 3) * min(4, 1 + 0.7 * (stages or 9)) * (1.5 if problem.noise else 1)
    last = problem.in_batches(min(horizon, problem.schedule.last))
    if stages is not None and stages >= (last - least) / problem.batch + 1:
        stages = None
    if (stages or 0) > MOST_STAGES or (stages is None and last / problem.batch > MOST_LOOKS):
        raise UnreachableError(
            f"the solver's limit is {MOST_STAGES} stages of free size, or {MOST_LOOKS:,} looks "
            f"a batch apart. Give stages={MOST_STAGES} or fewer, or no stages and "
            f"batch={math.ceil(4 * (fixed + 3) / MOST_LOOKS * 1.5)} or more."
        )
    return stages, least, last


def weights_at(problem: Problem, sigmas: Values, smooth: bool = False) -> Values:
    """How much the ASN counts at each σ.

    In the `smooth` weights every σ gets some; otherwise the solver would treat its observations as
    free. They also vary slowly, or a large sample would err more often between the σ that count.
    """
    logs, centres = np.log(sigmas), problem.cost_sigmas
    if not smooth:
        return np.array([np.interp(np.log(centres), logs, one).mean() for one in np.eye(len(logs))])
    least = np.ptp(logs) / len(logs) / 3 + 1e-9
    width = np.clip(0.007 * _known_sigma_size(problem, centres) ** 0.5, least, 0.15)
    bumps = np.exp(-(((logs[:, None] - np.log(centres)) / width) ** 2) / 2)
    small = np.minimum(centres.max() / sigmas, 1) ** 2 * 0.03 / len(sigmas)
    return (bumps / bumps.sum(axis=0)).mean(axis=1) + small


def _test(problem: Problem, solver: Solver, found: Solution) -> OptimalTest:
    """The solution as tables over the sample's variance, which the test interpolates."""
    sigmas, start, stages = solver.model.sigmas, solver.at[found.first], solver.stages
    ends = np.clip(_log_variances(start)[[0, -1]], *2 * np.log(sigmas[[0, -1]]) + [-3.5, 2.5])
    log_v = np.linspace(ends[0], ends[1], max(math.ceil(np.ptp(ends) / 0.09), 9))
    offset, looks = sigmas[0] ** 2 / 4, [n for n in solver.looks if n >= found.first]
    sizes = [looks] if stages is None else [looks[:1], *[looks[1:] or looks] * (stages - 1)]

    def boundaries(n: int, stage: int) -> Values:
        layer, (lower, upper, *_) = solver.at[n], found.choices[n]
        both, own = np.array([lower[:, stage], upper[:, stage]]), _log_variances(layer)
        error = np.exp(layer.rows) / layer.information**0.5
        # A very precise sample has mu1 beyond the last column. The midpoint then divides them.
        lead = layer.t_at(both) * error - 0.5
        lead = np.where(both > layer.u[-1], np.maximum(lead, 0), lead)
        if stages is None and n < looks[-1]:  # looks that were left out make for wider boundaries
            step = looks[looks.index(n) + 1] - n
            more = OVERSHOOT * error * (step**0.5 - problem.batch**0.5) / n**0.5
            # So many looks would also wear down a boundary that stands at the end of the columns.
            more = more + error * np.array([both[0] < layer.u[0], both[1] > layer.u[-1]])
            lead += [[-1], [1]] * more * (both[0] < both[1])
        inside = log_v.clip(own[0], own[-1])
        x = np.array([np.interp(inside, own, each / (np.exp(own) + offset)) for each in lead])
        return n * x * (np.exp(inside) + offset) / (np.exp(log_v) + offset)

    def growth(n: int, stage: int) -> Values:
        layer, (lower, upper, skipped, *_) = solver.at[n], found.choices[n]
        if skipped is None:
            return np.ones((len(log_v), PLACES))
        ratios = (
            np.take(solver.looks, solver.looks.index(n) + 1 + skipped[:, stage].astype(int)) / n
        )
        places = np.linspace(layer.t_at(lower[:, stage]), layer.t_at(upper[:, stage]), PLACES).T
        table = np.array(
            [np.interp(t, layer.t, row) for t, row in zip(places, ratios, strict=True)]
        )
        return np.transpose([np.interp(log_v, _log_variances(layer), each) for each in table.T])

    both = [np.array([boundaries(n, k) for n in each]) for k, each in enumerate(sizes)]
    return OptimalTest(
        **problem.means,
        first_stage=found.first,
        max_n=int(min(problem.schedule.last, 9 * looks[0])) if problem.stages == 1 else looks[-1],
        batch=problem.batch,
        stages=1 if problem.stages == 1 else stages,
        about_mean=True,
        offset=float(f"{offset:.6g}"),
        log_spreads=_frozen(ends),
        sizes=tuple(map(tuple, sizes)),
        lower=tuple(_frozen(each[:, 0]) for each in both),
        upper=tuple(_frozen(each[:, 1]) for each in both),
        growth=tuple(_frozen([growth(n, k) for n in each]) for k, each in enumerate(sizes[:-1])),
    )


def _log_variances(layer: Layer) -> Values:
    """For each row, the log of the variance as the test sees it: with divisor n, of both groups."""
    return 2 * layer.rows + math.log(layer.df / layer.n)


def _known_sigma_size(problem: Problem, sigma: Values) -> Values:
    """The size, in each group, of the fixed test with σ known."""
    one = problem.reduced()
    return (
        problem.groups
        * (special.ndtri([one.alpha, one.beta]).sum() * sigma / (one.mu1 - one.mu0)) ** 2
    )


def _ladder(problem: Problem, least: float, last: int, ratio: float) -> list[int]:
    """Sizes at which looks can fall, at least about `ratio` apart."""
    sizes = [last]
    while (
        n := min(int(problem.schedule.nearest(sizes[-1] / ratio)), sizes[-1] - problem.batch)
    ) >= max(least, 2):
        sizes.append(n)
    return sizes[::-1]


def _frozen(table: Any) -> Any:
    # The shift keeps a ratio of whole numbers, such as 19/16, off a tie in rounding.
    values = np.round(np.add(table, 1e-9), 3).tolist()
    return tuple(map(_frozen, values)) if np.ndim(values) > 1 else tuple(values)
