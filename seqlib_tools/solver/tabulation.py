"""A solution as the tables of an `OptimalTest`: by stage, size and the sample's variance v."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from seqlib.core import FloatArray, floats
from seqlib.numerics import ties

from .induction import Solution, Solver
from .state_grid import Layer

# The tables reach this far in log v below the least σ² and above the greatest, in steps of this.
LOG_V_MARGINS = np.array([-3.5, 2.5])
LOG_V_STEP = 0.09
# Places between the boundaries at which the next stage's size is tabulated.
PLACES = 17
# Siegmund's constant: the mean overshoot of a Gaussian walk, in standard deviations of a step.
OVERSHOOT = 0.583


def tabulated(solver: Solver, solution: Solution, batch: int) -> dict[str, Any]:
    """The fields of `OptimalTest` that hold its tables."""
    tables = _Tables(solver, solution, batch)
    looks = tables.looks
    if solver.stages is None:
        sizes = [looks]
    else:
        sizes = [looks[:1], *[looks[1:] or looks] * (solver.stages - 1)]
    both = [np.array([tables.boundaries(n, k) for n in each]) for k, each in enumerate(sizes)]
    growth = [[tables.growth(n, k) for n in each] for k, each in enumerate(sizes[:-1])]
    return {
        "offset": ties.significant(tables.offset, 6),
        "log_spreads": _frozen(tables.log_v[[0, -1]]),
        "sizes": tuple(map(tuple, sizes)),
        "lower": tuple(_frozen(each[:, 0]) for each in both),
        "upper": tuple(_frozen(each[:, 1]) for each in both),
        "growth": tuple(map(_frozen, growth)),
    }


class _Tables:
    def __init__(self, solver: Solver, solution: Solution, batch: int) -> None:
        self.solver = solver
        self.choices = solution.choices
        self.batch = batch
        self.looks = [n for n in solver.looks if n >= solution.first]
        sigmas = solver.model.sigmas
        widest = 2 * np.log(sigmas[[0, -1]]) + LOG_V_MARGINS
        ends = np.clip(_log_variances(solver.at[solution.first])[[0, -1]], *widest)
        self.log_v = np.linspace(ends[0], ends[1], max(ties.ceil(np.ptp(ends) / LOG_V_STEP), 9))
        # Added to v in the statistic, so that a tiny variance does not make it huge.
        self.offset = sigmas[0] ** 2 / 4

    def boundaries(self, n: int, stage: int) -> FloatArray:
        """The lower and the upper boundary of the test's statistic, at each v."""
        own = _log_variances(self.solver.at[n])
        inside = self.log_v.clip(own[0], own[-1])
        scaled = self._leads(n, stage) / (np.exp(own) + self.offset)
        between = np.array([np.interp(inside, own, each) for each in scaled])
        return floats(
            n * between * (np.exp(inside) + self.offset) / (np.exp(self.log_v) + self.offset)
        )

    def _leads(self, n: int, stage: int) -> FloatArray:
        """The same as distances of the mean from the hypotheses' midpoint, at the grid's rows."""
        layer = self.solver.at[n]
        u = np.array([self.choices[n].lower[:, stage], self.choices[n].upper[:, stage]])
        error = np.exp(layer.rows) / layer.information**0.5
        leads = layer.t_at(u) * error - 0.5
        # A very precise sample has mu1 beyond the last column. The midpoint then divides them.
        is_below, is_above = ties.exceeds(layer.u[0], u), ties.exceeds(u, layer.u[-1])
        leads = np.where(is_above, np.maximum(leads, 0), leads)
        if self.solver.stages is None and n < self.looks[-1]:
            # The test takes the looks that the solver left out, so its boundaries must be wider.
            step = self.looks[self.looks.index(n) + 1] - n
            wider = OVERSHOOT * error * (step**0.5 - self.batch**0.5) / n**0.5
            # So many looks would also wear down a boundary that stands at the end of the columns.
            wider = wider + error * np.array([is_below[0], is_above[1]])
            # Boundaries that meet stay together.
            leads += [[-1], [1]] * wider * ties.exceeds(u[1], u[0])
        return floats(leads)

    def growth(self, n: int, stage: int) -> FloatArray:
        """The next size over this one, at each v and each place between the boundaries."""
        layer = self.solver.at[n]
        lower, upper, skipped, *_ = self.choices[n]
        if skipped is None:
            return np.ones((len(self.log_v), PLACES))
        following = self.solver.looks.index(n) + 1 + skipped[:, stage].astype(int)
        ratios = np.take(self.solver.looks, following) / n
        places = np.linspace(layer.t_at(lower[:, stage]), layer.t_at(upper[:, stage]), PLACES).T
        by_row = np.array([np.interp(t, layer.t, r) for t, r in zip(places, ratios, strict=True)])
        return np.transpose([np.interp(self.log_v, _log_variances(layer), x) for x in by_row.T])


def _log_variances(layer: Layer) -> FloatArray:
    """For each row, the log of the variance as the test sees it: with divisor n, of both groups."""
    return 2 * layer.rows + math.log(layer.df / layer.n)


def _frozen(table: ArrayLike) -> tuple[Any, ...]:
    # The shift keeps a ratio of whole numbers, such as 19/16, off a tie in rounding.
    values = np.round(np.add(table, 1e-9), 3).tolist()
    return tuple(map(_frozen, values)) if np.ndim(values) > 1 else tuple(values)
