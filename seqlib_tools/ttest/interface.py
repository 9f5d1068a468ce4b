"""`design_ttest`: from an experimenter's question to the table of a group-sequential t-test."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from seqlib.core import Message, Seed, UnreachableError, arguments, groups_of

from ..design.problem import Problem
from ..design.tuning import Tuned, Tuner
from .choice import Choice, choose
from .group_sequential import GroupSequentialTTest
from .lower_bound import lower_bound_of
from .request import Request
from .rule import METHODS
from .table import frozen_table

# Beyond these, a table's limits or the simulation that confirms them lose their digits.
LEAST_RATE = 1e-12
WIDEST_RATIO = 1000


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
    binding: bool = True,
    spacing: str = "even",
) -> GroupSequentialTTest:
    """A t-test that may stop at any of a few looks, and keeps the guarantees of the fixed one.

    For normal data, the type I error is at most `alpha` whatever σ is; for two groups, with either
    σ up to four times the other. The power holds at `mu1` for every σ up to the top of `sigma`, and
    above that at the same standardised effect. Before its last look, it never stops for futility on
    data that the ordinary t-test finds significant.

    Parameters
    ----------
    mu1, sigma
        The mean (or first mean minus second) to detect, and the range (low, high) of σ. The bottom
        of the range only says where to save observations. One number is the top, and half of it the
        bottom.
    effect
        Cohen's d, in place of both; negative for a mean below `mu0`. The rule then depends on the
        p-value alone.
    mu0, alpha, power, two_sided
        The value under H0, the type I error, the power at `mu1`, and whether both sides count.
    groups
        1 for one sample or for pairs' differences, or 2.
    ratio
        The second group's size over the first's.
    looks, max_n
        The first group's size at each look; or how many looks, evenly spaced up to `max_n`, which
        by default is about 1.2 times the size of the fixed test.
    boundaries : {"optimal", "O'Brien-Fleming", "Pocock"}
        A short table of least range ASN, or Lan and DeMets's spending functions.
    futility
        Whether it may stop early without rejecting.
    binding
        With False, the type I error holds even if every stop for futility is ignored.
    spacing : {"even", "optimal"}
        With "optimal", the sizes of so many `looks` are chosen too, up to `max_n` or else 1.5 times
        the size of the fixed test.
    seed
        For the simulations on which the table is optimised and confirmed.

    Returns
    -------
    GroupSequentialTTest

    Examples
    --------
    >>> from seqlib_tools import design_ttest
    >>> design_ttest(effect=0.5, looks=[15, 28, 40], boundaries="O'Brien-Fleming").protocol()
       look   n  se_to  reject_p  stop_p
    0     1  15    inf  0.000468   0.883
    1     2  28    inf  0.014000   0.229
    2     3  40    inf  0.050000   0.050

    References
    ----------
    docs/experiments.md has the guarantees, and the notebook "optimal" the method and its rivals.
    """
    means, span = _sought(mu0, mu1, sigma, effect)
    _check_rates(alpha, power)
    count = arguments.group_count(groups)
    problem = Problem(
        *means,
        float(alpha),
        1 - power,
        *span,
        guess=math.sqrt(span[0] * span[1]),
        two_sided=arguments.flag("two_sided", two_sided),
        groups=count,
        max_n=None if max_n is None else arguments.count("max_n", max_n, 2),
        cost="range",
    )
    method = arguments.choice("boundaries", boundaries, METHODS)
    request = Request(
        problem=problem,
        groups=groups_of(count, _ratio(ratio, count)),
        futility=arguments.flag("futility", futility),
        binding=arguments.flag("binding", binding),
        is_scale_free=effect is not None,
        seed=arguments.entropy(seed),
    )
    sizes = list(looks) if np.iterable(looks) and not isinstance(looks, str) else None
    _check_spacing(spacing, method, sizes)
    asked = arguments.count("looks", looks, 1) if sizes is None else sizes
    choice = choose(request, method, asked, spacing)
    if choice.warning:
        warnings.warn(choice.warning, stacklevel=2)
    if choice.shortfall:
        last = choice.request.looks[-1]
        warnings.warn(f"With a last look at {last}, {choice.shortfall}", stacklevel=2)
    test = replace(_test(choice, method), power=float(power))
    if effect is None:
        return test
    return replace(test, mu0=float(mu0), mu1=None, sigma=None, effect=float(effect))


def check_plannable(problem: Problem) -> None:
    rates = problem.alpha, problem.beta
    if problem.noise:
        raise UnreachableError(
            "it is designed for normal data; leave out noise, or name another procedure."
        )
    if max(rates) >= 0.5 or min(rates) < LEAST_RATE:
        raise UnreachableError(f"it is designed for error rates from {LEAST_RATE:g} to under 0.5.")


def planned(method: str, tuner: Tuner) -> Tuned:
    """The row of `plan`. It looks at every batch, or in `stages`, or else five times."""
    problem = tuner.problem
    check_plannable(problem)
    request = Request(problem=problem, groups=problem.sampled_groups, seed=tuner.entropy)
    choice = choose(request, method, problem.stages or (5 if problem.batch == 1 else None))
    if choice.shortfall:
        raise UnreachableError(choice.shortfall)
    has_bound = method == "optimal" and len(choice.request.looks) > 1
    if has_bound and choice.warning:
        warnings.warn(f"optimal t: {choice.warning}", stacklevel=2)
    bound = lower_bound_of(choice.request) if has_bound else 0
    return Tuned(
        _test(choice, method), choice.evaluated.rates, choice.evaluated.standard_errors, bound
    )


def _sought(
    mu0: float, mu1: float | None, sigma: Any, effect: float | None
) -> tuple[tuple[float, float], tuple[float, float]]:
    """The two means, and the range of σ. For Cohen's d they are in standard deviations."""
    if (effect is None) == (mu1 is None) or (mu1 is None) != (sigma is None):
        fault = (
            "Give mu1 and sigma, or else effect alone; got {mu1=mu1}, {sigma=sigma} and "
            "{effect=effect}."
        )
        raise ValueError(Message(fault, mu1=mu1, sigma=sigma, effect=effect))
    arguments.number("mu0", mu0)
    if effect is not None:
        if arguments.number("effect", effect) == 0:
            fault = "{effect=0} is no effect; give the least Cohen's d worth detecting."
            raise ValueError(Message(fault))
        return (0.0, float(effect)), (1.0, 1.0)
    if not np.iterable(sigma):
        top = arguments.positive("sigma", sigma)
        sigma = top / 2, top
    return arguments.hypotheses(mu0, mu1), arguments.positive_range("sigma", sigma)


