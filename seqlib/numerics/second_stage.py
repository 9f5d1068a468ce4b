"""Sums and integrals over a sample size that the variance u² of a first stage of n chooses.

Stein's size is N = max([u²/z] + 1, least), and `ratio` is σ²/z.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import special, stats

from .arrays import FloatArray, IntArray, floats
from .quadrature import panels

# Sizes are summed one by one this far; beyond, the distribution of N is smooth enough to integrate.
DISCRETE_SIZES = 4096


def exceeds_size(k: IntArray, n: int, ratio: float) -> FloatArray:
    """P(u²/z >= k)."""
    return floats(special.chdtrc(n - 1, (n - 1) * k / ratio))


def size_law(n: int, least: int, ratio: float, last: int) -> tuple[IntArray, FloatArray]:
    """The values of N up to `last`, and their probabilities."""
    sizes = np.arange(least, last + 1)
    return sizes, -np.diff(exceeds_size(sizes, n, ratio), prepend=1)


def expected_size(n: int, least: int, ratio: float) -> float:
    """E N, as a sum of tail probabilities closed by Euler–Maclaurin."""
    df = n - 1
    end = least + DISCRETE_SIZES
    x = df * end / ratio
    rest = ratio * special.chdtrc(df + 2, x) - (end - 0.5) * special.chdtrc(df, x)
    rest += stats.chi2.pdf(x, df) * df / ratio / 12
    return float(least + exceeds_size(np.arange(least, end), n, ratio).sum() + rest)


def size_nodes(n: int, least: int, ratio: float) -> tuple[FloatArray, FloatArray, FloatArray]:
    """For integrating over u/σ between the jumps of N: the nodes, N at each, and their weights."""
    df = n - 1
    low, high = stats.chi.ppf(1e-30, df) / df**0.5, stats.chi.isf(1e-30, df) / df**0.5
    jumps = np.sqrt(np.arange(least, least + DISCRETE_SIZES + 1) / ratio)
    edges = [np.linspace(low, high, 100), np.geomspace(low, high, 100), jumps.clip(low, high)]
    s, weights = panels(np.unique(np.concatenate(edges)), 8)
    size = ratio * s**2
    total = np.where(s < jumps[-1], np.maximum(np.floor(size) + 1, least), size + 0.5)
    return s, total, weights * stats.chi.pdf(s, df, scale=df**-0.5)


def pilot_nodes(
    pilot: int, size_for: Callable[[FloatArray], FloatArray]
) -> Iterator[tuple[int, FloatArray, FloatArray]]:
    """Each size m that a pilot's u/σ may choose, with a quadrature rule for √ss/σ at that size."""
    df = pilot - 1
    # The pilot's sum of squares, over σ², at which each m begins and ends.
    least, most = special.chdtri(df, [1 - 1e-12, 1e-12])
    squares = np.geomspace(least, most, 200_001)
    sizes, starts = np.unique(np.maximum(size_for(np.sqrt(squares / df)), pilot), return_index=True)
    cuts = np.concatenate([[0], squares[starts[1:]], [np.inf]])
    for m, low, high in zip(sizes.astype(int), cuts[:-1], cuts[1:], strict=True):
        top = high + (special.chdtri(m - pilot, 1e-10) if m > pilot else 0)
        top = min(top, low + special.chdtri(m - 1, 1e-10))
        edges = np.unique([*np.linspace(np.sqrt(low), np.sqrt(top), 4), np.sqrt(min(high, top))])
        root, weights = panels(edges, 8)
        weights = weights * stats.chi.pdf(root, m - 1)
        if m > pilot:  # the pilot's fraction of the whole sum of squares is a beta variable
            fraction = stats.beta(df / 2, (m - pilot) / 2)
            weights *= fraction.cdf(high / root**2) - fraction.cdf(low / root**2)
        yield m, root, weights
