"""Step many simulated runs through a stopping rule at once, dropping each as it stops."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..core import (
    BoolArray,
    FloatArray,
    Groups,
    IntArray,
    Moments,
    Rule,
    UnreachableError,
    VectorMoments,
)
from ..core.rule import checked_next_look, undecided_at_last_look
from .draws import Draws
from .populations import Population
from .verdicts import Judge

# Runs a chunk: enough that threads seldom wait for the interpreter, at 4 MB an array.
CHUNK = 2**19
# With fewer runs left than this, several observations are taken in one block.
FEW_RUNS = 2**11
BLOCK = 2**14
MOST_STEPS = 10**7
# A rule with memory is called look by look, which is far slower once few runs are left.
MOST_STEPS_WITH_MEMORY = 2 * 10**5
# Half of the runs must have ended by this stage, and all by a hundred times it.
MOST_STAGES = 10**4
LARGEST_N = 10**15


@dataclass(frozen=True)
class Ended:
    """A batch of runs that have stopped. A test in stages yields one batch a stage."""

    sample: Moments
    reject: BoolArray
    # The runs that ties left without a variance; None where there can be no ties.
    undecided: BoolArray | None
    groups: Groups
    # The runs that were going, and the places among them of those that have stopped.
    among: IntArray
    places: IntArray
    # For a test that looks at every observation, the size that those runs have reached.
    reached: float = math.nan

    @property
    def runs(self) -> IntArray:
        return self.among[self.places]

    @property
    def sizes(self) -> FloatArray:
        """The observations that each run took, in all groups."""
        return np.broadcast_to(self.groups.total(self.sample.n), self.reject.shape)


def simulate_paths(test: Rule, population: Population, draws: Draws, size: int) -> Iterator[Ended]:
    """Carry `size` runs to their ends. Call it with NumPy's warnings off: ties divide by zero."""
    # Once it has freed a block this large, glibc stops handing the loop's temporary arrays back
    # to the system at every step, which would cost up to half of the time.
    np.empty(6 * CHUNK)
    runs = np.arange(size)
    if test.look_schedule.in_stages:
        return _by_stages(test, population, draws, runs)
    return _by_observations(test, population, draws, runs)


def final_moments(ends: Iterator[Ended]) -> tuple[Moments, BoolArray]:
    """The moments at which each run stopped, and whether it rejected."""
    parts = []
    rejects = []
    for end in ends:
        n = end.sample.n
        mean = end.sample.mean
        ss = end.sample.ss
        parts.append(Moments(np.broadcast_to(n, mean.shape), mean, ss))
        rejects.append(end.reject)
    return Moments.stacked(parts, np.concatenate), np.concatenate(rejects)


def most_steps(test: Rule) -> int:
    """Most runs must end within so many steps of the first look, and all within ten times it."""
    return MOST_STEPS_WITH_MEMORY if test.has_memory else MOST_STEPS


def _by_stages(test: Rule, population: Population, draws: Draws, runs: IntArray) -> Iterator[Ended]:
    groups = test.sampled_groups
    judge = Judge(test, draws)
    first = population.stage(draws, runs, 1.0 * test.look_schedule.first)
    if test.look_schedule.adaptive or np.ndim(first.n):  # each run then has its own sizes
        first = Moments(np.full(first.mean.shape, first.n), first.mean, first.ss)
    sample = first
    half = len(runs) / 2
    for stage in range(1, 100 * MOST_STAGES):
        sample = Moments(sample.n, sample.mean, sample.ss, stage)
        verdicts = judge.at_look(sample, first.rows(runs))
        ended, going = np.flatnonzero(verdicts.stop), np.flatnonzero(~verdicts.stop)
        yield Ended(sample.rows(ended), *verdicts.at(ended), groups, runs, ended)
        if not len(going):
            return
        if stage == MOST_STAGES and len(going) > half:
            break
        left = sample.rows(going) if len(ended) else sample
        runs = runs[going] if len(ended) else runs
        judge.memory.keep(going)
        sample = Moments(left.n, left.mean, left.ss, stage, judge.memory.value)
        target = checked_next_look(test, sample, first.rows(runs))
        if target.max() > LARGEST_N:
            raise too_long(test, population, f"{target.max():.3g}", LARGEST_N)
        added = target - sample.n
        draws.resume(runs, sample.n)
        more = population.stage(draws, runs, np.maximum(added, 1))  # a group may add none
        sample = sample.merged(type(more)(added, more.mean, more.ss))
    raise UnreachableError(
        f"{test!r:.200} had not decided within the simulator's limit of {stage:,} stages; take "
        "larger batches, or move the hypotheses apart."
    )


