"""`compare`: put the same simulated runs through several rules, and pair their outcomes."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from seqlib.core import FloatArray, Rule, Seed, Vectors, arguments
from seqlib.core.progress_bar import progress_bar
from seqlib.simulation.draws import Key, Shape, noise_shape
from seqlib.simulation.limits import refuse_if_unfit
from seqlib.simulation.populations import Population, populations_for
from seqlib.simulation.step_runs import simulate_paths
from seqlib.simulation.workers import executor_for, in_order

from .shared_draws import SharedDraws
from .table import Comparison

# Runs a job. Their observations take 40 MB a group, however many runs there are in all.
CHUNK = 2**13
FIGURES = ["reject", "asn", "reject_diff", "asn_diff", "undecided"]


def compare(
    tests: Mapping[Any, Rule],
    mu: ArrayLike,
    sigma: ArrayLike,
    replications: int = 100_000,
    seed: Seed = None,
    noise: Shape | None = None,
    workers: int | Executor | None = None,
    *,
    each_run: bool = False,
) -> pd.DataFrame:
    """Run several tests on the same simulated data, and give each one's difference from the first.

    Such a paired difference has a far smaller standard error than that between two simulations.
    All points share the same standardised observations too, so curves come out smooth. Every
    observation is drawn, which is slower than `simulate` for a test with huge stages.

    Parameters
    ----------
    tests
        Procedures by their names, your own included: all for one sample, or all for two groups.
    mu, sigma
        The true mean and standard deviation, broadcast against each other. For two groups each is a
        pair, or a list of pairs.
    replications, seed, noise, workers
        As in `simulate`. The result depends on neither `workers` nor the other tests.
    each_run
        Give the outcome of every run, in place of their summary.

    Returns
    -------
    DataFrame
        A row for each test and point: `procedure`, `mu` and `sigma`; the chance `reject`, and the
        `asn`; `reject_diff` and `asn_diff`, by which they exceed the first test's; the standard
        error of each (`_se`); with `noise`, `undecided`, as in `simulate`; `replications` and
        `seed`. Its `plot()` draws it. With `each_run`, a row for each test, point and `run`, with
        its `reject`, its sample size `n`, and with `noise`, whether it was `undecided`.

    Examples
    --------
    >>> from seqlib import CurtailedTTest, FixedTTest
    >>> from seqlib_tools import compare
    >>> tests = {"fixed": FixedTTest(n=20), "curtailed": CurtailedTTest(n=20)}
    >>> table = compare(tests, mu=0, sigma=1, replications=10_000, seed=1)
    >>> table[["procedure", "reject_diff", "asn_diff"]].round(1).to_numpy().tolist()
    [['fixed', 0.0, 0.0], ['curtailed', 0.0, -1.7]]
    """
    _check_tests(tests)
    replications = arguments.count("replications", replications, 2)
    entropy = arguments.entropy(seed)
    each_run = arguments.flag("each_run", each_run)
    rules = list(tests.values())
    populations = populations_for(rules[0], mu, sigma)
    noise = None if noise is None else noise_shape(noise)
    for rule in rules:
        refuse_if_unfit(rule, populations, replications, noisy=True)

    starts = range(0, replications, CHUNK)
    jobs = (
        partial(_job, rules, population, (entropy, start), replications - start, noise, each_run)
        for population in populations
        for start in starts
    )
    with (
        executor_for(workers) as executor,
        progress_bar("comparing", len(populations) * len(starts)) as progress,
    ):
        results = _counted(in_order(jobs, executor), progress)
        tables = []
        for population in populations:
            own = (next(results) for _ in starts)
            if each_run:
                tables.append(_runs(np.concatenate(list(own), axis=-1), population))
            else:
                tables.append(_summary(sum(own), population, replications))
    table = pd.concat(tables).sort_index(kind="stable")
    if noise is None:
        table = table.drop(columns="undecided")
    names = list(tests)
    table.insert(0, "procedure", [names[place] for place in table.index])
    table = table.reset_index(drop=True).assign(seed=entropy)
    return table if each_run else Comparison(table)


def _check_tests(tests: Any) -> None:
    if not isinstance(tests, Mapping) or not tests:
        raise ValueError(
            f"tests={tests!r:.120} names no procedures; give a dict, as in "
            "{'fixed': FixedTTest(n=20), 'curtailed': CurtailedTTest(n=20)}."
        )
    by_groups: dict[int, Any] = {}
    for name, test in tests.items():
        if not isinstance(test, Rule):
            raise ValueError(
                f"tests[{name!r}]={test!r:.120} is not a procedure; make one, as in BakerTest(...)."
            )
        if isinstance(test.sampled_groups, Vectors):
            raise ValueError(f"tests[{name!r}] samples vectors; leave it out, and use simulate.")
        by_groups.setdefault(test.sampled_groups.count, name)
    if len(by_groups) > 1:
        raise ValueError(
            f"In tests, {by_groups[1]!r} takes one sample and {by_groups[2]!r} two groups, so they "
            "cannot share data; compare each kind by itself, or plan both with the same groups."
        )


def _job(
    rules: list[Rule], population: Population, key: Key, left: int, noise: Any, each_run: bool
) -> Any:
    """A chunk of the runs that are `left`. Its outcomes are by rule, kind of outcome, and run."""
    count = min(left, CHUNK)
    outcomes = np.zeros((len(rules), 3, count))
    draws = SharedDraws(key, count, population.shape, noise)
    for rule, (rejects, sizes, undecided) in zip(rules, outcomes, strict=True):
        draws.restart()
        with np.errstate(all="ignore"):
            for ended in simulate_paths(rule, population, draws, count):
                rejects[ended.runs] = ended.reject
                sizes[ended.runs] = ended.sizes
                if ended.undecided is not None:
                    undecided[ended.runs] = ended.undecided
    return outcomes if each_run else _sums(outcomes)


def _sums(outcomes: FloatArray) -> FloatArray:
    """The sum and the sum of squares of each of the `FIGURES`. They are whole numbers, so exact."""
    paired, undecided = outcomes[:, :2], outcomes[:, 2:]
    figures = np.concatenate([paired, paired - paired[0], undecided], axis=1)
    return np.array([figures.sum(axis=-1), (figures**2).sum(axis=-1)])


def _counted(results: Iterator[Any], progress: Any) -> Iterator[Any]:
    for each in results:
        progress.update()
        yield each


def _summary(sums: Any, population: Population, runs: int) -> pd.DataFrame:
    """A row for each rule, indexed by its place."""
    means, mean_squares = sums / runs
    errors = np.sqrt(np.maximum(mean_squares - means**2, 0) / (runs - 1))
    columns = _labels(population, len(means))
    for name, mean, error in zip(FIGURES, means.T, errors.T, strict=True):
        columns |= {name: mean, f"{name}_se": error}
    return pd.DataFrame(columns).drop(columns="undecided_se").assign(replications=runs)


def _runs(outcomes: FloatArray, population: Population) -> pd.DataFrame:
    rules, _, runs = outcomes.shape
    columns = _labels(population, rules * runs) | {
        "run": np.tile(np.arange(runs), rules),
        "reject": outcomes[:, 0].ravel().astype(bool),
        "n": outcomes[:, 1].ravel().astype(int),
        "undecided": outcomes[:, 2].ravel().astype(bool),
    }
    return pd.DataFrame(columns, np.repeat(np.arange(rules), runs))


def _labels(population: Population, rows: int) -> dict[str, Any]:
    return {name: [value] * rows for name, value in population.labels().items()}
