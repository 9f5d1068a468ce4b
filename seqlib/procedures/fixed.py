"""The fixed-sample t-tests: the comparators that every other procedure tries to beat."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..core import (
    TWO,
    Flags,
    FloatArray,
    History,
    IntArray,
    Look,
    Moments,
    Values,
    arguments,
    floats,
)
from ..numerics.noncentral import t_tail
from ..numerics.quadrature import panels
from ..results.ordinary import one_tail, ordinary_pvalue, t_interval, t_statistic, toward
from .procedure import Procedure, run_groups


def sides(alternative: str) -> tuple[str, ...]:
    """The one-sided alternatives whose rejection regions make up this one's."""
    return ("greater", "less") if alternative == "two-sided" else (alternative,)


def deciding_look(statistic: Values, critical: Values, alternative: str, final: Flags) -> Look:
    """Compare a signed statistic with its critical value, deciding only where `final`."""
    beyond = np.greater(toward(statistic, alternative), critical)
    lower = None if alternative == "greater" else -critical
    upper = None if alternative == "less" else critical
    return Look(statistic, beyond & final, ~beyond & final, lower, upper)


def t_exceeds(critical: Values, df: Values, shift: Values, alternative: str) -> FloatArray:
    """The chance that a noncentral t statistic lies beyond `critical`."""
    if alternative == "two-sided":
        return t_tail(critical, df, shift) + t_tail(critical, df, -shift)
    return t_tail(critical, df, toward(shift, alternative))


@dataclass(frozen=True, kw_only=True)
class FixedSizeTest(Procedure):
    """A test whose decision is that of `n` observations."""

    n: int
    alpha: float = 0.05
    mu0: float = 0
    alternative: str = "greater"

    def __post_init__(self) -> None:
        arguments.store(self, n=arguments.count("n", self.n, 2))
        arguments.probability("alpha", self.alpha)
        arguments.number("mu0", self.mu0)
        arguments.choice("alternative", self.alternative, arguments.ALTERNATIVES)

    @property
    def last_look(self) -> float:
        return self.n

    def scaled(self, to_reject: float, to_accept: float) -> Self:
        """Rejecting is made harder through the nominal level, and accepting through the size."""
        alpha = min(max(self.alpha**to_reject, 1e-100), 0.49)
        return replace(self, alpha=alpha, n=max(2, math.ceil(self.n * to_accept - 1e-9)))


@dataclass(frozen=True, kw_only=True)
class TTest(FixedSizeTest):
    """The power that the t-test has in common with its curtailed form."""

    @cached_property
    def critical_value(self) -> float:
        """The point of Student's t with n − 1 degrees of freedom beyond which H0 is rejected."""
        return -float(special.stdtrit(self.n - 1, one_tail(self.alpha, self.alternative)))

    def power(self, effect: ArrayLike = 0.0) -> Values:
        """The exact probability of rejecting H0 at a standardised mean (mu − mu0) / sigma."""
        shift = arguments.finite_array("effect", effect) * np.sqrt(self.n)
        return t_exceeds(self.critical_value, self.n - 1, shift, self.alternative)[()]


@dataclass(frozen=True, kw_only=True)
class _OneLook(FixedSizeTest):
    @property
    def first_look(self) -> int:
        return self.n

    def look(self, sample: Moments, first: Moments) -> Look:
        return deciding_look(
            t_statistic(self, sample), self._point(sample), self.alternative, final=True
        )

    def _point(self, sample: Moments) -> Values:
        df = self.sampled_groups.degrees_of_freedom(sample)
        return floats(-special.stdtrit(df, one_tail(self.alpha, self.alternative)))

    def exact_pvalue(self, history: History) -> float:
        return float(ordinary_pvalue(self, history.used))

    def exact_interval(self, history: History, level: float) -> tuple[float, float] | None:
        return t_interval(self, history.used, level) if history.decided else None


@dataclass(frozen=True, kw_only=True)
class FixedTTest(TTest, _OneLook):
    """Student's t-test on exactly `n` observations.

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

    Examples
    --------
    >>> from seqlib import FixedTTest
    >>> FixedTTest(n=4, mu0=0).run([2.0, 3.0, 1.0, 4.0])
    Reject H0 (mean at most 0) after 4 observations. Stop sampling.
    """

    statistic_name = "t"

    def exact_characteristics(self, mu: float, sigma: float) -> tuple[float, float]:
        return float(self.power((mu - self.mu0) / sigma)), float(self.n)

    def exact_size_law(
        self, mu: float, sigma: float, max_n: int | None
    ) -> tuple[IntArray, FloatArray]:
        return np.array([self.n]), np.ones(1)


@dataclass(frozen=True, kw_only=True)
class WelchTest(_OneLook):
    """Welch's test of the first mean minus the second, on `n` observations of each.

    Its p-value and interval are Welch's approximations. Its `characteristics` are exact.
    """

    statistic_name = "Welch's t"
    sampled_groups = TWO
    run = run_groups  # type: ignore[assignment]

    def exact_characteristics(self, mu: Any, sigma: Any) -> tuple[float, float]:
        """Given the first group's fraction of the standardised squares, t is noncentral Student."""
        z, weights = panels(np.linspace(-7, 7, 15), 6)
        fraction = special.betaincinv((self.n - 1) / 2, (self.n - 1) / 2, special.ndtr(z))
        scale = TWO.sigma_as_one(sigma)
        ss = np.column_stack([fraction, 1 - fraction]) * np.square(sigma / scale)
        point = self._point(Moments(self.n, 0, ss)) * np.sqrt(2 * ss.sum(axis=1))
        shift = (TWO.contrast(mu) - self.mu0) / scale * np.sqrt(self.n)
        powers = t_exceeds(point, 2 * self.n - 2, shift, self.alternative)
        return float(np.average(powers, weights=weights * np.exp(-z * z / 2))), 2.0 * self.n
