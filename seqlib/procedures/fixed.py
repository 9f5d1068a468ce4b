"""The fixed-sample t-test: the comparator that every other procedure tries to beat."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import special

from ..core import arguments
from ..core.arguments import UnreachableError, Values
from ..core.moments import Moments
from ..core.problem import Candidates, Problem
from ..core.rule import Look
from ..core.trail import Trail
from ..numerics.noncentral import t_tail
from ..numerics.search import first_true
from ..results.ordinary import ordinary_pvalue
from .procedure import Procedure


def one_tail(alpha: float, alternative: str) -> float:
    return alpha / 2 if alternative == "two-sided" else alpha


def sides(alternative: str) -> tuple[str, ...]:
    """The one-sided alternatives whose rejection regions make up this one's."""
    return ("greater", "less") if alternative == "two-sided" else (alternative,)


def toward(statistic: Values, alternative: str) -> Values:
    """The statistic, turned so that large values speak against H0."""
    if alternative == "two-sided":
        return abs(statistic)
    return statistic if alternative == "greater" else -statistic


def check_side(difference: float, alternative: str, mu1: Any) -> None:
    if toward(difference, alternative) <= 0:
        raise UnreachableError(
            f"mu1={mu1!r} lies within H0 for alternative={alternative!r}, so the test has no power "
            "there; change one of them."
        )


def deciding_look(statistic: Values, critical: float, alternative: str, final: Values) -> Look:
    """Compare a signed statistic with its critical value, deciding only where `final`."""
    beyond = np.greater(toward(statistic, alternative), critical)
    lower = None if alternative == "greater" else -critical
    upper = None if alternative == "less" else critical
    return Look(statistic, beyond & final, ~beyond & final, lower, upper)


def t_statistic(sample: Moments, mu0: float) -> Values:
    return (sample.mean - mu0) / np.sqrt(sample.variance / sample.n)


def t_exceeds(critical: Values, df: Values, shift: Values, alternative: str) -> Values:
    """The chance that a noncentral t statistic lies beyond `critical`."""
    if alternative == "two-sided":
        return sum(t_exceeds(critical, df, shift, side) for side in sides(alternative))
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

    @classmethod
    def candidates_for(cls, problem: Problem) -> Candidates:
        start = cls(n=2, **problem.side)
        test = start.sized_for(problem.mu1, **problem.rates, sigma=(problem.low, problem.high))
        assert test is not None
        return Candidates(
            replace(test, n=problem.in_batches(test.n)), sized=True, worst_at_top=True
        )


@dataclass(frozen=True, kw_only=True)
class TTest(FixedSizeTest):
    """The power that the t-test has in common with its curtailed form."""

    @cached_property
    def critical_value(self) -> float:
        """The point of Student's t with n − 1 degrees of freedom beyond which H0 is rejected."""
        return -float(special.stdtrit(self.n - 1, one_tail(self.alpha, self.alternative)))

    def power(self, effect: Any = 0.0) -> Values:
        """The exact probability of rejecting H0 at a standardised mean (mu − mu0) / sigma."""
        shift = arguments.finite_array("effect", effect) * np.sqrt(self.n)
        return t_exceeds(self.critical_value, self.n - 1, shift, self.alternative)[()]

    def sized_for(self, mu1: Any, alpha: float, beta: float, sigma: tuple[float, float]) -> Self:
        effect = (arguments.number("mu1", mu1) - self.mu0) / sigma[1]
        check_side(effect, self.alternative, mu1)
        test = replace(self, alpha=alpha)
        return replace(
            test, n=first_true(lambda n: replace(test, n=n).power(effect) >= 1 - beta, 2)
        )


@dataclass(frozen=True, kw_only=True)
class FixedTTest(TTest):
    """Student's t-test on exactly `n` observations.

    >>> FixedTTest(n=4, mu0=0).run([2.0, 3.0, 1.0, 4.0])
    Reject H0 (mean at most 0) after 4 observations. Stop sampling.
    """

    statistic_name = "t"

    @property
    def first_look(self) -> int:
        return self.n

    def look(self, sample: Moments, first: Moments) -> Look:
        t = t_statistic(sample, self.mu0)
        return deciding_look(t, self.critical_value, self.alternative, True)

    def exact_characteristics(self, mu: float, sigma: float) -> tuple[float, float]:
        return float(self.power((mu - self.mu0) / sigma)), float(self.n)

    def exact_size_law(self, mu: float, sigma: float, max_n: int | None) -> tuple[Values, Values]:
        return np.array([self.n]), np.ones(1)

    def exact_pvalue(self, trail: Trail) -> float:
        return float(ordinary_pvalue(self, trail.used))

    def exact_interval(self, trail: Trail, level: float) -> tuple[float, float] | None:
        if not trail.decided:
            return None
        used = trail.used
        reach = -special.stdtrit(self.n - 1, (1 - level) / 2) * np.sqrt(used.variance / self.n)
        return float(used.mean - reach), float(used.mean + reach)
