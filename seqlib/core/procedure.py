"""The base of every test: a stopping rule, written once, for data and for simulation alike."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Literal, Self

import numpy as np
import pandas as pd

from . import arguments, simulator
from .arguments import Values
from .following import follow
from .intervals import anytime_ends
from .moments import Moments
from .observations import Observations, observations
from .populations import Population
from .result import Result


@dataclass(frozen=True)
class Look:
    """What a rule makes of a sample: its statistic, and whether to stop.

    `lower` and `upper` are the boundaries to tabulate and draw; `None` means there is none.
    """

    statistic: Values
    reject: Values
    accept: Values
    lower: Values = None
    upper: Values = None

    @classmethod
    def between(cls, statistic: Values, lower: Values, upper: Values) -> Self:
        """Go on between the boundaries; reject H0 at the upper one, accept it at the lower."""
        return cls(statistic, statistic >= upper, statistic <= lower, lower, upper)


@dataclass(frozen=True, kw_only=True)
class Procedure(ABC):
    """A test of a normal mean that decides for itself when to stop.

    A subclass is a frozen dataclass that defines `first_look` and `look`. It then looks after
    every observation, unless it also defines `next_look`. See docs/extending.md.
    """

    statistic_name: ClassVar[str] = "statistic"
    # The variance that decisions rest on, and so the one that ties must not make zero.
    _variance_from: ClassVar[Literal["each look", "first look", "last look", "known"]] = "each look"
    _subject: ClassVar[str] = "the mean"

    @property
    @abstractmethod
    def first_look(self) -> int:
        """The number of observations before any decision is possible."""

    @abstractmethod
    def look(self, sample: Moments, first: Moments) -> Look:
        """Apply the rule to `sample`, given the moments `first` at the first look.

        This is array code: the moments stand for the looks of one run, or for many runs.
        """

    def next_look(self, sample: Moments, first: Moments) -> Values:
        """The total sample size at the next look, after a look that did not decide."""
        return sample.n + 1

    @property
    def last_look(self) -> float:
        """The size by which the rule is sure to have decided, if there is one."""
        return math.inf

    def scaled(self, to_reject: float, to_accept: float) -> Self:
        """A copy that demands so many times the evidence. `calibrate` turns these two knobs."""
        if getattr(self, "boundaries", None) is None:
            raise ValueError(
                f"{type(self).__name__} has nothing to tune; give it a field "
                "boundaries=(lower, upper), or a method scaled(to_reject, to_accept)."
            )
        lower, upper = self.boundaries  # type: ignore[attr-defined]
        return self._with(boundaries=(lower * to_accept, upper * to_reject))

    def run(self, data: Any, nan_policy: str = "raise") -> Result:
        """Apply the test to the observations so far, in the order taken.

        No state is kept: to go on, call it again with the old observations and the new.

        Parameters
        ----------
        data : sequence, array, Series or one-column DataFrame
        nan_policy : {"raise", "omit"}
            Whether a missing value is an error, or is dropped and counted.
        """
        return follow(self, self._observations(data, nan_policy))

    def characteristics(
        self, mu: Any, sigma: Any, *, replications: int = 100_000, seed: Any = 0
    ) -> pd.DataFrame:
        """The probability of rejecting H0 and the average sample number, a row a (mu, sigma).

        They are exact where the procedure allows. Otherwise they are simulated with
        `replications` and `seed`; the column `method` says which.
        """
        arguments.count("replications", replications, 2)
        entropy = arguments.entropy(seed)
        rows = []
        for point, population in enumerate(self._populations(mu, sigma)):
            exact = self._exact(population.mu, population.sigma)
            if exact is None:
                tally = simulator.tally(self, population, replications, (entropy, point))
                rows.append(population.labels() | tally.summary(entropy))
            else:
                reject, asn = min(max(exact[0], 0.0), 1.0), exact[1]
                values = {"reject": reject, "reject_se": 0.0, "asn": asn, "asn_se": 0.0}
                rows.append(population.labels() | values | {"method": "exact"})
        # Columns that only simulated rows have would leave gaps in the exact ones.
        return pd.DataFrame(rows).dropna(axis="columns")

    def sample_size_distribution(
        self,
        mu: Any,
        sigma: Any,
        *,
        max_n: int | None = None,
        replications: int = 100_000,
        seed: Any = 0,
    ) -> pd.DataFrame:
        """The law of the sample number N at one (mu, sigma), exact where the procedure allows.

        The columns are `n`, `probability`, `probability_se`, `cumulative` and `method`. The table
        ends at `max_n`, so `cumulative` shows how much of the law it holds. An exact law without
        an end is cut by default at ten times its mean.
        """
        population, *others = self._populations(mu, sigma)
        if others:
            raise ValueError(f"mu={mu!r} and sigma={sigma!r} are several points; give one.")
        if max_n is not None:
            max_n = arguments.count("max_n", max_n, self.first_look)
        exact = self._exact_law(population.mu, population.sigma, max_n)
        if exact is None:
            key = (arguments.entropy(seed), 0)
            runs = arguments.count("replications", replications, 2)
            tally = simulator.tally(self, population, runs, key)
            n, chance = tally.sizes, tally.counts / runs
            error, method = np.sqrt(chance * (1 - chance) / runs), "simulation"
        else:
            n, chance = exact
            error, method = 0.0, "exact"
        law = pd.DataFrame({"n": n.astype(int), "probability": chance, "probability_se": error})
        law = law.assign(cumulative=chance.cumsum(), method=method)
        return law if max_n is None else law[law.n <= max_n]

    # What follows is for the library's own procedures to override.

    @property
    def _staged(self) -> bool:
        return type(self).next_look is not Procedure.next_look

    @property
    def _revisits_first_stage(self) -> bool:
        """Whether the first look goes back over the partial samples of the first stage."""
        return False

    def _observations(self, data: Any, nan_policy: str) -> Observations:
        return observations(data, nan_policy)

    def _populations(self, mu: Any, sigma: Any) -> list[Population]:
        return Population.grid(mu, sigma)

    def _exact(self, mu: Any, sigma: Any) -> tuple[float, float] | None:
        """P(reject) and E N, or None where only simulation can give them."""
        return None

    def _exact_law(self, mu: Any, sigma: Any, max_n: int | None) -> tuple[Values, Values] | None:
        return None

    def _details(self, sample: Moments, first: Moments) -> dict[str, Values]:
        """Further columns of `Result.looks`."""
        return {"mean": sample.mean}

    def _null_hypothesis(self) -> str:
        return f"H0 (mean {self.mu0:.10g})" if hasattr(self, "mu0") else "H0"

    def _estimate(self, result: Result) -> Any:
        return float(result._used.mean)

    def _interval(self, result: Result, level: float) -> tuple[Any, Any]:
        low, high = anytime_ends(result._used, level)
        return float(low), float(high)

    def _pvalue(self, result: Result) -> float | None:
        return None

    def _remarks(self, result: Result) -> list[str]:
        return []

    def _set(self, **checked: Any) -> None:
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def _with(self, **changes: Any) -> Self:
        return replace(self, **changes)
