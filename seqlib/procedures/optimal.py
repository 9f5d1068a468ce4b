"""A test whose boundaries and stage sizes are tables, as the solver for the optimum leaves them."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy.ndimage import map_coordinates

from ..core import arguments
from ..core.arguments import Values
from ..core.moments import Moments
from ..core.rule import Look
from .separated import SeparatedTest


@dataclass(frozen=True, kw_only=True)
class OptimalTest(SeparatedTest):
    """The numerical optimum that `plan` finds by backward induction. It is our extension.

    Let u be an observation's distance from the midpoint of the hypotheses, in units of mu1 − mu0,
    and v the mean of u². The statistic is Σu / (v + `offset`), nearly a log likelihood ratio.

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
    offset: float = field(repr=False)
    log_spreads: tuple[float, float] = field(repr=False)
    sizes: tuple[Any, ...] = field(repr=False)
    lower: tuple[Any, ...] = field(repr=False)
    upper: tuple[Any, ...] = field(repr=False)
    growth: tuple[Any, ...] = field(repr=False)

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
    def looks_in_stages(self) -> bool:
        return self.stages is not None or self.batch > 1

    @property
    def has_fixed_looks(self) -> bool:
        return self.stages is None

    @property
    def most_looks(self) -> float:
        return self.stages or super().most_looks

    @property
    def look_step(self) -> int:
        return self.batch

    def look(self, sample: Moments, first: Moments) -> Look:
        statistic, column = self._state(sample)
        stage: Values = getattr(sample, "stage", 1)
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
        (statistic, column), stage = self._state(sample), getattr(sample, "stage", 1)
        if stage >= self.stages:  # reached only if ties left the last look without a variance
            return sample.n + self.batch
        lower, upper = self._boundaries(stage, sample.n, column)
        table = self._growth[stage - 1]
        place = np.nan_to_num((statistic - lower) / (upper - lower)) * (table.shape[2] - 1)
        ratio = _interpolated(table, self._row(stage - 1, sample.n), column, place)
        least = sample.n + self.batch
        return np.maximum(self._in_batches(sample.n * ratio * self._stretch), least)

    def scaled(self, to_reject: float, to_accept: float) -> Self:
        return replace(self, demand=(self.demand[0] * to_reject, self.demand[1] * to_accept))

    @property
    def _stretch(self) -> float:
        """Where boundaries have closed, only larger stages can lower both error rates."""
        return math.sqrt(self.demand[0] * self.demand[1])

    def _in_batches(self, n: Values) -> Values:
        batches = np.clip(np.round(n / self.batch), math.ceil(2 / self.batch), None)
        return np.minimum(batches * self.batch, self.max_n)

    def _state(self, sample: Moments) -> tuple[Values, Values]:
        """The statistic, and the position of v among the tables' columns."""
        lead, (least, most) = (sample.mean - self.mid_mean) / self.mean_gap, self.log_spreads
        v = np.clip(sample.ss / (sample.n * self.mean_gap**2) + lead**2, *np.exp(self.log_spreads))
        column = (np.log(v) - least) * ((len(self.lower[0][0]) - 1) / (most - least))
        return sample.n * lead / (v + self.offset), column

    def _row(self, table: int, n: Values) -> Values:
        return np.interp(np.log(n), self._log_sizes[table], np.arange(len(self.sizes[table])))

    def _boundaries(self, stage: int, n: Values, column: Values) -> tuple[Values, Values]:
        table = min(stage, len(self.sizes)) - 1
        pair = self._demanded[table]
        if np.size(n) and np.min(n) == np.max(n):  # the simulator's inner loop: one size for all
            row = self._row(table, np.min(n))
            below, above = pair[:, math.floor(row)], pair[:, math.ceil(row)]
            lower, upper = _along(below + row % 1 * (above - below), column)
        else:
            lower, upper = (_interpolated(each, self._row(table, n), column) for each in pair)
        if stage == self.stages or np.any(n >= self.max_n):
            final = (stage == self.stages) | (n >= self.max_n)
            lower, upper = (np.where(final, (lower + upper) / 2, each) for each in (lower, upper))
        return lower, upper

    @cached_property
    def _demanded(self) -> list[Values]:
        """The boundaries, each moved out by its factor, and both toward the stricter side."""
        (to_reject, to_accept), tables = self.demand, []
        for lower, upper in zip(map(np.array, self.lower), map(np.array, self.upper), strict=True):
            middle, half = (
                (lower + upper) / 2 + math.log(to_reject / to_accept),
                (upper - lower) / 2,
            )
            tables.append(np.array([middle - half * to_accept, middle + half * to_reject]))
        return tables

    @cached_property
    def _log_sizes(self) -> list[Values]:
        return [np.log(sizes) for sizes in self.sizes]

    @cached_property
    def _growth(self) -> list[Values]:
        return [np.array(table) for table in self.growth]


def _interpolated(table: Values, *position: Values) -> Values:
    points = np.array(np.broadcast_arrays(*position), dtype=float)
    values = map_coordinates(table, points.reshape(len(position), -1), order=1, mode="nearest")
    return values.reshape(points.shape[1:])


def _along(rows: Values, position: Values) -> list[Values]:
    """Each row at `position`: np.interp on whole numbers, without its search."""
    below = np.minimum(np.asarray(position).astype(np.intp), rows.shape[1] - 2)
    share = position - below
    return [row.take(below) + (row[1:] - row[:-1]).take(below) * share for row in rows]
