"""The states of a sequential problem on a grid, and the steps between sample sizes.

A state is the t statistic about mu0 and the standard deviation s, in units of mu1 − mu0. Columns
are values of t, and rows of log s. A *component* is a mean and a σ.

Every quantity on the grid is a density relative to one reference: the mean is mu0, and log σ is
uniform on the whole line. A step under that distribution does not depend on the scale, so one small
matrix serves every row. Nothing here depends on the multipliers, so it is built once and used many
times.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import sparse, special, stats

from seqlib.core import FloatArray, Groups, IntArray, floats
from seqlib.numerics import ties

# The spacing of the columns in u, and the most for the rows in log s. Costs vary little within.
COLUMN_SPACING = 0.17
WIDEST_ROW = 0.2
# The columns leave out tails of an error rate over this, which is below the search's tolerance.
NEGLECTED = 300
# One step multiplies the size by at most this, or its few nodes could not integrate it.
LONGEST_STEP = 1.55
# A range of σ gets at most about this many distinguishable components, which bounds the work; and
# they are at most this far apart in log σ, so that an error rate cannot peak between two.
MOST_COMPONENTS = 50
WIDEST_COMPONENT = 0.12
# A density this small beside the largest at its state is dropped, which makes the matrices sparse.
NEGLIGIBLE_DENSITY = 1e-7


@dataclass(frozen=True)
class Model:
    """The components: mu0 with each of `sigmas`, evenly spaced in logarithm, and mu1 with each.

    With `open_ends`, the first and last stand for all σ beyond them too, and outside the range
    `sized_for` the alternative keeps its standardised size. `tails` are the probabilities, below
    and above the columns, that may be neglected. `fineness` multiplies the points each way.
    """

    sigmas: FloatArray
    groups: Groups
    two_sided: bool
    tails: tuple[float, float]
    # Each σ is a narrow prior with this standard deviation of log σ, so that at very large sizes
    # the rows can still resolve it.
    blur: float
    sized_for: tuple[float, float] = (0, math.inf)
    open_ends: bool = False
    fineness: float = 1

    def df(self, n: int) -> float:
        return sum(self.groups.each(n)) - self.groups.count

    def se_of_log_s(self, df: float) -> float:
        return math.sqrt(special.polygamma(1, df / 2) / 4 + self.blur**2)


class Layer:
    """The states at one sample size. `unit` is the finest spacing of rows, at any size."""

    def __init__(self, model: Model, n: int, df: float, unit: float) -> None:
        self.model = model
        self.n = n
        self.df = df
        self.unit = unit
        sizes = np.array(model.groups.each(n), dtype=float)
        self.total: float = sizes.sum()
        self.information: float = 1 / (1 / sizes).sum()
        # The shape of the inverse gamma prior that blurs each σ².
        self._shape = 1 / (2 * model.blur) ** 2
        self._lay_rows()
        self._lay_columns()
        self.reference = np.tile(self.null_mass * unit * self.stride, (len(self.rows), 1))

    def _lay_rows(self) -> None:
        """Rows are about one standard deviation of log s apart, on lattices that nest."""
        model = self.model
        wanted = min(1.05 * model.se_of_log_s(self.df), WIDEST_ROW) / model.fineness
        self.stride: int = 2 ** max(ties.floor(math.log2(wanted / self.unit)), 0)
        rare = min(model.tails) / min(self.df, 10)
        self.margins = np.log(special.fdtri(self.df, 2 * self._shape, [rare, 1 - rare])) / 2
        low, high = (np.log(model.sigmas[[0, -1]]) + self.margins) / (self.unit * self.stride)
        self.places = self.stride * np.arange(ties.floor(low), ties.ceil(high) + 1)
        self.rows: FloatArray = self.unit * self.places

    def _lay_columns(self) -> None:
        """Columns are evenly spaced in u = √df asinh(t/√df), which is t itself at large sizes."""
        model = self.model
        df = self.df
        low, high = self.u_at(special.stdtrit(df, model.tails) * [1, -1])
        if model.two_sided:  # a column then stands for t and −t
            low = 0
        count = ties.ceil((high - low) * model.fineness / COLUMN_SPACING)
        self.spacing: float = (high - low) / count
        self.u: FloatArray = low + self.spacing * (np.arange(count) + 0.5)
        self.t = self.t_at(self.u)
        self.null_mass = stats.t.pdf(self.t, df) * np.hypot(1, self.t / df**0.5) * self.spacing
        if model.two_sided:
            self.null_mass *= 2

    def u_at(self, t: FloatArray) -> FloatArray:
        return floats(self.df**0.5 * np.arcsinh(t / self.df**0.5))

    def t_at(self, u: FloatArray) -> FloatArray:
        return floats(self.df**0.5 * np.sinh(u / self.df**0.5))

    @cached_property
    def densities(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        """Under H0 and under H1, a sparse matrix with a row for each σ and a column a state."""
        model = self.model
        sigmas = self.model.sigmas
        owners = np.arange(len(sigmas))
        if model.open_ends:
            apart = math.log(sigmas[1] / sigmas[0]) if sigmas[1:].size else self.unit * self.stride
            extra = ties.ceil((np.ptp(self.margins) + self.u[-1] / self.df**0.5) / apart)
            steps = np.arange(-extra, len(sigmas) + extra)
            sigmas = sigmas[0] * np.exp(apart * steps)
            owners = steps.clip(0, owners[-1])
        adding = sparse.csr_array((np.ones(len(owners)), (owners, np.arange(len(owners)))))
        means = sigmas / np.clip(sigmas, *model.sized_for)
        signs = [1, -1] if model.two_sided else [1]
        other = sum(self._density(sign * means, sigmas) for sign in signs) / len(signs)
        null = self._density(0 * means, sigmas)
        return _thinned(adding @ null), _thinned(adding @ other)

    def _density(self, means: FloatArray, sigmas: FloatArray) -> FloatArray:
        """Both distributions give σ² an inverse gamma prior, so their ratio has a closed form."""
        s = np.exp(self.rows)[:, None]
        half = (self.df + 1) / 2
        ss = np.repeat(self.df * s**2, len(self.t))
        lead = (s * self.t).ravel()
        scale = 2 * (self._shape - 1) * sigmas[:, None] ** 2
        squares = ss + (lead - self.information**0.5 * means[:, None]) ** 2
        log_ratio = half * (np.log(ss + lead**2) - np.log(scale))
        log_ratio -= (self._shape + half) * np.log1p(squares / scale)
        return floats(np.exp(np.clip(log_ratio - special.betaln(self._shape, half), -200, 200)) * 2)


class Step:
    """From one layer to the next. Arrays are by row, anything, and column."""

    def __init__(self, source: Layer, target: Layer) -> None:
        least, kernel = _kernel(source, target)
        # Each rise in rows that matters, with the matrix that takes columns to columns.
        mass = np.abs(kernel).sum(axis=1) @ source.null_mass
        used = np.flatnonzero(mass > 0.001 * min(source.model.tails))
        self._kernels = kernel[used[0] : used[-1] + 1]
        starts = (source.places - target.places[0]) // target.stride + least + used[0]
        reached = np.arange(starts[0], starts[-1] + len(self._kernels))
        # Beyond the rows, a value is that of the nearest if the ends are open, and otherwise 0.
        reached = reached.clip(0, len(target.rows) - 1) if source.model.open_ends else reached
        self._picking = (reached[:, None] == np.arange(len(target.rows))).astype(float)
        self._rows = slice(0, starts[-1] - starts[0] + 1, source.stride // target.stride)

    def back(self, values: FloatArray) -> FloatArray:
        """The expectation of values on the next layer."""
        reached = np.tensordot(self._picking, values, 1)
        parts = (_times(reached[d:][self._rows], each) for d, each in enumerate(self._kernels))
        return floats(sum(parts))

    def forth(self, mass: FloatArray) -> FloatArray:
        """Where a mass on this layer goes. It is the transpose of `back`."""
        reached = np.zeros((len(self._picking), *mass.shape[1:-1], self._kernels.shape[1]))
        for d, kernel in enumerate(self._kernels):
            reached[d:][self._rows] += _times(mass, kernel.T)
        return np.tensordot(self._picking.T, reached, 1)


def _kernel(source: Layer, target: Layer) -> tuple[int, FloatArray]:
    """The least rise in rows; and the probabilities by further rise, new column and old."""
    t, rise, weights = _successors(source, target)
    width = len(target.u)
    if source.model.two_sided:  # the columns below t = 0 mirror those above
        place = (target.u_at(abs(t)) - target.u[0]) / target.spacing
        columns, across = _taps(np.clip(place, -1, width - 1), 4)
        columns = np.maximum(columns, -1 - columns)
    else:
        place = (target.u_at(t) - target.u[0]) / target.spacing
        columns, across = _taps(np.clip(place, 0, width - 1), 4)
    rows, down = _taps(np.minimum(rise / (target.unit * target.stride), len(target.rows)), 3)
    least = int(rows.min())
    shape = int(np.ptp(rows)) + 1, width, len(source.u)
    cells = (rows[:, None] - least) * width + columns.clip(0, width - 1)
    cells = cells * len(source.u) + np.arange(len(source.u))[:, None, None]
    probabilities = down[:, None] * (across * weights)
    return least, floats(
        np.bincount(cells.ravel(), probabilities.ravel(), math.prod(shape))
    ).reshape(shape)


def layers_and_steps(model: Model, looks: list[int]) -> tuple[list[Layer], list[Step]]:
    """A layer at each look, and more between where one step would be too long to integrate."""
    sizes = set(looks)
    for n, later in pairwise(looks):
        count = ties.ceil(math.log(later / n) / math.log(LONGEST_STEP))
        sizes |= {round(each) for each in np.geomspace(n, later, count + 1).tolist()}
    dfs = [model.df(n) for n in sorted(sizes)]
    unit = min(0.9 * model.se_of_log_s(dfs[-1]), WIDEST_ROW) / model.fineness
    layers = [Layer(model, *each, unit) for each in zip(sorted(sizes), dfs, strict=True)]
    return layers, [Step(*pair) for pair in pairwise(layers)]


def blur_and_spacing(span: float, df: float, fineness: float) -> tuple[float, float]:
    """For components across a `span` of log σ, at up to `df` degrees of freedom."""
    own = 1 / (2 * df)  # the variance of log s
    blur = math.sqrt(max((span / MOST_COMPONENTS / fineness) ** 2 - own, own / 400))
    return blur, min(1.5 * math.sqrt(own + blur**2), WIDEST_COMPONENT)


def _successors(source: Layer, target: Layer) -> tuple[FloatArray, FloatArray, FloatArray]:
    """From each column at s = 1: the next t and log s, by node of the new mean and new squares."""
    df = source.df + 1
    added = target.information - source.information
    reach = 1 - special.ndtri(min(source.model.tails))
    per_cell = min(target.spacing * math.sqrt(target.information / added), 0.5)
    z = np.linspace(-reach, reach, 2 * ties.ceil(1.5 * reach / per_cell) + 1)
    new = np.sqrt((source.df + source.t**2) / df)[:, None] * special.stdtrit(df, special.ndtr(z))
    squares = ((source.df + source.t**2)[:, None] + new**2)[..., None]
    weights = np.exp(-z * z / 2)[:, None]
    if (free := target.df - df) > 0.05:  # the squares within the new stage
        nodes, own = special.roots_hermitenorm(11 if df < 30 else 7)
        squares = squares * (1 + free / (df + 1) * special.fdtri(free, df + 1, special.ndtr(nodes)))
        weights = weights * own
    lead = source.information**0.5 * source.t[:, None] + added**0.5 * new
    lead = lead[..., None] / target.information**0.5
    variance = (squares - lead**2) / target.df
    return lead / np.sqrt(variance), np.log(variance) / 2, weights / weights.sum()


def _taps(position: FloatArray, count: int) -> tuple[IntArray, FloatArray]:
    """Along a new first axis, the `count` nearest whole numbers, with Lagrange's weights.

    Unlike a line's, they add no variance, which many short steps would pile up.
    """
    first = np.floor(ties.snapped(position + 1 - count / 2))
    gaps = [position - first - k for k in range(count)]
    weights = [math.prod(gaps[j] / (k - j) for j in range(count) if j != k) for k in range(count)]
    return np.add.outer(np.arange(count), first.astype(int)), np.array(weights)


def _times(values: FloatArray, matrix: FloatArray) -> FloatArray:
    return (values.reshape(-1, len(matrix)) @ matrix).reshape(*values.shape[:-1], -1)


def _thinned(densities: FloatArray) -> sparse.csr_array:
    matters = densities > NEGLIGIBLE_DENSITY * densities.max(axis=0)
    return sparse.csr_array(np.where(matters, densities, 0))
