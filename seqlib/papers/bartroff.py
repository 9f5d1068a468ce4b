"""Jay Bartroff, Efficient three-stage t-tests. IMS Lecture Notes–Monograph Series 50 (2006)
105–111.

It extends Lorden's three-stage tests, by way of Lai and Zhang's form of Schwarz's sequential test.

    u, v²       a mean and a variance (divisor n); in the code, `u` and `v2`
    I_i, Λ_i    the information against hypothesis i; and n times that, (2.1) and (2.2)
    A₀, A₁      the Λ needed to reject H0 and H1 (`thresholds`)
    J, J_ε      the plausible means and variances; and the same widened by ε
    n(u, v²)    the size at which such a sample meets a boundary; n̄ is its largest value, (2.6)
    N₁, N₂, N₃  the sizes at the three looks; m = N₃
    C, B        the factor in N₁ (`first_stage_factor`); and the one in ρ_n (`inflation`)

>>> from seqlib import bartroff
>>> bartroff.I_i(u=[0.25, 0.5], v2=1, mu_i=0).round(3).tolist()
[0.03, 0.112]
"""

from __future__ import annotations

import math
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from ..core import (
    BoolArray,
    FloatArray,
    History,
    Look,
    Moments,
    Schedule,
    Values,
    arguments,
    floats,
)
from ..core.broadcasting import array_formula, unchecked
from ..procedures.procedure import SeparatedTest

__all__ = ["N_1", "N_2", "I_i", "SequentialGLRTest", "ThreeStageTest", "n_of", "rho_n"]


def __dir__() -> list[str]:
    return __all__


# Section 2.


@array_formula(positive="v2")
def I_i(u: FloatArray, v2: FloatArray, mu_i: float) -> FloatArray:
    """The evidence per observation against the mean mu_i, for a sample of mean u and variance v².

    It is the Kullback–Leibler number of (2.2), (1/2) log[1 + (u − μ_i)²/v²].
    """
    return floats(np.log1p((u - mu_i) ** 2 / v2) / 2)


@array_formula(positive="A0 A1", not_negative="I0 I1")
def n_of(I0: FloatArray, I1: FloatArray, A0: float, A1: float) -> FloatArray:
    """The size at which a sample first reaches a threshold: n(u, v²) = min A_i / I_i."""
    return floats(1 / np.maximum(I0 / A0, I1 / A1))  # so that one I_i may be 0


@array_formula(positive="n", not_negative="B")
def rho_n(n: Values, B: float) -> FloatArray:
    """The safety factor of Lemma 2.1, for a first stage of n: ρ_n = 1 + B √(log n / n)."""
    return floats(1 + B * np.sqrt(np.log(n) / n))


@array_formula(positive="C n_at_corners")
def N_1(C: Values, n_at_corners: FloatArray) -> Any:
    """The size of the first stage: C times the least size that any point of J needs.

    That is ⌊C [n(μ̄, σ̲²) ∧ n(μ̲, σ̲²)]⌋, with the two corners along the last axis.
    """
    sizes = np.floor(C * np.atleast_1d(n_at_corners).min(axis=-1))
    return sizes.astype(int) if sizes.ndim else int(sizes)


@array_formula(positive="N1 m", not_negative="n_estimated B")
def N_2(N1: int, n_estimated: FloatArray, m: int, B: float) -> FloatArray:
    """The total size after the second stage: the estimated size needed, with a safety factor.

    That is m ∧ (N₁ ∨ ⌈ρ²_{N₁} n(X̄_{N₁}, σ̂²_{N₁})⌉).
    """
    rho = unchecked(rho_n)(N1, B)
    return np.minimum(m, np.maximum(N1, np.ceil(rho**2 * n_estimated)))


