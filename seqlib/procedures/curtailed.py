"""Herrmann and Szatrowski's curtailed t and T² tests.

With the data centred on mu0, both fixed-sample tests reject when R_n = S_n² / ΣX² exceeds K_n.
One more observation adds at most 1 to R, so H0 can be accepted once R_m + (n − m) < K_n.
"""

import math
from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import linalg, special

from ..core import arguments
from ..core.arguments import UnreachableError, Values
from ..core.moments import TIE, Moments, VectorMoments
from ..core.observations import Observations, as_pandas, observations
from ..core.problem import Candidates, Problem
from ..core.rule import Look
from ..numerics.noncentral import f_tail
from ..numerics.search import first_true
from ..simulation.populations import VectorPopulation
from .fixed import TTest, check_side, one_tail, t_exceeds, toward
from .procedure import Procedure


@dataclass(frozen=True, kw_only=True)
class _Curtailed(Procedure):
    n: int

    statistic_name = "squared sum over sum of squares"
    # An early acceptance holds whatever the variance turns out to be.
    variance_source = "last"

    @property
    @abstractmethod
    def threshold(self) -> float: ...

    @property
    @abstractmethod
    def _slack(self) -> float:
        """n − K_n, which a subtraction would lose at small levels."""

    @abstractmethod
    def power(self, effect: Any = 0.0) -> Values: ...

    @abstractmethod
    def _ratio(self, sample: Moments) -> Values: ...

    @abstractmethod
    def _stopped_by(self, m: Values, effect: Values) -> Values:
        """Pr{N <= m} for looks m before n."""

    @abstractmethod
    def effect_at(self, mu: Any, sigma: Any) -> float: ...

    @property
    def k(self) -> int:
        """The paper's k_n, the whole number with k_n − 1 < K_n <= k_n."""
        return math.ceil(self.threshold)

    @property
    def max_savings(self) -> int:
        """The most observations that curtailing can save, max(n − N)."""
        return self.n - self.first_look

    def look(self, sample: Moments, first: Moments) -> Look:
        ratio, boundary = self._ratio(sample), self.threshold - (self.n - sample.n)
        accept = ratio < boundary
        return Look(ratio, ~accept & (sample.n >= self.n), accept, lower=boundary)

    def boundary(self) -> pd.DataFrame:
        """The acceptance boundary at each look: for S²/ΣX² (`ratio`) and for t² or T² (2.4)."""
        m = np.arange(self.first_look, self.n + 1)
        ratio = self.threshold - (self.n - m)
        return pd.DataFrame({"n": m, "ratio": ratio, "t_squared": self._t_squared_boundary(m)})

    def expected_savings(self, effect: Any = 0.0) -> Values:
        """Mean number of observations saved, E(n − N), at a standardised mean `effect`.

        The paper's (2.6) and (2.12) sum Pr{N <= m} over the looks before n. Noncentral t and F
        distributions extend them beyond H0. For T², `effect` is the Mahalanobis distance.
        """
        effects = arguments.finite_array("effect", effect)[..., None]
        return self._stopped_by(np.arange(self.first_look, self.n), effects).sum(axis=-1)

    def _t_squared_boundary(self, m: Values) -> Values:
        return np.maximum(m - self._slack, 0) * (m - 1) / self._slack

    def exact_characteristics(self, mu: Any, sigma: Any) -> tuple[float, float]:
        effect = self.effect_at(mu, sigma)
        return float(self.power(effect)), self.n - float(self.expected_savings(effect))

    def exact_size_law(self, mu: Any, sigma: Any, max_n: int | None) -> tuple[Values, Values]:
        m = np.arange(self.first_look, self.n + 1)
        stopped = self._stopped_by(m[:-1], self.effect_at(mu, sigma))
        return m, np.maximum(np.diff(stopped, prepend=0, append=1), 0)


