"""Douglas G. Chapman, Some two sample tests. Ann. Math. Statist. 21 (1950) 601–606.

n       the size of the first stage (`first_stage`); the paper's m = n − 1 is `df` here
u²      the variance of the first stage, (2)
z       chosen beforehand; the estimate behaves as if its variance were z
N       the total size
a, b    the weights of an observation in the first stage and in the second
T       the weighted mean over √z, (9)
k₀      the ratio of the two means under H0 (`ratio`), (1)
s, s₀   the difference of two Student variables (`tdiff`), and its critical value

>>> from seqlib import tdiff
>>> tdiff.isf(0.05 / 2, df=[3, 5]).round(3).tolist()
[4.588, 3.628]
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, cached_property, lru_cache
from itertools import zip_longest
from math import factorial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special, stats

from ..core import (
    BoolArray,
    FloatArray,
    Groups,
    History,
    Hypotheses,
    IntArray,
    Look,
    Moments,
    Schedule,
    TwoGroups,
    Values,
    arguments,
    floats,
)
from ..core.broadcasting import array_formula, unchecked
from ..core.observations import Data
from ..numerics.behrens_fisher import behrens_fisher
from ..numerics.search import integer_argmin, integer_pair_argmin
from ..numerics.second_stage import expected_size, size_law, size_nodes
from ..numerics.t_difference import tdiff
from ..procedures.fixed import deciding_look, sides
from ..procedures.procedure import Procedure
from ..results.follow_data import follow
from ..results.ordinary import one_tail, toward
from ..results.result import Result
from ..simulation.step_runs import MOST_STEPS

__all__ = [
    "ChapmanSlopeTest",
    "ChapmanTest",
    "SteinTest",
    "characteristic_function",
    "closed_form",
    "closed_form_terms",
    "normal_approximation",
    "normal_point",
    "stage_weights",
    "tdiff",
    "total_size",
    "weighted_mean",
]


def __dir__() -> list[str]:
    return __all__


# Section 2. Stein's procedure S.


@array_formula(positive="z least", not_negative="u2")
def total_size(u2: Values, z: Values, least: Values) -> Values:
    """The size of both stages together, step (c): max([u²/z] + 1, least), with least = n + 1."""
    return floats(np.maximum(np.floor(u2 / z) + 1, least))


@array_formula(positive="n N u2 z")
def stage_weights(n: Values, N: Values, u2: Values, z: Values) -> tuple[Values, Values]:
    """The weight a of each first-stage value, (7), and the weight b of each later one, (6)."""
    b = (1 + np.sqrt(n * np.maximum(N * (z / u2) - 1, 0) / (N - n))) / N
    return (1 - (N - n) * b) / n, b


def weighted_mean(sample: Moments, first: Moments, z: Values) -> FloatArray:
    """The weighted mean of both stages, Σ a_i x_i of step (e)."""
    N = np.maximum(sample.n, first.n + 1)  # at the first look the correction is 0 anyway
    _, b = unchecked(stage_weights)(first.n, N, first.variance, z)
    return first.mean + b * N * (sample.mean - first.mean)


@lru_cache(maxsize=256)
def _upper_point(distribution: Any, tail: float, *shapes: float) -> float:
    return float(distribution.isf(tail, *shapes))


@dataclass(frozen=True, kw_only=True)
class TwoStageTest(Procedure):
    """Procedure S on each population, with a statistic distributed free of the variances."""

    first_stage: Any
    alpha: float = 0.05
    alternative: str = "two-sided"

    variance_source = "first"
    statistic_name = "difference of Student statistics"

    @property
    @abstractmethod
    def z_values(self) -> Values:
        """The z of each population."""

    @property
    @abstractmethod
    def statistic_unit(self) -> float:
        """The change in the tested quantity that moves the statistic by 1."""

    @abstractmethod
    def statistic(self, sample: Moments, first: Moments) -> Values: ...

    @property
    def least_size(self) -> Any:
        return np.add(self.first_stage, 1)

    @property
    def _null_distribution(self) -> tuple[Any, tuple[float, ...], float]:
        """The statistic's under H0: a SciPy distribution, its shapes, and a scale."""
        if np.ndim(self.first_stage):  # our extension
            m1, m2 = self.first_stage
            return behrens_fisher, (m1 - 1, m2 - 1, np.pi / 4), np.sqrt(2)
        return tdiff, (self.first_stage - 1,), 1

    def _upper_tail(self, point: Values) -> FloatArray:
        distribution, shapes, scale = self._null_distribution
        return floats(distribution.sf(point / scale, *shapes))

    @cached_property
    def critical_value(self) -> float:
        """s₀: the point of the statistic's null distribution beyond which H0 is rejected."""
        return self.upper_point(one_tail(self.alpha, self.alternative))

    def upper_point(self, tail: float) -> float:
        distribution, shapes, scale = self._null_distribution
        return float(scale * _upper_point(distribution, tail, *shapes))

    def next_look(self, sample: Moments, first: Moments) -> Values:
        return unchecked(total_size)(first.variance, self.z_values, self.least_size)

    def look(self, sample: Moments, first: Moments) -> Look:
        statistic = self.statistic(sample, first)
        final = self._is_final(sample, first)
        return deciding_look(statistic, self.critical_value, self.alternative, final)

    def _is_final(self, sample: Moments, first: Moments) -> BoolArray:
        return self.sampled_groups.size(sample) > self.first_look

    def _means(self, sample: Moments, first: Moments) -> FloatArray:
        return weighted_mean(sample, first, self.z_values)

    def _T(self, sample: Moments, first: Moments) -> FloatArray:
        """T₁ and T₂ of (9)."""
        return np.moveaxis(self._means(sample, first) / np.sqrt(self.z_values), -1, 0)

    def power(self, difference: ArrayLike = 0.0) -> Values:
        """The chance of rejecting, (15) and (16), at a mean or contrast `difference` above H0's.

        It does not depend on the variances.
        """
        shift = arguments.finite_array("difference", difference) / self.statistic_unit
        points = (self.critical_value - toward(shift, side) for side in sides(self.alternative))
        return sum(map(self._upper_tail, points))

    def expected_size(self, sigma: ArrayLike) -> Any:
        """The exact mean sample size at `sigma`; for two samples, the total at each pair of σ."""
        sds = arguments.positive_array("sigma", sigma)
        is_two = np.ndim(self.z_values) == 1
        if is_two and sds.shape[-1:] not in [(), (2,)]:
            raise ValueError(f"sigma must be one value for each population; got sigma={sigma!r}.")
        each = np.vectorize(expected_size)(
            self.first_stage, self.least_size, sds**2 / self.z_values
        )
        total = each.sum(axis=-1) if is_two else each
        return total if total.ndim else float(total)

    def designed(
        self,
        *,
        difference: float | None = None,
        power: float | None = None,
        width: float | None = None,
        level: float = 0.95,
        sigma: ArrayLike | None = None,
    ) -> Self:
        """A copy with z chosen for a `power` at a `difference`, or for an interval's full `width`.

        Given a guess `sigma` (a pair for two samples), the first stage is chosen too, to
        minimise E N; unequal first stages are chosen each for itself. The guess affects only the
        cost: power and width hold for any variances.
        """
        if sigma is not None:
            asked: Any = {"difference": difference, "power": power, "width": width, "level": level}
            at = cache(lambda n: replace(self, first_stage=n).designed(**asked))
            if np.shape(sigma) not in [(), np.shape(self.z_values)]:
                raise ValueError(
                    f"sigma must be one guess for each population; got sigma={sigma!r}."
                )
            search = integer_pair_argmin if np.ndim(self.first_stage) else integer_argmin
            return at(search(lambda n: at(n).expected_size(sigma), 2))
        if width is not None and difference is None and power is None:
            point = self.upper_point((1 - arguments.probability("level", level)) / 2)
            return self.with_unit(arguments.positive("width", width) / (2 * point))
        if width is not None or difference is None or power is None:
            raise ValueError(
                "Give either difference and power, or width; got "
                f"difference={difference!r}, power={power!r}, width={width!r}."
            )
        distance = toward(arguments.number("difference", difference), self.alternative)
        if distance <= 0 or arguments.probability("power", power) <= self.alpha:
            raise ValueError(
                f"power={power!r} at difference={difference!r} is no design; give a power above "
                f"alpha, and a difference on the side of alternative={self.alternative!r}."
            )
        shift = self.critical_value + self.upper_point(1 - power)
        if self.alternative == "two-sided":  # the far tail adds a little power
            shift = optimize.brentq(
                lambda s: self.power(s * self.statistic_unit) - power, 0, 1.01 * shift
            )
        return self.with_unit(distance / shift)

    # The checks of the arguments.

    def __post_init__(self) -> None:
        arguments.store(self, first_stage=self._checked_first_stage())
        arguments.probability("alpha", self.alpha)
        arguments.choice("alternative", self.alternative, arguments.ALTERNATIVES)

    def _checked_first_stage(self) -> Any:
        if not np.iterable(self.first_stage):
            return arguments.count("first_stage", self.first_stage, 2)
        pair = arguments.pair("first_stage", self.first_stage)
        m1, m2 = (arguments.count("first_stage", each, 2) for each in pair)
        return m1 if m1 == m2 else (m1, m2)

    # What tuning, simulation and `Result` ask of a test.

    @property
    def first_look(self) -> int:
        return int(np.max(self.first_stage))

    @property
    def look_schedule(self) -> Schedule:
        schedule = super().look_schedule._replace(stages=2)
        if np.ndim(self.first_stage):
            return schedule._replace(first=np.array(self.first_stage, dtype=float))
        return schedule

    @abstractmethod
    def with_unit(self, unit: float) -> Self: ...

    def scaled(self, to_reject: float, to_accept: float) -> Self:
        """Rejecting is made harder through the nominal level, and accepting through z."""
        test = replace(self, alpha=min(max(self.alpha**to_reject, 1e-100), 0.49))
        return test.with_unit(self.statistic_unit / to_accept**0.5)

    def exact_characteristics(self, mu: Any, sigma: Any) -> tuple[float, float]:
        difference = self.sampled_groups.contrast(mu) - self.tested_hypotheses.null
        return float(self.power(difference)), self.expected_size(sigma)

    def estimate_from(self, history: History) -> float:
        if history.decided and history.first is not None:
            return float(self.sampled_groups.contrast(self._means(history.used, history.first)))
        return float(super().estimate_from(history))

    def look_details(self, sample: Moments, first: Moments) -> dict[str, ArrayLike]:
        return {"estimate": self.sampled_groups.contrast(self._means(sample, first))}

    def exact_pvalue(self, history: History) -> float:
        assert history.first is not None
        statistic = toward(self.statistic(history.used, history.first), self.alternative)
        tail = self._upper_tail(statistic)
        return min(1.0, float(tail) / one_tail(1.0, self.alternative))

    def exact_interval(self, history: History, level: float) -> tuple[float, float] | None:
        if not history.decided:
            return (-np.inf, np.inf) if np.ndim(self.z_values) else None
        reach = self.upper_point((1 - level) / 2) * self.statistic_unit
        return self.estimate_from(history) - reach, self.estimate_from(history) + reach


