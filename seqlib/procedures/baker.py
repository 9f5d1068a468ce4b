"""Baker's two-stage SPRT, as Choi states it."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, Self

import numpy as np
from scipy import optimize

from ..core import arguments
from ..core.arguments import Values
from ..core.moments import Moments
from ..core.problem import Candidates, Problem
from ..numerics.quadrature import variance_ratio
from ..numerics.search import valley
from .wald import WalkTest


@lru_cache(maxsize=1024)
def baker_boundaries(m: int, alpha: float, beta: float) -> tuple[float, float]:
    """(B_m, A_m), at which Wald's approximate error rates average to alpha and beta over S_m²."""
    df = m - 1
    # Since 1/(1 + exp(A t)) < exp(−A t), whose mean is known, no boundary exceeds this.
    top = np.log(df / 2 * np.expm1(-2 / df * np.log(min(alpha, beta))))
    t, weights = variance_ratio(df, decay=2 * np.exp(top))

    def error(near: float, far: float) -> float:
        """The chance of crossing `near` when the walk drifts toward `far`."""
        return float(
            weights @ (np.exp(-near * t) * np.expm1(-far * t) / np.expm1(-(near + far) * t))
        )

    def root(excess: Any) -> float:
        return float(np.exp(optimize.brentq(lambda x: excess(np.exp(x)), -60, top + 1, xtol=1e-13)))

    if alpha == beta:
        upper = root(lambda a: error(a, a) - alpha)
        return -upper, upper

    def upper_given(depth: float) -> float:
        return root(lambda a: error(a, depth) - alpha)

    depth = root(lambda b: error(b, upper_given(b)) - beta if b > 1e-15 else 1)
    return -depth, upper_given(depth)


@dataclass(frozen=True, kw_only=True)
class BakerTest(WalkTest):
    """An SPRT with the variance S_m² of a first stage in place of σ²: Choi's rule (1).

    Parameters
    ----------
    first_stage
        The paper's m.
    boundaries
        (B_m, A_m). By default they are solved from `alpha` and `beta`; see `log_boundaries`.
    resample
        False: the first look is at m, and `characteristics` is exact. True: the rule also goes
        back over the partial sums of the first stage, and N = max(m, k); this needs simulation.

    >>> test = BakerTest(mu0=0, mu1=0.6, first_stage=13)
    >>> round(test.log_boundaries[1], 2)
    3.68
    """

    first_stage: int
    resample: bool = False

    variance_source = "first"

    def __post_init__(self) -> None:
        super().__post_init__()
        arguments.store(self, first_stage=arguments.count("first_stage", self.first_stage, 2))
        arguments.flag("resample", self.resample)

    @property
    def first_look(self) -> int:
        return self.first_stage

    def with_best_first_stage(self, sigma: float, mu: float | None = None) -> Self:
        """A copy whose first stage minimises the exact ASN at `sigma` and `mu` (by default mu0)."""
        if self.boundaries is not None or self.resample:
            raise ValueError(
                f"boundaries={self.boundaries!r} and resample={self.resample!r} must be left at "
                "their defaults, since each first stage needs its own boundaries and exact ASN."
            )
        sigma = arguments.positive("sigma", sigma)
        mean = self.mu0 if mu is None else arguments.number("mu", mu)

        def asn(m: int) -> float:
            return float(replace(self, first_stage=m).characteristics(mean, sigma).asn[0])

        return replace(self, first_stage=valley(asn, 2))

    @classmethod
    def candidates_for(cls, problem: Problem) -> Candidates:
        one = problem.reduced()
        # Exact costs can tell close sizes apart; simulated ones cannot.
        shares = np.geomspace(0.1, 4, 61 if problem.is_plain else 11)
        start = cls(**one.means, **one.rates, first_stage=2)
        return Candidates(start, {"first_stage": one.first_looks(*shares)}, "first_stage")

    @property
    def revisits_first_stage(self) -> bool:
        return self.resample

    def solved_boundaries(self, alpha: float, beta: float) -> tuple[float, float]:
        return baker_boundaries(self.first_stage, alpha, beta)

    def walk_variance(self, first: Moments) -> Values:
        return first.variance

    def variance_ratios(self, sigma: float, decay: float, steps: float) -> tuple[Values, Values]:
        # The chance of stopping at one given n is a narrow peak in t, and needs closer nodes.
        return variance_ratio(self.first_stage - 1, decay, 1e-10, min(0.2, 0.8 / max(steps, 1)))