@dataclass(frozen=True, kw_only=True)
class CurtailedTTest(TTest, _Curtailed):
    """The t-test on `n` observations, stopped as soon as it can no longer reject: rule (2.4).

    Its decision is always that of the fixed-sample test.

    >>> test = CurtailedTTest(n=20)
    >>> test.max_savings, round(float(test.expected_savings()), 2)
    (2, 1.7)
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.alternative != "two-sided" and self.alpha >= 0.5:
            raise ValueError(f"alpha={self.alpha!r} is too large for one side; give less than 0.5.")

    @cached_property
    def threshold(self) -> float:
        """The paper's K_n (2.2), the critical value of S_n² / ΣX²."""
        return self.n / (1 + (self.n - 1) / self.critical_value**2)

    @property
    def _slack(self) -> float:
        return self.n / (1 + self.critical_value**2 / (self.n - 1))

    @property
    def first_look(self) -> int:
        # One observation has S²/ΣX² = 1, unless a one-sided test cuts it off at 0.
        return max(self.n + 1 - self.k, 2 if self.alternative == "two-sided" else 1)

    @property
    def max_savings_limit(self) -> int:
        """The limit of `max_savings` as n grows: the whole part of the squared normal point."""
        return int(special.ndtri(one_tail(self.alpha, self.alternative)) ** 2)

    def _ratio(self, sample: Moments) -> Values:
        lead = sample.mean - self.mu0
        squares = sample.ss / sample.n + lead**2
        against = np.maximum(toward(lead, self.alternative), 0)
        return sample.n * (against**2 / np.where(squares > 0, squares, 1))

    def _stopped_by(self, m: Values, effect: Values) -> Values:
        boundary = np.sqrt(self._t_squared_boundary(m))
        # At m = 1 the boundary is 0 and only the sign counts, so any df gives the same answer.
        return 1 - t_exceeds(boundary, np.maximum(m - 1, 1), effect * np.sqrt(m), self.alternative)

    def effect_at(self, mu: float, sigma: float) -> float:
        return (mu - self.mu0) / sigma

    @classmethod
    def candidates_for(cls, problem: Problem) -> Candidates:
        if problem.alpha >= 0.5:
            raise UnreachableError("it needs alpha below 0.5.")
        if problem.groups == 2:
            raise UnreachableError("its argument for stopping early holds for one sample only.")
        if problem.batch > 1 or problem.stages is not None:
            raise UnreachableError("it saves only by looking at each of the last observations.")
        return super().candidates_for(problem)


