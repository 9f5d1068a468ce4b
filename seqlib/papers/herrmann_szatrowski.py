"""Nira Herrmann and Ted H. Szatrowski, Expected sample size savings from curtailed procedures for
the t-test and Hotelling's T². Ann. Statist. 8 (1980) 682–686.

The procedures are Brown, Cohen and Strawderman's; the paper gives their exact forms and savings.

    n, m, N     the size of the fixed sample; the size at a look; and the size at the stop
    S_m         the sum of the first m observations
    t, F        the critical values of the fixed tests, t_{n−1} and F_{p,n−p}
    K_n, k_n    the critical value of S_n²/ΣX² (`threshold`); and the next whole number (`k`)
    p, m*       the length of an observation, for T²; and the first look

With the data centred on mu0, both fixed-sample tests reject when R_n = S_n² / ΣX² exceeds K_n.
One more observation adds at most 1 to R, so H0 can be accepted once R_m + (n − m) < K_n. That is
rule (2.4), in a form that also holds for tied observations.

>>> from seqlib import herrmann_szatrowski
>>> herrmann_szatrowski.K_of_t(n=[10, 20], t=2).round(3).tolist()
[3.077, 3.478]
"""

from __future__ import annotations

import math
from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import linalg, special

from ..core import (
    FloatArray,
    Groups,
    IntArray,
    Look,
    Moments,
    Values,
    VectorMoments,
    Vectors,
    arguments,
    floats,
)
from ..core.broadcasting import array_formula, elementwise, unchecked
from ..core.observations import labels_of
from ..numerics.noncentral import f_tail
from ..procedures.fixed import TTest, t_exceeds
from ..procedures.procedure import Procedure
from ..results.ordinary import one_tail, toward
from ..simulation.populations import VectorPopulation

__all__ = [
    "CurtailedHotellingTest",
    "CurtailedTTest",
    "F_boundary",
    "F_point",
    "K_of_F",
    "K_of_t",
    "t_boundary",
]


def __dir__() -> list[str]:
    return __all__


# Section 2. The t-test.


@array_formula(positive="n", order="1 < n")
def K_of_t(n: int, t: float) -> float:
    """The full t-test's critical value K_n of S_n²/ΣX², (2.2): n t² / (n − 1 + t²)."""
    return n / ((n - 1) / t / t + 1)  # so that a huge t cannot overflow


@array_formula(positive="m n", order="1 < n, 1 <= m, m <= n")
def t_boundary(m: FloatArray, n: int, t: float) -> FloatArray:
    """The bound in (2.6): the test has stopped by m if T_{m−1} is below this."""
    return np.sqrt(np.maximum((m - n) * (n - 1) + m * t * t, 0) * (m - 1) / (n * (n - 1)))


# Section 2, from (2.8) on. Hotelling's T².


@elementwise
def F_point(n: int, p: int, alpha: float) -> float:
    """The critical value of the full sample's F statistic, with p and n − p degrees of freedom.

    It is taken from both ends of the beta distribution, to keep its digits at any level.
    """
    p = arguments.count("p", p, 1)
    n = arguments.count("n", n, p + 1)
    alpha = arguments.probability("alpha", alpha)
    explained = special.betainccinv(p / 2, (n - p) / 2, alpha)
    left = special.betaincinv((n - p) / 2, p / 2, alpha)
    return float((explained / p) / (left / (n - p)))


@array_formula(positive="n p", not_negative="F", order="p < n")
def K_of_F(n: int, p: int, F: float) -> float:
    """The critical value K_n of the largest S_n²/ΣX², (2.11): n p F / (n − p + p F)."""
    return n * p / ((n - p) / F + p)


@array_formula(positive="m n p", not_negative="F", order="p < n, p <= m, m <= n")
def F_boundary(m: FloatArray, n: int, p: int, F: float) -> FloatArray:
    """The bound in (2.12): the test has stopped by m if its F statistic is below this."""
    return (m - p) * np.maximum((n - p) * (m - n) + m * p * F, 0) / (p * n * (n - p))


