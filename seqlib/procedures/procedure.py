"""`Procedure` joins a stopping rule to data and to simulation."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..core import History, Rule, Seed, arguments, floats
from ..core.observations import Data
from ..results.follow_data import follow
from ..results.result import Result
from ..simulation.populations import populations_for
from ..simulation.simulate import tallies_at
from .save_design import save_test


@dataclass(frozen=True, kw_only=True)
class Procedure(Rule):
    """A test of a normal mean that decides for itself when to stop.

    A subclass is a frozen dataclass that defines `first_look` and `look`. It then looks after
    every observation, unless it also defines `next_look`. To use earlier looks, it defines
    `remember`. See docs/extending.md.

    `run` applies any test to data, and `characteristics` gives its power and ASN.

    Parameters
    ----------
    **fields
        Those of the subclass. To be calibrated, it needs `mu0`, `mu1` and `boundaries`.

    Examples
    --------
    >>> from seqlib import Look, Procedure
    >>> class ThreeErrors(Procedure):
    ...     first_look = 4
    ...
    ...     def look(self, sample, first):
    ...         t = sample.mean / (sample.variance / sample.n) ** 0.5
    ...         return Look.between(t, -3, 3)
    >>> ThreeErrors().run([1.0, 2.0, 0.5, -0.2, 1.5, 1.2]).n
    6
    """

    def run(self, data: Data, nan_policy: str = "raise") -> Result:
        """Apply the test to the observations so far, in the order taken.

        No state is kept: to continue, call it again with the old observations and the new.

        Parameters
        ----------
        data
            A sequence, an array, a Series or a DataFrame of one column.
        nan_policy : {"raise", "omit"}
            Whether a missing value is an error, or is dropped and counted.
        """
        if not isinstance(nan_policy, str) and np.iterable(nan_policy):
            raise ValueError(
                f"{type(self).__name__} tests one sample, but run was given two. For two groups "
                "use plan(..., groups=2) or ChapmanTest, or a subclass of TwoSampleProcedure; for "
                "pairs, pass their differences."
            )
        return follow(self, nan_policy, data=data)

    def characteristics(
        self, mu: ArrayLike, sigma: ArrayLike, *, replications: int = 100_000, seed: Seed = 0
    ) -> pd.DataFrame:
        """The probability of rejecting H0 and the average sample number at each (mu, sigma).

        They are exact where the procedure allows. Otherwise they are simulated with
        `replications` and `seed`; the column `method` says which.
        """
        arguments.count("replications", replications, 2)
        entropy = arguments.entropy(seed)
        populations = populations_for(self, mu, sigma)
        exacts = [self.exact_characteristics(each.mu, each.sigma) for each in populations]
        points = [(each, (entropy, i)) for i, each in enumerate(populations) if exacts[i] is None]
        tallies = iter(tallies_at(self, points, replications))
        rows = []
        for population, exact in zip(populations, exacts, strict=True):
            if exact is None:
                rows.append(population.labels() | next(tallies).summary(entropy))
            else:
                reject, asn = exact
                reject = min(max(reject, 0.0), 1.0)
                values = {"reject": reject, "reject_se": 0.0, "asn": asn, "asn_se": 0.0}
                rows.append(population.labels() | values | {"method": "exact"})
        # Columns that only simulated rows have would leave gaps in the exact ones.
        return pd.DataFrame(rows).dropna(axis="columns")

    def sample_size_distribution(
        self,
        mu: ArrayLike,
        sigma: ArrayLike,
        *,
        max_n: int | None = None,
        replications: int = 100_000,
        seed: Seed = 0,
    ) -> pd.DataFrame:
        """The distribution of the sample number N at one (mu, sigma), exact where that can be.

        The columns are `n`, `probability`, `probability_se`, `cumulative` and `method`. The table
        ends at `max_n`, so `cumulative` shows how much of it the table holds. An exact one
        without an end is cut by default at ten times its mean.
        """
        population, *others = populations_for(self, mu, sigma)
        if others:
            raise ValueError(f"mu={mu!r} and sigma={sigma!r} are several points; give one.")
        if max_n is not None:
            max_n = arguments.count("max_n", max_n, int(np.min(self.first_look)))
        exact = self.exact_size_law(population.mu, population.sigma, max_n)
        if exact is None:
            key = (arguments.entropy(seed), 0)
            runs = arguments.count("replications", replications, 2)
            (tally,) = tallies_at(self, [(population, key)], runs)
            n = tally.sizes.astype(int)
            chance = floats(tally.counts / runs)
            error = np.sqrt(chance * (1 - chance) / runs)
        else:
            n, chance = exact
            error = np.zeros(len(n))
        method = "simulation" if exact is None else "exact"
        distribution = pd.DataFrame(
            {"n": n.astype(int), "probability": chance, "probability_se": error}
        )
        distribution = distribution.assign(cumulative=chance.cumsum(), method=method)
        return distribution if max_n is None else distribution[distribution.n <= max_n]

    def save(
        self,
        path: str | os.PathLike[str],
        notes: Mapping[str, Any] | None = None,
        *,
        overwrite: bool = False,
    ) -> None:
        """Write the design as readable JSON, for `load_test`, with any `notes` beside it.

        A file that holds the same design and notes is left as it is. Any other is replaced only
        with `overwrite=True`.
        """
        save_test(self, path, notes, overwrite)


def run_groups(self: Rule, x: Data, y: Data | None = None, nan_policy: str = "raise") -> Result:
    """Apply the test to the observations so far from the first and the second group."""
    if y is None or isinstance(y, str):
        raise ValueError(f"{type(self).__name__} compares two groups here; call run(x, y).")
    return follow(self, nan_policy, x=x, y=y)


class RunForGroups:
    """`run(data)` or `run(x, y)`, as the test's field `groups` says."""

    def __get__(self, test: Any, kind: type) -> Any:
        two = test is not None and test.groups == 2
        return (run_groups if two else Procedure.run).__get__(test, kind)


def remark_if_hopeless(sigma: float, gap: float) -> list[str]:
    # Each observation brings a log likelihood ratio of about gap²/2σ², and about 3 is needed.
    digits = math.log10(6) + 2 * (math.log10(sigma) - math.log10(abs(gap)))
    if digits < 6:
        return []
    return [
        "Beside this standard deviation the hypotheses are so close that telling them apart "
        f"takes on the order of 1e{digits:.0f} observations."
    ]


@dataclass(frozen=True, kw_only=True)
class SeparatedTest(Procedure):
    """A test of mu0 against a stated mu1."""

    mu0: float
    mu1: float

    def __post_init__(self) -> None:
        arguments.hypotheses(self.mu0, self.mu1)

    @property
    def mean_gap(self) -> float:
        return self.mu1 - self.mu0

    @property
    def mid_mean(self) -> float:
        return self.mu0 + self.mean_gap / 2

    def remarks_on(self, history: History) -> list[str]:
        if history.decided or history.least_count < 2 or history.used.tied():
            return []
        return remark_if_hopeless(math.sqrt(history.used.variance), self.mean_gap)