@dataclass(frozen=True, kw_only=True)
class CurtailedHotellingTest(_Curtailed):
    """Hotelling's T² on `n` vectors of length `p`, stopped as soon as it can no longer reject.

    `mu0` is one number or a vector of `p`. `run` takes a table with a row an observation. If
    `mu0` is a Series, its labels are kept as `columns`, and a table's are matched to them.

    >>> test = CurtailedHotellingTest(n=20, p=2)
    >>> test.max_savings, round(float(test.expected_savings()), 2)
    (5, 3.26)
    """

    p: int
    alpha: float = 0.05
    mu0: Any = 0
    columns: tuple[str, ...] | None = None

    def __post_init__(self) -> None:
        p = arguments.count("p", self.p, 1)
        if arguments.count("n", self.n, 1) <= p:
            raise ValueError(f"n={self.n} cannot serve p={p} columns; give n of at least {p + 1}.")
        arguments.probability("alpha", self.alpha)
        columns, given = self.columns, as_pandas(self.mu0)
        if isinstance(given, pd.Series) and not isinstance(given.index, pd.RangeIndex):
            columns = tuple(map(str, given.index))
        if columns is not None and not (isinstance(columns, tuple) and len(set(columns)) == p):
            raise ValueError(f"mu0 must have p={p} distinct labels; got columns={columns!r}.")
        arguments.store(self, columns=columns)
        mu0 = arguments.finite_array("mu0", self.mu0)
        if mu0.shape not in [(), (p,)]:
            raise ValueError(f"mu0={self.mu0!r} does not fit p={p}; give one number, or {p}.")
        arguments.store(
            self, n=int(self.n), p=p, mu0=tuple(mu0.tolist()) if mu0.ndim else float(mu0)
        )

    @cached_property
    def threshold(self) -> float:
        """The paper's K_n (2.11). Under H0, K_n / n is a point of Beta(p/2, (n − p)/2)."""
        return self.n * float(special.betainccinv(self.p / 2, (self.n - self.p) / 2, self.alpha))

    @cached_property
    def _slack(self) -> float:
        return self.n * float(special.betaincinv((self.n - self.p) / 2, self.p / 2, self.alpha))

    @property
    def first_look(self) -> int:
        return max(self.p + 1, self.n + 1 - self.k)

    @property
    def last_look(self) -> float:
        return self.n

    @property
    def max_savings_limit(self) -> int:
        """The limit of `max_savings` as n grows: the whole part of the χ² point."""
        return int(special.chdtri(self.p, self.alpha))

    def power(self, effect: Any = 0.0) -> Values:
        """The exact probability of rejecting H0 at a Mahalanobis distance `effect` from mu0."""
        return self._above_boundary(self.n, arguments.finite_array("effect", effect))[()]

    def _ratio(self, sample: Moments) -> Values:
        assert isinstance(sample, VectorMoments)
        scale, values, vectors = sample.spectrum()
        lead = ((sample.mean - self.mu0) / scale)[..., None, :] @ vectors
        distance = sample.n * (lead[..., 0, :] ** 2 / np.maximum(values, TIE)).sum(axis=-1)
        # While the columns are dependent, assume the worst for H0, which never accepts.
        return sample.n * np.where(values[..., 0] > TIE, 1 - 1 / (1 + distance), 1)

    def _above_boundary(self, m: Values, effect: Values) -> Values:
        f = self._t_squared_boundary(m) * (m - self.p) / ((m - 1) * self.p)
        return f_tail(f, self.p, m - self.p, effect * np.sqrt(m))

    def _stopped_by(self, m: Values, effect: Values) -> Values:
        return 1 - self._above_boundary(m, effect)

    def effect_at(self, mu: Any, sigma: Any) -> float:
        root = VectorPopulation(mu, sigma).root
        return float(np.linalg.norm(linalg.solve_triangular(root, mu - self.mu0, lower=True)))

    @property
    def vector_length(self) -> int:
        return self.p

    @property
    def tested_quantity(self) -> str:
        return "means"

    def sized_for(self, mu1: Any, alpha: float, beta: float, sigma: tuple[float, float]) -> Self:
        truth = VectorPopulation.vectors(mu1, sigma[1], self.p)[0]
        effect, test = self.effect_at(truth.mu, truth.sigma), replace(self, alpha=alpha)
        check_side(effect, "two-sided", mu1)
        n = first_true(lambda n: replace(test, n=n).power(effect) >= 1 - beta, self.p + 1)
        return replace(test, n=n)

    def checked_sample(self, data: Any, nan_policy: str, name: str) -> Observations:
        table = observations(data, nan_policy, name=name, width=self.p)
        if self.columns is not None and table.labels and table.labels != self.columns:
            if set(table.labels) != set(self.columns):
                raise ValueError(
                    f"{name} has columns {list(table.labels)}, but mu0 has {list(self.columns)}; "
                    "use the same names, or give mu0 as a list in the order of the columns."
                )
            order = [table.labels.index(label) for label in self.columns]
            table = replace(table, values=table.values[:, order], labels=self.columns)
        rows = table.values[: self.n]
        if len(rows) <= self.p:
            return table
        _, values, vectors = VectorMoments.of(rows).spectrum()
        if values[0] > TIE:
            return table
        columns = np.flatnonzero(np.abs(vectors[:, values <= TIE]).max(axis=1) > 1e-6)
        constant = Moments.of(rows).tied()
        # Ties at the start are dependent too, and more rows may yet mend them.
        distinct = len(np.unique(rows[:, columns], axis=0))
        if len(rows) < self.n and (constant.any() or distinct <= self.p + 1):
            return table
        names = [repr(table.labels[i]) if table.labels else str(i) for i in range(self.p)]
        if constant.any():
            fault = f"the values of column {names[constant.argmax()]} are all equal"
        else:
            fault = f"columns {' and '.join(names[i] for i in columns)} are linearly dependent"
        raise ValueError(f"In {len(rows)} rows of data, {fault}; drop a column and lower p.")

    def look_details(self, sample: Moments, first: Moments) -> dict[str, Values]:
        return {}
