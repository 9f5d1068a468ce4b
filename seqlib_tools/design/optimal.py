"""The test of least ASN for a schedule of looks, with both error rates held over a range of σ.

The solver takes the data to be normal, and two groups to have one σ. Its rule is then simulated as
it will be used, and the solver's targets are moved by whatever the simulation shows to be missing.
`optimal_grid` puts the problem to the solver, and `solver.tabulation` turns its answer into a test.
"""

import math
from dataclasses import replace

import numpy as np

from seqlib.core import FloatArray, Rule, floats
from seqlib.numerics import ties

from ..procedures.optimal import OptimalTest
from ..solver.induction import Solution
from ..solver.tabulation import tabulated
from .conditions import Condition, conditions_at, corners
from .optimal_grid import GridProblem, grid_problem
from .problem import Problem, adapted
from .selection import cost_of
from .tuning import CONFIRM_MARGIN, WIDEST_GAP, Tuned, Tuner

# A test further than WIDEST_GAP above its lower bound is solved again, on a grid this much finer.
FINER = 1.4
# The solver's rounds at the usual fineness; more change the cost by under its own tolerance.
ROUNDS = 11
# Standard errors aimed below each rate, so that calibration's fresh check seldom fails.
MARGIN = 5
# The fractions of the runs in successive checks. Glances come first where the grid is known to be
# off.
GLANCE = 0.05
CHECKS = [0.5, 1, 1]
# A rate above this fraction of its target is near its limit.
NEAR = 0.9


def optimal(tuner: Tuner) -> Tuned:
    """The calibrated test, and its lower bound."""
    tuned = solved(tuner)
    cost = cost_of(tuned.test, tuner)
    # With noise, most of the gap is the cost of that, which no care will close.
    if cost <= (1 + WIDEST_GAP) * tuned.lower_bound or tuner.problem.noise:
        return tuned
    again = solved(tuner, fineness=FINER)
    return replace(
        again if cost_of(again.test, tuner) < cost else tuned, lower_bound=again.lower_bound
    )


def solved(tuner: Tuner, fineness: float = 1) -> Tuned:
    problem = tuner.problem
    grid = grid_problem(problem, fineness)
    rounds = round(ROUNDS * fineness)
    multipliers = grid.rough.multipliers * grid.exact_weights / grid.weights
    lowest = grid.solver.settle(grid.exact_weights, grid.targets, rounds - 1, multipliers)
    first = None if problem.noise else lowest.first
    solution = grid.solver.settle(grid.weights, grid.targets, rounds, grid.rough.multipliers, first)
    return replace(
        _calibrated(tuner, grid, solution, rounds), lower_bound=_lower_bound(problem, lowest)
    )


def rule_of(problem: Problem, grid: GridProblem, solution: Solution) -> Rule:
    looks = [n for n in grid.solver.looks if n >= solution.first]
    is_fixed = problem.stages == 1
    test = OptimalTest(
        **problem.means,
        first_stage=solution.first,
        # Calibration may yet enlarge a single stage.
        max_n=int(min(problem.schedule.last, 9 * looks[0])) if is_fixed else looks[-1],
        batch=problem.batch,
        stages=1 if is_fixed else grid.solver.stages,
        about_mean=True,
        **tabulated(grid.solver, solution, problem.batch),
    )
    return adapted(test, problem)


def _lower_bound(problem: Problem, lowest: Solution) -> float:
    if problem.stages == 1:  # the fixed test with σ known, less a little for rounding
        return problem.groups * math.ceil(problem.known_sigma_size(problem.high) * 0.999)
    return lowest.bound


def _calibrated(tuner: Tuner, grid: GridProblem, solution: Solution, rounds: int) -> Tuned:
    """Simulate the rule, correct the solver's targets, and solve again, until both rates hold."""
    problem = tuner.problem
    rates = np.array([problem.alpha, problem.beta])
    conditions = conditions_at(problem, problem.sigmas()) + corners(problem)
    test = rule_of(problem, grid, solution)
    runs = ties.floor(
        tuner.runs(test) * _run_factor(problem, len(conditions), solution, grid.targets)
    )
    glances = 4 if problem.noise else problem.groups - 1
    first = None if problem.noise else solution.first
    targets = grid.targets
    for number, fraction in enumerate([GLANCE] * glances + CHECKS):
        error_rates, se = tuner.fresh_errors(test, conditions, int(runs * fraction), 200 + number)
        if fraction == 1 and (error_rates + CONFIRM_MARGIN * se <= rates).all():
            return Tuned(test, error_rates, se)
        # A condition far from its limit had few runs; the margin is for a full set.
        se = np.minimum(se * fraction**0.5, np.sqrt(error_rates / runs))
        used = (error_rates + MARGIN * se) / rates
        targets = _corrected(
            targets, solution.rates, grid.solver.model.sigmas, _in_gaps(conditions, problem), used.T
        )
        if fraction > GLANCE:
            first = solution.first
        solution = grid.solver.settle(grid.weights, targets, rounds, solution.multipliers, first)
        test = rule_of(problem, grid, solution)
    return tuner.confirmed(test, conditions, runs)


def _run_factor(problem: Problem, count: int, solution: Solution, targets: FloatArray) -> float:
    """The fewer the conditions near their limit, and the fewer the stages, the more runs each."""
    if problem.noise:
        return 1
    near = count * (solution.rates > NEAR * targets).any(axis=0).mean()
    return float(np.clip(min(12 / max(near, 1), 24 / (problem.stages or 8)), 1, 5))


def _in_gaps(conditions: list[Condition], problem: Problem) -> FloatArray:
    return floats(np.array([each.sigma for each in conditions]) / abs(problem.mu1 - problem.mu0))


def _corrected(
    targets: FloatArray, rates: FloatArray, sigmas: FloatArray, at: FloatArray, used: FloatArray
) -> FloatArray:
    """New targets at the grid's `sigmas`, from the fractions of α and β `used` `at` other σ.

    Where neither the grid nor the simulation is near its limit, the target stays. One correction
    lowers a target to a third at most, or raises it by 30%.
    """
    slack = 0.4
    points = np.unique(at)
    rows = []
    for target, rate, fraction in zip(targets, rates, used, strict=True):
        worst = np.array([fraction[at == each].max() for each in points])
        own = np.interp(np.log(points), np.log(sigmas), np.maximum(rate, slack * target))
        rows.append(np.interp(np.log(sigmas), np.log(points), own / np.maximum(worst, slack)))
    return floats(np.clip(rows, targets / 3, 1.3 * targets))
