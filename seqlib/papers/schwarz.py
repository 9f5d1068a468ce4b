"""Gideon Schwarz, A sequential Student test. `schwarz_theory` has his Lemma 1 and theorem.

c, ρ        the cost of an observation (`cost`); and the power of the distance in the loss
K           a known bound on σ² (`max_variance`)
S², z       the variance, with divisor n; and the mean square about the farther hypothesis
λ₀, λ₁, Λ   the likelihood ratios against each hypothesis, per observation; and the larger
i, j, j′    the kind and the dimensions of contact, in the size factor

>>> from seqlib import schwarz
>>> schwarz.log_Lambda(z=[2, 6], S2=1, K=4).round(3).tolist()
[0.347, 0.943]
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from ..core import FloatArray, History, Look, Moments, arguments, floats
from ..core.broadcasting import array_formula, elementwise, unchecked
from ..procedures.procedure import SeparatedTest

__all__ = ["SchwarzTest", "domain", "log_Lambda", "size_factor"]


def __dir__() -> list[str]:
    return __all__


# The paper's (i, j, j′) for the Student case.
OUTER_ZONES = (0, 2, 1)
MIDDLE_ZONE = (0, 2, 0)


# Section 3. The size factor.


def _correction(rho: float, i: int, j: int, j_prime: int) -> float:
    if arguments.number("rho", rho) <= -1:
        raise ValueError(f"rho={rho!r} makes the loss non-integrable; give more than -1.")
    if i not in (0, 1):
        raise ValueError(f"i must be 0 or 1; got i={i!r}.")
    contact = arguments.count("j", j, 0) - arguments.count("j_prime", j_prime, 0)
    return 1 + rho / (i + 1) + contact / 2


@elementwise
def size_factor(cost: float, rho: float, i: int, j: int, j_prime: int) -> float:
    """The evidence n log Λ at which the test stops, for a given cost of an observation.

    It is log(1/c) − (1 + ρ/(i + 1) + (j − j′)/2) log log(1/c).

    Parameters
    ----------
    cost, rho
        The cost c of an observation, and the power ρ of the distance in the loss.
    i
        As in Lemma 1: 0 if the distance in the loss vanishes on the whole set of contact with the
        hypothesis, else 1. In the Student test it is always 0.
    j, j_prime
        The dimensions of contact with the parameter space, and with the hypothesis.

    Returns
    -------
    float, or an array if any argument is one

    References
    ----------
    G. Schwarz, A sequential Student test, section 3.

    Examples
    --------
    >>> from seqlib import size_factor
    >>> round(size_factor(0.001, rho=0, i=0, j=2, j_prime=1), 3)
    4.009
    """
    log_cost = -math.log(arguments.probability("cost", cost))
    return log_cost - _correction(rho, i, j, j_prime) * math.log(log_cost)


# Section 4. The Student test.


@array_formula(positive="z S2 K")
def domain(z: FloatArray, S2: FloatArray, K: float) -> NDArray[np.str_]:
    """Which of the paper's three cases a sample is in."""
    return np.select([z <= K, S2 <= K], ["a", "b"], "c")


@array_formula(positive="z S2 K")
def log_Lambda(z: FloatArray, S2: FloatArray, K: float) -> FloatArray:
    """The evidence per observation against the farther hypothesis, log Λ.

    Under the farther hypothesis the fitted variance is z, but it may not rise above K. That gives
    the paper's three cases at once:

        (a) z ≤ K         log(z/S²) / 2
        (b) S² ≤ K < z    (z/K − 1 − log(S²/K)) / 2
        (c) K < S²        (z − S²) / 2K, where the paper lacks the 2
    """
    fitted = np.minimum(z, np.maximum(S2, K))
    return floats((np.log(fitted / S2) + (z - fitted) / K) / 2)


