"""A Gaussian random walk between two barriers, from its integral equation.

Steps are N(drift, 1). The walk starts at 0, takes `free` steps unobserved, and from then on stops
at the first step outside (−below, above). A quantity u of the walk from x solves
u(x) = r(x) + ∫ φ(y − x − drift) u(y) dy over the strip, here by Gauss–Legendre nodes (Nyström).

Deep inside a wide strip, u is a combination of 1, exp(−2 · drift · x) and x to within terms that
die exponentially. So only a layer at each barrier needs nodes, and the cost is bounded whatever
the width.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse, special

from .arrays import FloatArray, floats
from .quadrature import Rule, panels

# The standard normal density is negligible beyond this.
REACH = 8.0
MOST_NODES = 700
MOST_PRODUCTS = 4e9
# Beside a farther barrier than this, the nodes would lose their digits.
FAR = 1e9


class TooWideError(Exception):
    """The computation would not stay within bounded time and memory."""


def _density(z: FloatArray) -> FloatArray:
    return floats(np.exp(-0.5 * z * z) / np.sqrt(2 * np.pi))


def _nodes(start: float, end: float) -> Rule:
    """Nodes dense enough for a kernel of unit width."""
    pieces = max(1, int(np.ceil((end - start) / 30)))
    order = int(np.ceil(2 * (end - start) / pieces)) + 8
    return panels(start + (end - start) / pieces * np.arange(pieces + 1), order)


def _layer_depth(drift: float) -> float:
    """Where the slowest dying term, from the first complex root of E exp(s · step) = 1, is 1e-9."""
    return float(max(21 / (np.sqrt(drift**2 + 4j * np.pi).real - drift + 1e-300), drift + REACH))


def _interior(y: FloatArray, length: float, drift: float) -> tuple[FloatArray, FloatArray]:
    """Exact solutions away from the barriers, on 0 <= y <= length.

    The first is a martingale that rises from 0 to 1. The second falls by one a step on average,
    and is 0 at both ends.
    """
    rising = y * special.exprel(-2 * drift * y) / (length * special.exprel(-2 * drift * length))
    if drift * length > 1e-5:
        return rising, (length * rising - y) / drift
    return rising, y * (length - y) * (1 + drift * (length - 2 * y) / 3)


def first_passage(below: float, above: float, drift: float, free: int) -> tuple[float, float]:
    """The probability of leaving by the upper barrier, and the mean number of steps."""
    far = FAR + free * abs(drift)
    if max(below, above) <= far or np.exp(-2 * abs(drift) * FAR) > 0:
        return _between(below, above, drift, free)
    # From so far along, no walk turns back, and the rest of the way goes at the speed of the drift.
    upward, steps = _between(min(below, far), min(above, far), drift, free)
    ahead, reached = (above, upward) if drift > 0 else (below, 1 - upward)
    return upward, steps + reached * max(ahead - far, 0) / abs(drift)


def _between(below: float, above: float, drift: float, free: int) -> tuple[float, float]:
    # One matrix, for the drift d = |drift|, serves both signs. Against the drift, the chance is
    # exp(−2d · above) E exp(−2d · overshoot) under d (Wald's identity), which keeps tiny values.
    d = abs(drift)
    width = below + above
    sd = np.sqrt(free)
    tilt = 2 * d * (drift < 0)
    # Positions count from the lower barrier. For the step count, a falling walk is mirrored.
    centres = np.array([below, below if drift >= 0 else above]) + free * d
    chance = special.ndtr((free * drift - above) / sd)
    if centres.min() - width > 40 * sd:
        return float(chance), float(free)

    def forcing(x: FloatArray) -> FloatArray:
        leaves = np.exp(tilt * (width - x) + special.log_ndtr(x - width + drift))
        return np.stack([leaves, np.ones_like(x)], axis=1)

    def start(x: FloatArray, weights: FloatArray) -> FloatArray:
        return floats(weights[:, None] * _density((x[:, None] - centres) / sd) / sd)

    x: FloatArray
    w: FloatArray
    u: FloatArray
    depth = _layer_depth(d)
    if min(width, 2 * depth + 4) > MOST_NODES / 2:
        raise TooWideError
    if width <= 2 * depth + 4:
        x, w = _nodes(0, width)
        u = np.linalg.solve(np.eye(len(x)) - _density(x - x[:, None] - d) * w, forcing(x))
        totals = (start(x, w) * u).sum(axis=0)
    else:
        x, w, u, (level, rise) = _wide_strip(width, depth, d, forcing)
        totals = (start(x, w) * u).sum(axis=0)
        for i, centre in enumerate(centres):
            window = np.clip(centre + sd * np.linspace(-9, 9, 7), depth, width - depth)
            y, v = panels(window, 12)
            rising, falling = _interior(y - depth, width - 2 * depth, d)
            totals[i] += start(y, v)[:, i] @ (level[i] + rise[i] * rising + i * falling)
    return float(chance + np.exp(-tilt * above) * totals[0]), float(free + totals[1])


def _wide_strip(
    width: float, depth: float, d: float, forcing: Callable[[FloatArray], FloatArray]
) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    """Solve for u at the nodes of both layers, and for the two constants of the interior."""
    length = width - 2 * depth
    layer, layer_weights = _nodes(0, depth)
    x = np.concatenate([layer, width - layer])
    w = np.tile(layer_weights, 2)
    # The stretches of the interior that one step can reach from a layer.
    near, near_weights = _nodes(0, min(REACH + d, length / 2))
    y = np.concatenate([near, length - near])
    v = np.tile(near_weights, 2)
    rising, falling = _interior(y, length, d)
    # Two more equations ask the interior's formula to hold at its own two ends.
    rows = np.concatenate([x, [depth, width - depth]])[:, None]
    inward = _density(depth + y - rows - d) * v
    kernel = np.column_stack([_density(x - rows - d) * w, inward.sum(axis=1), inward @ rising])
    identity = np.eye(len(rows))
    identity[-1, -2] = 1
    right = forcing(rows[:, 0])
    right[:, 1] += inward @ falling
    solution = np.linalg.solve(identity - kernel, right)
    return x, w, solution[:-2], solution[-2:]


def survival(
    below: FloatArray, above: FloatArray, weights: FloatArray, drift: float, free: int, last: int
) -> FloatArray:
    """P(N > n) for n = free, …, last, averaged with `weights` over several pairs of barriers."""
    # A barrier that the walk cannot reach by step `last` may as well stand at the edge of reach.
    reach = 7 * np.sqrt(last)
    below = np.minimum(below, reach + last * max(-drift, 0))
    above = np.minimum(above, reach + last * max(drift, 0))
    barriers, which = np.unique(np.column_stack([below, above]), axis=0, return_inverse=True)
    entries = 40 * (2.3 * barriers.sum() + 8 * len(barriers))
    if entries > 1e7 or entries * (last - free) > MOST_PRODUCTS:
        raise TooWideError
    blocks = []
    masses = []
    for (low, high), weight in zip(barriers, np.bincount(which.ravel(), weights), strict=True):
        x, w = _nodes(-low, high)
        blocks.append(_banded_step(x, w, drift))
        masses.append(weight * w * _density((x - free * drift) / np.sqrt(free)) / np.sqrt(free))
    step = sparse.block_diag(blocks, format="csr")
    mass = np.concatenate(masses)
    remaining = np.empty(last - free + 1)
    for n in range(len(remaining)):
        remaining[n] = mass.sum()
        mass = step @ mass
    return remaining


def _banded_step(x: FloatArray, w: FloatArray, drift: float) -> sparse.coo_array:
    """The sparse matrix that carries the probability at each node one step on."""
    first, after = np.searchsorted(x, [x - drift - REACH, x - drift + REACH])
    rows = np.repeat(np.arange(len(x)), after - first)
    columns = np.arange(len(rows)) - (np.cumsum(after - first) - after)[rows]
    values = w[rows] * _density(x[rows] - x[columns] - drift)
    return sparse.coo_array((values, (rows, columns)), shape=(len(x), len(x)))
