"""What is asked of a table for the t-test, and the simulated runs on which it is evaluated."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from seqlib.core import FloatArray, Groups, floats
from seqlib.numerics import ties
from seqlib.numerics.search import first_true
from seqlib.procedures.fixed import t_exceeds
from seqlib.results.ordinary import one_tail

from ..design.problem import Problem
from .sobol import SobolDraws
from .t_runs import SURE, Table, TRuns, information, sd_ratios_to_try, without_futility


class Evaluated(NamedTuple):
    """A table, with (α, β) and their standard errors wherever it was tried, and its cost."""

    table: Table
    rates: FloatArray
    standard_errors: FloatArray
    asn: float
    # For a spending design, the fraction of β that its function spends on stops for futility.
    beta_share: float | None = None


@dataclass(frozen=True, kw_only=True)
class Request:
    """`looks` are the first group's sizes. With `is_scale_free`, σ is 1 and the effect is d."""

    problem: Problem
    groups: Groups
    looks: tuple[int, ...] = ()
    futility: bool = True
    binding: bool = True
    is_scale_free: bool = False
    seed: int

    @property
    def gap(self) -> float:
        return abs(self.problem.mu1 - self.problem.mu0)

    @property
    def effect(self) -> float:
        """The least standardised effect that must be detected."""
        return self.gap / self.problem.high

    @property
    def limits(self) -> FloatArray:
        return np.array([self.problem.alpha, self.problem.beta])

    @cached_property
    def sizes(self) -> tuple[tuple[int, ...], ...]:
        return tuple(self.groups.each(n) for n in self.looks)

    @cached_property
    def information(self) -> FloatArray:
        return information(self.sizes)

    def se_of_log_s(self, look: int) -> float:
        """About the standard deviation of log s at a look."""
        return 1 / math.sqrt(2 * welch_df(self.sizes[look]))

    def runs(self, count: int, stream: int, sd_ratios: FloatArray) -> TRuns:
        draws = SobolDraws((self.seed, stream), len(self.looks), self.groups.count)
        # A tiny first look is sure of an effect only at many standard errors.
        point = -special.stdtrit(min(self.sizes[0]) - 1, self.problem.reduced().alpha)
        sure = float(np.clip(point + 1, SURE, 6 * SURE))
        asked = self.sizes, self.problem.two_sided, self.effect
        return TRuns(*asked, sd_ratios, count, draws, sure=sure)

    def all_runs(self, count: int, stream: int) -> list[TRuns]:
        return [self.runs(count, stream, sd_ratios) for sd_ratios in sd_ratios_to_try(self.sizes)]

    def effect_at(self, sigma: float, runs: TRuns) -> float:
        """mu1, or once the wider group is above the range, the same standardised effect."""
        return max(self.gap / sigma, runs.widest * self.effect)

    def errors_of(self, table: Table, sigma: float, runs: TRuns) -> FloatArray:
        """In rows: α and β as they are promised, and their standard errors."""
        rates = runs.rates(table, sigma, self.effect_at(sigma, runs))
        both = np.array([rates.error_rates, rates.se])
        if not self.binding:
            overruled = runs.rates(without_futility(table), sigma, 0)
            both[:, 0] = overruled.error_rates[0], overruled.se[0]
        return both

    def cost_of(self, table: Table, runs: TRuns) -> float:
        sigmas = np.unique(self.problem.cost_sigmas)
        return float(np.mean([runs.asn(table, s, self.gap / s) for s in sigmas]))

    def written(self, rows: FloatArray, look: int, digits: int) -> FloatArray:
        """A look's rows as they are printed. They never contradict the plain t-test."""
        se_to, reject_p, stop_p = rows.T
        alpha = self.problem.alpha
        reject_p = np.minimum(rounded(np.maximum(reject_p, 1e-15), digits), alpha)
        if look == len(self.looks) - 1:
            stop_p = reject_p
        elif self.futility:
            stop_p = np.maximum(rounded(stop_p, digits), alpha)
        else:
            stop_p = np.full(len(rows), np.inf)
        return np.column_stack([se_to, reject_p, np.where(stop_p < 1, stop_p, np.inf)])


def rounded(values: FloatArray, digits: int) -> FloatArray:
    return np.array([ties.significant(each, digits) for each in values])


def welch_df(sizes: tuple[int, ...]) -> float:
    """The degrees of freedom at equal σ."""
    n = np.array(sizes, dtype=float)
    return float(np.sum(1 / n) ** 2 / np.sum(1 / n**2 / (n - 1)))


def fixed_power(problem: Problem, sizes: tuple[int, ...], sigma: float) -> float:
    side = "two-sided" if problem.two_sided else "greater"
    df = welch_df(sizes)
    shift = abs(problem.mu1 - problem.mu0) / sigma * math.sqrt(information([sizes])[0])
    point = floats(-special.stdtrit(df, one_tail(problem.alpha, side)))
    return float(t_exceeds(point, df, shift, side))


def fixed_size(problem: Problem, groups: Groups) -> int:
    """The first group's size in the fixed t-test."""

    def suffices(n: int) -> bool:
        sizes = groups.each(n)
        return min(sizes) >= 2 and fixed_power(problem, sizes, problem.high) >= 1 - problem.beta

    return first_true(suffices, 2)
