"""What a result should add to its verdict, whichever rule gave it."""

import numpy as np
from scipy import special

from ..core import Decision, History, Rule, VectorMoments
from .diagnostics import shape_warnings
from .ordinary import ordinary_pvalue
from .wording import alternative_of, p_text

# Below this fraction of the mean, a standard deviation is more likely rounding error than
# measurement.
ROUNDING = 1e-9
# The chance, at the nearer end of the range, below which the data are said to contradict it. A
# large σ does the harm, so the benefit of the doubt goes to a small one.
TOO_WIDE = 0.05
TOO_NARROW = 0.001
OVERWHELMING = 1e-4


def remarks(test: Rule, history: History) -> list[str]:
    general = _on_data(test, history) if history.least_count > 1 else []
    return general + test.remarks_on(history) + _on_shape(history, test.checks_of_data)


def _on_shape(history: History, checks: int) -> list[str]:
    if history.values[0].ndim > 1:
        return []
    names = ["the first group", "the second group"] if len(history.values) == 2 else [""]
    groups = zip(history.values, names, strict=True)
    return [each for x, name in groups for each in shape_warnings(x, name, checks)]


def _on_data(test: Rule, history: History) -> list[str]:
    null, mu1, *_ = test.tested_hypotheses
    used = history.used.coordinates()
    sd = np.sqrt(used.variance)
    tied = used.tied()
    said = []
    if not history.decided and test.variance_source == "each" and np.all(tied):
        said.append("The values so far are all equal, so they give no variance yet.")
    if np.any(~tied & (sd < ROUNDING * abs(used.mean))):
        said.append(
            "The standard deviation is under a billionth of the mean, so it may be rounding error "
            "alone; if these are differences, round them to the digits that were measured."
        )
    if _is_far(test, history, np.where(tied, 0, sd)):
        said.append(
            f"The data lie far from {'the hypothesis' if mu1 is None else 'both hypotheses'}; "
            "check the unit, and that this is the right column."
        )
    if not (isinstance(history.used, VectorMoments) or null is None or np.all(tied)):
        said += _on_sigma(test, history) + _on_evidence(test, history)
    return said


def conflict(test: Rule, decision: Decision, pvalue: float, whose: str) -> list[str]:
    """Why a verdict and a p-value point different ways, if they do."""
    alpha = test.planned_for.alpha if test.planned_for else test.tested_hypotheses.alpha or 0.05
    if decision == Decision.CONTINUE or (decision == Decision.REJECT) == (pvalue <= alpha):
        return []
    if decision == Decision.ACCEPT:
        effect = "real effect" if alternative_of(test) is None else "real but smaller effect"
        why = (
            f"there may be a {effect}: "
            "this rule accepts H0 once the effect sought looks unlikely, whether or not H0 fits"
        )
    else:
        why = (
            "the evidence is weaker than the verdict sounds: this rule rejects once the data "
            "favour the alternative enough, and does not go by that p-value"
        )
    return [f"{whose} gives {p_text(pvalue)}, so {why}."]


def _on_sigma(test: Rule, history: History) -> list[str]:
    if (promise := test.planned_for) is None:
        return []
    sd = np.ravel(np.sqrt(history.used.variance))
    df = np.ravel(history.used.n) - 1
    level = TOO_WIDE / max(test.checks_of_data, len(sd))
    is_above = special.chdtrc(df, df * (sd / promise.high) ** 2) < level
    if promise.keeps_level:
        if not is_above.any() or history.decision == Decision.REJECT:
            return []
        effect = abs(promise.mu1 - test.tested_hypotheses.null)
        return [
            f"A standard deviation of {sd.max():.3g} is above the {promise.high:g} planned for. "
            f"The type I error still holds, but an effect of {effect:g} may well be missed."
        ]
    is_below = (special.chdtr(df, df * (sd / promise.low) ** 2) < TOO_NARROW) & (df > 3)
    if not (is_above | is_below).any():
        return []
    whose = "One group" if len(sd) == 2 else "The sample"
    side = "above" if is_above.any() else "below"
    farthest = sd[is_above].max() if is_above.any() else sd[is_below].min()
    return [
        f"{whose} has a standard deviation of {farthest:.3g}, "
        f"{side} the range of σ, {promise.low:g} to {promise.high:g}, for which the test was "
        f"planned, so its error rates may {'be far higher' if side == 'above' else 'not hold'}."
    ]


def _on_evidence(test: Rule, history: History) -> list[str]:
    pvalue = float(ordinary_pvalue(test, history.used))
    if history.decided:
        is_exact = test.exact_pvalue(history) is not None
        return [] if is_exact else conflict(test, history.decision, pvalue, "The ordinary t-test")
    if pvalue > OVERWHELMING or history.first is None or (mu1 := alternative_of(test)) is None:
        return []
    effect = abs(test.sampled_groups.contrast(history.used.mean) - test.tested_hypotheses.null)
    if effect < 1.5 * abs(mu1 - test.tested_hypotheses.null):
        return []
    return [
        f"The effect is far larger than the one planned for, and the ordinary t-test already gives "
        f"{p_text(pvalue)}, but this rule continues: it is slow to stop on very large effects."
    ]


def _is_far(test: Rule, history: History, sd: np.ndarray) -> bool:
    null, mu1, *_ = test.tested_hypotheses
    if null is None:
        return False
    means = np.array([null, null if mu1 is None else mu1])
    estimate = test.sampled_groups.contrast(history.used.mean)
    distance = np.minimum(abs(estimate - means[0]), abs(estimate - means[1]))
    scale = test.sampled_groups.sigma_as_one(sd)
    gap = abs(means[1] - means[0])
    n = history.least_count
    # Two or three values may lie close together by chance, and ties say nothing of σ.
    in_sds = distance > scale * 10 * (5 if n < 4 and not np.any(gap) else 1)
    in_sds &= (distance > 5 * gap) & ((gap > 0) | (scale > 0))
    in_gaps = (gap > 0) & (distance > 100 * gap) & (distance > 10 * scale / np.sqrt(n))
    return bool(np.any(in_sds | in_gaps))
