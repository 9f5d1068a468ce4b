"""The type I error and the power of a table of p-values, on whatever looks it is used.

Both are simulated, at values of σ from far below the planned range to far above it, and for two
groups with either σ up to four times the other.
"""

import math
from bisect import bisect_left
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from seqlib.core import FloatArray, Values, floats

from .sobol import SobolDraws
from .t_runs import (
    FEW_RUNS,
    Table,
    TRuns,
    information,
    runs_within,
    sd_ratios_to_try,
    without_futility,
)

SEED = 0
# Few runs show that most departures from a plan are harmless. The others get as many as can be
# evaluated in about a second.
MOST_CELLS = 1_400_000
# The type I error may be this many times alpha; and must be so many standard errors below that.
ALLOWED = 1.1
MARGIN = 1.5
# The values of σ are this far apart in logarithm, which is less than the width of a band.
SIGMA_STEP = 0.15
# Stands for any σ far outside the range.
FAR = 100
# The factors by which a tightened table may multiply its limits, from the greatest to the least.
SHRINK_FACTORS = [*(hundredths / 100 for hundredths in range(100, 0, -1)), 0.001]


class Looks(NamedTuple):
    """A table on some looks, and what is asked of it. For Cohen's d, σ is 1 and `gap` is d.

    If a study was closed between two looks, `cut_from` has the sizes that were due at the later.
    """

    sizes: tuple[tuple[int, ...], ...]
    table: tuple[Any, ...]
    two_sided: bool
    binding: bool
    alpha: float
    gap: float
    sigma: tuple[float, float] | None
    cut_from: tuple[int, ...] | None = None


class Guarantee(NamedTuple):
    """The greatest and least type I error, and the least power within the range of σ."""

    level: float
    level_se: float
    least_level: float
    power: float
    power_se: float


def guarantee(looks: Looks, precise: bool = False) -> Guarantee:
    """With `precise`, on many runs even where few show that the type I error is within bounds."""
    is_rough_enough = not precise and _is_plainly_safe(looks)
    return _guarantee(looks, FEW_RUNS if is_rough_enough else runs_within(MOST_CELLS, looks.sizes))


@lru_cache(maxsize=4096)
def shrink_factor(looks: Looks, start: int) -> float:
    """How much of `reject_p` the looks from `start` on can keep, for the type I error to hold."""
    if _is_plainly_safe(looks):
        return 1.0
    table = as_arrays(looks.table)
    least = 0
    for runs in _runs(looks, runs_within(MOST_CELLS, looks.sizes)):
        for sigma in _sigmas(looks):

            def holds(shrink: float, runs: TRuns = runs, sigma: float = sigma) -> bool:
                trial = [*table[:start], *(rows * [1, shrink, 1] for rows in table[start:])]
                level, error = _level(looks, trial, runs, sigma)
                return level + MARGIN * error <= ALLOWED * looks.alpha

            if not holds(SHRINK_FACTORS[least]):
                least = bisect_left(SHRINK_FACTORS, True, least, len(SHRINK_FACTORS) - 1, key=holds)
    return SHRINK_FACTORS[least]


def as_arrays(table: tuple[Any, ...]) -> list[FloatArray]:
    """A table that has None for infinity, as an array for each look."""
    return [np.nan_to_num(np.array(rows, dtype=float), nan=np.inf) for rows in table]


def conditional_error_z(
    interim_z: Values, z: Values, then: float, now: float, later: float
) -> FloatArray:
    """The score at the information `later`, were the stage from `then` to `now` as long as that.

    The stage keeps its own score, and only gains weight. `interim_z` and `z` are the scores at its
    ends. By the conditional error principle, a study that is closed early may reject on this score.
    """
    own = (z * math.sqrt(now) - interim_z * math.sqrt(then)) / math.sqrt(now - then)
    return floats((interim_z * math.sqrt(then) + own * math.sqrt(later - then)) / math.sqrt(later))


@lru_cache(maxsize=4096)
def _guarantee(looks: Looks, count: int) -> Guarantee:
    table = as_arrays(looks.table)
    every = _runs(looks, count)
    levels = [_level(looks, table, runs, sigma) for runs in every for sigma in _sigmas(looks)]
    low, top = looks.sigma or (1, 1)
    in_range = np.unique(np.geomspace(low, top, 5))
    # The range is that of the larger σ of two.
    units = [(runs, sigma / runs.widest) for runs in every for sigma in in_range]
    misses = [runs.rates(table, unit, looks.gap / unit) for runs, unit in units]
    worst = max(misses, key=lambda rates: rates.error_rates[1])
    power = max(1 - float(worst.error_rates[1]), 0)
    return Guarantee(*max(levels), min(levels)[0], power, float(worst.se[1]))


def _level(looks: Looks, table: Table, runs: TRuns, sigma: float) -> tuple[float, float]:
    """The type I error, and its standard error."""
    stops = runs.stops(table if looks.binding else without_futility(table), sigma)
    weights = np.concatenate([runs.null[k].take(each.rejected) for k, each in enumerate(stops)])
    mean, square = ((weights**power).sum(dtype=float) / runs.count for power in (1, 2))
    return float(mean), math.sqrt(max(square - mean**2, 0) / runs.count)


def _is_plainly_safe(looks: Looks) -> bool:
    rough = _guarantee(looks, FEW_RUNS)
    return rough.level + 2 * MARGIN * rough.level_se <= ALLOWED * looks.alpha


def _sigmas(looks: Looks) -> FloatArray:
    if looks.sigma is None or all(len(rows) == 1 for rows in looks.table):
        return np.ones(1)
    low, top = looks.sigma
    near = np.exp(np.arange(math.log(low / 2), math.log(2 * top), SIGMA_STEP))
    return np.array([low / FAR, *near, top * FAR])


def _runs(looks: Looks, count: int) -> list[TRuns]:
    return _drawn(looks._replace(table=(), binding=True), count)


@lru_cache(maxsize=2)
def _drawn(looks: Looks, count: int) -> list[TRuns]:
    """The same runs serve every table on these looks."""
    effect = looks.gap / (looks.sigma or (1, 1))[1]
    every = []
    for sd_ratios in sd_ratios_to_try(looks.sizes):
        draws = SobolDraws((SEED, 31), len(looks.sizes), len(sd_ratios))
        runs = TRuns(looks.sizes, looks.two_sided, effect, sd_ratios, count, draws)
        if looks.cut_from is not None:
            then, now, later = information([*looks.sizes[-2:], looks.cut_from])
            z = runs.z[-1]
            runs.z[-1] = np.minimum(z, conditional_error_z(runs.z[-2], z, then, now, later))
        every.append(runs)
    return every
