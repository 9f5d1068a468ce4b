"""The Behrens–Fisher distribution: X = T₁ sin θ − T₂ cos θ, for independent Student variables.

Let u be the logarithm of the ratio of their two variance estimates, so that exp(u) has the F
distribution on ν₁ and ν₂ degrees of freedom. Given u, X is c(u) times a Student variable with
ν = ν₁ + ν₂ degrees of freedom, where

    ν c(u)² = sin²θ (ν₁ + ν₂ exp(−u)) + cos²θ (ν₂ + ν₁ exp(u)).

The tail and the density are means over u. The integrands are smooth and positive, so the trapezoid
rule converges geometrically, and far tails keep their digits.
"""

import math
from functools import lru_cache, partial
from typing import Any

import numpy as np
from scipy import special, stats

from .arrays import FloatArray, floats
from .quadrature import log_integral
from .symmetric import SMALLEST, OfValues, by_shapes, upper_points
from .t_difference import TINY, moment_of_sum, refuse_lone_bad_df

# From here on a Student variable is normal to eight digits, as far out as a float reaches.
MOST_DF = 1e14
# The step in u: at most this, and at most this many standard deviations of u.
WIDEST_STEP = 0.25
STEP_IN_SD = 0.3
# Nodes reach to weights that are smaller than the answer by this, in logarithm.
NEGLECTED = 30
# That depth is rounded up to a multiple of this, so that nodes can be used again.
DEPTH_STEP = 8
# A tiny df needs very many nodes, so no more terms than this are held at once.
MOST_TERMS = 2**18


def _terms(df1: Any, df2: Any, angle: Any) -> tuple[tuple[Any, Any], tuple[Any, Any]]:
    """Each term's coefficient and df. One that is 0 must not lend X its infinite moments."""
    sin, cos = _coefficients(angle)
    return (sin, np.where(sin > 0, df1, np.inf)), (cos, np.where(cos > 0, df2, np.inf))


def _coefficients(angle: float) -> FloatArray:
    """|sin θ| and |cos θ|. The float nearest π/2 has a cosine of 6e-17, and is meant to have 0."""
    both = np.abs([np.sin(angle), np.cos(angle)])
    return np.where(both < 1e-15 * abs(angle), 0, both)


def _log_weight(u: FloatArray, df1: float, df2: float) -> FloatArray:
    """The log density of u, less its greatest value, in a form that suits a huge df."""

    def term(u: FloatArray, own: float, other: float) -> FloatArray:
        near = np.log1p(other / (own + other) * np.expm1(-np.clip(u, -1, 1)))
        far = np.logaddexp(-np.log1p(other / own), -np.log1p(own / other) - u)
        return floats(-own / 2 * np.where(abs(u) < 1, near, far))

    return term(u, df1, df2) + term(-u, df2, df1)


def _nodes(df1: float, df2: float, depth: float) -> FloatArray:
    """Evenly spaced values of u, out to where the log weight has fallen by `depth`."""
    step = min(WIDEST_STEP, STEP_IN_SD * np.sqrt(2 / df1 + 2 / df2))
    counts = 2 ** np.arange(3, 24, 0.5)
    below, above = (
        int(counts[np.argmax(_log_weight(side * step * counts, df1, df2) < -depth)])
        for side in (-1, 1)
    )
    return floats(step * np.arange(-below, above + 1))


def _log_c(u: FloatArray, df1: float, df2: float, angle: float) -> FloatArray:
    with np.errstate(divide="ignore"):  # a coefficient may be 0
        log_sin, log_cos = np.log(_coefficients(angle))
    log_1, log_2 = np.log(np.array([df1, df2]) / (df1 + df2))
    first = 2 * log_sin + np.logaddexp(log_1, log_2 - u)
    second = 2 * log_cos + np.logaddexp(log_2, log_1 + u)
    return floats(np.logaddexp(first, second) / 2)


@lru_cache(maxsize=64)
def _mixture(df1: float, df2: float, angle: float, depth: int) -> tuple[FloatArray, FloatArray]:
    """The weight of each node, and log c there."""
    u = _nodes(df1, df2, depth)
    return special.softmax(_log_weight(u, df1, df2)), _log_c(u, df1, df2, angle)


