"""Backward induction: the rule of least Bayes risk, for given prices of errors and observations."""

import math
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from ..core import Values
from .state_grid import StateGrid

# Places between the boundaries at which the next stage's size is tabulated.
PLACES = 11
# Sizes within this factor share one step, which changes slowly with n.
SHARED = 1.04


@dataclass(frozen=True)
class Prices:
    """For each σ of the grid: the cost of an observation, a false rejection, a false acceptance."""

    observation: Values
    rejection: Values
    acceptance: Values


@dataclass(frozen=True)
class Policy:
    """The Bayes risk, summed over the components, and the fields of an `OptimalTest`."""

    risk: float
    first: float
    tables: dict[str, Any]


class Induction:
    def __init__(self, grid: StateGrid, latest_first: float = math.inf) -> None:
        self.grid, self.latest_first = grid, latest_first
        self._step, self._start = cache(grid.step), cache(grid.start)
        self._posterior = cache(grid.posterior)

    def in_batches(self, prices: Prices, first: int, batch: int, last: int) -> Policy:
        """Looks are free, so none is skipped: the choice is to stop or to take one more batch."""
        kept: dict[int, tuple[Values, Values]] = {}
        costs = cache(lambda n: self._costs(prices, n))
        value: Values = None
        for n in range(last, first - 1, -batch):
            like = min(max(first, batch * round(_coarse(n / batch))), last) if n < last else n
            rate, reject, accept = costs(like)
            go_on = np.full(rate.shape, np.inf)
            if n < last:
                go_on = batch * rate + self._expected(like, batch, value[..., None])[..., 0]
            value = np.minimum(np.minimum(reject, accept), go_on)
            # The boundaries change fastest near both ends.
            to_go = (last - n) // batch + 1
            if n in (like, first) or (to_go < last / batch / 2 and to_go == round(_coarse(to_go))):
                kept[n] = self._boundaries(n, reject, accept, go_on)
        sizes = sorted(kept)
        lower, upper = zip(*(kept[n] for n in sizes), strict=True)
        tables = {"sizes": [sizes], "lower": [lower], "upper": [upper], "growth": []}
        return Policy(self._risk(prices, first, value), first, tables)

    def in_stages(
        self, prices: Prices, sizes: list[int], stages: int, first: int | None = None
    ) -> Policy:
        """Each stage may end at any later one of `sizes`. The first is searched unless given."""
        grid, found = self.grid, {}
        ahead: dict[int, tuple[Values, Values]] = {}
        risks = np.empty(len(sizes))
        for i, n in reversed(list(enumerate(sizes))):
            rate, reject, accept = self._costs(prices, n)
            can_continue = stages > 2 or (stages == 2 and (i < 3 or n <= self.latest_first))
            later = sizes[i + 1 :] if can_continue else []
            # By next size, row, column and stage. At the last stage there is no going on.
            options = np.full((max(len(later), 1), *rate.shape, stages), np.inf)
            for option, size in zip(options, later, strict=False):
                expected = self._expected(n, size - n, *ahead[size])
                option[..., :-1] = (size - n) * rate[..., None] + expected
            go_on = options.min(axis=0)
            values = np.minimum(np.minimum(reject, accept)[..., None], go_on)
            if stages > 1:
                ahead[n] = values[..., 1:], grid.resampled(values[..., 1:])
            risks[i] = self._risk(prices, n, values[..., 0])
            ends = [self._boundaries(n, reject, accept, go_on[..., k]) for k in range(stages)]
            ratios = _best_size(later or [n], options[..., :-1]) / n
            growth = [self._between(ratios[..., k], *ends[k]) for k in range(stages - 1)]
            found[n] = [*zip(*ends, strict=True), growth]
        best = first or float(_best_size(sizes, risks))
        # A stage needs only the sizes at which it can end, and their neighbours.
        below = int(np.clip(np.searchsorted(sizes, best) - 1, 0, len(sizes) - 1))
        start = sizes[max(below - 1, 0) : below + 3]
        needed = [sizes if stages == 1 else start, *[sizes[below:]] * (stages - 1)]
        tables: dict[str, Any] = {"sizes": needed}
        for part, name in enumerate(["lower", "upper", "growth"]):
            count = stages - (name == "growth")
            tables[name] = [[found[n][part][k] for n in needed[k]] for k in range(count)]
        return Policy(float(np.interp(best, sizes, risks)), best, tables)

    def _costs(self, prices: Prices, n: int) -> tuple[Values, Values, Values]:
        """At each state, the expected cost of one observation, of rejecting, and of accepting."""
        p, none = self._posterior(n), 0 * prices.observation
        sides = len(self.grid.means) - 1  # they share what falls to H1
        under_h1 = np.array([prices.observation, none, prices.acceptance]) / sides
        table: Values = np.hstack(
            [[prices.observation, prices.rejection, none], *[under_h1] * sides]
        )
        costs = p.reshape(*p.shape[:2], -1) @ table.T
        return costs[..., 0], costs[..., 1], costs[..., 2]

    def _expected(self, n: int, m: int, values: Values, resampled: Values = None) -> Values:
        add_mean, add_squares = self._step(n, m)
        if add_squares is not None:
            resampled = self.grid.resampled(values) if resampled is None else resampled
            values = np.einsum("ghk,ghkl->gkl", add_squares, resampled)
        return np.maximum(add_mean(values), 0)

    def _risk(self, prices: Prices, n: int, value: Values) -> float:
        return float(2 * n * prices.observation.sum() + (self._start(n) * value).sum())

    def _boundaries(self, n: int, *costs: Values) -> tuple[Values, Values]:
        """In each row, where accepting and where rejecting become cheaper than going on."""
        x, least = self.grid.columns, self.grid.least_statistic(n)
        valid = np.maximum(np.arange(len(x)), np.searchsorted(x, least[:, None]))
        reject, accept, go_on = (
            np.log(np.clip(np.take_along_axis(each, valid, axis=1), 1e-30, 1e30)) for each in costs
        )
        cut, upper = _crossing(x, reject - accept), _crossing(x, reject - go_on)
        lower = np.maximum(-_crossing(x, (accept - go_on)[:, ::-1]), 1.1 * least)
        return np.where(lower < upper, lower, cut), np.where(lower < upper, upper, cut)

    def _between(self, values: Values, lower: Values, upper: Values) -> Values:
        places = np.linspace(lower, upper, PLACES).T
        pairs = zip(places, values, strict=True)
        return np.array([np.interp(x, self.grid.columns, row) for x, row in pairs])


