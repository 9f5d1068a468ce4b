"""SPRTs that refit the variance at every look. They are comparators, from none of the papers."""

from dataclasses import dataclass

import numpy as np

from ..core import arguments
from ..core.arguments import Values
from ..core.moments import Moments
from ..core.procedure import Look
from .separated import SeparatedTest


@dataclass(frozen=True, kw_only=True)
class ProfileSPRT(SeparatedTest):
    """The SPRT of mu0 against mu1 with σ² fitted under each.

    The statistic is (n/2) log[(S² + (x̄ − mu0)²) / (S² + (x̄ − mu1)²)], where S² has divisor n.
    The boundaries promise no error rates until `calibrate` has set them.

    >>> ProfileSPRT(mu0=0, mu1=1, boundaries=(-3, 3)).run([1.2, 0.7, 1.1, 0.9] * 3).n
    8
    """

    boundaries: tuple[float, float]
    min_n: int = 8

    statistic_name = "profile log likelihood ratio"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(
            boundaries=arguments.log_boundaries(self.boundaries),
            min_n=arguments.count("min_n", self.min_n, 2),
        )

    @property
    def first_look(self) -> int:
        return self.min_n

    def look(self, sample: Moments, first: Moments) -> Look:
        ratio = self._log_fit_ratio(sample.mean, sample.ml_variance) * (sample.n / 2)
        return Look.between(ratio, *self.boundaries)

    def _log_fit_ratio(self, mean: Values, variance: Values) -> Values:
        return np.log((variance + (mean - self.mu0) ** 2) / (variance + (mean - self.mu1) ** 2))


@dataclass(frozen=True, kw_only=True)
class ModeratedSPRT(ProfileSPRT):
    """Our reshaping of the profile SPRT's boundary, to be cheapest near a guess of σ.

    The statistic is ((n + d)/2) log[(Q0 + w σ_g²) / (Q1 + w σ_g²)], where Q_i = Σ(x − mu_i)²,
    σ_g is `sigma_guess`, w is `weight` and d is `bonus`. With d = w it is the Bayes factor under an
    inverse-gamma prior worth w observations. The added squares stop a small early variance from
    ending the test, so that it can look sooner. The error rates come from `calibrate`.
    """

    sigma_guess: float
    weight: float = 3
    bonus: float = 3
    min_n: int = 2

    statistic_name = "moderated log likelihood ratio"

    def __post_init__(self) -> None:
        super().__post_init__()
        arguments.positive("sigma_guess", self.sigma_guess)
        arguments.positive("weight", self.weight)
        if arguments.number("bonus", self.bonus) <= -self.min_n:
            raise ValueError(f"bonus={self.bonus!r} is too low; give more than -min_n.")

    def look(self, sample: Moments, first: Moments) -> Look:
        variance = (sample.ss + self.weight * self.sigma_guess**2) / sample.n
        ratio = self._log_fit_ratio(sample.mean, variance) * ((sample.n + self.bonus) / 2)
        return Look.between(ratio, *self.boundaries)
