"""The tests whose size and level formulas can set, with no search by simulation."""

from dataclasses import replace
from typing import Any, TypeVar, cast

import numpy as np

from seqlib.core import UnreachableError, arguments
from seqlib.numerics.search import first_true
from seqlib.papers.chapman import TwoStageTest
from seqlib.papers.herrmann_szatrowski import CurtailedHotellingTest
from seqlib.procedures.fixed import TTest, WelchTest
from seqlib.results.ordinary import toward
from seqlib.simulation.populations import populations_for

T = TypeVar("T")
SIZED = TTest | WelchTest | TwoStageTest | CurtailedHotellingTest


def sized(test: T, mu1: Any, alpha: float, beta: float, sigma: tuple[float, float]) -> T:
    """A copy of one of the `SIZED` tests, with these error rates over a range of σ."""
    assert isinstance(test, SIZED)
    at_level = replace(test, alpha=alpha)
    null, _, side, *_ = test.tested_hypotheses
    if isinstance(test, CurtailedHotellingTest):
        truth = populations_for(test, mu1, sigma[1])[0]
        effect = test.effect_at(truth.mu, truth.sigma)
        least = test.p + 1
    else:
        effect = (arguments.number("mu1", mu1) - null) / sigma[1]
        least = 2
    check_side(effect, side, mu1)
    if isinstance(at_level, TwoStageTest):
        return cast(T, at_level.designed(difference=float(mu1) - null, power=1 - beta))
    if isinstance(at_level, WelchTest):
        return cast(T, _welch(at_level, mu1, beta, sigma))
    n = first_true(lambda n: float(replace(at_level, n=n).power(effect)) >= 1 - beta, least)
    return cast(T, replace(at_level, n=n))


def check_side(difference: float, alternative: str, mu1: Any) -> None:
    if toward(difference, alternative) <= 0:
        raise UnreachableError(
            f"mu1={mu1!r} lies within H0 for alternative={alternative!r}, so the test has no power "
            "there; change one of them."
        )


def _welch(start: WelchTest, mu1: float, beta: float, sigma: tuple[float, float]) -> WelchTest:
    pairs = np.array([(sigma[1], second) for second in np.geomspace(*sigma, 9)])

    def rejection_rates(test: WelchTest, mu: float) -> list[float]:
        return [test.exact_characteristics(np.array([mu, 0]), pair)[0] for pair in pairs]

    def at_level(n: int) -> WelchTest:
        # With unequal σ, Welch's true level can be a little above the nominal one.
        test = replace(start, n=n)
        while (level := max(rejection_rates(test, start.mu0))) > start.alpha:
            test = replace(test, alpha=test.alpha * start.alpha / level * (1 - 1e-4))
        return test

    return at_level(first_true(lambda n: min(rejection_rates(at_level(n), mu1)) >= 1 - beta, 2))
