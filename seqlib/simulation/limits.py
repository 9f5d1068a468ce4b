"""Gauge how long runs will be, and refuse a simulation that could not finish."""

import numpy as np

from ..core import Rule, UnreachableError
from ..core.rule import check_statistic, on_arrays
from .draws import Draws
from .populations import Population, VectorPopulation
from .step_runs import MOST_STEPS, simulate_paths, too_long

MOST_DRAWS = 10**11


def refuse_if_endless(test: Rule, population: Population, runs: int, noisy: bool) -> None:
    """Estimate the work from a few normal runs that double their size at each step."""
    one_by_one = noisy or test.look_schedule.looks_back or isinstance(population, VectorPopulation)
    free = 0 if one_by_one else test.first_look
    with np.errstate(all="ignore"):
        if test.look_schedule.in_stages:
            if not noisy:
                return
            ends = simulate_paths(test, population, Draws((0,)), 64)
            typical = float(np.median(np.concatenate([end.sizes for end in ends])))
        elif isinstance(population, VectorPopulation):
            typical = test.last_look
        else:
            typical = typical_size(test, population)
    if typical - free > MOST_STEPS:
        raise too_long(test, population, f"{typical:.3g} or more", MOST_STEPS)
    if (typical - free) * runs > MOST_DRAWS:
        raise UnreachableError(
            f"replications={runs:,} of about {typical:,.0f} observations each exceed the "
            f"simulator's limit of {MOST_DRAWS:,} observations a point; use fewer."
        )


def typical_work(test: Rule, population: Population, noisy: bool) -> float:
    """About what one run costs to simulate, in single observations."""
    with np.errstate(all="ignore"):
        if not test.look_schedule.in_stages:
            free = 0 if noisy else test.first_look - 1
            return (typical_size(test, population) - free) * test.sampled_groups.count
        sizes = [end.sizes for end in simulate_paths(test, population, Draws((0,)), 64)]
    looks = sum(stage * len(ended) for stage, ended in enumerate(sizes, start=1)) / 64
    return 6 * (looks * test.sampled_groups.count + 1) + noisy * float(np.concatenate(sizes).mean())


def typical_size(test: Rule, population: Population) -> float:
    """To within a factor of two, the size by which most runs of a fully sequential test stop."""
    draws = Draws((0,))
    runs = np.arange(32)
    first = sample = population.stage(draws, runs, float(test.first_look))
    stopped = np.zeros(len(runs), dtype=bool)
    while sample.n - first.n <= MOST_STEPS and sample.n < test.last_look:
        look = on_arrays(test.look, sample, first)
        check_statistic(test, look, np.bool_(sample.n == 1))
        if sample.n > 1:
            stopped |= np.logical_or(look.reject, look.accept)
        # A variance from two or three values lets some runs off early, however hard the problem.
        if stopped.mean() >= 0.8:
            break
        stride = min(sample.n, test.last_look - sample.n)
        sample = sample.merged(population.stage(draws, runs, stride))
    return float(sample.n)
