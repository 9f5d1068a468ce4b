"""S. C. Choi, Initial sample size problem in the sequential test for the mean of a normal
distribution.

    m           the size of the first stage (`first_stage`)
    S_m², t     its variance; and t = S_m²/σ²
    A_m, B_m    the boundaries. With equal error rates, `boundary` is A_m = −B_m
    γ           |mu1 − mu0|/σ (`gamma`)
    E(N|m)      the ASN, if the test could stop within the first stage
    F(N|m)      the ASN, given that it cannot

The approximations of sections 2 and 3 are for equal error rates. Where `boundary` is optional, it
is by default solved from alpha. Every formula takes arrays, and broadcasts them.

>>> from seqlib import choi
>>> choi.boundary(m=[5, 13], alpha=0.05).round(2).tolist()
[5.87, 3.68]
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special, stats

from ..core import FloatArray, Moments, Schedule, Values, arguments, floats
from ..core.broadcasting import elementwise
from ..numerics import walk
from ..numerics.quadrature import variance_ratio
from ..numerics.search import integer_argmin
from ..numerics.second_stage import pilot_nodes
from ..procedures.wald import WalkTest, wald_boundaries, wald_error
from ..procedures.widening import widened_boundaries

__all__ = [
    "BakerTest",
    "asn",
    "asn_with_first_stage",
    "baker_boundaries",
    "boundary",
    "f",
    "g",
    "g_known_sigma",
    "g_upper",
    "lognormal_law",
    "operating_characteristic",
    "operating_characteristic_series",
    "optimal_first_stage",
    "sample_number_variance",
    "with_pilot",
]


def __dir__() -> list[str]:
    return __all__


# Section 1. Baker's test.


@elementwise
@lru_cache(maxsize=1024)
def baker_boundaries(m: int, alpha: float, beta: float) -> tuple[float, float]:
    """The lower and upper boundaries (B_m, A_m) after a first stage of m.

    At these, Wald's approximate error rates average to alpha and beta over S_m².
    """
    df = arguments.count("m", m, 2) - 1
    alpha, beta = arguments.error_rates(alpha, beta)
    # Since 1/(1 + exp(A t)) < exp(−A t), whose mean is known, no boundary exceeds this.
    top = np.log(df / 2 * np.expm1(-2 / df * np.log(min(alpha, beta))))
    t, weights = variance_ratio(df, decay=2 * np.exp(top))

    def error(near: float, far: float) -> float:
        """The chance of crossing `near` when the walk drifts toward `far`."""
        return float(weights @ wald_error(near * t, far * t))

    def root(excess: Callable[[float], float]) -> float:
        return float(np.exp(optimize.brentq(lambda x: excess(np.exp(x)), -60, top + 1, xtol=1e-13)))

    if alpha == beta:
        upper = root(lambda a: error(a, a) - alpha)
        return -upper, upper

    def upper_given(depth: float) -> float:
        return root(lambda a: error(a, depth) - alpha)

    depth = root(lambda b: error(b, upper_given(b)) - beta if b > 1e-15 else 1)
    return -depth, upper_given(depth)


@elementwise
def boundary(m: int, alpha: float) -> float:
    """The boundary A_m after a first stage of m, when both error rates are alpha.

    It solves E[1 / (1 + exp(A_m t))] = alpha, where t = S_m²/σ².
    """
    return baker_boundaries(m, *arguments.error_rates(alpha, None))[1]


@dataclass(frozen=True, kw_only=True)
class BakerTest(WalkTest):
    """An SPRT with the variance S_m² of a first stage in place of σ²: Choi's rule (1).

    Parameters
    ----------
    mu0, mu1
        The mean under H0, and the nearest other mean worth detecting, on either side of it.
    first_stage
        The number of observations from which the variance is estimated: the paper's m.
    alpha, beta
        The error rates; by default `beta` is `alpha`.
    boundaries
        (B_m, A_m), the values of the statistic at which H0 is accepted and rejected. By default
        they are `baker_boundaries`. Where those would exceed a rate at some σ, as they may if the
        rates are unequal, we widen them until both hold. `log_boundaries` has the result.
    resample
        False: the first look is at m, and `characteristics` is exact. True: the rule also goes
        back over the partial sums of the first stage, and N = max(m, k); this needs simulation.

    References
    ----------
    S. C. Choi, Initial sample size problem in the sequential test for the mean of a normal
    distribution, section 1.

    Examples
    --------
    >>> from seqlib import BakerTest
    >>> test = BakerTest(mu0=0, mu1=0.6, first_stage=13)
    >>> round(test.log_boundaries[1], 2)
    3.68
    """

    first_stage: int
    resample: bool = False
    # Our boundaries, where Baker's fall short. A saved design keeps them as they are.
    widened: tuple[float, float] | None = field(default=None, init=False, repr=False)

    variance_source = "first"

    @property
    def first_look(self) -> int:
        return self.first_stage

    def with_best_first_stage(
        self,
        sigma: float,
        mu: float | None = None,
        boundaries: Callable[[int], float | tuple[float, float]] | None = None,
    ) -> BakerTest:
        """A copy whose first stage minimises the exact ASN.

        Parameters
        ----------
        sigma, mu
            The true standard deviation and mean; by default the mean is `mu0`.
        boundaries
            A function that gives (B_m, A_m), or just A_m = −B_m, for a first stage m. By default
            they are the test's own. The search takes the ASN to fall with m, and then to rise.

        Examples
        --------
        >>> from seqlib import BakerTest
        >>> test = BakerTest(mu0=0, mu1=0.6, first_stage=2)
        >>> test.with_best_first_stage(sigma=1).first_stage
        13
        >>> test.with_best_first_stage(sigma=1, boundaries=lambda m: 3 + 30 / m).first_stage
        19
        """
        self._check_search(boundaries)
        sigma = arguments.positive("sigma", sigma)
        mean = self.mu0 if mu is None else arguments.number("mu", mu)

        def at(m: int) -> BakerTest:
            given = None if boundaries is None else _both_boundaries(boundaries(m), m)
            return replace(self, first_stage=m, boundaries=given)

        return at(integer_argmin(lambda m: float(at(m).characteristics(mean, sigma).asn[0]), 2))

    @cached_property
    def log_boundaries(self) -> tuple[float, float]:
        """The lower and upper boundaries in force, (B_m, A_m)."""
        return self.widened or super().log_boundaries

    def solved_boundaries(self, alpha: float, beta: float) -> tuple[float, float]:
        return baker_boundaries(self.first_stage, alpha, beta)

    def walk_variance(self, first: Moments) -> Values:
        return first.variance

    # The checks of the arguments.

    def __post_init__(self) -> None:
        super().__post_init__()
        arguments.store(self, first_stage=arguments.count("first_stage", self.first_stage, 2))
        arguments.flag("resample", self.resample)
        if self.boundaries is None and self.beta not in (None, self.alpha):
            plain = BakerTest(mu0=0, mu1=1, first_stage=self.first_stage)
            rates = arguments.error_rates(self.alpha, self.beta)
            arguments.store(self, widened=widened_boundaries(plain, *rates))

    def _check_search(self, boundaries: object) -> None:
        if self.resample:
            raise ValueError("resample=True has no exact ASN to minimise; leave it at its default.")
        if not (callable(boundaries) or boundaries is self.boundaries is None):
            raise ValueError(
                f"boundaries={boundaries or self.boundaries!r} cannot serve every first stage; "
                "leave them at their defaults, or give with_best_first_stage a function of m, as "
                "in boundaries=lambda m: (-3 - 30 / m, 3 + 30 / m)."
            )

    # What tuning, simulation and `Result` ask of a test.

    @property
    def look_schedule(self) -> Schedule:
        return super().look_schedule._replace(looks_back=self.resample)

    def variance_ratios(
        self, sigma: float, decay: float, steps: float
    ) -> tuple[FloatArray, FloatArray]:
        # The chance of stopping at one given n is a narrow peak in t, and needs closer nodes.
        return variance_ratio(self.first_stage - 1, decay, 1e-10, min(0.2, 0.8 / max(steps, 1)))


# Section 2. The conditional ASN, and its upper bound.


@elementwise
def g(m: int, boundary: float) -> float:
    """Wald's approximation to γ² times the ASN, from (2): E[2 A_m t tanh(A_m t / 2)].

    >>> from seqlib import choi
    >>> round(choi.g(13, 3.68), 1)
    6.9
    """
    df, rate = _scaled_boundary(m, boundary, 1)
    t, weights = variance_ratio(df, decay=rate)
    return float(weights @ (2 * rate * t * np.tanh(rate * t / 2)))


@elementwise
def g_known_sigma(alpha: float) -> float:
    """Wald's approximation to γ² times the ASN if σ is known: 2 (1 − 2α) log((1 − α)/α)."""
    alpha, beta = arguments.error_rates(alpha, None)
    return 2 * (1 - 2 * alpha) * wald_boundaries(alpha, beta)[1]