def _by_observations(
    test: Rule, population: Population, draws: Draws, runs: IntArray
) -> Iterator[Ended]:
    schedule = test.look_schedule
    m = float(schedule.first)
    groups = test.sampled_groups
    judge = Judge(test, draws)
    if schedule.looks_back:
        path = Moments.running(population.observations(draws, runs, 0, int(m)))
        first = Moments(m, path.mean[-1], path.ss[-1])
    else:
        path = first = population.stage(draws, runs, m)
    while True:
        if np.ndim(path.n):  # a block of steps: each run ends at its first stop
            verdicts = judge.along_block(path, first.rows(runs))
            stopped = verdicts.stop.any(axis=0)
            ended, going = np.flatnonzero(stopped), np.flatnonzero(~stopped)
            index = verdicts.stop[:, ended].argmax(axis=0), ended
            # A run that stops inside the first stage has still taken all of it.
            step = np.maximum(index[0], int(m - path.n.flat[0]))
            last = type(path)(path.n[step, 0], path.mean[step, ended], path.ss[step, ended])
            path = type(path)(path.n.flat[-1], path.mean[-1], path.ss[-1])
            yield Ended(last, *verdicts.at(index), groups, runs, ended, float(path.n))
        else:
            verdicts = judge.at_look(path, first.rows(runs))
            ended, going = verdicts.stop.nonzero()[0], (~verdicts.stop).nonzero()[0]
            yield Ended(path.rows(ended), *verdicts.at(ended), groups, runs, ended, float(path.n))
        if not len(going):
            return
        if path.n >= schedule.last:
            raise undecided_at_last_look(test)
        if path.n >= m + 10 * most_steps(test):
            raise too_long(test, population, f"over {path.n:,.0f}", int(path.n))
        runs = runs.take(going)
        sample = path.rows(going)
        judge.memory.keep(going)
        # Blocks stay short beside n, so that little is drawn past a run's end.
        taken = int(path.n)
        steps = 1 if len(runs) >= FEW_RUNS else min(BLOCK // len(runs), 8 + taken // 2)
        steps = int(min(steps, schedule.last - taken))
        path = _advanced(sample, population.observations(draws, runs, taken, steps))


def _advanced(sample: Moments, x: FloatArray) -> Moments:
    if isinstance(sample, VectorMoments):
        return VectorMoments(sample.n, sample.mean, sample.ss).along(x)
    n = sample.n + 1
    mean = sample.mean
    ss = sample.ss
    if len(x) > 1:
        return Moments(sample.n, mean, ss).along(x)
    # Welford's update in place, since this is the simulator's inner loop.
    step = x[0]
    step -= mean
    step *= 1 / n
    mean += step
    step *= step
    step *= n * (n - 1)
    ss += step
    return Moments(n, mean, ss)


def too_long(test: Rule, population: Population, size: str, limit: int) -> ValueError:
    return UnreachableError(
        f"At mu={population.mu!s:.40}, sigma={population.sigma!s:.40}, "
        f"a run of {test!r:.200} takes {size} "
        f"observations, beyond the simulator's limit of {limit:,} a run; move the hypotheses "
        "apart, or ask for less precision. A rule that need never stop must be given a last look."
    )
