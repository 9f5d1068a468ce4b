"""The test of least ASN for a schedule of looks, with both error rates held over a range of σ.

The solver takes the data to be normal, and two groups to have one σ. Its rule is then simulated as
it will be used, and the solver's targets are moved by whatever the simulation shows to be missing.
`optimal_grid` puts the problem to the solver, and `solver.tabulation` turns its answer into a test.
"""

import math
from dataclasses import replace

import numpy as np

from seqlib.core import FloatArray, Rule, floats

from ..procedures.optimal import OptimalTest
from ..solver.induction import Solution
from ..solver.tabulation import tabulated
from .conditions import Condition, conditions_at, corners
from .optimal_grid import GridProblem, grid_problem
from .problem import Problem, adapted
from .selection import cost_of
from .tuning import CONFIRM_MARGIN, Tuned, Tuner

# A test further than this above its floor is solved again, on a grid this much finer.
WIDEST_GAP = 0.06
FINER = 1.4
# The solver's rounds at the usual fineness; more change the cost by under its own tolerance.
ROUNDS = 11
# Standard errors aimed below each rate, so that calibration's fresh check seldom fails.
MARGIN = 5
# The shares of the runs in successive checks. Glances come first where the grid is known to be off.
GLANCE = 0.05
CHECKS = [0.5, 1, 1]
# A rate above this share of its target is near its limit.
NEAR = 0.9


def optimal(tuner: Tuner) -> Tuned:
    """The calibrated test, and its floor."""
    tuned = solved(tuner)
    cost = cost_of(tuned.test, tuner)
    # With noise, most of the gap is the price of that, which no care will close.
    if cost <= (1 + WIDEST_GAP) * tuned.floor or tuner.problem.noise:
        return tuned
    again = solved(tuner, fineness=FINER)
    return replace(again if cost_of(again.test, tuner) < cost else tuned, floor=again.floor)


def solved(tuner: Tuner, fineness: float = 1) -> Tuned:
    problem = tuner.problem
    grid = grid_problem(problem, fineness)
    rounds = round(ROUNDS * fineness)
    prices = grid.rough.prices * grid.exact_weights / grid.weights
    lowest = grid.solver.settle(grid.exact_weights, grid.targets, rounds - 1, prices)
    first = None if problem.noise else lowest.first
    solution = grid.solver.settle(grid.weights, grid.targets, rounds, grid.rough.prices, first)
    return replace(_calibrated(tuner, grid, solution, rounds), floor=_floor(problem, lowest))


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


def _floor(problem: Problem, lowest: Solution) -> float:
    if problem.stages == 1:  # the fixed test with σ known, less a little for rounding
        return problem.groups * math.ceil(problem.known_sigma_size(problem.high) * 0.999)
    return lowest.bound


def _calibrated(tuner: Tuner, grid: GridProblem, solution: Solution, rounds: int) -> Tuned:
    """Simulate the rule, correct the solver's targets, and solve again, until both rates hold."""
    problem = tuner.problem
    rates = np.array([problem.alpha, problem.beta])
    conditions = conditions_at(problem, problem.sigmas()) + corners(problem)
    test = rule_of(problem, grid, solution)
    runs = int(tuner.runs(test) * _run_factor(problem, len(conditions), solution, grid.targets))
    glances = 4 if problem.noise else problem.groups - 1
    first = None if problem.noise else solution.first
    targets = grid.targets
    for number, share in enumerate([GLANCE] * glances + CHECKS):
        chances, errors = tuner.fresh_errors(test, conditions, int(runs * share), 200 + number)
        if share == 1 and (chances + CONFIRM_MARGIN * errors <= rates).all():
            return Tuned(test, chances, errors)
        # A condition far from its limit had few runs; the margin is for a full set.
        errors = np.minimum(errors * share**0.5, np.sqrt(chances / runs))
        used = (chances + MARGIN * errors) / rates
        targets = _corrected(
            targets, solution.rates, grid.solver.model.sigmas, _in_gaps(conditions, problem), used.T
        )
        if share > GLANCE:
            first = solution.first
        solution = grid.solver.settle(grid.weights, targets, rounds, solution.prices, first)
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
    """New targets at the grid's `sigmas`, after a simulation `at` others `used` shares of α and β.

    Where neither the grid nor the simulation is near its limit, the target stays. One correction
    lowers a target to a third at most, or raises it by 30%.
    """
    slack = 0.4
    points = np.unique(at)
    rows = []
    for target, rate, share in zip(targets, rates, used, strict=True):
        worst = np.array([share[at == each].max() for each in points])
        own = np.interp(np.log(points), np.log(sigmas), np.maximum(rate, slack * target))
        rows.append(np.interp(np.log(sigmas), np.log(points), own / np.maximum(worst, slack)))
    return floats(np.clip(rows, targets / 3, 1.3 * targets))
