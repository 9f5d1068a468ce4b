"""Take a user's rule through the `audit`, before it is simulated or run."""

from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import islice

import numpy as np

from ..core import FloatArray, Moments, Rule, UnreachableError, Vectors
from ..core.rule import UnsoundError, look_at
from .audit import audited, state_of
from .draws import Draws
from .populations import Population, population_at
from .step_runs import Ended, simulate_paths
from .trials import few_runs, size_by_doubling

# How far an audit follows a trial: so many stages, or if it can skip looks, blocks of observations.
AUDITED_STAGES = 256
AUDITED_BLOCKS = 2
AUDITED_POINTS = 2
AUDITED_RUNS = 1000
# `run` takes σ from so many values, and remembers so many rules that have passed.
AUDITED_VALUES = 1000
MOST_AUDITED = 256
_AUDITED: dict[Hashable, Rule] = {}


def refuse_if_unsound(test: Rule, populations: Sequence[Population]) -> None:
    """Audit the rule on a few runs of their own, so that no other random stream is touched."""
    if not state_of(test) or isinstance(test.sampled_groups, Vectors):
        return
    can_skip_looks = not (test.look_schedule.in_stages or test.has_memory)
    steps = AUDITED_BLOCKS if can_skip_looks else AUDITED_STAGES
    # Runs that choose their own sizes may come apart only late, and few of them at that.
    trial = _whole_trial if test.look_schedule.adaptive else few_runs
    audited_points = 0
    for population in populations:
        with np.errstate(all="ignore"):
            if can_skip_looks:
                size = size_by_doubling(audited(test), population)  # it reaches far boundaries
                last = test.look_schedule.last
                for largest in [last] if last < np.inf else [size, max(30 * size, 1000)]:
                    _look_at_all_sizes(audited(test), population, largest)
            followed = list(islice(trial(audited(test), population), steps))
        # Where every run stops at once, even a rule that mixes them may answer rightly.
        audited_points += len(followed) > 1 or test.look_schedule.stages == 1
        if audited_points == AUDITED_POINTS:
            return


def refuse_to_run_if_unsound(test: Rule, values: list[FloatArray]) -> None:
    """The same audit, once for each rule of a user's, under H0 and with the σ of these values."""
    state = state_of(test)
    key = (type(test), *state.items())
    if not state or key in _AUDITED or isinstance(test.sampled_groups, Vectors):
        return
    sds = [float(np.std(x[:AUDITED_VALUES])) for x in values if len(x)]
    null = test.tested_hypotheses.null
    population = population_at(test, 0.0 if null is None else null, max(sds, default=0) or 1)
    with _only_if_unsound():
        refuse_if_unsound(test, [population])
    if any(sds):
        if len(_AUDITED) >= MOST_AUDITED:
            _AUDITED.clear()
        _AUDITED[key] = test  # while it lives, no other object takes an address in its key


@contextmanager
def _only_if_unsound() -> Iterator[None]:
    """A rule need not serve moments that it would never meet."""
    try:
        yield
    except UnsoundError:
        raise
    except Exception:
        return


@_only_if_unsound()
def _look_at_all_sizes(test: Rule, population: Population, largest: float) -> None:
    """One look at samples of many sizes, as in `run`, shows a rule that reduces its `n`."""
    schedule = test.look_schedule
    sizes = np.geomspace(schedule.first, largest, AUDITED_RUNS).round().clip(2, schedule.last)
    draws = Draws((0,))
    runs = np.arange(AUDITED_RUNS)
    first = population.stage(draws, runs[:1], float(schedule.first))
    sample = population.stage(draws, runs, sizes.reshape(-1, *(1 for _ in population.shape)))
    look_at(test, sample, Moments(first.n, first.mean[0], first.ss[0]))


def _whole_trial(test: Rule, population: Population) -> Iterator[Ended]:
    with suppress(UnreachableError):  # it is for the simulation itself to find a run too long
        yield from simulate_paths(test, population, Draws((0,)), AUDITED_RUNS)