@dataclass(frozen=True, kw_only=True)
class _GLRTest(SeparatedTest):
    mean_range: tuple[float, float]
    variance_range: tuple[float, float]
    thresholds: tuple[float, float]
    first_stage_factor: float = 1
    epsilon: float | None = None
    first_stage: int | None = None
    guard: bool = True

    statistic_name = "signed log GLR"

    def information(self, mean: ArrayLike, variance: ArrayLike) -> tuple[FloatArray, FloatArray]:
        """The evidence per observation against H0 and against H1: I_0 and I_1 of (2.2)."""
        return self._information(
            arguments.finite_array("mean", mean), arguments.positive_array("variance", variance)
        )

    def required_size(self, mean: ArrayLike, variance: ArrayLike) -> FloatArray:
        """n(u, v²) = min A_i / I_i: where a sample with these moments first meets a boundary."""
        return n_of(*self.information(mean, variance), *self.thresholds)

    @cached_property
    def hardest_mean(self) -> float:
        """μ2, the mean between the hypotheses at which n(u, v²) peaks for the largest variance."""
        A0, A1 = self.thresholds
        gamma2 = self.mean_gap**2 / self.variance_range[1]

        def imbalance(x: float) -> float:
            return A1 * math.log1p(gamma2 * x**2) - A0 * math.log1p(gamma2 * (1 - x) ** 2)

        return self.mu0 + self.mean_gap * float(optimize.brentq(imbalance, 0, 1, xtol=1e-15))

    @cached_property
    def worst_size(self) -> float:
        """The largest size needed at any variance within the range, n̄ of (2.6)."""
        return float(self.required_size(self.hardest_mean, self.variance_range[1]))

    @cached_property
    def first_look(self) -> int:
        """The size N1 of the first stage, but at least 2, since a variance needs two values."""
        if self.first_stage is not None:
            return self.first_stage
        n_at_corners = self.required_size(self.mean_range, self.variance_range[0])
        return max(2, int(N_1(self.first_stage_factor, n_at_corners)))

    @cached_property
    def last_look(self) -> int:
        """The size at the last look, N3 = m = ⌈n̄⌉."""
        return max(math.ceil(self.worst_size), self.first_look)

    def look(self, sample: Moments, first: Moments) -> Look:
        """Stop if just one of (2.12) and (2.13) holds. If both do, or at m, by the larger Λ."""
        A0, A1 = self.thresholds
        I0, I1 = self._information(sample.mean, sample.ml_variance)
        rejects_H0, rejects_H1 = self._crossings(sample, I0, I1)
        if self.guard:
            inside = self._inside(sample)
            rejects_H0 = rejects_H0 & inside  # (2.12)
            rejects_H1 = rejects_H1 & inside  # (2.13)
        stop = rejects_H0 | rejects_H1 | (sample.n >= self.last_look)
        # With & and |, since np.where is slow on flags.
        against_H0 = (rejects_H0 & ~rejects_H1) | ((rejects_H0 == rejects_H1) & (I0 > I1))
        # The statistic is the Λ that has decided, or else the one that is nearer its threshold.
        shows_0 = (stop & against_H0) | (~stop & (I0 / A0 > I1 / A1))
        statistic = sample.n * np.where(shows_0, I0, -I1)
        return Look(statistic, stop & against_H0, stop & ~against_H0, -A1, A0)

    def _information(self, u: FloatArray, v2: FloatArray) -> tuple[FloatArray, FloatArray]:
        return unchecked(I_i)(u, v2, self.mu0), unchecked(I_i)(u, v2, self.mu1)

    def _crossings(
        self, sample: Moments, I0: FloatArray, I1: FloatArray
    ) -> tuple[BoolArray, BoolArray]:
        """(2.3) and (2.4)."""
        position = (sample.mean - self.mu0) / self.mean_gap  # 0 at mu0, and 1 at mu1
        return (
            (position > 0) & (sample.n * I0 >= self.thresholds[0]),
            (position < 1) & (sample.n * I1 >= self.thresholds[1]),
        )

    @cached_property
    def _guard_limits(self) -> tuple[float, float, float, float]:
        """J_ε. By default each margin is in its own unit, so that the unit of the data is moot."""
        for_mean = self.epsilon or abs(self.mean_gap) / 2
        for_variance = self.epsilon or self.variance_range[0] / 2
        low, high = self.mean_range
        least, most = self.variance_range
        return low - for_mean, high + for_mean, least - for_variance, most + for_variance

    def _inside(self, sample: Moments) -> BoolArray:
        low, high, least, most = self._guard_limits
        variance = sample.ml_variance
        return (low < sample.mean) & (sample.mean < high) & (least < variance) & (variance < most)

    # The checks of the arguments.

    def __post_init__(self) -> None:
        super().__post_init__()
        arguments.store(
            self,
            mean_range=arguments.pair("mean_range", self.mean_range),
            variance_range=arguments.positive_range("variance_range", self.variance_range),
            thresholds=arguments.pair("thresholds", self.thresholds),
        )
        arguments.positive_array("thresholds", self.thresholds)
        arguments.flag("guard", self.guard)
        if not all(self.mean_range[0] < mu < self.mean_range[1] for mu in (self.mu0, self.mu1)):
            raise ValueError(
                f"mean_range={self.mean_range!r} must hold mu0={self.mu0!r} and mu1={self.mu1!r} "
                "strictly inside; widen it, and give it as (low, high)."
            )
        if arguments.positive("first_stage_factor", self.first_stage_factor) > 1:
            raise ValueError(
                f"first_stage_factor={self.first_stage_factor!r} exceeds 1; give at most 1, or "
                "choose the size itself with first_stage."
            )
        least = self.variance_range[0]
        if self.epsilon is not None and arguments.positive("epsilon", self.epsilon) >= least:
            raise ValueError(f"epsilon={self.epsilon!r} must be below the least variance, {least}.")
        if self.first_stage is not None:
            arguments.store(self, first_stage=arguments.count("first_stage", self.first_stage, 2))

    # What tuning, simulation and `Result` ask of a test.

    def scaled(self, to_reject: float, to_accept: float) -> Self:
        A0, A1 = self.thresholds
        return replace(self, thresholds=(A0 * to_reject, A1 * to_accept))

    def look_details(self, sample: Moments, first: Moments) -> dict[str, ArrayLike]:
        I0, I1 = self._information(sample.mean, sample.ml_variance)
        crossed = np.logical_or(*self._crossings(sample, I0, I1))
        return {
            "mean": sample.mean,
            "variance": sample.ml_variance,
            "glr0": sample.n * I0,
            "glr1": sample.n * I1,
            "required_size": unchecked(n_of)(I0, I1, *self.thresholds),
            "held_by_guard": crossed
            & np.logical_not(self._inside(sample))
            & (sample.n < self.last_look)
            & self.guard,
        }

    def remarks_on(self, history: History) -> list[str]:
        if history.decided or history.looked is None or not len(history.looked.n):
            return super().remarks_on(history)
        sample = history.looked.at(-1)
        last = self.look_details(sample, sample)
        limits = self._guard_limits
        if not last["held_by_guard"]:
            return super().remarks_on(history)
        return [
            "Only the guard J_ε keeps the test from stopping: a boundary is crossed, but the mean "
            f"{sample.mean:.6g} and variance {sample.ml_variance:.3g} are not both inside "
            "({:.6g}, {:.6g}) and ({:.3g}, {:.3g}). ".format(*limits)
            + "A test planned with guard=False would have stopped."
        ]


