"""An estimate, an interval and a p-value that allow for the stopping rule, by hybrid resampling.

For a candidate mean μ, the test is simulated at μ and at the standard deviation seen. That gives
the distribution, at the stop, of R = (estimate − μ) / standard error. The interval holds each μ at
which the observed R is not in a tail of that distribution, and the estimate is the μ at which it is
the median.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from ..core import FloatArray, History, Moments, Rule, Values, Vectors, arguments
from ..simulation.draws import CommonStageDraws
from ..simulation.limits import refuse_if_unfit
from ..simulation.populations import Population
from ..simulation.step_runs import final_moments, simulate_paths
from ..simulation.trials import typical_work
from .ordinary import ordinary_pvalue, t_interval
from .remarks import conflict
from .wording import estimate_text, interval_text, p_text

# Candidate means, as normal scores of the t interval; between them the quantiles are interpolated.
SCORES = np.array([-3.2, -2.5, -1.9, -1.3, -0.65, 0, 0.65, 1.3, 1.9, 2.5, 3.2])
BUDGET = 1_000_000
FEWEST_RUNS = 2_000
MOST_RUNS = 20_000
HIGHEST_LEVEL = 0.999
# From 2 observations to this many, the standard deviation is too uncertain to stand in for σ.
FEW = 5
MOVED_END = "One end of the interval was moved to {}, so that it agrees with the verdict."


@dataclass(frozen=True, repr=False)
class Adjusted:
    """An adjusted `estimate`, an interval from `low` to `high`, and a `pvalue` for H0.

    `method` is "formula" or "resampling". A resampled p-value has the standard error `pvalue_se`,
    and cannot go below 1 / (`replications` + 1), or twice that for two sides. If it conflicts with
    the verdict, `remark` says why. `raw` is the plain estimate, which ignores the rule. Where only
    a `bound` such as "< 0.05" can be stated of the p-value, `pvalue` lies just on that side.
    Likewise `end_bounds` has words such as "just above 0" for an end that was moved to fit the
    verdict.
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
    raw: float | None = None
    bound: str = ""
    end_bounds: tuple[str, str] = ("", "")

    @property
    def interval_text(self) -> str:
        return interval_text(self.low, self.high, self.end_bounds)

    @property
    def pvalue_text(self) -> str:
        return f"p {self.bound}" if self.bound else p_text(self.pvalue)

    def __repr__(self) -> str:
        text = (
            f"Estimate {estimate_text(self.estimate, self.low, self.high)}, {100 * self.level:g}% "
            f"interval {self.interval_text}, {self.pvalue_text}"
        )
        if self.method != "formula":
            text += f" (se {self.pvalue_se:.1g}; {self.replications:,} runs, seed {self.seed})"
        estimate, raw = (
            estimate_text(x, self.low, self.high)
            for x in (self.estimate, self.estimate if self.raw is None else self.raw)
        )
        if raw != estimate:
            text += f". The raw estimate is {raw}"
        return f"{text}. {self.remark}".strip()


def adjusted(test: Rule, history: History, level: float, seed: Any) -> Adjusted:
    level = arguments.probability("level", level)
    entropy = arguments.entropy(seed)
    if not history.decided:
        raise ValueError(
            "The test has not stopped, so there is no stop to adjust for; take the observations "
            "that it asks for, or use interval(), which holds at any time."
        )
    if isinstance(test.sampled_groups, Vectors) or test.tested_hypotheses.null is None:
        raise ValueError(
            f"adjusted needs a test of one mean with a field mu0; got {type(test).__name__}. Use "
            "interval()."
        )
    raw = float(test.estimate_from(history))
    exact = test.exact_interval(history, level)
    pvalue = test.exact_pvalue(history)
    if exact is not None and pvalue is not None:
        median = np.mean(test.exact_interval(history, 0) or exact)  # where its intervals close in
        found = Adjusted(float(median), *exact, pvalue, level, raw=raw)
        low, high = (test.interval_bound(history, end) for end in exact)
        remark = MOVED_END.format(low or high) if low or high else ""
        return replace(
            found, bound=test.pvalue_bound(pvalue), end_bounds=(low, high), remark=remark
        )
    if level > HIGHEST_LEVEL:
        raise ValueError(f"level={level!r} is beyond resampling; give {HIGHEST_LEVEL} or less.")
    known = test.tested_hypotheses.sigma
    if known is None and (history.least_count < 2 or np.all(history.used.tied())):
        raise ValueError("The observations used give no variance to resample with; use interval().")
    found = _resampled(test, history.used, known, level, entropy)
    if (
        known is None
        and history.least_count <= FEW
        and np.max(test.first_look) < np.max(test.last_look)
    ):
        found = _widened(found, test, history.used)
    remark = "".join(conflict(test, history.decision, found.pvalue, "Resampling"))
    return replace(found, remark=remark, raw=raw)


