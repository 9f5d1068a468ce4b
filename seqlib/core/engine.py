"""Apply a stopping rule across many simulated runs at once, dropping each as it stops."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from .arguments import Values
from .draws import Draws, NoiseDraws
from .following import check_statistic, checked_next_look, lacks_variance
from .moments import Moments, VectorMoments
from .populations import Population, VectorPopulation

if TYPE_CHECKING:
    from .procedure import Procedure

# Runs a chunk: enough that threads seldom wait for the interpreter, at 4 MB an array.
CHUNK = 2**19
# With fewer runs left than this, several observations are taken in one block.
FEW_RUNS, BLOCK = 2**11, 2**14
MOST_STEPS = 10**7
MOST_STAGES = 10**4
MOST_DRAWS = 10**11
LARGEST_N = 10**15


class UnreachableError(ValueError):
    """The request is well formed, but no computation within the limits can meet it."""


@dataclass(frozen=True)
class Ended:
    """A batch of runs that have stopped. A test in stages yields one batch a stage."""

    sample: Moments
    reject: Values
    undecided: int = 0

    @property
    def sizes(self) -> Values:
        n = self.sample.n
        return n.sum(axis=1) if np.ndim(n) == 2 else np.broadcast_to(n, self.reject.shape)


class _Rows:
    """Some rows of a set of moments, gathered only if they are asked for."""

    def __init__(self, moments: Moments, rows: Values) -> None:
        self._moments, self._rows = moments, rows
        self.n = moments.n if np.ndim(moments.n) == 0 else moments.n.take(rows, axis=0)

    @cached_property
    def mean(self) -> Values:
        return self._moments.mean.take(self._rows, axis=0)

    @cached_property
    def ss(self) -> Values:
        return self._moments.ss.take(self._rows, axis=0)


class _ScalarRows(_Rows, Moments):
    __setattr__ = object.__setattr__


class _VectorRows(_Rows, VectorMoments):
    __setattr__ = object.__setattr__


def _rows(moments: Moments, rows: Values) -> Moments:
    return (_VectorRows if isinstance(moments, VectorMoments) else _ScalarRows)(moments, rows)


def play(test: "Procedure", population: Population, draws: Draws, size: int) -> Iterator[Ended]:
    """Carry `size` runs to their ends. Call it with NumPy's warnings off: ties divide by zero."""
    # Once it has freed a block this large, glibc stops handing the loop's temporary arrays back
    # to the system at every step, which would cost up to half of the time.
    np.empty(6 * CHUNK)
    runs = np.arange(size)
    if test._staged:
        return _by_stages(test, population, draws, runs)
    return _by_observations(test, population, draws, runs)


def _verdicts(
    test: "Procedure", sample: Moments, first: Moments, draws: Draws
) -> tuple[Values, Values, Values]:
    """Which runs stop, which of them reject, and which are stuck without a variance (or None)."""
    look = test.look(sample, first)
    stop = np.logical_or(look.reject, look.accept)
    reject = look.reject if np.shape(look.reject) == stop.shape else stop & look.reject
    # Normal values tie only in a sample of one.
    if not isinstance(draws, NoiseDraws) and test.first_look > 1:
        return stop, reject, None
    passed_over, stuck = lacks_variance(test, sample, first)
    if np.ndim(sample.n) == 2 and test._staged:
        passed_over, stuck = passed_over.any(axis=1), stuck.any(axis=1)
    return stop & ~passed_over | stuck, reject & ~passed_over, np.broadcast_to(stuck, stop.shape)


def _count(stuck: Values, index: Any) -> int:
    return 0 if stuck is None else int(stuck[index].sum())


def _by_stages(
    test: "Procedure", population: Population, draws: Draws, runs: Values
) -> Iterator[Ended]:
    first = population.stage(draws, runs, float(test.first_look))
    first = sample = Moments(np.full(first.mean.shape, first.n), first.mean, first.ss)
    for _ in range(MOST_STAGES):
        stop, reject, stuck = _verdicts(test, sample, first, draws)
        ended, going = np.flatnonzero(stop), np.flatnonzero(~stop)
        yield Ended(_rows(sample, ended), reject[ended], _count(stuck, ended))
        if not len(going):
            return
        if len(ended):
            sample, first, runs = sample._at(going), first._at(going), runs[going]
        target = checked_next_look(test, sample, first)
        if target.max() > LARGEST_N:
            raise _too_long(test, population, f"{target.max():.3g}", LARGEST_N)
        sample = sample._merged(population.stage(draws, runs, target - sample.n))
    raise ValueError(
        f"{test!r} had not decided within the simulator's limit of {MOST_STAGES:,} stages; "
        "check that its look can stop."
    )