@dataclass(frozen=True, kw_only=True)
class _Curtailed(Procedure):
    n: int

    statistic_name = "squared sum over sum of squares"
    # An early acceptance holds whatever the variance turns out to be.
    variance_source = "last"

    @property
    @abstractmethod
    def threshold(self) -> float: ...

    @abstractmethod
    def _t_squared_boundary(self, m: FloatArray) -> FloatArray: ...

    @abstractmethod
    def power(self, effect: ArrayLike = 0.0) -> Values: ...

    @abstractmethod
    def _ratio(self, sample: Moments) -> Values: ...

    @abstractmethod
    def _stopped_by(self, m: FloatArray, effect: Values) -> FloatArray:
        """Pr{N <= m} for looks m before n."""

    @property
    def k(self) -> int:
        """The paper's k_n (2.7), the whole number with k_n − 1 < K_n <= k_n."""
        return math.ceil(self.threshold)

    @property
    def max_savings(self) -> int:
        """The most observations that curtailing can save, max(n − N)."""
        return self.n - self.first_look

    def look(self, sample: Moments, first: Moments) -> Look:
        ratio = self._ratio(sample)
        boundary = self.threshold - (self.n - sample.n)
        accept = ratio < boundary
        return Look(ratio, ~accept & (sample.n >= self.n), accept, lower=boundary)

    def boundary(self) -> pd.DataFrame:
        """The acceptance boundary at each look: for S²/ΣX² (`ratio`) and for t² or T² (2.4)."""
        m = np.arange(self.first_look, self.n + 1)
        ratio = self.threshold - (self.n - m)
        return pd.DataFrame(
            {"n": m, "ratio": ratio, "t_squared": self._t_squared_boundary(1.0 * m)}
        )

    def expected_savings(self, effect: ArrayLike = 0.0) -> Values:
        """Mean number of observations saved, E(n − N), at a standardised mean `effect`.

        The paper's (2.5), (2.6) and (2.12) sum Pr{N <= m} over the looks before n. Our extension:
        noncentral t and F distributions take them beyond H0. For T², `effect` is the Mahalanobis
        distance.
        """
        effects = arguments.finite_array("effect", effect)[..., None]
        return floats(
            self._stopped_by(np.arange(self.first_look, self.n * 1.0), effects).sum(axis=-1)
        )

    # What tuning, simulation and `Result` ask of a test.

    @abstractmethod
    def effect_at(self, mu: Any, sigma: Any) -> float: ...

    def exact_characteristics(self, mu: Any, sigma: Any) -> tuple[float, float]:
        effect = self.effect_at(mu, sigma)
        return float(self.power(effect)), self.n - float(self.expected_savings(effect))

    def exact_size_law(self, mu: Any, sigma: Any, max_n: int | None) -> tuple[IntArray, FloatArray]:
        m = np.arange(self.first_look, self.n + 1)
        stopped = self._stopped_by(m[:-1].astype(float), self.effect_at(mu, sigma))
        return m, np.maximum(np.diff(stopped, prepend=0, append=1), 0)


@dataclass(frozen=True, kw_only=True)
class CurtailedTTest(TTest, _Curtailed):
    """The t-test on `n` observations, stopped as soon as it can no longer reject: rule (2.4).

    Its decision is always that of the fixed-sample test.

    Parameters
    ----------
    n
        The size of the fixed sample.
    alpha
        The size of the test.
    mu0
        The mean under H0.
    alternative : {"greater", "less", "two-sided"}
        The side on which H0 is rejected.

    References
    ----------
    N. Herrmann and T. H. Szatrowski, Expected sample size savings from curtailed procedures for
    the t-test and Hotelling's T². Ann. Statist. 8 (1980) 682–686, section 2.

    Examples
    --------
    >>> from seqlib import CurtailedTTest
    >>> test = CurtailedTTest(n=20)
    >>> test.max_savings, round(float(test.expected_savings()), 2)
    (2, 1.7)
    """

    @cached_property
    def threshold(self) -> float:
        """The paper's K_n (2.2), the critical value of S_n² / ΣX²."""
        return unchecked(K_of_t)(self.n, self.critical_value)

    def _t_squared_boundary(self, m: FloatArray) -> FloatArray:
        return unchecked(t_boundary)(m, self.n, self.critical_value) ** 2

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
        return floats(sample.n * (against**2 / np.where(squares > 0, squares, 1)))

    def _stopped_by(self, m: FloatArray, effect: Values) -> FloatArray:
        boundary = unchecked(t_boundary)(m, self.n, self.critical_value)
        # At m = 1 the boundary is 0 and only the sign counts, so any df gives the same answer.
        return 1 - t_exceeds(boundary, np.maximum(m - 1, 1), effect * np.sqrt(m), self.alternative)

    # The checks of the arguments.

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.alternative != "two-sided" and self.alpha >= 0.5:
            raise ValueError(f"alpha={self.alpha!r} is too large for one side; give less than 0.5.")

    # What tuning, simulation and `Result` ask of a test.

    def effect_at(self, mu: float, sigma: float) -> float:
        return (mu - self.mu0) / sigma


