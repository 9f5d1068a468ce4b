"""`simulate`: split runs into seeded chunks, hand them to workers, and add up the results."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..core import Rule, Seed, arguments
from ..core.progress_bar import progress_bar
from .draws import Draws, Key, NoiseDraws, Shape, noise_shape
from .limits import refuse_if_unfit
from .populations import Population, VectorPopulation, populations_for
from .step_runs import CHUNK, simulate_paths
from .tally import Tally, count_ends
from .workers import executor_for, in_order


def simulate(
    test: Rule,
    mu: ArrayLike,
    sigma: ArrayLike,
    *,
    replications: int = 100_000,
    seed: Seed = None,
    noise: Shape | None = None,
    workers: int | Executor | None = None,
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

    Returns
    -------
    DataFrame
        `reject` and `asn` with their standard errors; `n_median`, `n_p90` and `n_max` of the
        sample number; `looks`, the mean number of looks; for a test in stages `stage_1`, … the
        chance of stopping at each; with `noise`, `undecided`, the fraction of runs that ties left
        without a variance (they do not reject); `method`, `replications` and `seed`.

    Examples
    --------
    >>> from seqlib import CurtailedTTest
    >>> table = simulate(CurtailedTTest(n=20), mu=[0, 3], sigma=1, seed=1)
    >>> table[["reject", "asn"]].round(1).to_numpy().tolist()
    [[0.1, 18.3], [1.0, 20.0]]
    """
    if not isinstance(test, Rule):
        raise ValueError(f"test={test!r} is not a procedure; make one, as in BakerTest(...).")
    replications = arguments.count("replications", replications, 2)
    entropy = arguments.entropy(seed)
    populations = populations_for(test, mu, sigma)
    if noise is not None:
        noise = noise_shape(noise)
    refuse_if_unfit(test, populations, replications, noise is not None)
    with executor_for(workers) as executor:
        points = [(population, (entropy, i)) for i, population in enumerate(populations)]
        tallies = _tallies(test, points, replications, noise, executor)
    rows = [
        population.labels() | each.summary(entropy, noisy=noise is not None)
        for population, each in zip(populations, tallies, strict=True)
    ]
    return pd.DataFrame(rows).fillna(0.0)  # a stage that no run of some point reached


def tallies_at(test: Rule, points: Sequence[tuple[Population, Key]], runs: int) -> list[Tally]:
    """For normal data, each point on the stream that its key names."""
    refuse_if_unfit(test, [population for population, _ in points], runs, noisy=False)
    return [_tallies(test, [point], runs, None, None)[0] for point in points]


def chunks(test: Rule, population: Population, replications: int) -> list[int]:
    """Sizes of the chunks. They must not depend on the workers, or the seed would mean less."""
    size = CHUNK
    if isinstance(population, VectorPopulation):
        size = max(1, CHUNK // 4 // len(population.mu) ** 2)
    elif test.look_schedule.looks_back:
        size = max(1, CHUNK // 2 // test.first_look)
    count = -(-replications // size)
    return [(replications + i) // count for i in range(count)]


def _tallies(
    test: Rule,
    points: Sequence[tuple[Population, Key]],
    replications: int,
    noise: Any,
    executor: Executor | None,
) -> list[Tally]:
    sizes = chunks(test, points[0][0], replications)
    jobs = (
        partial(_chunk, test, population, (*key, chunk), size, noise)
        for population, key in points
        for chunk, size in enumerate(sizes)
    )
    totals: dict[int, Tally] = {}
    with progress_bar("simulating", len(points) * len(sizes)) as progress:
        for job, part in enumerate(in_order(jobs, executor)):
            point = job // len(sizes)
            totals[point] = Tally.total([totals[point], part]) if point in totals else part
            progress.update()
    return list(totals.values())


def _chunk(test: Rule, population: Population, key: Key, size: int, noise: Any) -> Tally:
    draws = Draws(key) if noise is None else NoiseDraws(key, noise)
    with np.errstate(all="ignore"):
        return count_ends(test, simulate_paths(test, population, draws, size), size)
