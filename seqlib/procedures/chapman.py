"""Chapman's two-sample tests: of a ratio of means (section 3) and of a slope (section 6)."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ..core import arguments
from ..core.arguments import Values
from ..core.moments import Moments
from ..core.observations import observations
from ..core.problem import Candidates, Problem
from ..numerics.t_difference import tdiff
from ..results.follow_data import follow
from ..results.result import Result
from .two_stage import TwoStageTest


@dataclass(frozen=True, kw_only=True)
class _TwoSampleTest(TwoStageTest):
    @property
    def null_law(self) -> Any:
        return tdiff

    def _run(self, nan_policy: str, **samples: Any) -> Result:
        return follow(self, [observations(x, nan_policy, name=k) for k, x in samples.items()])

    @property
    def group_count(self) -> int:
        return 2

    def lacks_variance(self, sample: Moments) -> Values:
        return sample.tied().any(axis=-1)


@dataclass(frozen=True, kw_only=True)
class ChapmanTest(_TwoSampleTest):
    """The test of m1 = ratio · m2, with size and power free of both variances.

    Procedure S runs on each population, with z1 = ratio² · z2 (8). The statistic is T1 − T2, or
    T1 + T2 for a negative ratio. The interval, `alternative` and `power` refer to m1 − ratio · m2.
    Our extension: under H0 that contrast may be any `difference`.

    >>> ChapmanTest(ratio=1, first_stage=3, z2=0.3).run([1.0, 2.0, 3.0], [0.0, 2.0, 4.0]).needed
    (1, 11)
    """

    ratio: float
    z2: float
    difference: float = 0

    statistic_name = "difference of Student statistics"

    def __post_init__(self) -> None:
        super().__post_init__()
        arguments.positive("z2", self.z2)
        arguments.number("difference", self.difference)
        if arguments.number("ratio", self.ratio) == 0:
            raise ValueError("ratio=0 leaves only the first mean to test; use SteinTest(mu0=0).")

    def run(self, x: Any, y: Any, nan_policy: str = "raise") -> Result:  # type: ignore[override]
        """Apply the test to the observations so far from the first and the second population."""
        return self._run(nan_policy, x=x, y=y)

    @property
    def z_values(self) -> Values:
        return np.array([self.ratio**2 * self.z2, self.z2])

    @property
    def statistic_unit(self) -> float:
        return float(abs(self.ratio) * self.z2**0.5)

    @classmethod
    def candidates_for(cls, problem: Problem) -> Candidates:
        side = problem.side["alternative"]
        start = cls(ratio=1, first_stage=2, z2=1, difference=problem.mu0, alternative=side)
        return start.candidates_near(problem, problem)

    @property
    def null_value(self) -> float:
        return self.difference

    def contrast_of(self, means: Values) -> Values:
        return means[..., 0] - self.ratio * means[..., 1]

    def with_unit(self, unit: float) -> Self:
        return replace(self, z2=(unit / self.ratio) ** 2)

    @property
    def tested_quantity(self) -> str:
        return "difference of means" if self.ratio == 1 else f"contrast m1 − {self.ratio:.10g} · m2"


@dataclass(frozen=True, kw_only=True)
class ChapmanSlopeTest(_TwoSampleTest):
    """The test that E Y = a + b x has b = `slope`, from observations at `x1` and `x2` only.

    `Result.estimate` is the slope (18), and `Result.looks` also holds the intercept (19). The
    statistic is the paper's ξ, signed so that it is positive when the estimate exceeds `slope`.
    For `characteristics` and `simulate`, `mu` is the pair of means at x1 and x2.

    >>> test = ChapmanSlopeTest(x1=0, x2=10, slope=0, first_stage=3, z=1)
    >>> test.run([1.0, 2.0, 3.0, 2.0], [21.0, 22.0, 23.0, 22.0]).estimate
    2.0
    """

    x1: float
    x2: float
    slope: float
    z: float

    statistic_name = "difference of Student statistics"
    tested_quantity = "slope"

    def __post_init__(self) -> None:
        super().__post_init__()
        arguments.number("slope", self.slope)
        arguments.positive("z", self.z)
        if arguments.number("x1", self.x1) == arguments.number("x2", self.x2):
            raise ValueError(f"x2={self.x2!r} equals x1; give the two ends of the range of x.")

    def run(self, y1: Any, y2: Any, nan_policy: str = "raise") -> Result:  # type: ignore[override]
        """Apply the test to the observations so far at x1 and at x2."""
        return self._run(nan_policy, y1=y1, y2=y2)

    @property
    def z_values(self) -> Values:
        return np.array([self.z, self.z])

    @property
    def statistic_unit(self) -> float:
        return float(self.z**0.5 / abs(self.x2 - self.x1))

    @property
    def null_value(self) -> float:
        return self.slope

    def contrast_of(self, means: Values) -> Values:
        return (means[..., 1] - means[..., 0]) / (self.x2 - self.x1)

    def with_unit(self, unit: float) -> Self:
        return replace(self, z=(unit * (self.x2 - self.x1)) ** 2)

    def look_details(self, sample: Moments, first: Moments) -> dict[str, Values]:
        means = self.weighted_means(sample, first)
        slope = self.contrast_of(means)
        line = {"slope": slope, "intercept": means[..., 0] - slope * self.x1}
        return super().look_details(sample, first) | line
