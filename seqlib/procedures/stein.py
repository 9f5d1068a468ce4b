"""Stein's two-stage test of one mean, as Chapman's section 2 describes it."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy import special, stats

from ..core import arguments
from ..core.arguments import Values
from ..core.moments import Moments
from ..core.problem import Candidates, Problem
from ..core.rule import Look
from ..core.trail import Trail
from ..numerics.quadrature import panels
from ..simulation.step_runs import MOST_STEPS
from .fixed import deciding_look, toward
from .two_stage import DISCRETE_SIZES, TwoStageTest, exceeds_size, stage_weights


@dataclass(frozen=True, kw_only=True)
class SteinTest(TwoStageTest):
    """Stein's two-stage test, whose power does not depend on the variance.

    `z` is in squared units of the data: the estimate behaves as if its variance were z.

    With `weighted=False` it uses the plain mean and √N (mean − mu0)/u, and needs no second stage
    if the first is large enough. The size is still exact; the power is at least that of `power`,
    and the interval at most as wide.

    >>> test = SteinTest(mu0=0, first_stage=4, z=0.25)
    >>> test.run([2.0, 3.0, 1.0, 4.0]).needed
    3
    """

    mu0: float
    z: float
    weighted: bool = True

    statistic_name = "Stein's t"

    def __post_init__(self) -> None:
        super().__post_init__()
        arguments.number("mu0", self.mu0)
        arguments.positive("z", self.z)
        arguments.flag("weighted", self.weighted)

    def weights(self, variance: float) -> tuple[float, float]:
        """The weights (a, b) of (7) and (6) after a first stage with this variance u²."""
        n = self.first_stage
        total = self.total_size(arguments.positive("variance", variance))
        a, b = stage_weights(n, total, variance, self.z) if self.weighted else (1 / total,) * 2
        return float(a), float(b)

    def look(self, sample: Moments, first: Moments) -> Look:
        if self.weighted:
            return super().look(sample, first)
        t = (sample.mean - self.mu0) / np.sqrt(first.variance / sample.n)
        final = sample.n >= self.next_look(sample, first)
        return deciding_look(t, self.critical_value, self.alternative, final)

    @property
    def z_values(self) -> float:
        return self.z

    @property
    def statistic_unit(self) -> float:
        return float(self.z**0.5)

    @property
    def null_law(self) -> Any:
        return stats.t

    @property
    def least_size(self) -> int:
        return self.first_stage + self.weighted

    def with_unit(self, unit: float) -> Self:
        return replace(self, z=unit**2)

    def weighted_means(self, sample: Moments, first: Moments) -> Values:
        return super().weighted_means(sample, first) if self.weighted else sample.mean

    @classmethod
    def candidates_for(cls, problem: Problem) -> Candidates:
        start = cls(first_stage=2, z=1, weighted=False, **problem.side)
        return start.candidates_near(problem, problem.reduced())

    def exact_interval(self, trail: Trail, level: float) -> tuple[float, float] | None:
        if self.weighted or not trail.decided or trail.first is None:
            return super().exact_interval(trail, level)
        reach = self.upper_point((1 - level) / 2) * np.sqrt(trail.first.variance / trail.used.n)
        return float(trail.used.mean - reach), float(trail.used.mean + reach)

    def exact_characteristics(self, mu: float, sigma: float) -> tuple[float, float]:
        if self.weighted:
            return super().exact_characteristics(mu, sigma)
        return self._plain_power((mu - self.mu0) / sigma, sigma**2 / self.z), self.expected_size(
            sigma
        )

    def _plain_power(self, effect: float, ratio: float) -> float:
        """The power with the plain mean, by integrating over s = u/σ between the jumps of N."""
        df, least = self.first_stage - 1, self.least_size
        low, high = stats.chi.ppf(1e-30, df) / df**0.5, stats.chi.isf(1e-30, df) / df**0.5
        jumps = np.sqrt(np.arange(least, least + DISCRETE_SIZES + 1) / ratio)
        edges = [np.linspace(low, high, 100), np.geomspace(low, high, 100), jumps.clip(low, high)]
        s, weights = panels(np.unique(np.concatenate(edges)), 8)
        size = ratio * s**2
        total = np.where(s < jumps[-1], np.maximum(np.floor(size) + 1, least), size + 0.5)
        shift, critical = effect * np.sqrt(total), self.critical_value * s
        lead, far_side = toward(shift, self.alternative), self.alternative == "two-sided"
        far = special.ndtr(-lead - critical) * far_side
        weights = weights * stats.chi.pdf(s, df, scale=df**-0.5)
        reject = weights @ (special.ndtr(lead - critical) + far)
        # The smaller of the two chances is the one that the integral gives to many digits.
        return float(
            reject if reject < 0.5 else 1 - weights @ (special.ndtr(critical - lead) - far)
        )

    def exact_size_law(
        self, mu: float, sigma: float, max_n: int | None
    ) -> tuple[Values, Values] | None:
        last = max(max_n or int(10 * self.expected_size(sigma)), self.least_size)
        if last > MOST_STEPS:
            return None
        n = np.arange(self.least_size, last + 1)
        return n, -np.diff(exceeds_size(n, self.first_stage, sigma**2 / self.z), prepend=1)
