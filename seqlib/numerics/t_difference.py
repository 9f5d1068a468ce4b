"""The difference of two independent Student variables, for any real degrees of freedom ν.

T1 − T2 has the distribution of t_{2ν} / c(L), where
c(L) = sech(L/2) / √2 and sech²(L/2) is Beta(ν/2, 1/2). The density is a mean over L of t densities.
So is the tail, after an integration by parts, which spares a t integral at each node:

    sf(x) = S(x/√2) + ∫ P(|L| > l) · f(x c) · x c · tanh(l/2) / 2 dl,

with S and f the tail and density of t_{2ν}. Every term is positive, so tails keep their digits.
"""

from functools import lru_cache, partial, wraps
from typing import Any

import numpy as np
from scipy import special, stats

from .arrays import FloatArray, floats
from .quadrature import panels
from .symmetric import by_shapes, upper_points

LOG_2 = np.log(2)
# Below this, a logarithm is computed as such.
TINY = 1e-250
NORMAL = stats.norm(scale=np.sqrt(2))


def _integrate(x: FloatArray, df: float, tail: bool) -> FloatArray:
    """The density at each x >= 0, or the integral in the tail's formula."""
    width = min(3.0, 4 / np.sqrt(df))
    # The integrand peaks where cosh²(l/2) = x²/4ν; the weight of L alone falls like sech^ν.
    peak = 2 * np.arccosh(max(1.0, min(float(x.max()), 1e300) / (2 * np.sqrt(df))))
    beyond = _fallen(40 / (df + 1)) + 2 * width
    end = min(peak + beyond, 2 * LOG_2 + 1500 / df if df < 10 else _fallen(750 / df))
    c, weights = _nodes(df, width, int(np.ceil(end / width)), tail)
    with np.errstate(over="ignore"):
        y = np.multiply.outer(x, c / np.sqrt(2 * df))
        y *= y
    density = np.exp(-(df + 0.5) * np.log1p(y, out=y), out=y)
    density *= x[:, None] * c if tail else c
    return floats((density * weights).sum(axis=1) * special.poch(df, 0.5) / np.sqrt(2 * np.pi * df))


@lru_cache(maxsize=64)
def _nodes(df: float, width: float, count: int, tail: bool) -> tuple[FloatArray, FloatArray]:
    """c(l) and its weight, on so many panels. A search for a quantile meets the same ones often."""
    nodes, weights = panels(width * np.arange(count + 1), 12)
    half = nodes / 2
    log_sech = _log_sech(half)
    if tail:
        weights = weights * _beyond(half, log_sech, df) * np.tanh(half) / 2
    else:
        weights = weights * np.exp(df * log_sech) * special.poch(df / 2, 0.5) / np.sqrt(np.pi)
    return np.exp(log_sech) / np.sqrt(2), weights


def _fallen(drop: float) -> float:
    """The l at which log sech(l/2) is −drop."""
    return float(2 * (drop + np.log1p(np.sqrt(-np.expm1(-2 * drop)))))


def _log_sech(half: FloatArray) -> FloatArray:
    return floats(
        np.where(half < 20, -np.log1p(2 * np.sinh(np.minimum(half, 20) / 2) ** 2), LOG_2 - half)
    )


def _far_log_density(log_x: float, df: float) -> float:
    """The same integral in logarithms, over a window about its peak."""
    excess = log_x - np.log(4 * df) / 2
    peak = _fallen(max(excess, 0))
    # Where the peak leaves 0 it is flat to fourth order, and so wider.
    reach = _fallen(40 / df) + (12 / df**0.25 if abs(excess) < 1 else 0)
    count = int(np.clip(reach * np.sqrt(df), 40, 4000))
    nodes, weights = panels(np.linspace(max(peak - reach, 0), peak + reach, count), 12)
    log_sech = _log_sech(nodes / 2)
    terms = (df + 1) * log_sech - (df + 0.5) * np.logaddexp(0, 2 * (excess + log_sech))
    constant = special.poch(df / 2, 0.5) * (special.poch(df, 0.5) / np.sqrt(df)) / (2 * np.pi)
    return float(special.logsumexp(terms, b=weights) + np.log(constant))


def _far_log_tail(log_x: float, df: float) -> float:
    """So far out, x times the density falls nearly exponentially in log x: Gauss–Laguerre."""
    here = _far_log_density(log_x, df)
    rate = (here - _far_log_density(log_x + 1e-4, df)) / 1e-4 - 1
    if rate > 1e8:  # the corrections are below the rounding error of `here`
        return float(here + log_x - np.log(rate))
    nodes, weights = special.roots_laguerre(8)
    terms = [_far_log_density(log_x + t / rate, df) + t / rate + t for t in nodes]
    return float(special.logsumexp(terms, b=weights) + log_x - np.log(rate))


def _logarithm(x: FloatArray, df: float, tail: bool) -> FloatArray:
    """The logarithm of the density, or of the upper tail, at each x >= 0."""
    if df == np.inf:
        return floats((NORMAL.logsf if tail else NORMAL.logpdf)(x))
    values = (_upper_tail if tail else _density)(x, df)
    logs = np.log(np.maximum(values, TINY))
    far = values < TINY
    logs[far] = [(_far_log_tail if tail else _far_log_density)(v, df) for v in np.log(x[far])]
    return logs


def _beyond(half: FloatArray, log_sech: FloatArray, df: float) -> FloatArray:
    """P(|L| > 2 · half), from whichever end of the beta distribution is free of cancellation."""
    near = special.betaincc(0.5, df / 2, np.tanh(half) ** 2)
    far = special.betainc(df / 2, 0.5, np.exp(2 * log_sech))
    farthest = np.exp(df * log_sech - np.log(df / 2) - special.betaln(df / 2, 0.5))
    return floats(np.where(half < 1, near, np.where(half < 20, far, farthest)))


