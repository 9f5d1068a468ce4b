"""Chapman's two-sample tests: of a ratio of means (section 3) and of a slope (section 6)."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..core import arguments
from ..core.arguments import Values
from ..core.following import follow
from ..core.moments import Moments
from ..core.observations import observations
from ..core.populations import Population
from ..core.result import Result
from ..numerics.t_difference import tdiff
from .two_stage import TwoStageTest


@dataclass(frozen=True, kw_only=True)
class _TwoSampleTest(TwoStageTest):
    @property
    def _law(self) -> Any:
        return tdiff

    def _run(self, nan_policy: str, **samples: Any) -> Result:
        return follow(self, *(observations(x, nan_policy, name=k) for k, x in samples.items()))

    def _populations(self, mu: Any, sigma: Any) -> list[Population]:
        return Population.grid(mu, sigma, paired=True)

    def _details(self, sample: Moments, first: Moments) -> dict[str, Values]:
        n1, n2 = sample.n.T.astype(int)
        return {"n1": n1, "n2": n2} | super()._details(sample, first)


@dataclass(frozen=True, kw_only=True)
class ChapmanTest(_TwoSampleTest):
    """The test of m1 = ratio · m2, with size and power free of both variances.

    Procedure S runs on each population, with z1 = ratio² · z2 (8). The statistic is T1 − T2, or
    T1 + T2 for a negative ratio. The interval, `alternative` and `power` refer to m1 − ratio · m2.

    >>> ChapmanTest(ratio=1, first_stage=3, z2=0.3).run([1.0, 2.0, 3.0], [0.0, 2.0, 4.0]).needed
    (1, 11)
    """

    ratio: float
    z2: float

    statistic_name = "difference of Student statistics"
    _subject = "m1 − ratio · m2"

    def __post_init__(self) -> None:
        super().__post_init__()
        arguments.positive("z2", self.z2)
        if arguments.number("ratio", self.ratio) == 0:
            raise ValueError("ratio=0 leaves only the first mean to test; use SteinTest(mu0=0).")

    def run(self, x: Any, y: Any, nan_policy: str = "raise") -> Result:  # type: ignore[override]
        """Apply the test to the observations so far from the first and the second population."""
        return self._run(nan_policy, x=x, y=y)

    @property
    def _z(self) -> Values:
        return np.array([self.ratio**2 * self.z2, self.z2])

    @property
    def _unit(self) -> float:
        return float(abs(self.ratio) * self.z2**0.5)

    @property
    def _null(self) -> float:
        return 0.0

    def _contrast(self, means: Values) -> Values:
        return means[..., 0] - self.ratio * means[..., 1]

    def _with_unit(self, unit: float) -> Self:
        return self._with(z2=(unit / self.ratio) ** 2)

    def _null_hypothesis(self) -> str:
        return f"H0 (m1 = {self.ratio:.10g} · m2)"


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
    _subject = "the slope"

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
    def _z(self) -> Values:
        return np.array([self.z, self.z])

    @property
    def _unit(self) -> float:
        return float(self.z**0.5 / abs(self.x2 - self.x1))

    @property
    def _null(self) -> float:
        return self.slope

    def _contrast(self, means: Values) -> Values:
        return (means[..., 1] - means[..., 0]) / (self.x2 - self.x1)

    def _with_unit(self, unit: float) -> Self:
        return self._with(z=(unit * (self.x2 - self.x1)) ** 2)

    def _details(self, sample: Moments, first: Moments) -> dict[str, Values]:
        means = self._means(sample, first)
        slope = self._contrast(means)
        line = {"slope": slope, "intercept": means[..., 0] - slope * self.x1}
        return super()._details(sample, first) | line

    def _null_hypothesis(self) -> str:
        return f"H0 (slope {self.slope:.10g})"
