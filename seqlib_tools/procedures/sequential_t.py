"""The sequential t-test: Wald's SPRT applied to the noncentral t distribution. A comparator."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from seqlib.core import FloatArray, Groups, History, Look, Moments, arguments, floats, groups_of
from seqlib.procedures.procedure import Procedure, RunForGroups, remark_if_hopeless
from seqlib.procedures.wald import wald_boundaries
from seqlib.results.ordinary import toward

from .chi import log_mgf, log_mgf_laplace


@dataclass(frozen=True, kw_only=True)
class SequentialTTest(Procedure):
    """The SPRT of mu0 against a mean `effect` standard deviations away.

    The likelihood ratio is that of the t statistic, or for "two-sided" of its square. With
    u = ΣX/√ΣX², the one-sided ratio is exp(−n δ²/2) E exp(δ u R), R being chi with n degrees of
    freedom, which is finite for any t.

    With `groups=2` it is the pooled two-sample test of R's sprtt: `run(x, y)` tests the first mean
    minus the second, and looks each time that both groups have grown by one. The pooled t on n of
    each has the distribution of a one-sample t on 2n − 1 values with the same noncentrality.

    Parameters
    ----------
    effect
        The standardised effect to detect, as a positive size.
    mu0
        The mean under H0.
    alpha, beta
        The nominal error rates; by default `beta` is `alpha`.
    alternative : {"greater", "less", "two-sided"}
        The direction of the effect.
    groups
        1 for one sample or for pairs' differences, or 2 for independent groups.

    Examples
    --------
    >>> from seqlib_tools import SequentialTTest
    >>> SequentialTTest(effect=1).run([9, 10, 11] * 20).n
    5
    """

    effect: float
    mu0: float = 0
    alpha: float = 0.05
    beta: float | None = None
    alternative: str = "greater"
    groups: int = 1

    built_in = True
    statistic_name = "log likelihood ratio"
    run = RunForGroups()

    def __post_init__(self) -> None:
        arguments.choice("alternative", self.alternative, arguments.ALTERNATIVES)
        if arguments.number("effect", self.effect) <= 0:
            raise ValueError(
                f'effect={self.effect!r} is not positive; give its size, with alternative="less" '
                "for a mean below mu0."
            )
        arguments.group_count(self.groups)
        arguments.number("mu0", self.mu0)
        arguments.asked_rates(self.alpha, self.beta)

    @property
    def first_look(self) -> int:
        return 2

    @cached_property
    def log_boundaries(self) -> tuple[float, float]:
        """Wald's (lower, upper)."""
        return wald_boundaries(*arguments.error_rates(self.alpha, self.beta))

    def look(self, sample: Moments, first: Moments) -> Look:
        """Decisions are exact; so is the statistic near a boundary, and else within 0.2/n."""
        a, size, shift2 = self._parts(sample)
        lower, upper = self.log_boundaries
        ratio = np.asarray(self._log_mean(log_mgf_laplace, a, size) - shift2 / 2)
        near = np.minimum(abs(ratio - lower), abs(ratio - upper)) * size < 0.2
        if near.any():
            size, shift2 = (np.broadcast_to(each, a.shape)[near] for each in (size, shift2))
            ratio[near] = self._log_mean(log_mgf, a[near], size) - shift2 / 2
        return Look.between(ratio, lower, upper)

    def scaled(self, to_reject: float, to_accept: float) -> Self:
        lower, upper = np.multiply(self.log_boundaries, [to_accept, to_reject])
        # The nominal rates at which Wald's formulas give these boundaries.
        alpha = np.exp(-upper) * np.expm1(lower) / np.expm1(lower - upper)
        beta = np.exp(lower) * np.expm1(-upper) / np.expm1(lower - upper)
        test = replace(self, alpha=0.05, beta=None)
        # Nobody asked for these, so a large one is no slip to warn of.
        arguments.store(test, alpha=float(alpha), beta=float(beta))
        return test

    @property
    def sampled_groups(self) -> Groups:
        return groups_of(self.groups)

    def remarks_on(self, history: History) -> list[str]:
        return [] if history.decided else remark_if_hopeless(1, self.effect)

    def look_details(self, sample: Moments, first: Moments) -> dict[str, ArrayLike]:
        a, size, shift2 = self._parts(sample)
        exact = self._log_mean(log_mgf, a, size) - shift2 / 2
        return {"statistic": exact} | super().look_details(sample, first)

    def _parts(self, sample: Moments) -> tuple[FloatArray, FloatArray, FloatArray]:
        """δu, the degrees of freedom of R, and the squared noncentrality."""
        one = self.sampled_groups.as_one(sample)
        lead = one.mean - self.mu0
        n = one.n / self.groups
        size = self.groups * (one.n - 1) + 1
        u = lead / np.sqrt(one.ss / n + lead**2) * np.sqrt(n)
        return np.asarray(self.effect * toward(u, self.alternative)), size, n * self.effect**2

    def _log_mean(
        self, mgf: Callable[[FloatArray, FloatArray], FloatArray], a: FloatArray, n: FloatArray
    ) -> FloatArray:
        if self.alternative == "two-sided":
            return floats(np.logaddexp(mgf(a, n), mgf(-a, n)) - np.log(2))
        return mgf(a, n)
