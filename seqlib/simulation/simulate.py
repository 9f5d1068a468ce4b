"""`simulate`: split runs into seeded chunks, hand them to workers, and add up the results."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from functools import partial
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..core import Rule, Seed, arguments
from .draws import Draws, Key, NoiseDraws, Shape, noise_shape
from .each_run import last_states, refuse_if_too_many, table_of_runs
from .given import Given, HasInterim, continued
from .limits import refuse_if_unfit
from .populations import Population, VectorPopulation, populations_for
from .step_runs import CHUNK, Gather, simulate_paths
from .tally import Tally, count_ends
from .workers import combined

T = TypeVar("T")
# A chunk of vectors has so many entries in all its matrices, and few enough runs to stay in cache.
VECTOR_CELLS = 2**22
MOST_VECTOR_RUNS = 2**14


def simulate(
    test: Rule,
    mu: ArrayLike,
    sigma: ArrayLike,
    *,
    replications: int = 100_000,
    seed: Seed = None,
    noise: Shape | None = None,
    workers: int | Executor | None = None,
    given: HasInterim | None = None,
    each_run: bool = False,
) -> pd.DataFrame:
    """Estimate by simulation how a test behaves, with a row for each (mu, sigma).

    Parameters
    ----------
    mu, sigma
        The true mean and standard deviation, broadcast against each other. For two samples each
        is a pair, or a list of pairs; for T², mean vectors, and a covariance matrix or one
        standard deviation.
    replications
        Runs at each point. Points are simulated independently.
    seed : int, Generator or None
        The result depends on it, and not on `workers`.
    noise : scipy.stats distribution or array of residuals, optional
        The shape of the observations in place of the normal, centred and scaled to `mu` and
        `sigma`. Residuals, such as a pilot's, are drawn from with replacement.
    workers : int or concurrent.futures.Executor, optional
        A number of threads, or an executor such as Dask's `client.get_executor()`.
    given : Result, optional
        A result of `test` that has not stopped. Every run begins with its observations, and `mu`,
        `sigma` and `noise` are those of the rest. `reject` is then the conditional power, and
        sizes and looks count the given ones too. For two groups, give each its own mean, and not
        just their difference.
    each_run
        Give the last state of every run, in place of their summary.

    Returns
    -------
    DataFrame
        `reject` and `asn` with their standard errors; `n_median`, `n_p90` and `n_max` of the
        sample number; `looks`, the mean number of looks; for a test in stages `stage_1`, … the
        chance of stopping at each; with `noise`, `undecided`, the fraction of runs that ties left
        without a variance (they do not reject); `method`, `replications` and `seed`.

        With `each_run`, a row for each point and `run`: `reject`, `n`, `looks`, the last look's
        `statistic`, the sample's `mean` and `sd`, with `noise` whether it was `undecided`, and
        `seed`. For two groups `n` is the total, beside `n_1`, `n_2`, `mean_1`, `mean_2`, `sd_1` and
        `sd_2`. For T², each coordinate has a mean and an sd, numbered in the same way.

    Examples
    --------
    >>> from seqlib import CurtailedTTest, simulate
    >>> table = simulate(CurtailedTTest(n=20), mu=[0, 3], sigma=1, seed=1)
    >>> table[["reject", "asn"]].round(1).to_numpy().tolist()
    [[0.1, 18.3], [1.0, 20.0]]
    """
    if not isinstance(test, Rule):
        raise ValueError(f"test={test!r} is not a procedure; make one, as in BakerTest(...).")
    replications = arguments.count("replications", replications, 2)
    entropy = arguments.entropy(seed)
    populations = populations_for(test, mu, sigma)
    if arguments.flag("each_run", each_run):
        refuse_if_too_many(test, replications, len(populations))
    start = None
    if given is not None:
        test, start = continued(test, given)
        start.warn_if_far_from(populations)
    noisy = noise is not None
    noise = noise_shape(noise) if noisy else None
    refuse_if_unfit(test, populations, replications, noisy, start)
    points = [(population, (entropy, i)) for i, population in enumerate(populations)]
    labels = [population.labels() for population in populations]
    jobs = partial(_jobs, test, points, replications, noise=noise, given=start)
    if each_run:
        states = combined("simulating", jobs(last_states), list, workers)
        return table_of_runs(labels, states, entropy, noisy)
    tallies = combined("simulating", jobs(count_ends), Tally.total, workers)
    rows = [
        each | tally.summary(entropy, noisy) for each, tally in zip(labels, tallies, strict=True)
    ]
    return pd.DataFrame(rows).fillna(0.0)  # a stage that no run of some point reached


def tallies_at(test: Rule, points: Sequence[tuple[Population, Key]], runs: int) -> list[Tally]:
    """For normal data, each point on the stream that its key names."""
    refuse_if_unfit(test, [population for population, _ in points], runs, noisy=False)
    return combined("simulating", _jobs(test, points, runs, count_ends), Tally.total, None)


def chunks(test: Rule, population: Population, replications: int) -> list[int]:
    """Sizes of the chunks. They must not depend on the workers, or the seed would mean less."""
    size = CHUNK
    if isinstance(population, VectorPopulation):
        size = min(max(1, VECTOR_CELLS // len(population.mu) ** 2), MOST_VECTOR_RUNS)
    elif test.look_schedule.looks_back:
        size = max(1, CHUNK // 2 // test.first_look)
    count = -(-replications // size)
    return [(replications + i) // count for i in range(count)]


def _jobs(
    test: Rule,
    points: Sequence[tuple[Population, Key]],
    replications: int,
    gather: Gather[T],
    noise: Any = None,
    given: Given | None = None,
) -> list[list[Callable[[], T]]]:
    """For each point, a job for each chunk. It returns what `gather` makes of the chunk's runs."""
    return [
        [
            partial(_chunk, test, population, (*key, chunk), size, noise, given, gather)
            for chunk, size in enumerate(chunks(test, population, replications))
        ]
        for population, key in points
    ]


def _chunk(
    test: Rule,
    population: Population,
    key: Key,
    size: int,
    noise: Any,
    given: Given | None,
    gather: Gather[T],
) -> T:
    draws = Draws(key) if noise is None else NoiseDraws(key, noise)
    with np.errstate(all="ignore"):
        return gather(test, simulate_paths(test, population, draws, size, given), size)
