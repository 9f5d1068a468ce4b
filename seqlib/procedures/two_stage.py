"""Stein's procedure S, which Stein's test and Chapman's two tests all carry out.

A first stage of n gives the variance u². The total size is N = max([u²/z] + 1, n + 1), and a
weighted mean of the N observations has (mean − μ)/√z exactly Student with n − 1 degrees of freedom.
"""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, Self, cast

import numpy as np
from scipy import optimize, special, stats

from ..core import arguments
from ..core.arguments import Values
from ..core.moments import Moments
from ..core.procedure import Look, Procedure
from ..core.result import Result
from ..numerics.search import valley
from .fixed import deciding_look, one_tail, sides, toward

# Sizes are summed one by one this far; beyond, the law of N is smooth enough to integrate.
DISCRETE_SIZES = 4096


def stage_weights(n: Values, total: Values, variance: Values, z: Values) -> tuple[Values, Values]:
    """Chapman's (7) and (6): the weight a of a first-stage observation and b of a later one."""
    slack = np.maximum(total * (z / variance) - 1, 0)
    b = (1 + np.sqrt(n * slack / (total - n))) / total
    return (1 - (total - n) * b) / n, b


@lru_cache(maxsize=256)
def _upper_point(law: Any, tail: float, df: int) -> float:
    return float(law.isf(tail, df))


def exceeds_size(k: Values, n: int, ratio: float) -> Values:
    """P(u²/z >= k) after a first stage of n, where `ratio` is σ²/z."""
    return special.chdtrc(n - 1, (n - 1) * k / ratio)


def expected_size(n: int, least: int, ratio: float) -> float:
    """E max([u²/z] + 1, least), a sum of tail probabilities closed by Euler–Maclaurin."""
    df, end = n - 1, least + DISCRETE_SIZES
    x = df * end / ratio
    rest = ratio * special.chdtrc(df + 2, x) - (end - 0.5) * special.chdtrc(df, x)
    rest += stats.chi2.pdf(x, df) * df / ratio / 12
    return float(least + exceeds_size(np.arange(least, end), n, ratio).sum() + rest)


