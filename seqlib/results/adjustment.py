"""An estimate, an interval and a p-value that allow for the stopping rule, by hybrid resampling.

For a candidate mean μ, the test is simulated at μ and at the standard deviation seen. That gives
the law, at the stop, of R = (estimate − μ) / standard error. The interval holds each μ at which the
observed R is not in a tail of that law, and the estimate is the μ at which it is the median.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from ..core import arguments
from ..core.arguments import Values
from ..core.moments import Moments
from ..core.rule import Rule
from ..core.trail import Trail
from ..simulation.draws import CommonStageDraws
from ..simulation.limits import refuse_if_endless, typical_work
from ..simulation.populations import Population
from ..simulation.step_runs import final_moments, play
from .ordinary import ordinary_pvalue, t_parts
from .remarks import conflict
from .wording import estimate_text, interval_text, p_text

# Candidate means, as normal scores of the t interval; between them the quantiles are interpolated.
SCORES = np.array([-3.2, -2.5, -1.9, -1.3, -0.65, 0, 0.65, 1.3, 1.9, 2.5, 3.2])
BUDGET, FEWEST_RUNS, MOST_RUNS = 1_000_000, 2_000, 20_000
HIGHEST_LEVEL = 0.999
# From 2 observations to this many, the spread is too uncertain to stand in for σ.
FEW = 5


@dataclass(frozen=True, repr=False)
class Adjusted:
    """A median-unbiased `estimate`, an interval from `low` to `high`, and a `pvalue` for H0.

    `method` is "formula" or "resampling". A resampled p-value has the standard error `pvalue_se`,
    and cannot go below 1 / (`replications` + 1), or twice that for two sides. If it conflicts with
    the verdict, `remark` says why.
    """

    estimate: float
    low: float
    high: float
    pvalue: float
    level: float
    method: str = "formula"
    pvalue_se: float = 0.0
    replications: int = 0
    seed: int | None = None
    remark: str = ""

    def __repr__(self) -> str:
        text = (
            f"Estimate {estimate_text(self.estimate, self.low, self.high)}, {100 * self.level:g}% "
            f"interval {interval_text(self.low, self.high)}, {p_text(self.pvalue)}"
        )
        if self.method != "formula":
            text += f" (se {self.pvalue_se:.1g}; {self.replications:,} runs, seed {self.seed})"
        return f"{text}. {self.remark}".strip()


def adjusted(test: Rule, trail: Trail, level: float, seed: Any) -> Adjusted:
    level, entropy = arguments.probability("level", level), arguments.entropy(seed)
    if not trail.decided:
        raise ValueError(
            "The test has not stopped, so there is no stop to adjust for; take the observations "
            "that it asks for, or use interval(), which holds at any time."
        )
    if test.vector_length or test.null_value is None:
        raise ValueError(
            f"adjusted needs a test of one mean with a field mu0; got {type(test).__name__}. Use "
            "interval()."
        )
    exact, pvalue = test.exact_interval(trail, level), test.exact_pvalue(trail)
    if exact is not None and pvalue is not None:
        return Adjusted(test.estimate_from(trail), *exact, pvalue, level)
    if level > HIGHEST_LEVEL:
        raise ValueError(f"level={level!r} is beyond resampling; give {HIGHEST_LEVEL} or less.")
    known = getattr(test, "sigma", None) if test.variance_source == "known" else None
    if known is None and (trail.least_count < 2 or np.all(trail.used.tied())):
        raise ValueError("The observations used give no variance to resample with; use interval().")
    found = _resampled(test, trail.used, known, level, entropy)
    if known is None and trail.least_count <= FEW and test.first_look < test.last_look:
        found = _widened(found, test, trail.used)
    return replace(
        found, remark="".join(conflict(test, trail.decision, found.pvalue, "Resampling"))
    )


def reach_of_few(df: Values, level: float) -> Values:
    """In standard errors, half of a t interval that holds at all the small sizes at once."""
    return -special.stdtrit(df, (1 - level) / 2 / (FEW - 1))


def _widened(found: Adjusted, test: Rule, used: Moments) -> Adjusted:
    """Take in Bonferroni's interval, since a test stops this early when the spread is lucky."""
    (error, df), centre = t_parts(test, used), test.contrast_of(used.mean)
    reach, bound = reach_of_few(df, found.level) * error, (FEW - 1) * ordinary_pvalue(test, used)
    low, high = float(min(found.low, centre - reach)), float(max(found.high, centre + reach))
    return replace(found, low=low, high=high, pvalue=float(max(found.pvalue, min(bound, 1))))