@dataclass(frozen=True, kw_only=True)
class SteinTest(TwoStageTest):
    """Stein's two-stage test, whose power does not depend on the variance.

    Parameters
    ----------
    mu0
        The mean under H0.
    first_stage
        The number of observations from which the variance is estimated: the paper's n.
    z
        The precision wanted, in squared units of the data: the estimate behaves as if its variance
        were z. `designed` chooses it for a power, or for the width of an interval.
    alpha
        The size of the test.
    alternative : {"two-sided", "greater", "less"}
        The side on which H0 is rejected.
    weighted
        False is Stein's modification, which the paper only mentions. It uses the ordinary mean and
        √N (mean − mu0)/u, and needs no second stage if the first is large enough. The size is still
        exact; the power is at least that of `power`, and the interval at most as wide.

    References
    ----------
    D. G. Chapman, Some two sample tests. Ann. Math. Statist. 21 (1950) 601–606, section 2.

    Examples
    --------
    >>> from seqlib import SteinTest
    >>> test = SteinTest(mu0=0, first_stage=4, z=0.25)
    >>> test.run([2.0, 3.0, 1.0, 4.0]).needed
    3
    """

    first_stage: int
    mu0: float
    z: float
    weighted: bool = True

    statistic_name = "Stein's t"

    @property
    def _null_distribution(self) -> tuple[Any, tuple[float, ...], float]:
        return stats.t, (self.first_stage - 1,), 1

    def weights(self, variance: ArrayLike) -> tuple[Values, Values]:
        """The weights (a, b) of (7) and (6) after a first stage with this variance u²."""
        u2 = arguments.positive_array("variance", variance)
        N = total_size(u2, self.z, self.least_size)
        a, b = stage_weights(self.first_stage, N, u2, self.z) if self.weighted else (1 / N, 1 / N)
        return (a, b) if u2.ndim else (float(a), float(b))

    def statistic(self, sample: Moments, first: Moments) -> Values:
        """Step (e): Student's t with n − 1 degrees of freedom, under H0."""
        return (self._means(sample, first) - self.mu0) / self._scale(sample, first)

    def _means(self, sample: Moments, first: Moments) -> FloatArray:
        return super()._means(sample, first) if self.weighted else sample.mean

    def _scale(self, sample: Moments, first: Moments) -> Values:
        return self.statistic_unit if self.weighted else np.sqrt(first.variance / sample.n)

    def _is_final(self, sample: Moments, first: Moments) -> BoolArray:
        return sample.n >= (self.least_size if self.weighted else self.next_look(sample, first))

    @property
    def z_values(self) -> float:
        return self.z

    @property
    def statistic_unit(self) -> float:
        return float(self.z**0.5)

    @property
    def least_size(self) -> int:
        return self.first_stage + 1 if self.weighted else self.first_stage

    # The checks of the arguments.

    def __post_init__(self) -> None:
        super().__post_init__()
        arguments.number("mu0", self.mu0)
        arguments.positive("z", self.z)
        arguments.flag("weighted", self.weighted)

    def _checked_first_stage(self) -> int:
        return arguments.count("first_stage", self.first_stage, 2)

    # What tuning, simulation and `Result` ask of a test.

    def with_unit(self, unit: float) -> Self:
        return replace(self, z=unit**2)

    def exact_interval(self, history: History, level: float) -> tuple[float, float] | None:
        if not history.decided or history.first is None:
            return None
        reach = float(self.upper_point((1 - level) / 2) * self._scale(history.used, history.first))
        return self.estimate_from(history) - reach, self.estimate_from(history) + reach

    def exact_characteristics(self, mu: float, sigma: float) -> tuple[float, float]:
        if self.weighted:
            return super().exact_characteristics(mu, sigma)
        s, N, weights = size_nodes(self.first_stage, self.least_size, sigma**2 / self.z)
        lead = toward((mu - self.mu0) / sigma * np.sqrt(N), self.alternative)
        critical = self.critical_value * s
        far = special.ndtr(-lead - critical) if self.alternative == "two-sided" else 0
        reject = weights @ (special.ndtr(lead - critical) + far)
        if reject >= 0.5:  # the integral gives only the smaller chance to many digits
            reject = 1 - weights @ (special.ndtr(critical - lead) - far)
        return float(reject), self.expected_size(sigma)

    def exact_size_law(
        self, mu: float, sigma: float, max_n: int | None
    ) -> tuple[IntArray, FloatArray] | None:
        last = max(max_n or int(10 * self.expected_size(sigma)), self.least_size)
        if last > MOST_STEPS:
            return None
        return size_law(self.first_stage, self.least_size, sigma**2 / self.z, last)


