"""Choi's approximations to Baker's test with equal error rates, equation by equation.

Throughout, m is the first-stage size, γ = |mu1 − mu0|/σ, and `boundary` is A_m = −B_m. Where it is
optional, it is by default solved from alpha.
"""

from typing import Any

import numpy as np
from scipy import special, stats

from ..core import arguments
from ..core.arguments import Values
from ..numerics import walk
from ..numerics.quadrature import panels, variance_ratio
from ..numerics.search import valley
from .baker import baker_boundaries
from .wald import wald_boundaries

__all__ = [
    "asn",
    "asn_with_first_stage",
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


def boundary(m: int, alpha: float) -> float:
    """The A_m that solves E[1 / (1 + exp(A_m t))] = alpha, where t = S_m²/σ²."""
    return baker_boundaries(arguments.count("m", m, 2), *arguments.error_rates(alpha, None))[1]


def _boundary(m: int, alpha: float, given: float | None) -> float:
    solved = boundary(m, alpha)
    return solved if given is None else arguments.positive("boundary", given)


def _scaled_boundary(m: int, boundary: float, h: float) -> tuple[int, float]:
    df = arguments.count("m", m, 2) - 1
    return df, arguments.positive("boundary", boundary) * arguments.number("h", h)


def operating_characteristic(m: int, boundary: float, h: float = 1.0) -> float:
    """H(m, μ) as the integral (4): the approximate chance of accepting H0.

    `h` is (mu0 + mu1 − 2μ)/(mu1 − mu0), which is 1 at mu0 and −1 at mu1.
    """
    df, rate = _scaled_boundary(m, boundary, h)
    t, weights = variance_ratio(df, decay=abs(rate))
    return float(weights @ special.expit(rate * t))


def operating_characteristic_series(m: int, boundary: float, h: float = 1.0) -> float:
    """H(m, μ) as the series (5), with its brackets mended: Σ (−1)^k (1 + 2k h A_m/ν)^(−ν/2).

    For small m it converges very slowly, so its partial sums are averaged (Euler's method).
    """
    df, rate = _scaled_boundary(m, boundary, h)
    k = np.arange(61)
    partial = np.cumsum((-1.0) ** k * (1 + 2 * k * abs(rate) / df) ** (-df / 2))
    total = float(stats.binom.pmf(k, 60, 0.5) @ partial)
    return total if rate >= 0 else 1 - total


def g(m: int, boundary: float) -> float:
    """g(m) = E[2 A_m t tanh(A_m t / 2)], Wald's approximation to γ² E(N|m), from (2).

    >>> round(g(13, 3.68), 1)
    6.9
    """
    df, rate = _scaled_boundary(m, boundary, 1)
    t, weights = variance_ratio(df, decay=rate)
    return float(weights @ (2 * rate * t * np.tanh(rate * t / 2)))


def g_known_sigma(alpha: float) -> float:
    """The limit of g(m) as m grows: 2 (1 − 2α) log((1 − α)/α)."""
    return 2 * (1 - 2 * alpha) * wald_boundaries(*arguments.error_rates(alpha, None))[1]


def f(gamma: float) -> float:
    """f(γ) = γ (γ/2 + φ(γ/2)/Φ(−γ/2)), Wald's bound on the mean overshoot."""
    half = arguments.positive("gamma", gamma) / 2
    return float(gamma * (half + np.sqrt(2 / np.pi) / special.erfcx(half / np.sqrt(2))))


def g_upper(m: int, gamma: float, alpha: float, boundary: float | None = None) -> float:
    """g_u(m) of (6), the upper bound on γ² E(N|m)."""
    return g(m, _boundary(m, alpha, boundary)) + 2 * (1 - alpha) * f(gamma)


def asn(m: int, gamma: float, alpha: float, boundary: float | None = None) -> float:
    """E(N|m) = (g + g_u) / 2γ², the estimate behind the paper's Tables 2 and 3."""
    a = _boundary(m, alpha, boundary)
    return (g(m, a) + g_upper(m, gamma, alpha, a)) / (2 * gamma**2)


def sample_number_variance(mean: float, gamma: float, alpha: float, boundary: float) -> float:
    """V(N|m) of (9), given E(N|m). It is an approximation, and is negative for some small m."""
    mean, gamma = arguments.positive("mean", mean), arguments.positive("gamma", gamma)
    width = 2 * arguments.positive("boundary", boundary)
    alpha = arguments.probability("alpha", alpha)
    return 4 * mean / gamma**2 - 4 * alpha * (1 - alpha) * width**2 / gamma**4


def lognormal_law(j: Any, mean: float, variance: float) -> Values:
    """P(N = j) by (8), with log N standardised by (10) and (11)."""
    if arguments.number("variance", variance) <= 0:
        raise ValueError(
            f"variance={variance:.4g} is not positive, so (9) gives no lognormal law here; use "
            "BakerTest.sample_size_distribution, or in asn_with_first_stage, "
            'negative_variance="ignore".'
        )
    spread = np.sqrt(np.log1p(variance / arguments.positive("mean", mean) ** 2))
    law = stats.lognorm(spread, scale=mean * np.exp(-(spread**2) / 2))
    sizes = arguments.positive_array("j", j)
    return law.cdf(sizes + 0.5) - law.cdf(sizes - 0.5)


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


def optimal_first_stage(gamma: float, alpha: float) -> int:
    """The m0 that minimises F(N|m), with solved boundaries and a negative (9) ignored.

    >>> optimal_first_stage(1.0, 0.05)
    8
    """
    return valley(lambda m: asn_with_first_stage(m, gamma, alpha, negative_variance="ignore"), 2)


def with_pilot(gamma: float, alpha: float, pilot: int, first_stage: Any) -> tuple[float, float]:
    """Our extension: the exact level and ASN under H0 when a pilot sample chooses m.

    `first_stage` maps an array of estimates of γ, from the pilot's standard deviation, to sizes m;
    it must not increase. The pilot is part of the first stage, and A_m is solved for the chosen m.
    """
    gamma, df = arguments.positive("gamma", gamma), arguments.count("pilot", pilot, 2) - 1
    # The pilot's sum of squares, over σ², at which each m begins and ends.
    least, most = special.chdtri(df, [1 - 1e-12, 1e-12])
    squares = np.geomspace(least, most, 200_001)
    chosen = np.maximum(first_stage(gamma * np.sqrt(df / squares)), pilot)
    sizes, starts = np.unique(chosen, return_index=True)
    cuts = np.concatenate([[0], squares[starts[1:]], [np.inf]])
    total = np.zeros(2)
    for m, low, high in zip(sizes.astype(int), cuts[:-1], cuts[1:], strict=True):
        top = high + (special.chdtri(m - pilot, 1e-10) if m > pilot else 0)
        top = min(top, low + special.chdtri(m - 1, 1e-10))
        edges = np.unique([*np.linspace(np.sqrt(low), np.sqrt(top), 4), np.sqrt(min(high, top))])
        root, weights = panels(edges, 8)
        weights = weights * stats.chi.pdf(root, m - 1)
        if m > pilot:  # the pilot's share of the first stage's sum of squares is a beta variable
            share = stats.beta(df / 2, (m - pilot) / 2)
            weights *= share.cdf(high / root**2) - share.cdf(low / root**2)
        reach = boundary(m, alpha) * root**2 / (m - 1) / gamma
        for weight, h in zip(weights, reach, strict=True):
            if weight > 1e-10:
                total += np.multiply(weight, walk.first_passage(h, h, -gamma / 2, m))
    return float(total[0]), float(total[1])
