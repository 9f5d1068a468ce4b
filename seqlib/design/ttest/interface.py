"""`design_ttest`: from an experimenter's question to the table of a t-test in looks."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import special

from ...core import FloatArray, Groups, Message, Seed, UnreachableError, arguments, groups_of
from ...numerics.search import first_true
from ...procedures.fixed import t_exceeds
from ...procedures.group_sequential import GroupSequentialTTest
from ...results.ordinary import one_tail
from ..problem import Problem
from ..tuning import Tuned, Tuner
from .ttest_tables import MARGIN, SPENDING, JudgedTable, Request, optimal_table, spending_table

MOST_LOOKS = 50


def design_ttest(
    *,
    mu1: float | None = None,
    sigma: float | tuple[float, float] | None = None,
    effect: float | None = None,
    mu0: float = 0,
    alpha: float = 0.05,
    power: float = 0.8,
    two_sided: bool = True,
    groups: int = 1,
    ratio: float = 1,
    looks: int | Sequence[int] = 5,
    max_n: int | None = None,
    boundaries: str = "optimal",
    futility: bool = True,
    seed: Seed = 0,
) -> GroupSequentialTTest:
    """A t-test that may stop at any of a few looks, and keeps the guarantees of the fixed one.

    For normal data, the type I error is at most `alpha` whatever σ is; for two groups, with either
    σ up to four times the other. The power holds at `mu1` for every σ up to the top of `sigma`, and
    above that at the same standardised effect. Before its last look, it never gives up on data that
    the ordinary t-test finds significant.

    Parameters
    ----------
    mu1, sigma
        The mean (or first mean minus second) to detect, and the range (low, high) of σ. The bottom
        of the range only says where to save observations. One number is the top, and half of it the
        bottom.
    effect
        Cohen's d, in place of both; negative for a mean below `mu0`. The rule then depends on the
        p-value alone.
    ratio
        The second group's size over the first's.
    looks, max_n
        The first group's size at each look; or how many looks, evenly spaced up to `max_n`, which
        by default is about 1.2 times the size of the fixed test.
    boundaries : {"optimal", "O'Brien-Fleming", "Pocock"}
        The least range ASN that the solver finds, or Lan and DeMets's spending functions.
    futility
        Whether it may stop early without rejecting. If so, that stop is binding.

    Examples
    --------
    >>> design_ttest(effect=0.5, looks=[20, 40], boundaries="Pocock", futility=False).protocol()
       look   n  se_to  reject_p  stop_p
    0     1  20    inf    0.0303     inf
    1     2  40    inf    0.0270   0.027
    """
    if (effect is None) == (mu1 is None) or (mu1 is None) != (sigma is None):
        fault = (
            "Give mu1 and sigma, or else effect alone; got {mu1=mu1}, {sigma=sigma} and "
            "{effect=effect}."
        )
        raise ValueError(Message(fault, mu1=mu1, sigma=sigma, effect=effect))
    if effect is not None and arguments.number("effect", effect) == 0:
        raise ValueError(
            Message("{effect=0} is no effect; give the least Cohen's d worth detecting.")
        )
    if not np.iterable(sigma) and effect is None:
        top = arguments.positive("sigma", sigma)
        sigma = top / 2, top
    span = (1.0, 1.0) if effect is not None else arguments.positive_range("sigma", sigma)
    means = (0.0, float(effect)) if effect is not None else arguments.hypotheses(mu0, mu1)
    if not arguments.probability("alpha", alpha) < 0.5 <= arguments.probability("power", power):
        fault = (
            "{alpha=alpha} must be under 0.5, and {power=power} at least 0.5. Usual are "
            "{alpha=0.05} and {power=0.8}, which is one minus the type II error."
        )
        raise ValueError(Message(fault, alpha=alpha, power=power))
    count = arguments.group_count(groups)
    if arguments.positive("ratio", ratio) != 1 and count == 1:
        raise ValueError(
            Message(
                "{ratio=ratio} is for two groups; give {groups=2}, or leave it out.", ratio=ratio
            )
        )
    problem = Problem(
        *means,
        float(alpha),
        1 - power,
        *span,
        math.sqrt(span[0] * span[1]),
        two_sided=arguments.flag("two_sided", two_sided),
        groups=count,
        max_n=None if max_n is None else arguments.count("max_n", max_n, 2),
        cost="range",
    )
    method = arguments.choice("boundaries", boundaries, ("optimal", *SPENDING))
    futility = arguments.flag("futility", futility)
    entropy = arguments.entropy(seed)
    request = Request(
        problem, groups_of(count, float(ratio)), [], futility, effect is not None, entropy
    )
    test = _test(*_filled(request, looks, method), method)
    if effect is None:
        return replace(test, power=float(power))
    return replace(
        test,
        mu0=arguments.number("mu0", mu0),
        mu1=None,
        sigma=None,
        effect=float(effect),
        power=float(power),
    )


def planned(method: str, tuner: Tuner) -> Tuned:
    """The row of `plan`. It looks at every batch, or in `stages`, or else five times."""
    problem = tuner.problem
    if problem.noise or max(problem.alpha, problem.beta) >= 0.5:
        raise UnreachableError("it is designed for normal data, and error rates under 0.5.")
    request = Request(problem, problem.sampled_groups, [], True, False, tuner.entropy)
    looks = problem.stages or (5 if problem.batch == 1 else None)
    request, filled = _filled(request, looks, method, with_floor=True, must_have_power=True)
    return Tuned(_test(request, filled, method), filled.chances, filled.errors, filled.floor)


def fixed_size(problem: Problem, groups: Groups) -> int:
    """The first group's size in the fixed t-test, with Welch's degrees of freedom at equal σ."""
    side = "two-sided" if problem.two_sided else "greater"

    def suffices(n: int) -> bool:
        if (sizes := np.array(groups.each(n), dtype=float)).min() < 2:
            return False
        df = np.sum(1 / sizes) ** 2 / np.sum(1 / sizes**2 / (sizes - 1))
        shift = abs(problem.mu1 - problem.mu0) / problem.high / np.sum(1 / sizes) ** 0.5
        point = -special.stdtrit(df, one_tail(problem.alpha, side))
        return bool(t_exceeds(point, df, shift, side) >= 1 - problem.beta)

    return first_true(suffices, 2)


def _filled(
    request: Request,
    looks: Any,
    method: str,
    with_floor: bool = False,
    must_have_power: bool = False,
) -> tuple[Request, JudgedTable]:
    """The request with its looks, and its table. A last look that nobody chose grows if it must."""
    problem = request.problem
    fixed = fixed_size(problem, request.groups)
    is_free = problem.max_n is None and not np.ndim(looks)
    stretch = 1.26 if method == "Pocock" else 1.2
    for more in (1, 1.07, 1.15, 1.3, 1.5) if is_free else (1,):
        last = problem.max_n or problem.in_batches(max(stretch * more * fixed, fixed + 1))
        request = replace(request, looks=_sizes(request, looks, last, fixed))
        if method != "optimal":
            filled: Any = spending_table(request, SPENDING[method])
            if (filled.chances + MARGIN * filled.errors)[:, 1].max() <= problem.beta:
                return request, filled
        elif request.looks[1:] and (filled := optimal_table(request, with_floor)):
            return request, filled
        elif not request.looks[1:]:
            break
    mend = f"let the last look be at {math.ceil(1.1 * max(request.looks[-1], fixed)) + 1} or more"
    if method == "optimal":
        filled = spending_table(request, _nearly_all_at_the_end)
        if request.looks[1:]:
            warnings.warn(
                f"A last look at {request.looks[-1]} leaves no room beside the fixed "
                f"test's {fixed}, so only an overwhelming effect will stop early; {mend}.",
                stacklevel=3,
            )
    if (filled.chances - filled.errors)[:, 1].max() > problem.beta:
        short = (
            f"its power is {1 - filled.chances[:, 1].max():.3f}, not {1 - problem.beta:g}; {mend}."
        )
        if must_have_power:
            raise UnreachableError(short)
        warnings.warn(f"With a last look at {request.looks[-1]}, {short}", stacklevel=3)
    return request, filled


def _nearly_all_at_the_end(rate: float, t: FloatArray) -> FloatArray:
    return rate * np.where(t < 1, 0.002 * t, 1)


def _sizes(request: Request, looks: Any, last: int, fixed: int) -> list[int]:
    """`looks` are the sizes, or how many; or None for one at every batch."""
    problem = request.problem
    least = first_true(lambda n: min(request.groups.each(n)) >= 2, 2)
    if np.ndim(looks):
        sizes = [arguments.count("looks", n, least) for n in looks]
        if not sizes or any(a >= b for a, b in pairwise(sizes)):
            raise ValueError(
                Message(
                    "{looks=looks:.90} do not rise; give the total size at each, as in "
                    "{looks=[10, 20]}.",
                    looks=looks,
                )
            )
        if problem.max_n not in (None, sizes[-1]):
            raise ValueError(
                Message(
                    "{max_n=cap} is not the last of {looks=looks:.90}; leave it out.",
                    cap=problem.max_n,
                    looks=looks,
                )
            )
        count = len(sizes)
    else:
        count = last // problem.batch if looks is None else arguments.count("looks", looks, 1)
        # A variance from two values would decide next to nothing.
        even = np.linspace(0, last, min(count, MOST_LOOKS) + 1)[1:].clip(min(least + 1, last))
        sizes = sorted({problem.in_batches(round(n)) for n in even.tolist()})
    if count > MOST_LOOKS:
        raise UnreachableError(
            f"looks has {count}, beyond the limit of {MOST_LOOKS}; give fewer, or larger batches. "
            "More than 20 save very little."
        )
    if sizes[-1] < fixed:
        raise UnreachableError(
            f"The last look, at {sizes[-1]}, comes before the {fixed} that the fixed test needs; "
            f"give max_n, or the last of looks, as {fixed} at least, and {math.ceil(1.2 * fixed)} "
            "to save much."
        )
    return sizes


def _test(request: Request, filled: JudgedTable, method: str) -> GroupSequentialTTest:
    problem = request.problem
    return GroupSequentialTTest(
        **problem.means,
        alternative=problem.side["alternative"],
        sigma=(problem.low, problem.high),
        effect=None,
        alpha=problem.alpha,
        power=1 - problem.beta,
        groups=problem.groups,
        ratio=request.groups.ratio,
        method=method,
        sizes=tuple(request.groups.each(n) for n in request.looks),
        table=tuple(
            tuple(tuple(None if x == np.inf else x for x in row) for row in rows.tolist())
            for rows in filled.table
        ),
    )