# Section 3. The test of a ratio of means.


@dataclass(frozen=True, kw_only=True)
class ChapmanTest(TwoStageTest):
    """The test of m1 = ratio · m2, with size and power free of both variances.

    The interval, `alternative` and `power` refer to m1 − ratio · m2.

    Parameters
    ----------
    ratio
        The first mean over the second under H0: the paper's k₀.
    first_stage
        The number of observations from which each variance is estimated: the paper's n. Our
        extension: a pair gives each population a first stage of its own size.
    z2
        The precision wanted: the estimate of m2 behaves as if its variance were z2, and that of m1
        as if it were ratio² times that. `designed` chooses it.
    alpha
        The size of the test.
    alternative : {"two-sided", "greater", "less"}
        The side on which H0 is rejected.
    difference
        Our extension: the value of m1 − ratio · m2 under H0.

    References
    ----------
    D. G. Chapman, Some two sample tests. Ann. Math. Statist. 21 (1950) 601–606, section 3.

    Examples
    --------
    >>> from seqlib import ChapmanTest
    >>> ChapmanTest(ratio=1, first_stage=3, z2=0.3).run([1.0, 2.0, 3.0], [0.0, 2.0, 4.0]).needed
    (1, 11)
    """

    ratio: float
    z2: float
    difference: float = 0

    @property
    def z_values(self) -> Values:
        """(8): z₁ = k₀² z₂."""
        return np.array([self.ratio**2 * self.z2, self.z2])

    def statistic(self, sample: Moments, first: Moments) -> Values:
        """T₁ − T₂, which under H0 is s. A negative ratio needs the sum."""
        T1, T2 = self._T(sample, first)
        return floats(
            (T1 - T2 if self.ratio > 0 else T1 + T2) - self.difference / self.statistic_unit
        )

    @property
    def statistic_unit(self) -> float:
        return float(abs(self.ratio) * self.z2**0.5)

    # The checks of the arguments.

    def __post_init__(self) -> None:
        super().__post_init__()
        arguments.positive("z2", self.z2)
        arguments.number("difference", self.difference)
        if arguments.number("ratio", self.ratio) == 0:
            raise ValueError("ratio=0 leaves only the first mean to test; use SteinTest(mu0=0).")

    # What tuning, simulation and `Result` ask of a test.

    def run(self, x: Data, y: Data, nan_policy: str = "raise") -> Result:  # type: ignore[override]
        """Apply the test to the observations so far from the first and the second population."""
        return follow(self, nan_policy, x=x, y=y)

    def with_unit(self, unit: float) -> Self:
        return replace(self, z2=(unit / self.ratio) ** 2)

    @property
    def tested_hypotheses(self) -> Hypotheses:
        return super().tested_hypotheses._replace(null=self.difference)

    @property
    def sampled_groups(self) -> Groups:
        name = "difference of means" if self.ratio == 1 else f"contrast m1 − {self.ratio:.10g} · m2"
        return TwoGroups(name, weights=(1, -self.ratio), needs_both=True)