def _resampled(test: Rule, used: Moments, known: Any, level: float, entropy: int) -> Adjusted:
    centre, error = test.contrast_of(used.mean), _standard_error(test, used, known)
    # A group of tied values has no spread, which the simulator cannot work with.
    sigma = known or np.maximum(np.sqrt(used.variance), 1e-6 * error)
    weights = test.contrast_of(np.eye(2)) if test.group_count == 2 else 1.0

    def population(mu: float) -> Population:
        return Population(used.mean + (mu - centre) * weights / np.dot(weights, weights), sigma)

    refuse_if_endless(test, population(centre), FEWEST_RUNS, noisy=False)
    work = max(typical_work(test, population(centre + k * error), False) for k in (-2, 0, 2))
    runs = int(max(np.clip(BUDGET / work, FEWEST_RUNS, MOST_RUNS), 40 / (1 - level)))

    def roots(mu: float) -> Values:
        with np.errstate(all="ignore"):
            ends, _ = final_moments(play(test, population(mu), CommonStageDraws((entropy,)), runs))
            found = (test.contrast_of(ends.mean) - mu) / _standard_error(test, ends, known)
        return found[~np.isnan(found)]  # a curtailed test can stop at one value

    df = max(np.min(used.n) - 1, 1) if known is None else np.inf
    tail = (1 - level) / 2
    observed = special.stdtrit(df, special.ndtr(SCORES * max(1, -special.ndtri(tail) / 2)))
    quantiles = np.array(
        [np.quantile(roots(centre - r * error), [1 - tail, 0.5, tail]) for r in observed]
    )
    low, estimate, high = (
        centre - error * _meeting(observed, column, pick)
        for column, pick in zip(quantiles.T, (np.max, np.median, np.min), strict=True)
    )
    null, seen = roots(test.null_value), (centre - test.null_value) / error
    tails = (1 + np.array([np.sum(null >= seen), np.sum(null <= seen)])) / (len(null) + 1)
    sides = 2 if test.tested_side == "two-sided" else 1
    chance = tails.min() if sides == 2 else tails[int(test.tested_side == "less")]
    pvalue, se = min(sides * chance, 1), sides * np.sqrt(chance * (1 - chance) / len(null))
    interval = float(low), float(high)
    return Adjusted(
        float(estimate), *interval, float(pvalue), level, "resampling", float(se), runs, entropy
    )


def _standard_error(test: Rule, sample: Moments, known: Any) -> Values:
    squared = (sample.variance if known is None else known**2) / sample.n
    return np.sqrt(squared @ test.contrast_of(np.eye(2)) ** 2 if test.group_count == 2 else squared)


def _meeting(observed: Values, quantile: Values, pick: Any) -> float:
    """The observed R that equals its own quantile; beyond the candidates, that is held level."""
    reach = max(abs(observed).max(), abs(quantile).max()) + 1
    r = np.concatenate([[-reach], observed, [reach]])
    gap = r - np.pad(quantile, 1, mode="edge")
    i = np.flatnonzero((gap[:-1] < 0) != (gap[1:] < 0))
    return float(pick(r[i] - gap[i] * (r[i + 1] - r[i]) / (gap[i + 1] - gap[i])))
