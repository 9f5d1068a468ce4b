"""Among a procedure's candidates, find the cheapest that suits the problem, and tune it."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from seqlib.core import Rule, UnreachableError
from seqlib.simulation.populations import population_at
from seqlib.simulation.step_runs import simulate_paths

from .cap import with_t_test_at_cap
from .conditions import Condition, conditions_at, corners
from .error_rates import draws_for, errors_at
from .problem import Candidates, adapted
from .tuning import Tuned, Tuner

# Choices that belong to the schedule of looks, and not to the rule.
FIRST = "first look"
LAST = "last look"


def designed(candidates: Candidates, tuner: Tuner, fixed_size: int) -> Tuned:
    problem = tuner.problem
    start = candidates.start
    if _is_ready(candidates, tuner):
        sigmas = [problem.high] if problem.groups == 1 else problem.sigmas()
        conditions = conditions_at(problem, sigmas) + corners(problem)
        return Tuned(start, *errors_at(problem, start, conditions, 2, (0,)))
    is_cut_short = problem.max_n is not None or start.look_schedule.stages > problem.schedule.stages
    if candidates.worst_at_top and not is_cut_short:
        # Two groups differ most in σ where one is at each end of the range.
        apart = min(math.hypot(problem.high, problem.low) / math.sqrt(2), problem.high)
        tuner = replace(tuner, least_sigma=problem.high if problem.groups == 1 else apart)
    return tuner.finished(cheapest(candidates, tuner, fixed_size))


def cheapest(candidates: Candidates, tuner: Tuner, fixed_size: int) -> Rule:
    """Vary one constant at a time while the cost falls. The test returned is roughly tuned."""
    if candidates.start.sampled_groups.count > tuner.problem.groups:
        raise UnreachableError("it compares two groups; give groups=2.")
    choices = _choices(candidates, tuner, fixed_size)
    if not choices:
        return _built(candidates, tuner, {})

    @cache
    def trial(places: tuple[int, ...]) -> tuple[float, Rule]:
        values = {name: choices[name][i] for name, i in zip(choices, places, strict=True)}
        test, miss = tuner.rough(_built(candidates, tuner, values))
        # Under a cap, a candidate may look cheap only because it cannot reach the error rates.
        return cost_of(test, tuner) * math.exp(tuner.problem.effort.penalty * miss), test

    here = tuple(len(values) // 2 for values in choices.values())
    for axis, values in enumerate(choices.values()):
        for step in (-1, 1):
            while 0 <= here[axis] + step < len(values):
                there = (*here[:axis], here[axis] + step, *here[axis + 1 :])
                if trial(here)[0] <= trial(there)[0]:
                    break
                here = there
    return trial(here)[1]


def untuned_cost(candidates: Candidates, tuner: Tuner, fixed_size: int) -> float:
    """The cost of the cheapest candidate, to within a few percent and without the final tuning."""
    if _is_ready(candidates, tuner):
        return cost_of(candidates.start, tuner)
    return cost_of(tuner.rough(cheapest(candidates, tuner, fixed_size))[0], tuner)


def cost_of(test: Rule, tuner: Tuner) -> float:
    """The mean ASN over both hypotheses and the problem's values of σ, on common random numbers."""
    problem = tuner.problem

    def asn(mu: float, sigma: float) -> float:
        truth = population_at(test, mu, sigma)
        if (exact := test.exact_characteristics(truth.mu, truth.sigma)) is not None:
            return exact[1]
        draws = draws_for(problem, Condition(sigma), common=True)((tuner.entropy, 4))
        runs = tuner.runs(test) // (4 * len(problem.cost_sigmas))
        with np.errstate(all="ignore"):
            return float(
                sum(ended.sizes.sum() for ended in simulate_paths(test, truth, draws, runs)) / runs
            )

    costs = [asn(mu, sigma) for sigma in problem.cost_sigmas for mu in problem.means.values()]
    return sum(costs) / len(costs)


def _is_ready(candidates: Candidates, tuner: Tuner) -> bool:
    start = candidates.start
    problem = tuner.problem
    suits = start.sampled_groups.count == problem.groups and adapted(start, problem) is start
    return candidates.sized and suits and not problem.noise


def _choices(candidates: Candidates, tuner: Tuner, fixed_size: int) -> dict[str, Sequence[Any]]:
    problem = tuner.problem
    choices = dict(candidates.choices)
    if candidates.start.look_schedule.stages <= problem.schedule.stages:
        return choices
    if problem.stages == 1:
        raise UnreachableError("it needs more than one look.")
    sizes = (problem.in_batches(fraction * fixed_size) for fraction in (1.05, 1.12, 1.25, 1.5, 2))
    lasts = sorted({min(size, problem.max_n or size) for size in sizes})
    if candidates.start.look_schedule.in_stages:
        return choices | {LAST: lasts}
    choices.pop(candidates.first_field or "", None)
    firsts = problem.first_looks(0.3, 0.45, 0.7, 1, 1.4, 2, 2.8)
    return {FIRST: [n for n in firsts if n < lasts[0]] or firsts[:1], LAST: lasts} | choices


def _built(candidates: Candidates, tuner: Tuner, values: dict[str, Any]) -> Rule:
    schedule = {}
    if LAST in values:
        schedule = {"stages": tuner.problem.stages, "max_n": values.pop(LAST)}
    if FIRST in values:
        schedule["min_n"] = values.pop(FIRST)
        if candidates.first_field is not None:
            values[candidates.first_field] = schedule["min_n"]
    rule = candidates.changed(candidates.start, **values) if values else candidates.start
    test = adapted(rule, tuner.problem, **schedule)
    return with_t_test_at_cap(test, tuner.problem)