# Section 4. The distribution of s, in closed form for odd df. `tdiff` has it for any df.


def _coefficients(df: int) -> list[Fraction]:
    """The polynomial P in (13), φ(t) = exp(−|t|) P(|t|), from its constant term up.

    The text has m! inside the sum, where r! is needed for φ(0) = 1.
    """
    if arguments.number("df", df) < 1 or df % 2 != 1:
        raise ValueError(f"df={df!r} has no closed form; give an odd whole number, or use tdiff.")
    k = (int(df) - 1) // 2
    terms = [
        Fraction(factorial(k + r) * 2 ** (k - r), factorial(r) * factorial(k - r))
        for r in range(k, -1, -1)
    ]
    return [term / terms[0] for term in terms]


def _inversion_coefficients(df: int) -> list[Fraction]:
    """The coefficient of each power t^j in P², times (j − 1)!/2^j."""
    p = np.array(_coefficients(df), dtype=object)
    return [c * factorial(max(j - 1, 0)) / 2**j for j, c in enumerate(np.convolve(p, p))]


def _by_power(coefficients: Callable[[int], list[Fraction]], df: ArrayLike) -> FloatArray:
    """The coefficients at each df, with the power along a new first axis."""
    each = zip_longest(*map(coefficients, np.ravel(df).tolist()), fillvalue=0)
    return np.array(list(each), dtype=float).reshape(-1, *np.shape(df))


