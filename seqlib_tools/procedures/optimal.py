"""A test whose boundaries and stage sizes are tables, as the solver for the optimum leaves them."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy.ndimage import map_coordinates

from seqlib.core import FloatArray, IntArray, Look, Moments, Schedule, Values, arguments, floats
from seqlib.procedures.procedure import SeparatedTest


@dataclass(frozen=True, kw_only=True)
class OptimalTest(SeparatedTest):
    """The numerical optimum that `plan` finds by backward induction. It is our extension.

    Let u be an observation's distance from the midpoint of the hypotheses, in units of mu1 − mu0,
    and v their variance, with divisor n. The statistic is Σu / (v + `offset`), nearly a log
    likelihood ratio. In older designs, without `about_mean`, v is the mean of u².

    Parameters
    ----------
    first_stage, batch, stages, max_n
        The schedule. Without `stages`, it looks after every batch.
    log_spreads
        The least and the greatest log v of the tables, whose columns are evenly spaced between.
    sizes, lower, upper
        For each stage (or once, without `stages`): some sizes n, and the boundaries at each of them
        and each v. They are interpolated in log n and log v.
    growth
        For each stage but the last: the next size over the present one, at each n, each v, and
        evenly spaced places from the lower boundary to the upper.
    demand
        Factors on the evidence needed to reject and to accept, which calibration sets.
    """

    first_stage: int
    max_n: int
    batch: int = 1
    stages: int | None = None
    demand: tuple[float, float] = (1.0, 1.0)
    about_mean: bool = field(default=False, repr=False)
    offset: float = field(repr=False)
    log_spreads: tuple[float, float] = field(repr=False)
    sizes: tuple[Any, ...] = field(repr=False)
    lower: tuple[Any, ...] = field(repr=False)
    upper: tuple[Any, ...] = field(repr=False)
    growth: tuple[Any, ...] = field(repr=False)

    built_in = True
    statistic_name = "scaled sum of deviations"

    def __post_init__(self) -> None:
        super().__post_init__()
        arguments.count("max_n", self.max_n, arguments.count("first_stage", self.first_stage, 2))
        arguments.count("batch", self.batch, 1)
        arguments.positive_array("demand", self.demand)

    @property
    def first_look(self) -> int:
        if self.stages != 1:
            return self.first_stage
        return int(self._in_batches(self.first_stage * self._stretch))

    @property
    def last_look(self) -> float:
        return self.first_look if self.stages == 1 else self.max_n

    @property
    def look_schedule(self) -> Schedule:
        usual = super().look_schedule
        adaptive = self.stages is not None
        return usual._replace(
            batch=self.batch,
            stages=self.stages or usual.stages,
            in_stages=adaptive or self.batch > 1,
            adaptive=adaptive,
        )

    def look(self, sample: Moments, first: Moments) -> Look:
        statistic, column = self._state(sample)
        stage = sample.stage
        if np.ndim(stage):  # the looks of one run, each with its own table
            states = zip(stage, sample.n, column, strict=True)
            lower, upper = np.transpose([self._boundaries(*state) for state in states])
        else:
            lower, upper = self._boundaries(stage, sample.n, column)
        reject = statistic > upper
        return Look(statistic, reject, statistic <= lower, lower, upper)

    def next_look(self, sample: Moments, first: Moments) -> Values:
        if self.stages is None:
            return sample.n + self.batch
        statistic, column = self._state(sample)
        stage = sample.stage
        if stage >= self.stages:  # reached only if ties left the last look without a variance
            return sample.n + self.batch
        lower, upper = self._boundaries(stage, sample.n, column)
        table = self._growth[stage - 1]
        place = (statistic - lower) / np.maximum(upper - lower, 1e-9) * (table.shape[2] - 1)
        points = np.reshape(
            np.broadcast_arrays(self._row(stage - 1, sample.n), column, place), (3, -1)
        )
        ratio = map_coordinates(table, points, order=1, mode="nearest").reshape(np.shape(place))
        least = sample.n + self.batch
        return np.maximum(self._in_batches(sample.n * ratio * self._stretch), least)

    def scaled(self, to_reject: float, to_accept: float) -> Self:
        return replace(self, demand=(self.demand[0] * to_reject, self.demand[1] * to_accept))

    @property
    def _stretch(self) -> float:
        """Where boundaries have closed, only larger stages can lower both error rates."""
        return math.sqrt(self.demand[0] * self.demand[1])

    def _in_batches(self, n: Values) -> Values:
        return Schedule(last=self.max_n, batch=self.batch).nearest(n)

    def _state(self, sample: Moments) -> tuple[FloatArray, FloatArray]:
        """The statistic, and the position of v among the tables' columns."""
        lead = (sample.mean - self.mid_mean) / self.mean_gap
        least, most = self.log_spreads
        v = sample.ss / (sample.n * self.mean_gap**2)
        v = np.clip(v if self.about_mean else v + lead**2, *np.exp(self.log_spreads))
        column = (np.log(v) - least) * ((len(self.lower[0][0]) - 1) / (most - least))
        return sample.n * lead / (v + self.offset), column

    def _row(self, table: int, n: Values) -> FloatArray:
        return np.interp(np.log(n), self._log_sizes[table], np.arange(len(self.sizes[table])))

    def _boundaries(
        self, stage: int, n: FloatArray, column: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        table = min(stage, len(self.sizes)) - 1
        # The simulator's inner loop has one size for all runs, and so one row.
        row = self._row(table, np.min(n) if np.size(n) and np.min(n) == np.max(n) else n)
        lower, upper = _bilinear(self._demanded[table], row, column)
        if stage == self.stages or np.any(n >= self.max_n):
            final = (stage == self.stages) | (n >= self.max_n)
            lower, upper = (np.where(final, (lower + upper) / 2, each) for each in (lower, upper))
        return lower, upper

    @cached_property
    def _demanded(self) -> list[FloatArray]:
        """The boundaries, each moved out by its factor, and both toward the stricter side."""
        to_reject, to_accept = self.demand
        tables = []
        for lower, upper in zip(map(np.array, self.lower), map(np.array, self.upper), strict=True):
            middle = (lower + upper) / 2 + math.log(to_reject / to_accept)
            half = (upper - lower) / 2
            tables.append(np.array([middle - half * to_accept, middle + half * to_reject]))
        return tables

    @cached_property
    def _log_sizes(self) -> list[FloatArray]:
        return [np.log(sizes) for sizes in self.sizes]

    @cached_property
    def _growth(self) -> list[FloatArray]:
        return [np.array(table) for table in self.growth]


def _bilinear(tables: FloatArray, row: FloatArray, column: FloatArray) -> list[FloatArray]:
    """Each of the tables between its rows and columns, several times as fast as SciPy has it."""
    height, width = tables.shape[1:]
    left = np.minimum(np.asarray(column).astype(np.intp), width - 2)
    across = column - left
    above = np.asarray(row).astype(np.intp)
    below = np.minimum(above + 1, height - 1)
    down = row - above

    def along(line: FloatArray, at: IntArray) -> FloatArray:
        return floats(line.take(at) + (line[1:] - line[:-1]).take(at) * across)

    if np.ndim(row) == 0:
        return [along(each[above] + down * (each[below] - each[above]), left) for each in tables]
    ends = [[along(t.ravel(), r * width + left) for r in (above, below)] for t in tables]
    return [first + down * (second - first) for first, second in ends]
