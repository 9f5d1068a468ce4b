"""How a cap decides its last look, and where the level of a capped test is checked.

The ordinary t-test keeps its level at any σ, so it decides at the cap. That alone is not enough:
just above the range of σ, the rejections at the cap add to those before it. So a capped test is
calibrated outside the range too. A rule that rests on a largest σ has no level there to keep. Its
last look goes by the mean, which has more power within the range.
"""

import math
from dataclasses import replace

import numpy as np
from scipy import special

from seqlib.core import Decision, Rule, UnreachableError
from seqlib.procedures.fixed import t_exceeds
from seqlib.results.follow_data import follow

from ..procedures.adapted import AdaptedTest
from .conditions import Condition
from .problem import Problem

# Outside the range of σ, the type I error is calibrated to this multiple of α. The 1.1 that is
# promised leaves room for a peak between two of the values tried.
ALLOWANCE = 1.08
# A cap past the fixed size has standard errors to spare. This share of them goes to a stricter
# limit, and the rest to power. It was found by trial, and the cost hardly depends on it.
SPENT_ON_LEVEL = 0.4
# A far cap is seldom reached within the range, and needs no stricter t-test than this much of α.
STRICTEST = 0.25
# Above this much of α, too little is left for the earlier looks and for calibration's margin.
LAXEST = 0.96
# A cap of this many times the fixed size leaves enough.
ROOM = 1.2
# Multiples of the bottom and of the top of the range. The level peaks near the top, if anywhere.
BELOW = (0.3, 0.7)
ABOVE = (1.15, 1.35, 1.6, 2, 2.8, 4, 8, 16, 32, 64)
# Once the fixed test would need this many times the cap, nearly every run ends in the t-test.
SURELY_CAPPED = 16
# Longer runs than this pass their boundaries by next to nothing, so their level no longer moves.
MOST_LOOKS = 5_000
# The values that show whether a rule rests on a largest σ: so many, and so far above the range.
PROBE_SIZE = 10_000
PROBE_SPREAD = 1e6


def with_t_test_at_cap(test: Rule, problem: Problem) -> Rule:
    if not isinstance(test, AdaptedTest) or test.max_n is None:
        return test
    if np.max(test.rule.last_look) <= test.max_n or _rests_on_largest_sigma(test, problem):
        return test
    if problem.max_n and _share_of_level(problem, problem.max_n) > LAXEST:
        raise UnreachableError(
            f"a cap of {problem.max_n} leaves it no room to stop early beside the fixed test; give "
            f"max_n={roomy_cap(problem, problem.max_n)} or more."
        )
    share = _share_of_level(problem, test.max_n)
    return replace(test, cap_level=problem.alpha * max(share, STRICTEST))


def roomy_cap(problem: Problem, fixed_size: int) -> int:
    """A cap under which tests that stop early can keep the error rates."""
    return problem.in_batches(max(ROOM * fixed_size, fixed_size + 2))


def _share_of_level(problem: Problem, n: int) -> float:
    """The limit for p at a cap of n, over α. It is 1 if the t-test there has no power to spare."""
    one = problem.reduced()
    df = problem.groups * (n - 1)
    shift = abs(one.mu1 - one.mu0) / one.high * math.sqrt(n)
    power = t_exceeds(-special.stdtrit(df, one.alpha), df, shift, "greater")
    spare = special.ndtri(power) + special.ndtri(one.beta)
    return float(special.ndtr(special.ndtri(one.alpha) - SPENT_ON_LEVEL * spare) / one.alpha)


def _rests_on_largest_sigma(test: AdaptedTest, problem: Problem) -> bool:
    """Whether, without its cap, it rejects on values that are widely spread and have t under 1."""
    signs = np.resize([1, -1], PROBE_SIZE + int(np.max(test.rule.first_look)))
    spread = math.copysign(PROBE_SPREAD * problem.high, problem.mu1 - problem.mu0)
    x = problem.mu0 + spread * (signs + 0.3 / math.sqrt(len(signs)))
    data = {"x": x, "y": spread * signs} if test.rule.sampled_groups.count == 2 else {"x": x}
    try:
        return follow(test.rule, "raise", **data).decision == Decision.REJECT
    except ValueError:  # its formula overflows there
        return True


def keeps_level(test: Rule) -> bool:
    """Whether it is calibrated to keep its type I error at any σ."""
    return isinstance(test, AdaptedTest) and test.cap_level is not None


def conditions_outside(test: Rule, problem: Problem) -> list[Condition]:
    """Where else the level must hold. Two groups have equal σ, or one has all the variance."""
    if not keeps_level(test):
        return []
    sigmas = [factor * problem.low for factor in BELOW]
    sigmas += [problem.high * factor for factor in _factors_above(test, problem)]
    conditions = [Condition(sigma, is_outside=True) for sigma in sigmas]
    if problem.groups == 2:
        sigmas += problem.sigmas(step=1.45).tolist()
        conditions += [Condition(sigma, tilt=1, is_outside=True) for sigma in sigmas]
    return conditions


def _factors_above(test: Rule, problem: Problem) -> list[float]:
    needed = float(problem.known_sigma_size(problem.high))
    largest = SURELY_CAPPED * test.last_look
    if not test.look_schedule.in_stages and test.last_look > max(MOST_LOOKS, 4 * needed):
        largest = max(MOST_LOOKS, 4 * needed)
    return [factor for factor in ABOVE if factor <= 2 or factor**2 * needed <= largest]