@elementwise
def f(gamma: float) -> float:
    """Choi's bound on the mean overshoot past a boundary, in (3): γ (γ/2 + φ(γ/2)/Φ(−γ/2))."""
    half = arguments.positive("gamma", gamma) / 2
    return float(gamma * (half + np.sqrt(2 / np.pi) / special.erfcx(half / np.sqrt(2))))


@elementwise
def operating_characteristic(m: int, boundary: float, h: float = 1.0) -> float:
    """H(m, μ) as the integral (4): the approximate chance of accepting H0.

    `h` is (mu0 + mu1 − 2μ)/(mu1 − mu0), which is 1 at mu0 and −1 at mu1.
    """
    df, rate = _scaled_boundary(m, boundary, h)
    t, weights = variance_ratio(df, decay=abs(rate))
    return float(weights @ special.expit(rate * t))


@elementwise
def operating_characteristic_series(m: int, boundary: float, h: float = 1.0) -> float:
    """The approximate chance of accepting H0, H(m, μ), as the series (5).

    With its brackets mended, that is Σ (−1)^k (1 + 2k h A_m/ν)^(−ν/2).

    For small m it converges very slowly, so its partial sums are averaged (Euler's method).
    """
    df, rate = _scaled_boundary(m, boundary, h)
    k = np.arange(61)
    partial = np.cumsum((-1.0) ** k * (1 + 2 * k * abs(rate) / df) ** (-df / 2))
    total = float(stats.binom.pmf(k, 60, 0.5) @ partial)
    return total if rate >= 0 else 1 - total


