"""Welch's test on two groups of one fixed size: the comparator for two groups."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy import special

from ..core import arguments
from ..core.arguments import Values
from ..core.moments import Moments
from ..core.rule import Look
from ..core.trail import Trail
from ..numerics.quadrature import panels
from ..numerics.search import first_true
from ..results.ordinary import ordinary_pvalue, t_parts
from .fixed import FixedSizeTest, check_side, deciding_look, one_tail, t_exceeds
from .procedure import run_groups


@dataclass(frozen=True, kw_only=True)
class WelchTest(FixedSizeTest):
    """Welch's test of the first mean minus the second, on `n` observations of each.

    Its p-value and interval are Welch's approximations. Its `characteristics` are exact.
    """

    statistic_name = "Welch's t"
    run = run_groups  # type: ignore[assignment]

    @property
    def first_look(self) -> int:
        return self.n

    @property
    def group_count(self) -> int:
        return 2

    def look(self, sample: Moments, first: Moments) -> Look:
        error, df = t_parts(self, sample)
        t = (self.contrast_of(sample.mean) - self.mu0) / error
        return deciding_look(t, self._critical(df), self.alternative, True)

    def exact_characteristics(self, mu: Any, sigma: Any) -> tuple[float, float]:
        """Given the first group's share of the standardised squares, t is noncentral Student."""
        z, weights = panels(np.linspace(-7, 7, 15), 6)
        share = special.betaincinv((self.n - 1) / 2, (self.n - 1) / 2, special.ndtr(z))
        v1, v2 = np.square(np.broadcast_to(sigma, 2) / np.hypot(*np.broadcast_to(sigma, 2)))
        ss = np.column_stack([v1 * share, v2 * (1 - share)])
        critical = self._critical(t_parts(self, Moments(self.n, 0, ss))[1])
        shift = (self.contrast_of(mu) - self.mu0) / np.hypot(*np.broadcast_to(sigma, 2))
        point, df = critical * np.sqrt(2 * ss.sum(axis=1)), 2 * self.n - 2
        chances = t_exceeds(point, df, shift * np.sqrt(self.n), self.alternative)
        return float(np.average(chances, weights=weights * np.exp(-z * z / 2))), 2.0 * self.n

    def sized_for(self, mu1: Any, alpha: float, beta: float, sigma: tuple[float, float]) -> Self:
        check_side(arguments.number("mu1", mu1) - self.mu0, self.alternative, mu1)
        pairs = [(sigma[1], second) for second in np.geomspace(*sigma, 9)]

        def chances(test: WelchTest, mu: float) -> list[float]:
            return [test.exact_characteristics(np.array([mu, 0]), pair)[0] for pair in pairs]

        def at_level(n: int) -> WelchTest:
            # With unequal σ, Welch's true level can be a little above the nominal one.
            test = replace(self, n=n, alpha=alpha)
            while (level := max(chances(test, self.mu0))) > alpha:
                test = replace(test, alpha=test.alpha * alpha / level * (1 - 1e-4))
            return test

        n = first_true(lambda n: min(chances(at_level(n), mu1)) >= 1 - beta, 2)
        return replace(self, n=n, alpha=at_level(n).alpha)

    def exact_pvalue(self, trail: Trail) -> float:
        return float(ordinary_pvalue(self, trail.used))

    def exact_interval(self, trail: Trail, level: float) -> tuple[float, float] | None:
        if not trail.decided:
            return None
        error, df = t_parts(self, trail.used)
        reach = -float(special.stdtrit(df, (1 - level) / 2) * error)
        return self.estimate_from(trail) - reach, self.estimate_from(trail) + reach

    def _critical(self, df: Values) -> Values:
        return -special.stdtrit(df, one_tail(self.alpha, self.alternative))