@dataclass(frozen=True, kw_only=True)
class SchwarzTest(SeparatedTest):
    """Sample while n is below the shape factor 1/log Λ times the size factor.

    The statistic is n log Λ. On stopping, H0 is rejected if λ0 > λ1, that is, if the mean lies
    beyond the midpoint of the hypotheses.

    Parameters
    ----------
    mu0, mu1
        The mean under H0, and the nearest other mean worth detecting, on either side of it.
    max_variance
        A known upper bound on the variance: the paper's K.
    cost
        The cost c of an observation, relative to the loss of a wrong decision. It is no error rate.
    rho
        A wrong decision loses the mean's distance from the hypothesis to this power: the paper's ρ.
    min_n
        The size at the first look. The paper names none, and the error rates depend on it.
    correction
        False drops the second-order term, leaving the size factor log(1/c).

    References
    ----------
    G. Schwarz, A sequential Student test, section 4.

    Examples
    --------
    >>> from seqlib import SchwarzTest
    >>> test = SchwarzTest(mu0=0, mu1=0.5, max_variance=4, cost=0.001)
    >>> [round(factor, 2) for factor in test.size_factors]
    [4.01, 3.04]
    """

    max_variance: float
    cost: float
    rho: float = 0
    min_n: int = 2
    correction: bool = True

    statistic_name = "n log Λ"

    @property
    def first_look(self) -> int:
        return self.min_n

    @cached_property
    def size_factors(self) -> tuple[float, float]:
        """The size factor outside and inside the middle zone z > K >= S²."""
        if not self.correction:
            return -math.log(self.cost), -math.log(self.cost)
        return (
            size_factor(self.cost, self.rho, *OUTER_ZONES),
            size_factor(self.cost, self.rho, *MIDDLE_ZONE),
        )

    def log_lambdas(self, mean: ArrayLike, variance: ArrayLike) -> tuple[FloatArray, FloatArray]:
        """The evidence per observation against H0 and against H1, log λ0 and log λ1.

        The sample's variance S² has the divisor n.
        """
        means = arguments.finite_array("mean", mean)
        s2 = arguments.positive_array("variance", variance)
        side = np.sign(self.mean_gap)
        outside = side * (means - self.mu0), side * (self.mu1 - means)
        first, second = (
            log_Lambda(s2 + np.maximum(d, 0) ** 2, s2, self.max_variance) for d in outside
        )
        return first, second

    def shape_factor(self, mean: ArrayLike, variance: ArrayLike) -> FloatArray:
        """The size at which the test stops, over the size factor: 1 / log max(λ0, λ1)."""
        return 1 / np.maximum(*self.log_lambdas(mean, variance))

    def level_line(self, z: ArrayLike, log_lambda: ArrayLike) -> FloatArray:
        """The S² at which log Λ takes the given value, for each z of the paper's diagram."""
        z = arguments.positive_array("z", z)
        k = self.max_variance
        twice = 2 * arguments.positive_array("log_lambda", log_lambda)
        a = z * np.exp(-twice)
        b = k * np.exp(np.minimum(z / k - 1 - twice, 0))
        c = z - k * twice
        return floats(np.select([z <= k, z <= k * (1 + twice)], [a, b], c))

    def look(self, sample: Moments, first: Moments) -> Look:
        """Stop once n log Λ has reached the size factor."""
        K = self.max_variance
        S2 = sample.ml_variance
        z = self._z(sample.mean, S2)
        evidence = sample.n * unchecked(log_Lambda)(z, S2, K)
        outer, middle = self.size_factors
        size = outer + (middle - outer) * ((S2 <= K) & (K < z))
        stop = evidence >= size
        against = sample.mean > self.mid_mean if self.mean_gap > 0 else sample.mean < self.mid_mean
        return Look(evidence, stop & against, stop & np.logical_not(against), upper=size)

    def _z(self, mean: FloatArray, S2: FloatArray) -> FloatArray:
        """The mean square about the farther hypothesis."""
        return S2 + (abs(mean - self.mid_mean) + abs(self.mean_gap) / 2) ** 2

    # The checks of the arguments.

    def __post_init__(self) -> None:
        super().__post_init__()
        arguments.positive("max_variance", self.max_variance)
        arguments.probability("cost", self.cost)
        arguments.store(self, min_n=arguments.count("min_n", self.min_n, 2))
        power = _correction(self.rho, *MIDDLE_ZONE)
        if arguments.flag("correction", self.correction) and power >= math.e:
            largest = math.exp(-self._least_log_cost)
            if self.cost >= largest:
                unit = 10.0 ** (math.floor(math.log10(largest)) - 3) if largest else 1
                raise ValueError(
                    f"cost={self.cost!r} is too large for rho={self.rho!r}: on the way to it the "
                    "size factor ceases to be positive. The largest cost that works is "
                    f"{math.floor(largest / unit) * unit:.4g}; give that or less, or a smaller rho."
                )

    # What tuning, simulation and `Result` ask of a test.

    def scaled(self, to_reject: float, to_accept: float) -> Self:
        """The cost is all that can be tuned, so the stricter of the two demands sets it."""
        least = self._least_log_cost
        excess = max(-math.log(self.cost) - least, 0.5) * max(to_reject, to_accept)
        return replace(self, cost=math.exp(-min(least + excess, 700)))

    @property
    def _least_log_cost(self) -> float:
        """The log(1/c) above which both size factors are positive and increasing."""
        power = _correction(self.rho, *MIDDLE_ZONE) if self.correction else 0
        return power if power < math.e else -power * float(special.lambertw(-1 / power, -1).real)

    def look_details(self, sample: Moments, first: Moments) -> dict[str, ArrayLike]:
        s2 = sample.ml_variance
        z = self._z(sample.mean, s2)
        log_lambda0, log_lambda1 = self.log_lambdas(sample.mean, s2)
        return {
            "mean": sample.mean,
            "variance": s2,
            "z": z,
            "domain": unchecked(domain)(z, s2, self.max_variance),
            "log_lambda0": log_lambda0,
            "log_lambda1": log_lambda1,
        }

    def remarks_on(self, history: History) -> list[str]:
        remarks = super().remarks_on(history)
        if history.least_count >= self.min_n and history.used.ml_variance > self.max_variance:
            remarks.append(
                f"The sample variance, {history.used.ml_variance:.3g}, exceeds max_variance; if "
                "the true one does too, errors are more frequent than planned."
            )
        return remarks