def _check_rates(alpha: float, power: float) -> None:
    if not arguments.probability("alpha", alpha) < 0.5 <= arguments.probability("power", power):
        fault = (
            "{alpha=alpha} must be under 0.5, and {power=power} at least 0.5. Usual are "
            "{alpha=0.05} and {power=0.8}, which is one minus the type II error."
        )
        raise ValueError(Message(fault, alpha=alpha, power=power))
    if alpha < LEAST_RATE:
        fault = "{given} is too small to design for; give {least:g} or more."
        raise arguments.refusal(fault, "alpha", alpha, least=LEAST_RATE)
    if 1 - power < LEAST_RATE / 2:
        fault = "{given} is too near 1 to design for; give at most 1 − {least:g}."
        raise arguments.refusal(fault, "power", power, least=LEAST_RATE)


def _ratio(ratio: float, groups: int) -> float:
    if arguments.positive("ratio", ratio) != 1 and groups == 1:
        fault = "{ratio=ratio} is for two groups; give {groups=2}, or leave it out."
        raise ValueError(Message(fault, ratio=ratio))
    if not 1 / WIDEST_RATIO <= ratio <= WIDEST_RATIO:
        fault = "{given} is beyond the limit; give {least:g} to {most}, or test one group alone."
        raise arguments.refusal(fault, "ratio", ratio, least=1 / WIDEST_RATIO, most=WIDEST_RATIO)
    return float(ratio)


def _check_spacing(spacing: str, method: str, sizes: list[int] | None) -> None:
    if arguments.choice("spacing", spacing, ("even", "optimal")) == "even":
        return
    if sizes is not None:
        fault = "{spacing='optimal'} chooses the sizes; give only how many, as in {looks=count}."
        raise ValueError(Message(fault, count=len(sizes)))
    if method != "optimal":
        fault = "{spacing='optimal'} needs the optimal table; leave out {boundaries=method}."
        raise ValueError(Message(fault, method=method))


def _test(choice: Choice, method: str) -> GroupSequentialTTest:
    request = choice.request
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
        sizes=request.sizes,
        table=frozen_table(choice.evaluated.table),
        binding=request.binding,
        # Spending all of β is what the designs' names mean, so only less is recorded.
        beta_share=None if choice.evaluated.beta_share == 1 else choice.evaluated.beta_share,
    )