def _widened(found: Adjusted, test: Rule, used: Moments) -> Adjusted:
    """Take in the t interval with Bonferroni's factor, which holds at all those sizes at once."""
    low, high = t_interval(test, used, 1 - (1 - found.level) / (FEW - 1))
    pvalue = max(found.pvalue, min((FEW - 1) * float(ordinary_pvalue(test, used)), 1.0))
    return replace(found, low=min(found.low, low), high=max(found.high, high), pvalue=pvalue)


def _resampled(test: Rule, used: Moments, known: Any, level: float, entropy: int) -> Adjusted:
    groups = test.sampled_groups
    null, _, side, *_ = test.tested_hypotheses

    def standard_error(sample: Moments) -> FloatArray:
        return groups.standard_error(sample) if known is None else known / np.sqrt(sample.n)

    centre = groups.contrast(used.mean)
    error = standard_error(used)
    # A group of tied values has no variance, which the simulator cannot work with.
    sigma = known or np.maximum(np.sqrt(used.variance), 1e-6 * error)

    def population(mu: Values) -> Population:
        return Population(used.mean + groups.truth(mu - centre, 1.0)[0], sigma)

    refuse_if_unfit(test, [population(centre)], FEWEST_RUNS, noisy=False)
    work = max(typical_work(test, population(centre + k * error), False) for k in (-2, 0, 2))
    runs = int(max(np.clip(BUDGET / work, FEWEST_RUNS, MOST_RUNS), 40 / (1 - level)))

    def roots(mu: float) -> FloatArray:
        with np.errstate(all="ignore"):
            ends, _ = final_moments(
                simulate_paths(test, population(mu), CommonStageDraws((entropy,)), runs)
            )
            errors = standard_error(ends)
        # A test may stop at a single value, whose standard error is σ itself.
        errors = np.where(np.isnan(errors), groups.sigma_as_one(sigma), errors)
        return (groups.contrast(ends.mean) - mu) / errors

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
    pvalue, pvalue_se = _resampled_pvalue(roots(null), (centre - null) / error, side)
    return Adjusted(
        estimate=float(estimate),
        low=float(low),
        high=float(high),
        pvalue=pvalue,
        level=level,
        method="resampling",
        pvalue_se=pvalue_se,
        replications=runs,
        seed=entropy,
    )


def _resampled_pvalue(roots: FloatArray, observed: float, side: str) -> tuple[float, float]:
    """The p-value and its standard error, from values of R simulated under H0."""
    above, below = (1 + np.array([np.sum(roots >= observed), np.sum(roots <= observed)])) / (
        len(roots) + 1
    )
    chance = {"greater": above, "less": below}.get(side, min(above, below))
    sides = 2 if side == "two-sided" else 1
    return float(min(sides * chance, 1)), float(sides * np.sqrt(chance * (1 - chance) / len(roots)))


def _meeting(observed: FloatArray, quantile: FloatArray, pick: Any) -> float:
    """Solve R = quantile(R) between the candidates; beyond them the quantile is taken as flat."""
    reach = max(abs(observed).max(), abs(quantile).max()) + 1
    r = np.concatenate([[-reach], observed, [reach]])
    gap = r - np.pad(quantile, 1, mode="edge")
    i = np.flatnonzero((gap[:-1] < 0) != (gap[1:] < 0))
    return float(pick(r[i] - gap[i] * (r[i + 1] - r[i]) / (gap[i + 1] - gap[i])))