def _density(x: FloatArray, df: float) -> FloatArray:
    return NORMAL.pdf(np.minimum(x, 100)) if df > 1e30 else _integrate(x, df, tail=False)


def _upper_tail(x: FloatArray, df: float) -> FloatArray:
    if df > 1e30:
        return floats(NORMAL.sf(x))
    # stdtr squares its argument; past 1e100 the tail is a pure power.
    capped = np.minimum(x, 1e100)
    first = special.stdtr(2 * df, -capped / np.sqrt(2)) * (1e100 / np.maximum(x, 1e100)) ** (2 * df)
    return floats(first + _integrate(x, df, tail=True))


def _upper_points(tails: FloatArray, df: float) -> FloatArray:
    return upper_points(lambda x: _upper_tail(x, df), tails, df)


class TDifference(stats.rv_continuous):  # type: ignore[misc]
    """The difference of two independent Student variables with `df` degrees of freedom each.

    Chapman's s, with df = n − 1. It has every method of a `scipy.stats` distribution.

    Both variables have the same `df`. A further argument is SciPy's `loc`, so `tdiff.isf(q, 4, 9)`
    shifts the distribution by 9. For unequal degrees of freedom, use `behrens_fisher`: the point
    wanted is √2 times `behrens_fisher(4, 9, np.pi / 4).isf(q)`.

    Parameters
    ----------
    df : array_like
        The degrees of freedom of each: any positive number.

    References
    ----------
    D. G. Chapman, Some two sample tests. Ann. Math. Statist. 21 (1950) 601–606, section 4.

    Examples
    --------
    >>> from seqlib import tdiff
    >>> round(float(tdiff.sf(2, 3)), 9)
    0.143814026
    """

    def _shape_info(self) -> Any:
        return stats.t._shape_info()

    def _pdf(self, x: FloatArray, df: FloatArray) -> FloatArray:
        return by_shapes(_density, abs(x), df)

    def _logpdf(self, x: FloatArray, df: FloatArray) -> FloatArray:
        return np.where(
            np.isinf(x), -np.inf, by_shapes(partial(_logarithm, tail=False), abs(x), df)
        )

    def _logsf(self, x: FloatArray, df: FloatArray) -> FloatArray:
        log_tail = by_shapes(partial(_logarithm, tail=True), abs(x), df)
        return np.where(x < 0, np.log1p(-np.exp(log_tail)), log_tail)

    def _logcdf(self, x: FloatArray, df: FloatArray) -> FloatArray:
        return self._logsf(-x, df)

    def _sf(self, x: FloatArray, df: FloatArray) -> FloatArray:
        tail = by_shapes(_upper_tail, np.abs(x), df)
        return np.where(x < 0, 1 - tail, tail)

    def _cdf(self, x: FloatArray, df: FloatArray) -> FloatArray:
        return self._sf(-x, df)

    def _isf(self, q: FloatArray, df: FloatArray) -> FloatArray:
        x = by_shapes(_upper_points, np.minimum(q, 1 - q), df)
        return np.where(q > 0.5, -x, x)

    def _ppf(self, q: FloatArray, df: FloatArray) -> FloatArray:
        return 0.0 - self._isf(q, df)

    def _rvs(self, df: Any, size: Any = None, random_state: Any = None) -> Any:
        df = np.minimum(df, 1e300)
        return random_state.standard_t(df, size) - random_state.standard_t(df, size)

    def _stats(self, df: Any) -> Any:
        mean, variance, skewness, kurtosis = stats.t.stats(df, moments="mvsk")
        return mean, 2 * variance, skewness, kurtosis / 2

    def _munp(self, n: Any, df: Any) -> Any:
        return moment_of_sum(int(n), (1, df), (1, df))


def moment_of_sum(n: int, first: tuple[Any, Any], second: tuple[Any, Any]) -> FloatArray:
    """E (a T₁ + b T₂)ⁿ, from each term's coefficient and degrees of freedom."""

    def even(k: int, coefficient: Any, df: Any) -> FloatArray:
        """For even k below df."""
        factors = [(2 * i - 1) / (1 - 2 * i / df) for i in range(1, k // 2 + 1)]
        return floats(coefficient**k * np.prod(factors, axis=0))

    exists = np.minimum(first[1], second[1]) > n
    if n % 2:
        return np.where(exists, 0.0, np.nan)
    with np.errstate(all="ignore"):
        orders = range(0, n + 1, 2)
        total = sum(special.comb(n, k) * even(k, *first) * even(n - k, *second) for k in orders)
    return np.where(exists, total, np.inf)


def refuse_lone_bad_df(kind: type, *names: str) -> None:
    """SciPy answers a bad shape with NaN, as arrays and `fit` need. A lone one is a slip."""

    def refusing(method: Any) -> Any:
        @wraps(method)
        def checked(self: Any, *args: Any, **named: Any) -> Any:
            given = dict(zip(names, args[1:], strict=False)) | named
            for name in names:
                if isinstance(df := given.get(name), int | float) and df <= 0:
                    raise ValueError(f"{name} must be above 0; got {name}={df!r}.")
            return method(self, *args, **named)

        return checked

    for method in ("pdf", "logpdf", "cdf", "logcdf", "sf", "logsf", "ppf", "isf"):
        setattr(kind, method, refusing(getattr(stats.rv_continuous, method)))


refuse_lone_bad_df(TDifference, "df")
tdiff = TDifference(name="tdiff", shapes="df")