@elementwise
def g_upper(m: int, gamma: float, alpha: float, boundary: float | None = None) -> float:
    """The upper bound (6) on γ² times the ASN, which adds the overshoot to g(m)."""
    return g(m, _boundary(m, alpha, boundary)) + 2 * (1 - alpha) * f(gamma)


@elementwise
def asn(m: int, gamma: float, alpha: float, boundary: float | None = None) -> float:
    """The estimate of the ASN behind Tables 2 and 3: E(N|m) = (g + g_u) / 2γ²."""
    a = _boundary(m, alpha, boundary)
    return (g(m, a) + g_upper(m, gamma, alpha, a)) / (2 * gamma**2)


# Section 3. The size of the first stage.


@elementwise
def asn_with_first_stage(
    m: int,
    gamma: float,
    alpha: float,
    boundary: float | None = None,
    negative_variance: str = "raise",
) -> float:
    """F(N|m) of (7): the ASN when a decision inside the first stage still costs m.

    Where the variance (9) is not positive, `negative_variance="ignore"` takes N as constant.
    """
    arguments.choice("negative_variance", negative_variance, ("raise", "ignore"))
    a = _boundary(m, alpha, boundary)
    mean = asn(m, gamma, alpha, a)
    variance = sample_number_variance(mean, gamma, alpha, a)
    if variance <= 0 and negative_variance == "ignore":
        return max(mean, m)
    j = np.arange(1, m)
    return float(mean + (m - j) @ lognormal_law(j, mean, variance))