@dataclass(frozen=True, kw_only=True)
class SequentialGLRTest(_GLRTest):
    """Rules (2.12) and (2.13) at every n from N1 to m, as in Bartroff's proof.

    Parameters
    ----------
    mu0, mu1
        The mean under H0, and the nearest other mean worth detecting, on either side of it.
    mean_range, variance_range
        The rectangle J of plausible means and variances.
    thresholds
        (A0, A1), the log likelihood ratios needed to reject H0 and H1.
    first_stage_factor
        The first stage as a fraction of the least size that any point of J needs: the paper's C.
    epsilon
        The margin ε by which the estimates may lie outside J when the test stops early. By default,
        it is half the gap between the hypotheses for the mean, and for the variance half its least
        value.
    first_stage
        Our extension: the size N1 of the first stage, in place of the paper's formula.
    guard
        Our extension: with False, the test may stop early wherever the estimates lie.

    References
    ----------
    J. Bartroff, Efficient three-stage t-tests. IMS Lecture Notes–Monograph Series 50 (2006)
    105–111, the proof of Theorem 2.2.

    Examples
    --------
    >>> from seqlib import SequentialGLRTest
    >>> test = SequentialGLRTest(
    ...     mu0=0, mu1=1, mean_range=(-1, 2), variance_range=(0.5, 2), thresholds=(3, 3)
    ... )
    >>> test.run([1.9, 0.2, 1.4, 0.1, 2.2, 1.0, 0.6, 1.8]).n
    6
    """


