"""Stein's procedure S, which Stein's test and Chapman's two tests all carry out.

A first stage of n gives the variance u². The total size is N = max([u²/z] + 1, n + 1), and a
weighted mean of the N observations has (mean − μ)/√z exactly Student with n − 1 degrees of freedom.
"""

from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, Self, cast

import numpy as np
from scipy import optimize, special, stats

from ..core import arguments
from ..core.arguments import UnreachableError, Values
from ..core.moments import Moments
from ..core.problem import Candidates, Problem
from ..core.rule import Look
from ..core.trail import Trail
from ..numerics.search import valley
from .fixed import check_side, deciding_look, one_tail, sides, toward
from .procedure import Procedure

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
    """A test of a contrast whose estimate, less the truth, is a known law in a known unit."""

    first_stage: int
    alpha: float = 0.05
    alternative: str = "two-sided"

    variance_source = "first"

    def __post_init__(self) -> None:
        arguments.store(self, first_stage=arguments.count("first_stage", self.first_stage, 2))
        arguments.probability("alpha", self.alpha)
        arguments.choice("alternative", self.alternative, arguments.ALTERNATIVES)

    @property
    @abstractmethod
    def z_values(self) -> Values:
        """The z of each population."""

    @property
    @abstractmethod
    def statistic_unit(self) -> float: ...

    @property
    @abstractmethod
    def null_law(self) -> Any:
        """The SciPy distribution of the statistic under H0, with shape first_stage − 1."""

    @abstractmethod
    def with_unit(self, unit: float) -> Self: ...

    @property
    def first_look(self) -> int:
        return self.first_stage

    @property
    def most_looks(self) -> float:
        return 2

    @cached_property
    def critical_value(self) -> float:
        """The point of the statistic's null law beyond which H0 is rejected."""
        return self.upper_point(one_tail(self.alpha, self.alternative))

    def next_look(self, sample: Moments, first: Moments) -> Values:
        return self.total_size(first.variance)

    def look(self, sample: Moments, first: Moments) -> Look:
        statistic = (
            self.contrast_of(self.weighted_means(sample, first)) - self.null_value
        ) / self.statistic_unit
        final = sample.n > self.first_stage
        final = final if np.ndim(self.z_values) == 0 else final[..., 0]
        return deciding_look(statistic, self.critical_value, self.alternative, final)

    def power(self, difference: Any = 0.0) -> Values:
        """Chapman's (16): P(reject H0) when the mean or contrast is `difference` above H0's.

        It does not depend on the variances.
        """
        shift = arguments.finite_array("difference", difference) / self.statistic_unit
        df = self.first_stage - 1
        return sum(
            self.null_law.sf(self.critical_value - toward(shift, side), df)
            for side in sides(self.alternative)
        )

    def expected_size(self, sigma: Any) -> float:
        """The exact E N at standard deviation `sigma`; for two samples, the total at a pair."""
        sds = arguments.positive_array("sigma", sigma)
        if sds.shape not in [(), np.shape(self.z_values)]:
            raise ValueError(f"sigma must be one value for each population; got sigma={sigma!r}.")
        ratios = np.ravel(sds**2 / self.z_values)
        return sum(expected_size(self.first_stage, self.least_size, ratio) for ratio in ratios)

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
                resized = replace(self, first_stage=n)
                return resized.designed(
                    difference=difference, power=power, width=width, level=level
                )

            return cast(Self, at(valley(lambda n: at(n).expected_size(sigma), 2)))
        if width is not None and difference is None and power is None:
            point = self.upper_point((1 - arguments.probability("level", level)) / 2)
            return self.with_unit(arguments.positive("width", width) / (2 * point))
        if width is not None or difference is None or power is None:
            raise ValueError(
                "Give either difference and power, or width; got "
                f"difference={difference!r}, power={power!r}, width={width!r}."
            )
        distance = toward(arguments.number("difference", difference), self.alternative)
        if distance <= 0 or arguments.probability("power", power) <= self.alpha:
            raise ValueError(
                f"power={power!r} at difference={difference!r} is no design; give a power above "
                f"alpha, and a difference on the side of alternative={self.alternative!r}."
            )
        shift = self.critical_value + self.upper_point(1 - power)
        if self.alternative == "two-sided":  # the far tail adds a little power
            shift = optimize.brentq(
                lambda s: self.power(s * self.statistic_unit) - power, 0, 1.01 * shift
            )
        return self.with_unit(distance / shift)

    def scaled(self, to_reject: float, to_accept: float) -> Self:
        """Rejecting is made harder through the nominal level, and accepting through z."""
        test = replace(self, alpha=min(max(self.alpha**to_reject, 1e-100), 0.49))
        return test.with_unit(self.statistic_unit / to_accept**0.5)

    def sized_for(self, mu1: Any, alpha: float, beta: float, sigma: tuple[float, float]) -> Self:
        difference = arguments.number("mu1", mu1) - self.null_value
        check_side(difference, self.alternative, mu1)
        return replace(self, alpha=alpha).designed(difference=difference, power=1 - beta)

    def candidates_near(self, problem: Problem, sized: Problem) -> Candidates:
        """The first stage that is best for `sized`, and its neighbours if formulas cannot tell."""

        if problem.stages == 1:
            raise UnreachableError("it takes two stages.")

        def at(batches: int) -> TwoStageTest:
            test = replace(self, first_stage=batches * problem.batch)
            return test.sized_for(sized.mu1, **problem.rates, sigma=(sized.low, sized.high))

        def cost(batches: int) -> float:
            return sum(map(at(batches).expected_size, sized.cost_sigmas))

        best = at(valley(cost, 2 if problem.batch == 1 else 1))
        if not problem.noise and problem.max_n is None:
            return Candidates(best, sized=True)
        sizes = {problem.in_batches(best.first_stage * share) for share in (0.7, 1, 1.4, 2)}
        largest = (problem.max_n or np.inf) - problem.batch
        return Candidates(best, {"first_stage": sorted({max(2, min(n, largest)) for n in sizes})})

    @property
    def least_size(self) -> int:
        return self.first_stage + 1

    def total_size(self, variance: Values) -> Values:
        return np.maximum(np.floor(variance / self.z_values) + 1, self.least_size)

    def upper_point(self, tail: float) -> float:
        return _upper_point(self.null_law, tail, self.first_stage - 1)

    def weighted_means(self, sample: Moments, first: Moments) -> Values:
        """Σ a_i x_i of each population, as a correction to the first-stage mean."""
        total = np.maximum(sample.n, first.n + 1)  # at the first look the correction is 0 anyway
        _, b = stage_weights(first.n, total, first.variance, self.z_values)
        return first.mean + b * total * (sample.mean - first.mean)

    def exact_characteristics(self, mu: Any, sigma: Any) -> tuple[float, float]:
        return float(self.power(self.contrast_of(mu) - self.null_value)), self.expected_size(sigma)

    def estimate_from(self, trail: Trail) -> float:
        if trail.decided and trail.first is not None:
            return float(self.contrast_of(self.weighted_means(trail.used, trail.first)))
        return float(super().estimate_from(trail))

    def look_details(self, sample: Moments, first: Moments) -> dict[str, Values]:
        return {"estimate": self.contrast_of(self.weighted_means(sample, first))}

    def exact_pvalue(self, trail: Trail) -> float:
        assert trail.first is not None
        statistic = toward(self.look(trail.used, trail.first).statistic, self.alternative)
        tail = self.null_law.sf(statistic, self.first_stage - 1)
        return float(min(1, tail / one_tail(1, self.alternative)))

    def exact_interval(self, trail: Trail, level: float) -> tuple[float, float] | None:
        if not trail.decided:
            return None if self.group_count == 1 else (-np.inf, np.inf)
        reach = self.upper_point((1 - level) / 2) * self.statistic_unit
        return self.estimate_from(trail) - reach, self.estimate_from(trail) + reach
