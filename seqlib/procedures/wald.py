"""Wald's SPRT for known σ, and the part of it that Baker's test shares."""

from __future__ import annotations

import math
from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ..core import FloatArray, Hypotheses, IntArray, Look, Moments, Values, arguments, floats
from ..numerics import walk
from .procedure import SeparatedTest


def wald_boundaries(alpha: float, beta: float) -> tuple[float, float]:
    return math.log(beta / (1 - alpha)), math.log((1 - beta) / alpha)


def wald_error(near: Values, far: Values) -> FloatArray:
    """Without overshoot, the chance of going `near` against the drift before `far` along it."""
    return floats(np.exp(-near) * np.expm1(-far) / np.expm1(-(near + far)))


@dataclass(frozen=True, kw_only=True)
class WalkTest(SeparatedTest):
    """An SPRT whose variance is settled by the first look, so that the sum is a Gaussian walk."""

    alpha: float = 0.05
    beta: float | None = None
    boundaries: tuple[float, float] | None = None

    statistic_name = "log likelihood ratio"

    def __post_init__(self) -> None:
        super().__post_init__()
        arguments.asked_rates(self.alpha, self.beta)
        if self.boundaries is not None:
            arguments.store(self, boundaries=arguments.log_boundaries(self.boundaries))

    @abstractmethod
    def solved_boundaries(self, alpha: float, beta: float) -> tuple[float, float]: ...

    @abstractmethod
    def walk_variance(self, first: Moments) -> Values: ...

    @abstractmethod
    def variance_ratios(
        self, sigma: float, decay: float, steps: float
    ) -> tuple[FloatArray, FloatArray]:
        """Nodes and weights for the distribution of the variance used over the true one."""

    @cached_property
    def log_boundaries(self) -> tuple[float, float]:
        """The (lower, upper) in force: `boundaries` if given, else solved from alpha and beta."""
        return self.boundaries or self.solved_boundaries(
            *arguments.error_rates(self.alpha, self.beta)
        )

    def look(self, sample: Moments, first: Moments) -> Look:
        ratio = (
            (sample.mean - self.mid_mean) * (sample.n * self.mean_gap) / self.walk_variance(first)
        )
        return Look.between(ratio, *self.log_boundaries)

    def scaled(self, to_reject: float, to_accept: float) -> Self:
        lower, upper = self.log_boundaries
        return replace(self, boundaries=(lower * to_accept, upper * to_reject))

    def _walk(self, mu: float, sigma: float) -> tuple[float, float, float]:
        """The distances to the boundaries and the drift, in units of σ, if S_m² equals σ²."""
        gamma = self.mean_gap / sigma
        lower, upper = self.log_boundaries
        drift = (mu - self.mid_mean) / sigma * np.sign(gamma)
        return -lower / abs(gamma), upper / abs(gamma), drift

    def exact_characteristics(self, mu: float, sigma: float) -> tuple[float, float] | None:
        if self.look_schedule.looks_back:
            return None
        below, above, drift = self._walk(mu, sigma)
        found = self._passage(sigma, below, above, drift)
        if found is not None and found[0] > 1 - 1e-6:  # only a small chance keeps its digits
            mirrored = self._passage(sigma, above, below, -drift)
            return mirrored and (1 - mirrored[0], found[1])
        return found

    def _passage(
        self, sigma: float, below: float, above: float, drift: float
    ) -> tuple[float, float] | None:
        ratios, weights = self.variance_ratios(sigma, 2 * max(-drift, 0) * above, 0)
        try:
            each = [
                walk.first_passage(below * t, above * t, drift, self.first_look) for t in ratios
            ]
        except walk.TooWideError:
            return None
        reject, asn = weights @ each
        return float(reject), float(asn)

    def exact_size_law(
        self, mu: float, sigma: float, max_n: int | None
    ) -> tuple[IntArray, FloatArray] | None:
        if self.look_schedule.looks_back:
            return None
        if max_n is None:
            exact = self.exact_characteristics(mu, sigma)
            if exact is None:
                return None
            max_n = int(10 * exact[1])
        below, above, drift = self._walk(mu, sigma)
        t, weights = self.variance_ratios(sigma, 0, max(abs(drift) * np.sqrt(max_n), 1))
        try:
            going = walk.survival(below * t, above * t, weights, drift, self.first_look, max_n)
        except walk.TooWideError:
            return None
        return np.arange(self.first_look, max_n + 1), np.maximum(-np.diff(going, prepend=1), 0)


@dataclass(frozen=True, kw_only=True)
class WaldSPRT(WalkTest):
    """Wald's sequential probability ratio test of mu0 against mu1, for a known `sigma`.

    By default the boundaries are log(β/(1 − α)) and log((1 − β)/α). `characteristics` is exact,
    also at a true σ other than the one assumed.

    Parameters
    ----------
    mu0, mu1
        The mean under H0, and the nearest other mean worth detecting, on either side of it.
    sigma
        The standard deviation that the test takes for known.
    alpha, beta
        The nominal error rates; by default `beta` is `alpha`.
    boundaries
        (lower, upper) for the log likelihood ratio, in place of those that the rates give.

    Examples
    --------
    >>> from seqlib import WaldSPRT
    >>> table = WaldSPRT(mu0=0, mu1=1, sigma=1, alpha=0.01).characteristics(0, 1)
    >>> round(float(table.asn[0]), 4)
    10.5093
    """

    sigma: float

    variance_source = "known"

    def __post_init__(self) -> None:
        super().__post_init__()
        arguments.positive("sigma", self.sigma)

    @property
    def first_look(self) -> int:
        return 1

    @property
    def tested_hypotheses(self) -> Hypotheses:
        return super().tested_hypotheses._replace(sigma=self.sigma)

    def solved_boundaries(self, alpha: float, beta: float) -> tuple[float, float]:
        return wald_boundaries(alpha, beta)

    def walk_variance(self, first: Moments) -> float:
        return self.sigma**2

    def variance_ratios(
        self, sigma: float, decay: float, steps: float
    ) -> tuple[FloatArray, FloatArray]:
        return np.array([(self.sigma / sigma) ** 2]), np.ones(1)
