"""SPRTs that refit the variance at every look. They are comparators, from none of the papers."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from seqlib.core import FloatArray, Look, Moments, arguments
from seqlib.procedures.procedure import SeparatedTest


@dataclass(frozen=True, kw_only=True)
class ProfileSPRT(SeparatedTest):
    """The SPRT of mu0 against mu1 with σ² fitted under each.

    The statistic is (n/2) log[(S² + (x̄ − mu0)²) / (S² + (x̄ − mu1)²)], where S² has divisor n.
    It falls again as the mean moves far beyond mu1, so the test is slow on a very large effect.
    The boundaries guarantee no error rates until `calibrate` has set them.

    Parameters
    ----------
    mu0, mu1
        The mean under H0, and the nearest other mean worth detecting, on either side of it.
    boundaries
        (lower, upper), the values of the statistic at which H0 is accepted and rejected.
    min_n
        The size at the first look.

    Examples
    --------
    >>> from seqlib_tools import ProfileSPRT
    >>> ProfileSPRT(mu0=0, mu1=1, boundaries=(-3, 3)).run([1.2, 0.7, 1.1, 0.9] * 3).n
    8
    """

    boundaries: tuple[float, float]
    min_n: int = 8

    built_in = True
    statistic_name = "profile log likelihood ratio"

    def __post_init__(self) -> None:
        super().__post_init__()
        arguments.store(
            self,
            boundaries=arguments.log_boundaries(self.boundaries),
            min_n=arguments.count("min_n", self.min_n, 2),
        )

    @property
    def first_look(self) -> int:
        return self.min_n

    def look(self, sample: Moments, first: Moments) -> Look:
        ratio = self._log_fit_ratio(sample.mean, sample.ml_variance) * (sample.n / 2)
        return Look.between(ratio, *self.boundaries)

    def _log_fit_ratio(self, mean: FloatArray, variance: FloatArray) -> FloatArray:
        return np.log((variance + (mean - self.mu0) ** 2) / (variance + (mean - self.mu1) ** 2))


@dataclass(frozen=True, kw_only=True)
class ShapedSPRT(ProfileSPRT):
    """Our reshaping of the profile SPRT, quicker near a guess of σ and slower away from it.

    The statistic is (n/2) log[(Q0 + w σ_g²) / (Q1 + w σ_g²)], where Q_i = Σ(x − mu_i)², σ_g is
    `sigma_guess` and w is `weight`. The added squares keep a small early variance from ending the
    test. Both boundaries are multiplied by 1 + `caution` · u² n/(n + 8w), where u is
    log(2 S²/σ_g²) held between 0 and 1. So the evidence that a large σ calls for is not demanded
    of a sample that looks like the guess.

    The form and its constants come from a numerical search; the error rates from `calibrate`.

    Parameters
    ----------
    mu0, mu1
        The mean under H0, and the nearest other mean worth detecting, on either side of it.
    boundaries
        (lower, upper), the values of the statistic at which H0 is accepted and rejected.
    min_n
        The size at the first look.
    sigma_guess
        The standard deviation σ_g near which the test is to be quickest.
    weight
        For how many observations that guess counts in the sums of squares: w above.
    caution
        By what fraction, at most, the boundaries widen for a sample with a large variance.

    Examples
    --------
    >>> from seqlib_tools import ShapedSPRT
    >>> ShapedSPRT(mu0=0, mu1=1, boundaries=(-3, 3), sigma_guess=0.5).run([1.2, 0.7, 1.1] * 3).n
    6
    """

    sigma_guess: float
    weight: float = 8
    caution: float = 1.8
    min_n: int = 2

    built_in = True
    statistic_name = "moderated log likelihood ratio"

    def __post_init__(self) -> None:
        super().__post_init__()
        arguments.positive("sigma_guess", self.sigma_guess)
        arguments.positive("weight", self.weight)
        if arguments.number("caution", self.caution) < 0:
            raise ValueError(f"caution={self.caution!r} is negative; give 0 or more.")

    def look(self, sample: Moments, first: Moments) -> Look:
        variance = (sample.ss + self.weight * self.sigma_guess**2) / sample.n
        ratio = self._log_fit_ratio(sample.mean, variance) * (sample.n / 2)
        u = np.log(np.clip(sample.ss * (2 / sample.n / self.sigma_guess**2), 1, np.e))
        widening = 1 + u * u * (self.caution * sample.n / (sample.n + 8 * self.weight))
        return Look.between(ratio, self.boundaries[0] * widening, self.boundaries[1] * widening)
