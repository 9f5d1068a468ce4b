"""Gauge how long runs will be, and refuse a simulation that would be wrong or could not finish."""

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from ..core import Rule, UnreachableError, Vectors
from ..core.rule import check_statistic, look_at
from .audit import audited
from .draws import Draws
from .populations import Population, VectorPopulation
from .step_runs import MOST_STEPS, Ended, most_steps, simulate_paths, too_long

MOST_DRAWS = 10**11
# A trial has this many runs, and is over once this fraction of them has stopped: a variance from
# two or three values lets some off early, however hard the problem.
TRIAL_RUNS = 64
MOST_RUNS = 0.8
# How far an audit follows a trial: so many stages, or if it can skip looks, blocks of observations.
AUDITED_STAGES = 256
AUDITED_BLOCKS = 2
AUDITED_POINTS = 2


def refuse_if_unfit(test: Rule, populations: Sequence[Population], runs: int, noisy: bool) -> None:
    refuse_if_unsound(test, populations)
    for population in populations:
        _refuse_if_endless(test, population, runs, noisy)


def refuse_if_unsound(test: Rule, populations: Sequence[Population]) -> None:
    """Audit the rule on a few runs of their own, so that no other random stream is touched."""
    if isinstance(test.sampled_groups, Vectors):  # only our own rules take vectors
        return
    can_skip_looks = not (test.look_schedule.in_stages or test.has_memory)
    steps = AUDITED_BLOCKS if can_skip_looks else AUDITED_STAGES
    audited_points = 0
    for population in populations:
        with np.errstate(all="ignore"):
            if can_skip_looks:
                _size_by_doubling(audited(test), population)  # it reaches even far boundaries
            followed = list(islice(_trial(audited(test), population), steps))
        # Where every run stops at once, even a rule that mixes them may answer rightly.
        audited_points += len(followed) > 1 or test.look_schedule.stages == 1
        if audited_points == AUDITED_POINTS:
            return


def _trial(test: Rule, population: Population) -> Iterator[Ended]:
    """A few normal runs, until most of them have stopped."""
    stopped = 0
    for ended in simulate_paths(test, population, Draws((0,)), TRIAL_RUNS):
        yield ended
        stopped += len(ended.reject)
        if stopped >= MOST_RUNS * TRIAL_RUNS:
            return


def _refuse_if_endless(test: Rule, population: Population, runs: int, noisy: bool) -> None:
    """Estimate the work from a few normal runs."""
    schedule = test.look_schedule
    one_by_one = noisy or schedule.looks_back or isinstance(population, VectorPopulation)
    free = 0 if one_by_one else schedule.first
    with np.errstate(all="ignore"):
        if schedule.in_stages:
            if not noisy:
                return
            ends = simulate_paths(test, population, Draws((0,)), TRIAL_RUNS)
            typical = float(np.median(np.concatenate([end.sizes for end in ends])))
        elif isinstance(population, VectorPopulation):
            typical = schedule.last
        else:
            typical = typical_size(test, population)
    most = MOST_STEPS if schedule.in_stages else most_steps(test)
    if typical - free > most:
        raise too_long(test, population, f"{typical:.3g} or more", most)
    if (typical - free) * runs > MOST_DRAWS:
        raise UnreachableError(
            f"replications={runs:,} of about {typical:,.0f} observations each exceed the "
            f"simulator's limit of {MOST_DRAWS:,} observations a point; use fewer."
        )


def typical_work(test: Rule, population: Population, noisy: bool) -> float:
    """About what one run costs to simulate, in single observations."""
    with np.errstate(all="ignore"):
        if not test.look_schedule.in_stages:
            free = 0 if noisy else int(test.look_schedule.first) - 1
            return (typical_size(test, population) - free) * test.sampled_groups.count
        sizes = [end.sizes for end in simulate_paths(test, population, Draws((0,)), TRIAL_RUNS)]
    looks = sum(stage * len(ended) for stage, ended in enumerate(sizes, start=1)) / TRIAL_RUNS
    return 6 * (looks * test.sampled_groups.count + 1) + noisy * float(np.concatenate(sizes).mean())


def typical_size(test: Rule, population: Population) -> float:
    """To within a factor of two, the size by which most runs of a fully sequential test stop."""
    # A rule with memory cannot leave out any look.
    return (_size_by_stepping if test.has_memory else _size_by_doubling)(test, population)


def _size_by_doubling(test: Rule, population: Population) -> float:
    schedule = test.look_schedule
    draws = Draws((0,))
    runs = np.arange(TRIAL_RUNS // 2)
    first = sample = population.stage(draws, runs, float(schedule.first))
    stopped = np.zeros(len(runs), dtype=bool)
    while sample.n - first.n <= MOST_STEPS and sample.n < schedule.last:
        look = look_at(test, sample, first)
        check_statistic(test, look, np.bool_(sample.n == 1))
        if sample.n > 1:
            stopped |= np.logical_or(look.reject, look.accept)
        if stopped.mean() >= MOST_RUNS:
            break
        stride = min(sample.n, schedule.last - sample.n)
        sample = sample.merged(population.stage(draws, runs, stride))
    return float(sample.n)


def _size_by_stepping(test: Rule, population: Population) -> float:
    limit = test.look_schedule.first + most_steps(test)
    for ended in _trial(test, population):
        if ended.reached > limit:
            break
    return ended.reached