def _by_observations(
    test: "Procedure", population: Population, draws: Draws, runs: Values
) -> Iterator[Ended]:
    m = float(test.first_look)
    if test._revisits_first_stage:
        path = Moments.running(population.observations(draws, runs, 0, int(m)))
        first = Moments(m, path.mean[-1], path.ss[-1])
    else:
        path = first = population.stage(draws, runs, m)
    while True:
        stop, reject, stuck = _verdicts(test, path, _rows(first, runs), draws)
        if np.ndim(path.n):  # a block of steps: each run ends at its first stop
            stopped = stop.any(axis=0)
            ended, going = np.flatnonzero(stopped), np.flatnonzero(~stopped)
            index = stop[:, ended].argmax(axis=0), ended
            # A run that stops inside the first stage has still taken all of it.
            step = np.maximum(index[0], int(m - path.n[0, 0]))
            last = type(path)(path.n[step, 0], path.mean[step, ended], path.ss[step, ended])
            yield Ended(last, reject[index], _count(stuck, index))
            path = type(path)(path.n[-1, 0], path.mean[-1], path.ss[-1])
        else:
            ended, going = stop.nonzero()[0], (~stop).nonzero()[0]
            yield Ended(_rows(path, ended), reject[ended], _count(stuck, ended))
        if not len(going):
            return
        if path.n >= min(test.last_look, m + 10 * MOST_STEPS):
            raise _too_long(test, population, f"over {path.n:,.0f}", int(path.n))
        runs, sample = runs.take(going), _rows(path, going)
        # Blocks stay short beside n, so that little is drawn past a run's end.
        steps = 1 if len(runs) >= FEW_RUNS else min(BLOCK // len(runs), 8 + path.n // 2)
        steps = int(min(steps, test.last_look - path.n))
        path = _advanced(sample, population.observations(draws, runs, path.n, steps))


def _advanced(sample: Moments, x: Values) -> Moments:
    if isinstance(sample, VectorMoments):
        return VectorMoments(sample.n, sample.mean, sample.ss)._along(x)
    n, mean, ss = sample.n + 1, sample.mean, sample.ss
    if len(x) > 1:
        return Moments(sample.n, mean, ss)._along(x)
    # Welford's update in place, since this is the simulator's inner loop.
    step = x[0]
    step -= mean
    step *= 1 / n
    mean += step
    step *= step
    step *= n * (n - 1)
    ss += step
    return Moments(n, mean, ss)


def refuse_if_endless(test: "Procedure", population: Population, runs: int, noisy: bool) -> None:
    """Gauge the work from a few normal runs that take long strides, before any is done."""
    one_by_one = noisy or test._revisits_first_stage or isinstance(population, VectorPopulation)
    free = 0 if one_by_one else test.first_look
    with np.errstate(all="ignore"):
        if test._staged:
            if not noisy:
                return
            ends = play(test, population, Draws((0,)), 64)
            typical = float(np.median(np.concatenate([end.sizes for end in ends])))
        elif isinstance(population, VectorPopulation):
            typical = test.last_look
        else:
            typical = typical_size(test, population)
    if typical - free > MOST_STEPS:
        raise _too_long(test, population, f"{typical:.3g} or more", MOST_STEPS)
    if (typical - free) * runs > MOST_DRAWS:
        raise UnreachableError(
            f"replications={runs:,} of about {typical:,.0f} observations each exceed the "
            f"simulator's limit of {MOST_DRAWS:,} observations a point; use fewer."
        )


def typical_size(test: "Procedure", population: Population) -> float:
    """To within a factor of two, the size by which most runs of a fully sequential test stop."""
    draws, runs = Draws((0,)), np.arange(32)
    first = sample = population.stage(draws, runs, float(test.first_look))
    stopped = np.zeros(len(runs), dtype=bool)
    while sample.n - first.n <= MOST_STEPS and sample.n < test.last_look:
        look = test.look(sample, first)
        check_statistic(test, look, np.bool_(sample.n == 1))
        if sample.n > 1:
            stopped |= np.logical_or(look.reject, look.accept)
        # A variance from two or three values lets some runs off early, however hard the problem.
        if stopped.mean() >= 0.8:
            break
        stride = min(sample.n, test.last_look - sample.n)
        sample = sample._merged(population.stage(draws, runs, stride))
    return float(sample.n)


def _too_long(test: "Procedure", population: Population, size: str, limit: int) -> ValueError:
    return UnreachableError(
        f"At mu={population.mu}, sigma={population.sigma}, a run of {test!r} takes {size} "
        f"observations, beyond the simulator's limit of {limit:,} a run; move the hypotheses "
        "apart, or ask for less precision."
    )
