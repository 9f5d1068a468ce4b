"""Simulation studies that several notebooks share."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from seqlib.core import Rule
from seqlib.results.adjustment import FEW
from seqlib.results.intervals import anytime_ends
from seqlib.simulation.draws import Draws
from seqlib.simulation.populations import Population
from seqlib.simulation.simulate import simulate
from seqlib.simulation.soundness import refuse_if_unsound
from seqlib.simulation.step_runs import final_moments, simulate_paths

COLUMNS = ["mu", "sigma", "reject", "reject_se", "asn", "asn_se", "seed"]


def study(
    tests: Mapping[Any, Rule], by: Any = "procedure", also: Any = (), **options: Any
) -> pd.DataFrame:
    """`simulate` each of several tests. To put them on the same data, use `compare`.

    Parameters
    ----------
    tests, by
        Procedures by their keys, which become the index, with the name or names `by`.
    also
        Further columns of `simulate` to keep.
    **options
        The arguments of `simulate`.

    Returns
    -------
    DataFrame
        The point, the chance of rejecting, the ASN, and the seed.

    Examples
    --------
    >>> from seqlib import FixedTTest
    >>> from seqlib_tools.compendium import study
    >>> study({"fixed": FixedTTest(n=20)}, mu=0, sigma=1, seed=0).asn.to_dict()
    {'fixed': 20.0}
    """
    tables = {key: simulate(test, **options) for key, test in tests.items()}
    names = [by] if isinstance(by, str) else list(by)
    table = pd.concat(tables, names=[*names, None]).droplevel(-1).fillna(0)
    return table[[*COLUMNS[:-1], *also, "seed"]]


def error_study(tests: Mapping[Any, Rule], mu0: float, mu1: float, **options: Any) -> pd.DataFrame:
    """Both error rates of each test, the larger of them, and the ASN averaged over both hypotheses.

    Parameters
    ----------
    tests
        Procedures by their names.
    mu0, mu1
        The true means at which the two rates are measured.
    **options
        The arguments of `simulate`, with a whole `seed`. The runs under H1 take the next seed.

    Returns
    -------
    DataFrame
        `sigma`, `alpha`, `beta`, the `worse` of those, `asn`, standard errors, and the `seed`.

    Examples
    --------
    >>> from seqlib import FixedTTest
    >>> from seqlib_tools.compendium import error_study
    >>> table = error_study({"fixed": FixedTTest(n=45)}, 0, 0.5, sigma=1, seed=0)
    >>> table.worse.round(2).to_dict()
    {'fixed': 0.05}
    """
    h0 = study(tests, mu=mu0, **options)
    h1 = study(tests, mu=mu1, **options | {"seed": options["seed"] + 1})
    table = h0[["sigma"]].assign(alpha=h0.reject, alpha_se=h0.reject_se)
    table = table.assign(beta=1 - h1.reject, beta_se=h1.reject_se)
    table = table.assign(worse=np.maximum(table.alpha, table.beta), asn=(h0.asn + h1.asn) / 2)
    return table.assign(asn_se=np.hypot(h0.asn_se, h1.asn_se) / 2, seed=h0.seed)


def coverage(
    test: Rule, mu: float, sigma: float, *, replications: int, seed: int
) -> dict[str, float]:
    """How often three 95% intervals hold `mu`, and how often two estimates fall below it.

    The two entries on `Result.adjusted` are a short cut, since it is too slow to call for each run.
    They ask whether the run's t statistic lies within the distribution that would be resampled at
    the true mean, which is tabulated once, by s.

    Parameters
    ----------
    test
        A procedure for one sample.
    mu, sigma, replications, seed
        As in `simulate`, for one point.

    Returns
    -------
    dict
        The fraction of the runs, for each interval and each estimate.

    Examples
    --------
    >>> from seqlib import FixedTTest
    >>> from seqlib_tools.compendium import coverage
    >>> round(coverage(FixedTTest(n=20), 0, 1, replications=20_000, seed=0)["t interval"], 2)
    0.95
    """

    def stopped(sd: float, key: tuple[int, ...]) -> tuple[Any, Any]:
        with np.errstate(all="ignore"):
            ends, _ = final_moments(
                simulate_paths(test, Population(mu, sd), Draws(key), replications)
            )
        return ends, (ends.mean - mu) / np.sqrt(ends.variance / ends.n)

    refuse_if_unsound(test, [Population(mu, sigma)])
    ends, t = stopped(sigma, (seed,))
    s = np.sqrt(ends.variance)
    grid = np.quantile(s, [0.005, 0.05, 0.2, 0.5, 0.8, 0.95, 0.995])
    quantiles = [np.quantile(stopped(sd, (seed, 1))[1], [0.025, 0.5, 0.975]) for sd in grid]
    low, median, high = (np.interp(s, grid, each) for each in np.transpose(quantiles))
    start, end = anytime_ends(ends, 0.95)
    is_widened = (ends.n <= FEW) & (abs(t) < -special.stdtrit(ends.n - 1, 0.025 / (FEW - 1)))
    fractions = {
        "t interval": abs(t) < special.stdtrit(ends.n - 1, 0.975),
        "interval()": (start < mu) & (mu < end),
        "adjusted()": (low < t) & (t < high) | is_widened,
        "mean too low": t < 0,
        "adjusted too low": t < median,
    }
    return {name: float(hits.mean()) for name, hits in fractions.items()}
