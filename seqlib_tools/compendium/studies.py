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
from seqlib.simulation.step_runs import final_moments, play

COLUMNS = ["mu", "sigma", "reject", "reject_se", "asn", "asn_se", "seed"]


def study(
    tests: Mapping[Any, Rule], by: Any = "procedure", also: Any = (), **options: Any
) -> pd.DataFrame:
    """`simulate` each of several tests. Their keys become the index, with the name or names `by`.

    The columns are the point, the chance of rejecting, the ASN, the seed, and any in `also`.
    """
    tables = {key: simulate(test, **options) for key, test in tests.items()}
    names = [by] if isinstance(by, str) else list(by)
    table = pd.concat(tables, names=[*names, None]).droplevel(-1).fillna(0)
    return table[[*COLUMNS[:-1], *also, "seed"]]


def error_study(tests: Mapping[Any, Rule], mu0: float, mu1: float, **options: Any) -> pd.DataFrame:
    """Both error rates of each test, the larger of them, and the ASN averaged over both hypotheses.

    The runs under H1 take the next seed.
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
    They ask whether the run's t statistic lies within the law that would be resampled at the true
    mean, which is tabulated once, by s.
    """

    def stopped(sd: float, key: tuple[int, ...]) -> tuple[Any, Any]:
        with np.errstate(all="ignore"):
            ends, _ = final_moments(play(test, Population(mu, sd), Draws(key), replications))
        return ends, (ends.mean - mu) / np.sqrt(ends.variance / ends.n)

    ends, t = stopped(sigma, (seed,))
    s = np.sqrt(ends.variance)
    grid = np.quantile(s, [0.005, 0.05, 0.2, 0.5, 0.8, 0.95, 0.995])
    laws = [np.quantile(stopped(sd, (seed, 1))[1], [0.025, 0.5, 0.975]) for sd in grid]
    low, median, high = (np.interp(s, grid, each) for each in np.transpose(laws))
    start, end = anytime_ends(ends, 0.95)
    is_widened = (ends.n <= FEW) & (abs(t) < -special.stdtrit(ends.n - 1, 0.025 / (FEW - 1)))
    shares = {
        "t interval": abs(t) < special.stdtrit(ends.n - 1, 0.975),
        "interval()": (start < mu) & (mu < end),
        "adjusted()": (low < t) & (t < high) | is_widened,
        "mean too low": t < 0,
        "adjusted too low": t < median,
    }
    return {name: float(hits.mean()) for name, hits in shares.items()}