def _mean(x: FloatArray, df1: float, df2: float, angle: float, tail: bool) -> FloatArray:
    """The upper tail or the density at each x >= 0, on the nodes that matter at the largest."""
    with np.errstate(all="ignore"):
        # X is beyond x at least half as often as either of its terms.
        reach = x.max() / _coefficients(angle)
        least = np.where(reach < 1e150, special.stdtr([df1, df2], -reach), 0).max()
        log_x = np.log(x)[:, None]
    depth = NEGLECTED - np.log(max(least, SMALLEST))
    weights, log_c = _mixture(df1, df2, angle, DEPTH_STEP * math.ceil(depth / DEPTH_STEP))

    def given_u(log_y: FloatArray) -> FloatArray:
        if tail:  # y is kept small enough for SciPy to square
            return floats(special.stdtr(df1 + df2, -np.exp(np.minimum(log_y, 345))))
        return np.exp(_log_t_density(log_y, df1 + df2) - log_c)

    parts = np.array_split(log_x, 1 + len(x) * len(weights) // MOST_TERMS)
    return np.concatenate([given_u(part - log_c) @ weights for part in parts])


def _upper_points(tails: FloatArray, df1: float, df2: float, angle: float) -> FloatArray:
    return upper_points(lambda x: _mean(x, df1, df2, angle, tail=True), tails, min(df1, df2))


def _logarithm(x: FloatArray, df1: float, df2: float, angle: float, tail: bool) -> FloatArray:
    """The logarithm of the density, or of the upper tail, also where they would underflow."""
    values = _mean(x, df1, df2, angle, tail)
    logs = np.log(np.maximum(values, TINY))
    logs[values <= TINY] = [_far(each, df1, df2, angle, tail) for each in x[values <= TINY]]
    return logs


def _far(x: float, df1: float, df2: float, angle: float, tail: bool) -> float:
    if all(df >= MOST_DF for _, df in _terms(df1, df2, angle)):
        return float((stats.norm.logsf if tail else stats.norm.logpdf)(x))

    def log_integrand(u: FloatArray) -> FloatArray:
        log_c = _log_c(u, df1, df2, angle)
        log_y = np.log(x) - log_c
        given_u = (
            _log_t_tail(log_y, df1 + df2) if tail else _log_t_density(log_y, df1 + df2) - log_c
        )
        return _log_weight(u, df1, df2) + given_u

    # The integrand has a peak for each term that may be the large one, within |u| < 2 log x.
    reach = 2 * np.log(x) + 100 + 100 / min(df1, df2)
    total = log_integral(lambda u: _log_weight(u, df1, df2), -reach, reach)
    return log_integral(log_integrand, -reach, reach) - total


def _log_t_density(log_y: FloatArray, df: float) -> FloatArray:
    constant = np.log(special.poch(df / 2, 0.5) / np.sqrt(df * np.pi))
    return floats(constant - (df + 1) / 2 * np.logaddexp(0, 2 * log_y - np.log(df)))


def _log_t_tail(log_y: FloatArray, df: float) -> FloatArray:
    """Where it underflows, y is over 30. It is f(y) (ν + y²)/(ν y) ₂F₁(1, ½; ν/2 + 1; −ν/y²)."""
    near = special.stdtr(df, -np.exp(np.minimum(log_y, 345)))
    log_far = np.maximum(log_y, np.log(30))
    ratios = [-(k + 0.5) / (df / 2 + 1 + k) * df * np.exp(-2 * log_far) for k in range(4)]
    series = np.log1p(np.cumprod(ratios, axis=0).sum(axis=0))
    far = _log_t_density(log_far, df) + np.logaddexp(-log_far, log_far - np.log(df)) + series
    return floats(np.where((near > TINY) & (log_y < 345), np.log(np.maximum(near, TINY)), far))


def _each(function: OfValues, x: Any, df1: Any, df2: Any, angle: Any) -> FloatArray:
    return by_shapes(function, x, np.minimum(df1, MOST_DF), np.minimum(df2, MOST_DF), angle)


class BehrensFisher(stats.rv_continuous):  # type: ignore[misc]
    """The Behrens–Fisher distribution, of T₁ sin θ − T₂ cos θ for independent Student variables.

    It has every method of a `scipy.stats` distribution, and is accurate to eight digits, in the far
    tails too. Our extension of Chapman's s: with unequal first stages, s is √2 times this at π/4.

    Parameters
    ----------
    df1, df2 : array_like
        The degrees of freedom of T₁ and of T₂: any positive numbers.
    angle : array_like
        The angle θ that weights the two variables, in radians.

    References
    ----------
    D. G. Chapman, Some two sample tests. Ann. Math. Statist. 21 (1950) 601–606, has the case of
    equal degrees of freedom at π/4.

    Examples
    --------
    >>> import numpy as np
    >>> from seqlib import behrens_fisher
    >>> round(float(2**0.5 * behrens_fisher(4, 9, np.pi / 4).isf(0.025)), 3)
    3.557
    """

    def _shape_info(self) -> Any:
        (df,) = stats.t._shape_info()
        shape = type(df)
        dfs = [shape(name, False, (0, np.inf), (False, False)) for name in ("df1", "df2")]
        return [*dfs, shape("angle", False, (-np.inf, np.inf), (False, False))]

    def _argcheck(self, df1: Any, df2: Any, angle: Any) -> Any:
        return (df1 > 0) & (df2 > 0) & np.isfinite(angle)

    def _pdf(self, x: FloatArray, df1: Any, df2: Any, angle: Any) -> FloatArray:
        return _each(partial(_mean, tail=False), abs(x), df1, df2, angle) * np.isfinite(x)

    def _logpdf(self, x: FloatArray, df1: Any, df2: Any, angle: Any) -> FloatArray:
        logs = _each(partial(_logarithm, tail=False), abs(x), df1, df2, angle)
        return np.where(np.isinf(x), -np.inf, logs)

    def _logsf(self, x: FloatArray, df1: Any, df2: Any, angle: Any) -> FloatArray:
        log_tail = _each(partial(_logarithm, tail=True), abs(x), df1, df2, angle)
        return np.where(x < 0, np.log1p(-np.exp(log_tail)), log_tail)

    def _logcdf(self, x: FloatArray, df1: Any, df2: Any, angle: Any) -> FloatArray:
        return self._logsf(-x, df1, df2, angle)

    def _sf(self, x: FloatArray, df1: Any, df2: Any, angle: Any) -> FloatArray:
        tail = _each(partial(_mean, tail=True), abs(x), df1, df2, angle)
        return np.where(x < 0, 1 - tail, tail)

    def _cdf(self, x: FloatArray, df1: Any, df2: Any, angle: Any) -> FloatArray:
        return self._sf(-x, df1, df2, angle)

    def _isf(self, q: FloatArray, df1: Any, df2: Any, angle: Any) -> FloatArray:
        point = _each(_upper_points, np.minimum(q, 1 - q), df1, df2, angle)
        return np.where(q > 0.5, -point, point)

    def _ppf(self, q: FloatArray, df1: Any, df2: Any, angle: Any) -> FloatArray:
        return 0.0 - self._isf(q, df1, df2, angle)

    def _rvs(
        self, df1: Any, df2: Any, angle: Any, size: Any = None, random_state: Any = None
    ) -> Any:
        T1, T2 = (random_state.standard_t(np.minimum(df, MOST_DF), size) for df in (df1, df2))
        return T1 * np.sin(angle) - T2 * np.cos(angle)

    def _stats(self, df1: Any, df2: Any, angle: Any) -> Any:
        (sin, df1), (cos, df2) = _terms(df1, df2, angle)
        (mean1, var1, skew1, kurt1), (mean2, var2, skew2, kurt2) = (
            stats.t.stats(df, moments="mvsk") for df in (df1, df2)
        )
        part1, part2 = sin**2 * var1, cos**2 * var2
        with np.errstate(invalid="ignore"):
            kurtosis = (kurt1 * part1**2 + kurt2 * part2**2) / (part1 + part2) ** 2
        return mean1 + mean2, part1 + part2, skew1 + skew2, kurtosis

    def _munp(self, n: Any, df1: Any, df2: Any, angle: Any) -> Any:
        return moment_of_sum(int(n), *_terms(df1, df2, angle))


refuse_lone_bad_df(BehrensFisher, "df1", "df2")
behrens_fisher = BehrensFisher(name="behrens_fisher", shapes="df1, df2, angle")