@dataclass(frozen=True, kw_only=True)
class ThreeStageTest(_GLRTest):
    """Bartroff's test: the first stage estimates the size needed, and the second aims just past it.

    Where the paper is silent: N1 is at least 2; if (2.12) and (2.13) both hold, the larger Λ
    decides; if N2 = N1 the empty stage is skipped, so that the next look, at m, is the second.

    Parameters
    ----------
    mu0, mu1
        The mean under H0, and the nearest other mean worth detecting, on either side of it.
    mean_range, variance_range
        The rectangle J of plausible means and variances.
    thresholds
        (A0, A1), the log likelihood ratios needed to reject H0 and H1.
    first_stage_factor
        The first stage as a fraction of the least size that any point of J needs: the paper's C.
    epsilon
        The margin ε by which the estimates may lie outside J when the test stops early. By default,
        it is half the gap between the hypotheses for the mean, and for the variance half its least
        value.
    inflation
        How far the second stage aims past the size that seems needed: the paper's B. The estimate
        is multiplied by (1 + B √(log N1 / N1))², so that a third stage is seldom needed.
    first_stage
        Our extension: the size N1 of the first stage, in place of the paper's formula.
    guard
        Our extension: with False, the test may stop early wherever the estimates lie.

    References
    ----------
    J. Bartroff, Efficient three-stage t-tests. IMS Lecture Notes–Monograph Series 50 (2006)
    105–111, section 2.

    Examples
    --------
    >>> from seqlib import ThreeStageTest
    >>> test = ThreeStageTest(
    ...     mu0=0, mu1=0.5, mean_range=(-0.25, 0.75), variance_range=(0.5, 2), thresholds=(10, 10)
    ... )
    >>> test.first_look, test.last_look
    (26, 650)
    """

    inflation: float = 1

    def rho(self, n: ArrayLike) -> FloatArray:
        """The safety factor of Lemma 2.1, for a first stage of n: ρ_n = 1 + B √(log n / n)."""
        return rho_n(arguments.positive_array("n", n), self.inflation)

    def next_look(self, sample: Moments, first: Moments) -> Values:
        """The size at the next look: N₂, unless that has been reached, and then N₃ = m."""
        m = self.last_look
        I0, I1 = self._information(first.mean, first.ml_variance)
        n_estimated = unchecked(n_of)(I0, I1, *self.thresholds)
        N2 = unchecked(N_2)(self.first_look, n_estimated, m, self.inflation)
        return np.where(sample.n < N2, N2, m)

    def fully_sequential(self) -> SequentialGLRTest:
        """The test with the same boundaries that looks after every observation."""
        shared = {each.name: getattr(self, each.name) for each in fields(SequentialGLRTest)}
        return SequentialGLRTest(**shared)

    # The checks of the arguments.

    def __post_init__(self) -> None:
        super().__post_init__()
        if arguments.number("inflation", self.inflation) < 0:
            raise ValueError(f"inflation={self.inflation!r} is negative; give 0 or more.")

    # What tuning, simulation and `Result` ask of a test.

    @property
    def look_schedule(self) -> Schedule:
        return super().look_schedule._replace(stages=3)
