"""The states of the optimal test's Bayes problem on a grid, and the steps between sample sizes.

Observations u are measured from the midpoint of the hypotheses, in units of their distance. A
component is a mean ±1/2 with one of the `sigmas`; for two sides, also the mirror image
−3/2. All are equally likely at the start. A state is (n, S, Q), with S = Σu and Q = Σu². Rows of
the grid are values of log(Q/n), and columns values of S / (Q/n + offset), which is nearly the log
likelihood ratio, so that one grid serves every n.

Nothing here depends on the costs. A step is thus built once, and applied to many value functions.
Most are stored in single precision to save memory, and applied in double, so that another
machine's rounding does not reach the digits that a test keeps.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import sparse, special

from ..core import Values
from ..numerics.quadrature import variance_ratio

# From values on the grid, with a last axis for several at once, to their expectations a step back.
Step = Callable[[Values], Values]
ROW_SPACING, HALF_COLUMNS, MOST_NODES = 0.17, 30, 65
NEGLIGIBLE = 1e-4


class StateGrid:
    """`reach` is the size of a typical boundary; `fineness` multiplies the points each way."""

    def __init__(self, sigmas: Values, reach: float, two_sided: bool, fineness: int) -> None:
        self.sigmas, self.reach, self.fineness = sigmas, reach, fineness
        self.means = np.array([-0.5, 0.5, -1.5][: 2 + two_sided])
        self.offset = sigmas[0] ** 2 / 4
        # Rows fall on the components' variances; otherwise, at large n, they would alias.
        apart = 2 * math.log(sigmas[1] / sigmas[0]) if len(sigmas) > 1 else ROW_SPACING
        self.spacing = apart * math.ceil(0.7 * ROW_SPACING / apart) / fineness
        top = 2 * math.log(sigmas[-1])
        ends = np.array(
            [2 * math.log(sigmas[0]) - 1.6, math.log(sigmas[-1] ** 2 + max(self.means**2)) + 1]
        )
        first, last = np.round((ends - top) / self.spacing)
        self.rows = top + self.spacing * np.arange(first, last + 1)
        half = HALF_COLUMNS * fineness
        self._angle = math.asinh(8) / half
        self.columns = reach * np.sinh(self._angle * np.arange(-half, half + 1))
        self.scale = np.exp(self.rows) + self.offset
        self.sums = np.outer(self.scale, self.columns)

    def posterior(self, n: float, squares: float | None = None) -> Values:
        """By row, column, hypothesis and σ. Q is a sum of `squares` terms; by default n."""
        squares = n if squares is None else squares
        q = squares * np.exp(self.rows)[:, None, None, None]
        means = self.means[:, None]
        distance = q + n * means**2 - 2 * self.sums[..., None, None] * means
        log_f = -squares * np.log(self.sigmas) - distance / (2 * self.sigmas**2)
        return special.softmax(log_f, axis=(2, 3))

    def least_statistic(self, n: int) -> Values:
        """For two sides, where each row's mean is at H0: the rest mirrors what lies above."""
        return -n / 2 / self.scale if len(self.means) == 3 else np.full(len(self.rows), -np.inf)

    def start(self, n: int) -> Values:
        """Weights on the grid that sum a value's expectation at size n over the components."""
        z = np.linspace(-5, 5, 40 * self.fineness + 1)[:, None, None]
        t, weights = variance_ratio(n - 1, tail=NEGLIGIBLE, max_step=0.7)
        density = np.exp(-(z**2) / 2) / np.exp(-(z**2) / 2).sum() * weights[:, None]
        total = np.zeros(self.sums.size)
        for centre in self.means:
            mean = centre + z * self.sigmas / math.sqrt(n)
            mean = abs(mean + 0.5) - 0.5 if len(self.means) == 3 else mean
            spread = mean**2 + (n - 1) / n * t[:, None] * self.sigmas**2
            rows, by_row = self._row_taps(spread)
            columns, by_column = self._column_taps(n * mean / self._scale_at(spread))
            cells = rows[..., None] * len(self.columns) + columns[..., None, :]
            mass = density[..., None, None] * by_row[..., None] * by_column[..., None, :]
            total += np.bincount(cells.ravel(), mass.ravel(), len(total))
        return total.reshape(self.sums.shape)

    def step(self, n: int, m: int) -> tuple[Step, Values | None]:
        """m more observations, in two exact parts: their mean, then their sum of squares.

        Each part ends in a sufficient statistic, so each has a posterior of its own. The second is
        returned as weights on what `resampled` gives, or None if m is 1.
        """
        return self._add_mean(n, m), self._add_squares(n, m) if m > 1 else None

    def resampled(self, values: Values) -> Values:
        """[g, h, k]: the values in row h, at the sum S that column k has in row g."""
        rows, columns, count = values.shape
        return (self._resampling @ values.reshape(-1, count)).reshape(rows, rows, columns, count)

    def _add_mean(self, n: int, m: int) -> Step:
        posterior, (rows, columns) = self.posterior(n), self.sums.shape
        y, density = self._mean_nodes(posterior, m)
        weights = posterior.reshape(rows, columns, -1) @ density
        spread = (n * np.exp(self.rows)[:, None] + m * y**2) / (n + 1)
        x = (self.sums[..., None] + m * y[:, None]) / self._scale_at(spread)[:, None]
        matters = weights * np.exp(-abs(x) / self.reach) > NEGLIGIBLE / 30
        row, column, node = np.nonzero(matters & (abs(x) < self.columns[-1]))
        # A long step smooths far more than linear interpolation does, and has the most nodes.
        is_long = m > self.sigmas[-1] ** 2 * self.reach / 3
        taps, by_column = self._column_taps(x[row, column, node], cubic=not is_long)
        by_column *= weights[row, column, node][:, None]
        taps += ((row * y.shape[1] + node) * columns)[:, None]
        counts = np.bincount(row * columns + column, minlength=rows * columns) * taps.shape[1]
        # Single observations are the step most often applied, and are worth their memory.
        across = _sparse(taps, by_column, counts, y.size * columns, "f8" if m == 1 else "f4")
        down = _sparse(*self._row_taps(spread), np.full(spread.size, 4), rows)

        def expectation(values: Values) -> Values:
            at_nodes = (down @ values.reshape(rows, -1)).reshape(-1, values.shape[2])
            return (across @ at_nodes).reshape(values.shape)

        return expectation

    def _mean_nodes(self, posterior: Values, m: int) -> tuple[Values, Values]:
        """For each row, nodes for the mean of m observations, and each component's weights."""
        sd, likely = self.sigmas / math.sqrt(m), posterior[:, len(self.columns) // 2].sum(axis=1)
        plausible = likely > 30 * NEGLIGIBLE
        least, most = np.where(plausible, sd, np.inf).min(axis=1), (plausible * sd).max(axis=1)
        # Far beyond the boundaries, the value is 0 and needs no nodes.
        reach = np.minimum(abs(self.means).max() + 4.5 * most, 8 * self.reach * self.scale / m)[
            :, None
        ]
        apart = np.minimum(0.7 * least, 0.5 * self.scale / m)[:, None] / self.fineness
        half = int(np.clip((reach / apart).max(), 7, MOST_NODES // 2 * self.fineness))
        # Where that many cannot be close enough throughout, they crowd toward the middle.
        bend = np.clip(1.3 * np.log(reach / apart / half), 0.01, 4)
        t = bend * np.linspace(-1, 1, 2 * half + 1)
        y, means = reach * np.sinh(t) / np.sinh(bend), self.means[:, None, None]
        z = (y[:, None, None] - means) / sd[:, None]
        density = np.exp(-z * z / 2) * np.cosh(t)[:, None, None]
        within = special.ndtr(z[..., -1:]) - special.ndtr(z[..., :1])
        density *= within / (density.sum(axis=-1, keepdims=True) + 1e-300)
        return y, density.reshape(len(y), -1, y.shape[1])

    def _add_squares(self, n: int, m: int) -> Values:
        t, weights = variance_ratio(m - 1, tail=NEGLIGIBLE, max_step=0.7)
        added = (m - 1) * self.sigmas[:, None] ** 2 * t
        spread = ((n + 1) * np.exp(self.rows)[:, None, None] + added) / (n + m)
        by_sigma = np.einsum("gjth,t->ghj", self._row_matrix(spread), weights)
        posterior = self.posterior(n + m, squares=n + 1).sum(axis=2)
        return (by_sigma @ posterior.transpose(0, 2, 1)).astype(np.float32)

    @cached_property
    def _resampling(self) -> Values:
        taps, weights = self._column_taps(self.sums[:, None] / self.scale[:, None])
        taps += len(self.columns) * np.arange(len(self.rows))[:, None, None]
        return _sparse(taps, weights, np.full(taps.size // 4, 4), self.sums.size)

    def _scale_at(self, spread: Values) -> Values:
        return np.clip(spread, *np.exp(self.rows[[0, -1]])) + self.offset

    def _row_taps(self, spread: Values) -> tuple[Values, Values]:
        return _taps((np.log(spread) - self.rows[0]) / self.spacing, len(self.rows))

    def _row_matrix(self, spread: Values) -> Values:
        taps, weights = self._row_taps(spread)
        cells = taps + len(self.rows) * np.arange(spread.size).reshape(*spread.shape, 1)
        flat = np.bincount(cells.ravel(), weights.ravel(), spread.size * len(self.rows))
        return flat.reshape(*spread.shape, -1)

    def _column_taps(self, x: Values, cubic: bool = True) -> tuple[Values, Values]:
        position = np.arcsinh(x / self.reach) / self._angle + len(self.columns) // 2
        return _taps(position, len(self.columns), cubic)


def _sparse(taps: Values, weights: Values, counts: Values, width: int, kind: str = "f8") -> Values:
    """A matrix whose rows take `counts` of the taps and weights in turn."""
    starts = np.append(0, counts.cumsum())
    parts = weights.ravel().astype(kind), taps.ravel().astype("i4"), starts.astype("i4")
    return sparse.csr_array(parts, shape=(len(counts), width))


def _taps(position: Values, count: int, cubic: bool = True) -> tuple[Values, Values]:
    """Indices and weights that interpolate at `position`, along a new last axis.

    The cubic is Catmull and Rom's. Unlike a line, it adds no spread, which short steps would
    otherwise pile up.
    """
    position = np.clip(position, 0, count - 1)
    below = np.floor(position)
    f = position - below
    g = 1 - f
    if cubic:
        offsets = [-1, 0, 1, 2]
        weights = [
            -f * g * g / 2,
            g + f * g * (1 - 1.5 * f),
            f + f * g * (1 - 1.5 * g),
            -f * f * g / 2,
        ]
    else:
        offsets, weights = [0, 1], [g, f]
    return np.clip(below.astype(int)[..., None] + offsets, 0, count - 1), np.stack(weights, axis=-1)
