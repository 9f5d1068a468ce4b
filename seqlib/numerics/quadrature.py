"""Quadrature rules shared by the exact routes."""

from collections.abc import Callable
from functools import cache
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import integrate, special

from .arrays import FloatArray

Rule = tuple[NDArray[np.float64], NDArray[np.float64]]


@cache
def _legendre(order: int) -> Rule:
    nodes, weights = special.roots_legendre(order)
    return (nodes + 1) / 2, weights / 2


def panels(edges: ArrayLike, order: int) -> Rule:
    """Gauss–Legendre nodes and weights, `order` of them between each two edges."""
    ends = np.asarray(edges, dtype=float)[:, None]
    nodes, weights = _legendre(order)
    widths = ends[1:] - ends[:-1]
    return (ends[:-1] + widths * nodes).ravel(), (widths * weights).ravel()


def variance_ratio(
    df: float, decay: float = 0.0, tail: float = 1e-16, max_step: float = 0.25
) -> Rule:
    """Nodes and weights for a mean over t = χ²_df / df, by the trapezoid rule in log t.

    The nodes reach low enough that a function falling like exp(−decay · t) keeps its relative
    accuracy. About `tail` of the probability is left out at each end.
    """
    shape = df / 2
    low = special.gammaincinv(shape, tail) / (shape + decay)
    high = special.gammainccinv(shape, tail) / shape
    step = min(max_step, 0.7 / np.sqrt(shape + 4))
    log_t = step * np.arange(np.floor(np.log(low) / step), np.ceil(np.log(high) / step) + 1)
    weights = np.exp(shape * (log_t - np.expm1(log_t)))
    return np.exp(log_t), weights / weights.sum()


def log_half_line(rho: float, linear: float, quadratic: float) -> float:
    """log ∫ w^ρ exp(−linear · w − quadratic · w²) dw over w > 0."""
    unit = 1 / (linear + np.sqrt(quadratic))
    a = linear * unit
    b = quadratic * unit**2
    value, _ = integrate.quad(
        lambda w: np.exp(-a * w - b * w * w), 0, 80 + 5 * rho, weight="alg", wvar=(rho, 0)
    )
    return float(np.log(value) + (rho + 1) * np.log(unit))


def log_integral(log_f: Callable[[FloatArray], FloatArray], low: float, high: float) -> float:
    """log ∫ f, for a smooth f with a few peaks, which may be very narrow and very low."""
    grid = np.linspace(low, high, 4001)
    rises = np.diff(log_f(grid)) > 0
    valleys = grid[1:-1][~rises[:-1] & rises[1:]]
    parts = []
    for start, end in pairwise([low, *valleys, high]):
        for _ in range(8):  # close in on where f is within e⁻⁴⁰ of its peak
            grid = np.linspace(start, end, 201)
            values = log_f(grid)
            inside = np.flatnonzero(values >= values.max() - 40)
            start, end = grid[max(inside[0] - 1, 0)], grid[min(inside[-1] + 1, 200)]
            if len(inside) > 20:
                break
        nodes, weights = panels(np.linspace(start, end, 201), 12)
        parts.append(special.logsumexp(log_f(nodes), b=weights))
    return float(special.logsumexp(parts))