@dataclass(frozen=True, kw_only=True)
class CurtailedHotellingTest(_Curtailed):
    """Hotelling's T² on `n` vectors of length `p`, stopped as soon as it can no longer reject.

    `run` takes a table with an observation in each row.

    Parameters
    ----------
    n, p
        The size of the fixed sample, and the length of each vector.
    alpha
        The size of the test.
    mu0
        The mean under H0: one number, or a vector of `p`.
    columns
        The names to which a table's columns are matched. If `mu0` is a Series, they are its labels.

    References
    ----------
    N. Herrmann and T. H. Szatrowski, Expected sample size savings from curtailed procedures for
    the t-test and Hotelling's T². Ann. Statist. 8 (1980) 682–686, section 2.

    Examples
    --------
    >>> from seqlib import CurtailedHotellingTest
    >>> test = CurtailedHotellingTest(n=20, p=2)
    >>> test.max_savings, round(float(test.expected_savings()), 2)
    (5, 3.26)
    """

    p: int
    alpha: float = 0.05
    mu0: Any = 0
    columns: tuple[str, ...] | None = None

    @cached_property
    def threshold(self) -> float:
        """The paper's K_n (2.11), the critical value of the largest S_n² / ΣX² in any direction."""
        return unchecked(K_of_F)(self.n, self.p, self._F)

    @cached_property
    def _F(self) -> float:
        return float(F_point(self.n, self.p, self.alpha))

    def _t_squared_boundary(self, m: FloatArray) -> FloatArray:
        return unchecked(F_boundary)(m, self.n, self.p, self._F) * (m - 1) * self.p / (m - self.p)

    @property
    def first_look(self) -> int:
        """The least size at which the test can stop, m* = max(p + 1, n + 1 − k_n)."""
        return max(self.p + 1, self.n + 1 - self.k)

    @property
    def max_savings_limit(self) -> int:
        """The limit of `max_savings` as n grows: the whole part of the χ² point."""
        return int(special.chdtri(self.p, self.alpha))

    def power(self, effect: ArrayLike = 0.0) -> Values:
        """The exact probability of rejecting H0 at a Mahalanobis distance `effect` from mu0."""
        return self._above_boundary(self.n, arguments.finite_array("effect", effect))[()]

    def _ratio(self, sample: Moments) -> Values:
        assert isinstance(sample, VectorMoments)
        # While the columns are dependent the distance is infinite, and so never accepts.
        return sample.n * (1 - 1 / (1 + sample.n * sample.squared_distance(self.mu0)))

    def _above_boundary(self, m: Values, effect: Values) -> FloatArray:
        point = unchecked(F_boundary)(floats(m), self.n, self.p, self._F)
        return f_tail(point, self.p, m - self.p, effect * np.sqrt(m))

    def _stopped_by(self, m: FloatArray, effect: Values) -> FloatArray:
        return 1 - self._above_boundary(m, effect)

    # The checks of the arguments.

    def __post_init__(self) -> None:
        p = arguments.count("p", self.p, 1)
        if arguments.count("n", self.n, 1) <= p:
            raise ValueError(f"n={self.n} cannot serve p={p} columns; give n of at least {p + 1}.")
        arguments.probability("alpha", self.alpha)
        arguments.store(self, columns=labels_of(self.mu0, self.columns, p))
        mu0 = arguments.finite_array("mu0", self.mu0)
        if mu0.shape not in [(), (p,)]:
            raise ValueError(f"mu0={self.mu0!r} does not fit p={p}; give one number, or {p}.")
        arguments.store(
            self, n=int(self.n), p=p, mu0=tuple(mu0.tolist()) if mu0.ndim else float(mu0)
        )

    # What tuning, simulation and `Result` ask of a test.

    @property
    def last_look(self) -> float:
        return self.n

    def effect_at(self, mu: Any, sigma: Any) -> float:
        root = VectorPopulation(mu, sigma).root
        return float(np.linalg.norm(linalg.solve_triangular(root, mu - self.mu0, lower=True)))

    @property
    def sampled_groups(self) -> Groups:
        return Vectors(length=self.p, labels=self.columns, most=self.n)

    def look_details(self, sample: Moments, first: Moments) -> dict[str, ArrayLike]:
        return {}
