"""Tune a test until both error rates hold over a whole range of σ."""

from typing import Any, TypeVar, cast

from ..core import arguments
from ..core.engine import UnreachableError
from ..core.procedure import Procedure
from ..core.progress import Progress
from ..numerics.search import first_true
from ..procedures.curtailed import CurtailedHotellingTest
from ..procedures.fixed import TTest, toward
from ..procedures.sequential_t import SequentialTTest
from ..procedures.two_stage import TwoStageTest
from .error_rates import Promise
from .tuning import Tuner

P = TypeVar("P", bound=Procedure)


def calibrate(
    test: P,
    *,
    alpha: float,
    beta: float | None = None,
    sigma: tuple[float, float],
    seed: Any = None,
    mu1: Any = None,
    replications: int | None = None,
) -> P:
    """A copy of `test` whose true error rates are at most `alpha` and `beta` for all σ in a range.

    Tests of fixed size and Stein's and Chapman's tests get their `alpha`, and the least `n` or the
    largest `z` that gives the power. Any other has its boundaries moved through `scaled`: exactly
    where its characteristics are exact, and otherwise by a search on common random numbers. The
    result is then confirmed on fresh ones to lie three standard errors below both rates, at values
    of σ at most 20% apart.

    Parameters
    ----------
    sigma
        (low, high).
    mu1
        The mean (or contrast) at which `beta` must hold, for a test without a field `mu1`.
        `SequentialTTest` by default takes its own effect size.
    replications
        Runs at each hypothesis and σ. By default 100,000, or fewer where runs are long.

    Examples
    --------
    >>> from seqlib import FixedTTest
    >>> calibrate(FixedTTest(n=2), alpha=0.05, sigma=(0.5, 2), mu1=0.5).n
    175
    """
    if not isinstance(test, Procedure):
        raise ValueError(f"test={test!r} is not a procedure; make one, as in BakerTest(...).")
    rates, (low, high) = (
        arguments.error_rates(alpha, beta),
        arguments.positive_range("sigma", sigma),
    )
    entropy = arguments.entropy(seed)
    if replications is not None:
        replications = arguments.count("replications", replications, 100)
    if isinstance(test, SequentialTTest) and mu1 is None:
        # The test is invariant to scale, so one σ stands for all.
        low, mu1 = high, test.mu0 + toward(test.effect * high, test.alternative)
    if mu1 is not None and hasattr(test, "mu1") and test.mu1 != mu1:
        raise ValueError(f"mu1={mu1!r} contradicts the test's own mu1; leave it out.")
    mu1 = getattr(test, "mu1", mu1)
    if mu1 is None:
        raise ValueError(
            f"mu1=None will not do: {type(test).__name__} names no alternative, so beta has no "
            "meaning yet; give mu1, the mean (or contrast) to detect."
        )
    if isinstance(test, TwoStageTest | TTest | CurtailedHotellingTest):
        return cast(P, _by_size(test._with(alpha=rates[0]), mu1, rates[1], high))
    if (mu0 := getattr(test, "mu0", None)) is None:
        raise ValueError(f"{type(test).__name__} has no field mu0; add one, the mean under H0.")
    promise = Promise(*arguments.hypotheses(mu0, mu1), *rates, low, high)
    _check_side(test, promise.mu1 - promise.mu0, mu1)
    with Progress("calibrating", 3) as progress:
        return cast(P, Tuner(promise, entropy, replications).finished(test, progress.advance).test)


def _check_side(test: Procedure, difference: float, mu1: Any) -> None:
    alternative = getattr(test, "alternative", "two-sided")
    if toward(difference, alternative) <= 0:
        raise UnreachableError(
            f"mu1={mu1!r} lies within H0 for alternative={alternative!r}, so the test has no power "
            "there; change one of them."
        )


def _by_size(
    test: TwoStageTest | TTest | CurtailedHotellingTest, mu1: Any, beta: float, sigma: float
) -> Procedure:
    if isinstance(test, TwoStageTest):
        difference = arguments.number("mu1", mu1) - test._null
        _check_side(test, difference, mu1)
        return test.designed(difference=difference, power=1 - beta)
    if isinstance(test, TTest):
        effect, least = (arguments.number("mu1", mu1) - test.mu0) / sigma, 2
    else:
        truth = test._populations(mu1, sigma)[0]
        effect, least = test._effect(truth.mu, truth.sigma), test.p + 1
    _check_side(test, effect, mu1)
    return test._with(n=first_true(lambda n: test._with(n=n).power(effect) >= 1 - beta, least))
