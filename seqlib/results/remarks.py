"""What a result should add to its verdict, whichever rule gave it."""

import numpy as np
from scipy import special

from ..core import Decision, Rule, Trail, VectorMoments
from .ordinary import ordinary_pvalue
from .wording import alternative_of, p_text

# Below this share of the mean, a spread is more likely rounding error than measurement.
ROUNDING = 1e-9
# The chance, at the nearer end of the range, below which a spread is said to contradict it. A large
# σ does the harm, so the benefit of the doubt goes to a small one.
TOO_WIDE, TOO_NARROW = 0.05, 0.001
OVERWHELMING = 1e-4


def remarks(test: Rule, trail: Trail) -> list[str]:
    (null, mu1, *_), found = test.tested_hypotheses, []
    if trail.least_count > 1:
        used = trail.used.coordinates()
        sd, tied = np.sqrt(used.variance), used.tied()
        if not trail.decided and test.variance_source == "each" and np.all(tied):
            found.append("The values so far are all equal, so they give no variance yet.")
        if np.any(~tied & (sd < ROUNDING * abs(used.mean))):
            found.append(
                "The spread is under a billionth of the mean, so it may be rounding error alone; "
                "if these are differences, round them to the digits that were measured."
            )
        if _is_far(test, trail, np.where(tied, 0, sd)):
            found.append(
                f"The data lie far from {'the hypothesis' if mu1 is None else 'both hypotheses'}; "
                "check the unit, and that this is the right column."
            )
        if not (isinstance(trail.used, VectorMoments) or null is None or np.all(tied)):
            found += _on_spread(test, trail) + _on_evidence(test, trail)
    return found + test.remarks_on(trail)


def conflict(test: Rule, decision: Decision, pvalue: float, whose: str) -> list[str]:
    """Why a verdict and a p-value point different ways, if they do."""
    alpha = test.planned_for.alpha if test.planned_for else test.tested_hypotheses.alpha or 0.05
    if decision == Decision.CONTINUE or (decision == Decision.REJECT) == (pvalue <= alpha):
        return []
    if decision == Decision.ACCEPT:
        why = (
            f"there may be a real {'but smaller ' * (alternative_of(test) is not None)}effect: "
            "this rule accepts H0 once the effect sought looks unlikely, whether or not H0 fits"
        )
    else:
        why = (
            "the evidence is weaker than the verdict sounds: this rule rejects once the data "
            "favour the alternative enough, and does not go by that p-value"
        )
    return [f"{whose} gives {p_text(pvalue)}, so {why}."]


def _on_spread(test: Rule, trail: Trail) -> list[str]:
    if (promise := test.planned_for) is None:
        return []
    sd, df = np.ravel(np.sqrt(trail.used.variance)), np.ravel(trail.used.n) - 1
    is_above = special.chdtrc(df, df * (sd / promise.high) ** 2) < TOO_WIDE / len(sd)
    if promise.keeps_level:
        is_in_doubt = bool(is_above.any()) and trail.decision != Decision.REJECT
        return is_in_doubt * [
            f"A standard deviation of {sd.max():.3g} is above the {promise.high:g} planned for. "
            f"The type I error still holds, but an effect of {promise.mu1:g} may well be missed."
        ]
    is_below = (special.chdtr(df, df * (sd / promise.low) ** 2) < TOO_NARROW) & (df > 3)
    if not (is_above | is_below).any():
        return []
    seen, side = (sd[is_above].max(), "above") if is_above.any() else (sd[is_below].min(), "below")
    return [
        f"{'One group' if len(sd) == 2 else 'The sample'} has a standard deviation of {seen:.3g}, "
        f"{side} the range of σ, {promise.low:g} to {promise.high:g}, for which the test was "
        f"planned, so its error rates may {'be far higher' if side == 'above' else 'not hold'}."
    ]


def _on_evidence(test: Rule, trail: Trail) -> list[str]:
    pvalue = ordinary_pvalue(test, trail.used)
    if trail.decided:
        is_exact = test.exact_pvalue(trail) is not None
        return [] if is_exact else conflict(test, trail.decision, pvalue, "The ordinary t-test")
    if pvalue > OVERWHELMING or trail.first is None or (mu1 := alternative_of(test)) is None:
        return []
    effect = abs(test.sampled_groups.contrast(trail.used.mean) - test.tested_hypotheses.null)
    if effect < 1.5 * abs(mu1 - test.tested_hypotheses.null):
        return []
    return [
        f"The effect is far larger than the one planned for, and the ordinary t-test already gives "
        f"{p_text(pvalue)}, but this rule goes on: it is slow to stop on very large effects."
    ]


def _is_far(test: Rule, trail: Trail, sd: np.ndarray) -> bool:
    null, mu1, *_ = test.tested_hypotheses
    if null is None:
        return False
    means = np.array([null, null if mu1 is None else mu1])
    distance = abs(test.sampled_groups.contrast(trail.used.mean) - means).min(axis=0)
    spread = test.sampled_groups.spread_as_one(sd)
    gap, n = abs(means[1] - means[0]), trail.least_count
    # Two or three values may lie close together by chance, and ties say nothing of the spread.
    in_spreads = distance > spread * 10 * (5 if n < 4 and not np.any(gap) else 1)
    in_spreads &= (distance > 5 * gap) & ((gap > 0) | (spread > 0))
    in_gaps = (gap > 0) & (distance > 100 * gap) & (distance > 10 * spread / np.sqrt(n))
    return bool(np.any(in_spreads | in_gaps))