def characteristic_function(t: ArrayLike, df: ArrayLike) -> FloatArray:
    """Chapman's (13): the characteristic function of a Student variable over √df, for odd df.

    >>> from seqlib import chapman
    >>> float(chapman.characteristic_function(0.0, 5))
    1.0
    """
    size = np.abs(arguments.real_array("t", t))
    powers = _by_power(_coefficients, df)
    return floats(np.exp(-size) * sum(c * size**j for j, c in enumerate(powers)))


def closed_form_terms(s0: ArrayLike, df: ArrayLike) -> FloatArray:
    """The terms whose sum is P(0 <= s <= s0), one for each power of t in φ(t)², along axis 0.

    Inverting φ² as in (14) and integrating, the power t^j gives
    (j − 1)! sin(jθ) / (4 + w²)^(j/2) / π, where w = s0/√df and θ = arctan(w/2); t^0 gives θ/π.
    """
    powers = _by_power(_inversion_coefficients, df)
    theta = np.arctan(arguments.real_array("s0", s0) / np.sqrt(df) / 2)
    terms = [c * np.sin(j * theta) * np.cos(theta) ** j for j, c in enumerate(powers) if j]
    return floats(np.array([theta, *terms]) / np.pi)


def closed_form(s0: ArrayLike, df: ArrayLike) -> FloatArray:
    """The chance that s lies between 0 and s0, for odd df, by Chapman's route (13) and (14).

    >>> from seqlib import chapman
    >>> round(float(chapman.closed_form(2, 1)), 12)
    0.25
    """
    return floats(closed_form_terms(s0, df).sum(axis=0))