def _coarse(n: float) -> float:
    return float(SHARED ** round(math.log(n, SHARED)))


def _crossing(x: Values, falling: Values) -> Values:
    """Where each row last falls through 0."""
    rows, above = np.arange(len(falling)), falling > 0
    i = np.clip((above * np.arange(len(x))).max(axis=1), 0, len(x) - 2)
    left, right = falling[rows, i], falling[rows, i + 1]
    return x[i] + (x[i + 1] - x[i]) * np.clip(left / np.maximum(left - right, 1e-12), 0, 1)


def _best_size(sizes: list[int], y: Values) -> Values:
    """The size at which y is least along its first axis, refined by a parabola in log size.

    A size that is not refined comes back exactly: exp(log(n)) differs between processors.
    """
    best, x = y.argmin(axis=0), np.log(sizes)
    if len(x) < 3:
        return np.take(sizes, best)
    i = np.clip(best, 1, len(x) - 2)
    y0, y1, y2 = (np.take_along_axis(y, (i + k)[None], axis=0)[0] for k in (-1, 0, 1))
    left, right = (y1 - y0) / (x[i] - x[i - 1]), (y2 - y1) / (x[i + 1] - x[i])
    share = np.clip(-left / np.maximum(right - left, 1e-30), 0, 1)
    vertex = (x[i - 1] + x[i]) / 2 + share * (x[i + 1] - x[i - 1]) / 2
    return np.where(i == best, np.exp(vertex), np.take(sizes, best))
