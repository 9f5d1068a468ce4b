"""The sequential t-test: Wald's SPRT applied to the noncentral t distribution. A comparator."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from ..core import arguments
from ..core.arguments import Values
from ..core.moments import Moments
from ..core.procedure import Look, Procedure
from ..core.result import Result
from ..numerics.chi import log_mgf, log_mgf_laplace
from .fixed import toward
from .separated import remark_if_hopeless
from .wald import wald_boundaries


@dataclass(frozen=True, kw_only=True)
class SequentialTTest(Procedure):
    """The SPRT of mu0 against a mean `effect` standard deviations away.

    `effect` is a positive size, and `alternative` its direction. The likelihood ratio is that of
    the t statistic, or for "two-sided" of its square. With u = ΣX/√ΣX², the one-sided ratio is
    exp(−n δ²/2) E exp(δ u R), R being chi with n degrees of freedom, which is finite for any t.

    >>> SequentialTTest(effect=1).run([9, 10, 11] * 20).n
    5
    """

    effect: float
    mu0: float = 0
    alpha: float = 0.05
    beta: float | None = None
    alternative: str = "greater"

    statistic_name = "log likelihood ratio"

    def __post_init__(self) -> None:
        arguments.choice("alternative", self.alternative, arguments.ALTERNATIVES)
        if arguments.number("effect", self.effect) <= 0:
            raise ValueError(
                f'effect={self.effect!r} is not positive; give its size, with alternative="less" '
                "for a mean below mu0."
            )
        arguments.number("mu0", self.mu0)
        arguments.error_rates(self.alpha, self.beta)

    @property
    def first_look(self) -> int:
        return 2

    @cached_property
    def log_boundaries(self) -> tuple[float, float]:
        """Wald's (lower, upper)."""
        return wald_boundaries(*arguments.error_rates(self.alpha, self.beta))

    def look(self, sample: Moments, first: Moments) -> Look:
        """Decisions are exact; so is the statistic near a boundary, and else within 0.2/n."""
        lead, (lower, upper) = sample.mean - self.mu0, self.log_boundaries
        a = self._tilt(lead, sample)
        ratio = np.asarray(self._log_ratio(log_mgf_laplace, a, sample.n))
        near = np.minimum(abs(ratio - lower), abs(ratio - upper)) * sample.n < 0.2
        if near.any():
            ratio[near] = self._log_ratio(
                log_mgf, a[near], np.broadcast_to(sample.n, a.shape)[near]
            )
        return Look.between(ratio, lower, upper)

    def scaled(self, to_reject: float, to_accept: float) -> Self:
        lower, upper = np.multiply(self.log_boundaries, [to_accept, to_reject])
        # The nominal rates at which Wald's formulas give these boundaries.
        alpha = np.exp(-upper) * np.expm1(lower) / np.expm1(lower - upper)
        beta = np.exp(lower) * np.expm1(-upper) / np.expm1(lower - upper)
        return self._with(alpha=float(alpha), beta=float(beta))

    def _remarks(self, result: Result) -> list[str]:
        return [] if result._decided else remark_if_hopeless(1, self.effect)

    def _tilt(self, lead: Values, sample: Moments) -> Values:
        u = lead / np.sqrt(sample.ml_variance + lead**2) * np.sqrt(sample.n)
        return np.asarray(self.effect * toward(u, self.alternative))

    def _log_ratio(self, mgf: Callable[[Values, Values], Values], a: Values, n: Values) -> Values:
        value = mgf(a, n)
        if self.alternative == "two-sided":
            value = np.logaddexp(value, mgf(-a, n)) - np.log(2)
        return value - n * self.effect**2 / 2

    def _details(self, sample: Moments, first: Moments) -> dict[str, Values]:
        a = self._tilt(sample.mean - self.mu0, sample)
        return {"statistic": self._log_ratio(log_mgf, a, sample.n), "mean": sample.mean}
