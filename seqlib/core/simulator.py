"""`simulate`: split runs into seeded chunks, hand them to workers, and add up the results."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import pandas as pd

from . import arguments
from .arguments import Values
from .draws import Draws, Key, NoiseDraws, noise_moments
from .engine import CHUNK, play, refuse_if_endless
from .populations import Population, VectorPopulation
from .progress import Progress

if TYPE_CHECKING:
    from .procedure import Procedure

T = TypeVar("T")
# Enough chunks in flight to feed a cluster, few enough to bound the memory of their results.
IN_FLIGHT = 256


def simulate(
    test: "Procedure",
    *,
    mu: Any,
    sigma: Any,
    replications: int = 100_000,
    seed: Any = None,
    noise: Any = None,
    workers: int | Executor | None = None,
) -> pd.DataFrame:
    """Estimate by simulation how a test behaves, a row a (mu, sigma).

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
    noise : scipy.stats distribution, optional
        The shape of the observations in place of the normal, rescaled to `mu` and `sigma`.
    workers : int or concurrent.futures.Executor, optional
        A number of threads, or an executor such as Dask's `client.get_executor()`.

    Returns
    -------
    DataFrame
        `reject` and `asn` with their standard errors; `n_median`, `n_p90` and `n_max` of the
        sample number; `looks`, the mean number of looks; for a test in stages `stage_1`, … the
        chance of stopping at each; with `noise`, `undecided`, the share of runs that ties left
        without a variance (they do not reject); `method`, `replications` and `seed`.

    Examples
    --------
    >>> from seqlib import CurtailedTTest
    >>> table = simulate(CurtailedTTest(n=20), mu=[0, 3], sigma=1, seed=1)
    >>> table[["reject", "asn"]].round(1).to_numpy().tolist()
    [[0.1, 18.3], [1.0, 20.0]]
    """
    if not hasattr(test, "_populations") or isinstance(test, type):
        raise ValueError(f"test={test!r} is not a procedure; make one, as in BakerTest(...).")
    replications = arguments.count("replications", replications, 2)
    entropy, populations = arguments.entropy(seed), test._populations(mu, sigma)
    if noise is not None:
        noise_moments(noise)
    for population in populations:
        refuse_if_endless(test, population, replications, noise is not None)
    with executor_for(workers) as executor:
        points = [(population, (entropy, i)) for i, population in enumerate(populations)]
        tallies = _tallies(test, points, replications, noise, executor)
    rows = [
        population.labels() | each.summary(entropy, noisy=noise is not None)
        for population, each in zip(populations, tallies, strict=True)
    ]
    return pd.DataFrame(rows).fillna(0.0)  # a stage that no run of some point reached


@dataclass(frozen=True)
class Tally:
    """Counts over runs: rejections, each sample size met, and for staged tests each last stage."""

    rejected: int
    undecided: int
    looks: float
    sizes: Values
    counts: Values
    stages: Values

    @classmethod
    def total(cls, parts: list["Tally"]) -> "Tally":
        sizes, where = np.unique(np.concatenate([p.sizes for p in parts]), return_inverse=True)
        stages = np.zeros(max(len(p.stages) for p in parts))
        for part in parts:
            stages[: len(part.stages)] += part.stages
        return cls(
            sum(p.rejected for p in parts),
            sum(p.undecided for p in parts),
            sum(p.looks for p in parts),
            sizes,
            np.bincount(where, np.concatenate([p.counts for p in parts])),
            stages,
        )

    def summary(self, seed: int, noisy: bool = False) -> dict[str, Any]:
        runs = int(self.counts.sum())
        asn = (self.sizes * self.counts).sum() / runs
        variance = ((self.sizes - asn) ** 2 * self.counts).sum() / (runs - 1)
        median, p90 = self.sizes[np.searchsorted(self.counts.cumsum(), [0.5 * runs, 0.9 * runs])]

        def share(name: str, hits: float) -> dict[str, float]:
            p = hits / runs
            return {name: p, f"{name}_se": np.sqrt(p * (1 - p) / runs)}

        row: dict[str, Any] = share("reject", self.rejected)
        row |= {"asn": asn, "asn_se": np.sqrt(variance / runs), "n_median": int(median)}
        row |= {"n_p90": int(p90), "n_max": int(self.sizes[-1]), "looks": self.looks / runs}
        for stage, hits in enumerate(self.stages, start=1):
            row |= share(f"stage_{stage}", hits)
        if noisy:
            row["undecided"] = self.undecided / runs
        return row | {"method": "simulation", "replications": runs, "seed": seed}


def tally(test: "Procedure", population: Population, replications: int, key: Key) -> Tally:
    refuse_if_endless(test, population, replications, noisy=False)
    return _tallies(test, [(population, key)], replications, None, None)[0]


def chunks(test: "Procedure", population: Population, replications: int) -> list[int]:
    """Sizes of the chunks. They must not depend on the workers, or the seed would mean less."""
    size = CHUNK
    if isinstance(population, VectorPopulation):
        size = max(1, CHUNK // 4 // len(population.mu) ** 2)
    elif test._revisits_first_stage:
        size = max(1, CHUNK // 2 // test.first_look)
    count = -(-replications // size)
    return [(replications + i) // count for i in range(count)]


@contextmanager
def executor_for(workers: int | Executor | None) -> Iterator[Executor | None]:
    if workers is None or isinstance(workers, Executor):
        yield workers
    else:
        # Threads, since NumPy frees the interpreter and a notebook's classes need no pickling.
        with ThreadPoolExecutor(arguments.count("workers", workers, 1)) as pool:
            yield pool


def in_order(jobs: Iterator[Callable[[], T]], executor: Executor | None) -> Iterator[T]:
    if executor is None:
        yield from (job() for job in jobs)
        return
    pending: deque[Future[T]] = deque()
    try:
        for job in jobs:
            pending.append(executor.submit(job))
            while pending and (len(pending) >= IN_FLIGHT or pending[0].done()):
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()


def _tallies(
    test: "Procedure",
    points: Sequence[tuple[Population, Key]],
    replications: int,
    noise: Any,
    executor: Executor | None,
) -> list[Tally]:
    sizes = chunks(test, points[0][0], replications)
    jobs = (
        partial(_tally_chunk, test, population, (*key, chunk), size, noise)
        for population, key in points
        for chunk, size in enumerate(sizes)
    )
    totals: dict[int, Tally] = {}
    with Progress("simulating", len(points) * len(sizes)) as progress:
        for job, part in enumerate(in_order(jobs, executor)):
            point = job // len(sizes)
            totals[point] = Tally.total([totals[point], part]) if point in totals else part
            progress.advance()
    return list(totals.values())


def _tally_chunk(
    test: "Procedure", population: Population, key: Key, size: int, noise: Any
) -> Tally:
    draws = Draws(key) if noise is None else NoiseDraws(key, noise)
    sizes, stages, rejected, undecided = np.empty(size), [], 0, 0
    done = 0
    with np.errstate(all="ignore"):
        for ended in play(test, population, draws, size):
            batch = len(ended.reject)
            sizes[done : done + batch] = ended.sizes
            done += batch
            rejected += int(np.count_nonzero(ended.reject))
            undecided += ended.undecided
            stages.append(batch)
    if test._staged:
        looks = float(np.dot(stages, np.arange(1, len(stages) + 1)))
    else:
        looks, stages = float((sizes - (test.first_look - 1)).sum()), []
    return Tally(
        rejected, undecided, looks, *np.unique(sizes, return_counts=True), np.array(stages)
    )