@dataclass(frozen=True, kw_only=True)
class TwoStageTest(Procedure):
    """A test of a contrast whose estimate, less its true value, is `_unit` times a known law."""

    first_stage: int
    alpha: float = 0.05
    alternative: str = "two-sided"

    _variance_from = "first look"

    def __post_init__(self) -> None:
        self._set(first_stage=arguments.count("first_stage", self.first_stage, 2))
        arguments.probability("alpha", self.alpha)
        arguments.choice("alternative", self.alternative, arguments.ALTERNATIVES)

    @property
    @abstractmethod
    def _z(self) -> Values:
        """The z of each population."""

    @property
    @abstractmethod
    def _unit(self) -> float: ...

    @property
    @abstractmethod
    def _null(self) -> float: ...

    @property
    @abstractmethod
    def _law(self) -> Any:
        """The SciPy distribution of the statistic under H0, with shape first_stage − 1."""

    @abstractmethod
    def _contrast(self, means: Values) -> Values: ...

    @abstractmethod
    def _with_unit(self, unit: float) -> Self: ...

    @property
    def first_look(self) -> int:
        return self.first_stage

    @cached_property
    def critical_value(self) -> float:
        """The point of the statistic's null law beyond which H0 is rejected."""
        return self._point(one_tail(self.alpha, self.alternative))

    def next_look(self, sample: Moments, first: Moments) -> Values:
        return self._total_size(first.variance)

    def look(self, sample: Moments, first: Moments) -> Look:
        statistic = (self._contrast(self._means(sample, first)) - self._null) / self._unit
        final = sample.n > self.first_stage
        final = final if np.ndim(self._z) == 0 else final[..., 0]
        return deciding_look(statistic, self.critical_value, self.alternative, final)

    def power(self, difference: Any = 0.0) -> Values:
        """Chapman's (16): P(reject H0) when the mean or contrast is `difference` above H0's.

        It does not depend on the variances.
        """
        shift = arguments.finite_array("difference", difference) / self._unit
        df = self.first_stage - 1
        return sum(
            self._law.sf(self.critical_value - toward(shift, side), df)
            for side in sides(self.alternative)
        )

    def expected_size(self, sigma: Any) -> float:
        """The exact E N at standard deviation `sigma`; for two samples, the total at a pair."""
        sds = arguments.positive_array("sigma", sigma)
        if sds.shape not in [(), np.shape(self._z)]:
            raise ValueError(f"sigma={sigma!r} will not do; give one value for each population.")
        ratios = np.ravel(sds**2 / self._z)
        return sum(expected_size(self.first_stage, self._least_size, ratio) for ratio in ratios)

    def designed(
        self,
        *,
        difference: float | None = None,
        power: float | None = None,
        width: float | None = None,
        level: float = 0.95,
        sigma: Any = None,
    ) -> Self:
        """A copy with z chosen for a `power` at a `difference`, or for an interval's full `width`.

        Given a guess `sigma` (a pair for two samples), the first stage is chosen too, to
        minimise E N. The guess affects only the cost: power and width hold for any variances.
        """
        if sigma is not None:

            def at(n: int) -> TwoStageTest:
                resized = self._with(first_stage=n)
                return resized.designed(
                    difference=difference, power=power, width=width, level=level
                )

            return cast(Self, at(valley(lambda n: at(n).expected_size(sigma), 2)))
        if width is not None and difference is None and power is None:
            point = self._point((1 - arguments.probability("level", level)) / 2)
            return self._with_unit(arguments.positive("width", width) / (2 * point))
        if width is not None or difference is None or power is None:
            raise ValueError(
                f"difference={difference!r}, power={power!r}, width={width!r} will not do; "
                "give either difference and power, or width."
            )
        distance = toward(arguments.number("difference", difference), self.alternative)
        if distance <= 0 or arguments.probability("power", power) <= self.alpha:
            raise ValueError(
                f"power={power!r} at difference={difference!r} is no design; give a power above "
                f"alpha, and a difference on the side of alternative={self.alternative!r}."
            )
        shift = self.critical_value + self._point(1 - power)
        if self.alternative == "two-sided":  # the far tail adds a little power
            shift = optimize.brentq(lambda s: self.power(s * self._unit) - power, 0, 1.01 * shift)
        return self._with_unit(distance / shift)

    @property
    def _least_size(self) -> int:
        return self.first_stage + 1

    def _total_size(self, variance: Values) -> Values:
        return np.maximum(np.floor(variance / self._z) + 1, self._least_size)

    def _point(self, tail: float) -> float:
        return _upper_point(self._law, tail, self.first_stage - 1)

    def _means(self, sample: Moments, first: Moments) -> Values:
        """Σ a_i x_i of each population, as a correction to the first-stage mean."""
        total = np.maximum(sample.n, first.n + 1)  # at the first look the correction is 0 anyway
        _, b = stage_weights(first.n, total, first.variance, self._z)
        return first.mean + b * total * (sample.mean - first.mean)

    def _exact(self, mu: Any, sigma: Any) -> tuple[float, float]:
        return float(self.power(self._contrast(mu) - self._null)), self.expected_size(sigma)

    def _estimate(self, result: Result) -> float:
        if result._decided:
            return float(result.looks["estimate"].iloc[-1])
        return float(self._contrast(np.squeeze([x.mean() for x in result._values])))

    def _details(self, sample: Moments, first: Moments) -> dict[str, Values]:
        return {"estimate": self._contrast(self._means(sample, first))}

    def _pvalue(self, result: Result) -> float:
        tail = self._law.sf(toward(result.statistic, self.alternative), self.first_stage - 1)
        return float(min(1, tail / one_tail(1, self.alternative)))

    def _interval(self, result: Result, level: float) -> tuple[float, float]:
        if not result._decided:
            return super()._interval(result, level) if np.ndim(self._z) == 0 else (-np.inf, np.inf)
        reach = self._point((1 - level) / 2) * self._unit
        return result.estimate - reach, result.estimate + reach