def lognormal_law(j: ArrayLike, mean: ArrayLike, variance: ArrayLike) -> Values:
    """The chance that the test takes j observations, by the lognormal law (8), (10) and (11)."""
    means = arguments.positive_array("mean", mean)
    variances = arguments.finite_array("variance", variance)
    if variances.min() <= 0:
        raise ValueError(
            f"variance={variances.min():.4g} is not positive, so (9) gives no lognormal "
            "distribution here; use BakerTest.sample_size_distribution, or in "
            'asn_with_first_stage, negative_variance="ignore".'
        )
    log_sd = np.sqrt(np.log1p(variances / means**2))
    lognormal = stats.lognorm(log_sd, scale=means * np.exp(-(log_sd**2) / 2))
    sizes = arguments.positive_array("j", j)
    return floats(lognormal.cdf(sizes + 0.5) - lognormal.cdf(sizes - 0.5))


@elementwise
def sample_number_variance(mean: float, gamma: float, alpha: float, boundary: float) -> float:
    """The approximate variance (9) of the sample size. It is negative for some small m."""
    mean = arguments.positive("mean", mean)
    gamma = arguments.positive("gamma", gamma)
    width = 2 * arguments.positive("boundary", boundary)
    alpha = arguments.probability("alpha", alpha)
    return 4 * mean / gamma**2 - 4 * alpha * (1 - alpha) * width**2 / gamma**4


@elementwise
def optimal_first_stage(gamma: float, alpha: float) -> int:
    """The first stage m0 of least approximate ASN, F(N|m).

    The boundaries are solved, and a negative variance (9) is ignored.

    >>> from seqlib import choi
    >>> choi.optimal_first_stage(1.0, 0.05)
    8
    """
    return integer_argmin(
        lambda m: asn_with_first_stage(m, gamma, alpha, negative_variance="ignore"), 2
    )


@elementwise
def with_pilot(
    gamma: float, alpha: float, pilot: int, first_stage: Callable[[FloatArray], FloatArray]
) -> tuple[float, float]:
    """Our extension: the exact level and ASN under H0 when a pilot sample chooses m.

    `first_stage` maps an array of estimates of γ, from the pilot's standard deviation, to sizes m;
    it must not increase. The pilot is part of the first stage, and A_m is solved for the chosen m.
    """
    gamma = arguments.positive("gamma", gamma)
    pilot = arguments.count("pilot", pilot, 2)
    total = np.zeros(2)
    for m, root, weights in pilot_nodes(pilot, lambda s: first_stage(gamma / s)):
        reach = boundary(m, alpha) * root**2 / (m - 1) / gamma
        for weight, h in zip(weights, reach, strict=True):
            if weight > 1e-10:
                total += np.multiply(weight, walk.first_passage(h, h, -gamma / 2, m))
    return float(total[0]), float(total[1])


def _both_boundaries(given: Any, m: int) -> tuple[float, float]:
    try:
        return arguments.log_boundaries(given if np.iterable(given) else (-given, given))
    except (TypeError, ValueError):
        raise ValueError(
            f"boundaries gave {given!r} for m={m}; let it give a positive A_m, or (B_m, A_m) with "
            "B_m < 0 < A_m, for every m from 2 on."
        ) from None


def _boundary(m: int, alpha: float, given: float | None) -> float:
    solved = boundary(m, alpha)
    return solved if given is None else arguments.positive("boundary", given)


def _scaled_boundary(m: int, boundary: float, h: float) -> tuple[int, float]:
    df = arguments.count("m", m, 2) - 1
    return df, arguments.positive("boundary", boundary) * arguments.number("h", h)