def normal_approximation(s0: ArrayLike, df: ArrayLike) -> FloatArray:
    """The chance that s would lie between 0 and s0 if it were normal, of variance 2 df/(df − 2)."""
    return floats(special.ndtr(arguments.real_array("s0", s0) / _standard_deviation(df)) - 0.5)


def normal_point(alpha: ArrayLike, df: ArrayLike) -> FloatArray:
    """The two-sided critical value of s at the level alpha, under the normal approximation."""
    levels = arguments.positive_array("alpha", alpha)
    if (levels > 1).any():
        raise ValueError(f"alpha={alpha!r} is out of range; give values between 0 and 1.")
    return floats(-special.ndtri(levels / 2) * _standard_deviation(df))


def _standard_deviation(df: ArrayLike) -> FloatArray:
    dfs = arguments.real_array("df", df)
    if (dfs <= 2).any():
        raise ValueError(f"df={df!r} gives s no finite variance; give more than 2, or use tdiff.")
    return floats(np.sqrt(2 / (1 - 2 / dfs)))


# Section 6. The test of a slope.


@dataclass(frozen=True, kw_only=True)
class ChapmanSlopeTest(TwoStageTest):
    """The test that E Y = a + b x (17) has b = `slope`, from observations at `x1` and `x2` only.

    `Result.estimate` is the slope (18), and `Result.looks` also holds the intercept (19).
    For `characteristics` and `simulate`, `mu` is the pair of means at x1 and x2.

    Parameters
    ----------
    x1, x2
        The two values of x at which Y is observed.
    slope
        The slope b under H0.
    first_stage
        The number of observations from which the variance at each end is estimated: the paper's n.
        Our extension: it may be a pair.
    z
        The precision wanted: the estimate of each end's mean behaves as if its variance were z.
    alpha
        The size of the test.
    alternative : {"two-sided", "greater", "less"}
        The side on which H0 is rejected.

    References
    ----------
    D. G. Chapman, Some two sample tests. Ann. Math. Statist. 21 (1950) 601–606, section 6.

    Examples
    --------
    >>> from seqlib import ChapmanSlopeTest
    >>> test = ChapmanSlopeTest(x1=0, x2=10, slope=0, first_stage=3, z=1)
    >>> test.run([1.0, 2.0, 3.0, 2.0], [21.0, 22.0, 23.0, 22.0]).estimate
    2.0
    """

    x1: float
    x2: float
    slope: float
    z: float

    @property
    def z_values(self) -> Values:
        return np.array([self.z, self.z])

    def statistic(self, sample: Moments, first: Moments) -> Values:
        """ξ, signed so that it is positive when the estimate exceeds `slope`."""
        T1, T2 = self._T(sample, first)
        xi = T1 - T2 - self.slope * (self.x1 - self.x2) / self.z**0.5
        return floats(xi if self.x1 > self.x2 else -xi)

    def look_details(self, sample: Moments, first: Moments) -> dict[str, ArrayLike]:
        T1, T2 = self._T(sample, first)
        x1, x2 = self.x1, self.x2
        b = (T2 - T1) / (x2 - x1) * self.z**0.5  # (18)
        a = (x2 * T1 - x1 * T2) / (x2 - x1) * self.z**0.5  # (19)
        return super().look_details(sample, first) | {"slope": b, "intercept": a}

    @property
    def statistic_unit(self) -> float:
        return float(self.z**0.5 / abs(self.x2 - self.x1))

    # The checks of the arguments.

    def __post_init__(self) -> None:
        super().__post_init__()
        arguments.number("slope", self.slope)
        arguments.positive("z", self.z)
        if arguments.number("x1", self.x1) == arguments.number("x2", self.x2):
            raise ValueError(f"x2={self.x2!r} equals x1; give the two ends of the range of x.")

    # What tuning, simulation and `Result` ask of a test.

    def run(self, y1: Data, y2: Data, nan_policy: str = "raise") -> Result:  # type: ignore[override]
        """Apply the test to the observations so far at x1 and at x2."""
        return follow(self, nan_policy, y1=y1, y2=y2)

    def with_unit(self, unit: float) -> Self:
        return replace(self, z=(unit * (self.x2 - self.x1)) ** 2)

    @property
    def tested_hypotheses(self) -> Hypotheses:
        return super().tested_hypotheses._replace(null=self.slope)

    @property
    def sampled_groups(self) -> Groups:
        run = self.x2 - self.x1
        return TwoGroups("slope", weights=(-1 / run, 1 / run), needs_both=True)
