"""For each procedure that `plan` offers, the tests among which it seeks the cheapest.

The constants were found by trial. Changing one changes users' plans.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from seqlib.core import UnreachableError
from seqlib.numerics.search import integer_argmin
from seqlib.papers.bartroff import ThreeStageTest
from seqlib.papers.chapman import ChapmanTest, SteinTest, TwoStageTest
from seqlib.papers.choi import BakerTest, baker_boundaries
from seqlib.papers.herrmann_szatrowski import CurtailedTTest
from seqlib.papers.schwarz import SchwarzTest
from seqlib.procedures.fixed import FixedSizeTest, FixedTTest, WelchTest
from seqlib.procedures.wald import wald_boundaries

from ..design.problem import Candidates, Problem
from ..design.sizing import sized
from ..procedures.profile import ProfileSPRT, ShapedSPRT
from ..procedures.sequential_t import SequentialTTest

Recipe = Callable[[Problem], Candidates]


def fixed(kind: type[FixedSizeTest], problem: Problem) -> Candidates:
    start = kind(n=2, **problem.side)
    test = sized(start, problem.mu1, **problem.rates, sigma=(problem.low, problem.high))
    return Candidates(replace(test, n=problem.in_batches(test.n)), sized=True, worst_at_top=True)


def curtailed(problem: Problem) -> Candidates:
    if problem.alpha >= 0.5:
        raise UnreachableError("it needs alpha below 0.5.")
    if problem.groups == 2:
        raise UnreachableError("its argument for stopping early holds for one sample only.")
    if problem.batch > 1 or problem.stages is not None:
        raise UnreachableError("it saves only by looking at each of the last observations.")
    return fixed(CurtailedTTest, problem)


def stein(problem: Problem) -> Candidates:
    start = SteinTest(first_stage=2, z=1, weighted=False, **problem.side)
    return _two_stages(start, problem, problem.reduced())


def chapman(problem: Problem) -> Candidates:
    side = problem.side["alternative"]
    start = ChapmanTest(ratio=1, first_stage=2, z2=1, difference=problem.mu0, alternative=side)
    return _two_stages(start, problem, problem)


def _two_stages(start: TwoStageTest, problem: Problem, as_seen: Problem) -> Candidates:
    """The best first stage for the problem as the rule sees it; under noise or a cap, more."""
    if problem.stages == 1:
        raise UnreachableError("it takes two stages.")

    def at(batches: int) -> TwoStageTest:
        test = replace(start, first_stage=batches * problem.batch)
        return sized(test, as_seen.mu1, **problem.rates, sigma=(as_seen.low, as_seen.high))

    def cost(batches: int) -> float:
        return float(sum(map(at(batches).expected_size, as_seen.cost_sigmas)))

    best = at(integer_argmin(cost, 2 if problem.batch == 1 else 1))
    if not problem.noise and problem.max_n is None:
        return Candidates(best, sized=True)
    sizes = {problem.in_batches(best.first_stage * fraction) for fraction in (0.7, 1, 1.4, 2)}
    largest = problem.schedule.last - problem.batch
    return Candidates(best, {"first_stage": sorted({max(2, min(n, largest)) for n in sizes})})


def three_stage(problem: Problem) -> Candidates:
    """Our extension of Bartroff's test, with a free first stage and no guard."""
    sizes = problem.reduced().first_looks(0.35, 0.5, 0.65, 0.8, 1, 1.2, 1.45, 1.7, 2, 2.5)
    # B is of the order at which the second stage aims 20% to 100% past its estimate.
    unit = math.sqrt(sizes[len(sizes) // 2] / math.log(sizes[len(sizes) // 2]))
    inflations = [round(unit * excess, 2) for excess in (0, 0.1, 0.22, 0.4, 0.6)]
    start = replace(_as_printed(problem, 0.5), guard=False)
    return Candidates(start, {"first_stage": sizes, "inflation": inflations})


def bartroff(problem: Problem) -> Candidates:
    """His own test, over the constants that he leaves free: the means of J, ε and B."""
    means = [_as_printed(problem, margin).mean_range for margin in (0.01, 0.05, 0.1, 0.2, 0.5)]
    epsilons = [fraction * problem.reduced().low ** 2 for fraction in (0.25, 0.5, 0.75, 0.9, 0.99)]
    choices: dict[str, Any] = {"mean_range": means, "epsilon": epsilons}
    choices["inflation"] = [0.5, 1, 1.5, 2, 2.5, 3, 4, 5, 7]
    return Candidates(_as_printed(problem, 0.5), choices)


def _as_printed(problem: Problem, margin: float) -> ThreeStageTest:
    if problem.schedule.stages < 3:
        raise UnreachableError("it takes three stages.")
    one = problem.reduced()
    low, high = sorted(problem.means.values())
    return ThreeStageTest(
        **one.means,
        mean_range=(low - margin * (high - low), high + margin * (high - low)),
        variance_range=(one.low**2, one.high**2),
        thresholds=(-math.log(one.alpha), -math.log(one.beta)),
    )


def schwarz(problem: Problem) -> Candidates:
    one = problem.reduced()
    start = SchwarzTest(**one.means, max_variance=one.high**2, cost=min(one.alpha, one.beta) / 50)
    return Candidates(start, {"min_n": one.first_looks(0.25, 0.35, 0.5, 0.65, 0.85)}, "min_n")


def baker(problem: Problem) -> Candidates:
    one = problem.reduced()
    sizes = one.first_looks(*np.geomspace(0.1, 4, problem.effort.first_stages))

    def changed(test: BakerTest, first_stage: int) -> BakerTest:
        # Tuning moves the boundaries anyway, so to widen them first would only take time.
        boundaries = baker_boundaries(first_stage, **one.rates)
        return replace(test, **one.rates, first_stage=first_stage, boundaries=boundaries)

    start = changed(BakerTest(**one.means, first_stage=2), first_stage=2)
    return Candidates(start, {"first_stage": sizes}, "first_stage", changed=changed)


def sequential_t(problem: Problem) -> Candidates:
    effect = abs(problem.mu1 - problem.mu0) / problem.high
    start = SequentialTTest(effect=effect, **problem.rates, **problem.side, groups=problem.groups)
    return Candidates(start, worst_at_top=True)  # a smaller σ leaves α as it is and lowers β


def profile(problem: Problem) -> Candidates:
    one = problem.reduced()
    start = ProfileSPRT(**one.means, boundaries=wald_boundaries(**one.rates))
    return Candidates(start, {"min_n": one.first_looks(0.12, 0.2, 0.28, 0.4, 0.55, 0.75)}, "min_n")


def shaped(problem: Problem) -> Candidates:
    one = problem.reduced()
    start = ShapedSPRT(**one.means, boundaries=wald_boundaries(**one.rates), sigma_guess=one.guess)
    weights = replace(one, batch=1, noise=()).first_looks(0.08, 0.33)
    return Candidates(start, {"weight": weights, "caution": [0.6, 1.8]}, "min_n")


RECIPES: dict[str, Recipe] = {
    "fixed t": partial(fixed, FixedTTest),
    "Welch": partial(fixed, WelchTest),
    "curtailed t": curtailed,
    "Stein": stein,
    "Chapman": chapman,
    "three-stage": three_stage,
    "Bartroff": bartroff,
    "Schwarz": schwarz,
    "Baker": baker,
    "sequential t": sequential_t,
    "profile SPRT": profile,
    "shaped SPRT": shaped,
}
