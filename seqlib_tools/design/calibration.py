"""Tune a test until both error rates hold over a whole range of σ."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar, cast

import numpy as np

from seqlib.core import Promise, Seed, Vectors, arguments
from seqlib.core.progress_bar import progress_bar
from seqlib.core.rule import with_promise
from seqlib.procedures.procedure import Procedure
from seqlib.results.ordinary import toward
from seqlib.simulation.draws import Noise, noise_shapes
from seqlib.simulation.soundness import refuse_if_unsound

from ..procedures.sequential_t import SequentialTTest
from .cap import keeps_level, with_t_test_at_cap
from .problem import Problem
from .sizing import SIZED, check_side, sized
from .tuning import Tuner

P = TypeVar("P", bound=Procedure)


def calibrate(
    test: P,
    *,
    alpha: float,
    beta: float | None = None,
    sigma: tuple[float, float],
    seed: Seed = None,
    mu1: float | Sequence[float] | None = None,
    replications: int | None = None,
    noise: Noise = None,
) -> P:
    """A copy of `test` whose true error rates are at most `alpha` and `beta` for all σ in a range.

    Tests of fixed size and Stein's and Chapman's tests get their `alpha`, and the least `n` or the
    largest `z` that gives the power. Any other has its boundaries moved through `scaled`: exactly
    where its characteristics are exact, and otherwise by a search on common random numbers. The
    result is then confirmed on fresh ones to lie three standard errors below both rates, at values
    of σ at most 20% apart. Two groups are tried with equal σ, and with σ as far apart as can be.

    Parameters
    ----------
    test
        Any procedure. One of your own needs a field `boundaries`, or a method `scaled`.
    alpha, beta
        The error rates; by default `beta` is `alpha`.
    sigma
        (low, high).
    seed
        For a test that is tuned by simulation.
    mu1
        The mean (or contrast) at which `beta` must hold, for a test without a field `mu1`.
        `SequentialTTest` by default takes its own effect size.
    replications
        Runs at each hypothesis and σ. By default 100,000, or fewer where runs are long.
    noise
        A scipy.stats distribution, or a list: the rates hold for these shapes as well as the
        normal. Every test is then tuned by simulation.

    Returns
    -------
    A test of the same class.

    Examples
    --------
    >>> from seqlib import FixedTTest
    >>> from seqlib_tools import calibrate
    >>> calibrate(FixedTTest(n=2), alpha=0.05, sigma=(0.5, 2), mu1=0.5).n
    175
    """
    if not isinstance(test, Procedure):
        raise ValueError(f"test={test!r} is not a procedure; make one, as in BakerTest(...).")
    rates = arguments.asked_rates(alpha, beta)
    shapes = noise_shapes(noise)
    low, high = span = arguments.positive_range("sigma", sigma)
    entropy = arguments.entropy(seed)
    if replications is not None:
        replications = arguments.count("replications", replications, 100)
    if not isinstance(test, SIZED):
        test.scaled(1, 1)  # a test that has nothing to tune says so before all else
    groups = test.sampled_groups
    null, own_mu1, side, *_ = test.tested_hypotheses
    if mu1 is None and isinstance(test, SequentialTTest):
        mu1 = float(null + toward(test.effect * high, side))
        low = high if groups.count == 1 else low  # it ignores the scale, so one σ stands for all
    if own_mu1 is not None and mu1 is not None and own_mu1 != mu1:
        raise ValueError(f"mu1={mu1!r} contradicts the test's own mu1; leave it out.")
    if (mu1 := mu1 if own_mu1 is None else own_mu1) is None:
        raise ValueError(
            f"{type(test).__name__} names no alternative, so beta has no meaning with mu1=None; "
            "give mu1, the mean (or contrast) to detect."
        )
    start = sized(test, mu1, *rates, (low, high)) if isinstance(test, SIZED) else test
    promise = Promise(np.asarray(mu1).tolist(), *rates, *span, keeps_level(test))
    if isinstance(test, SIZED) and not shapes:
        return with_promise(start, promise)
    if isinstance(groups, Vectors):
        raise ValueError("noise is for tests of one mean, not for T²; leave it out.")
    if null is None:
        raise ValueError(f"{type(test).__name__} has no field mu0; add one, the mean under H0.")
    mu0, mu1 = arguments.hypotheses(null, mu1)
    check_side(mu1 - mu0, side, mu1)
    # For normal data the far alternative is the mirror image of the near one, and adds nothing.
    two_sided = side == "two-sided" and bool(shapes)
    problem = Problem(
        mu0, mu1, *rates, low, high, two_sided=two_sided, groups=groups.count, noise=shapes
    )
    if keeps_level(start):  # its last look must suit these rates too
        capped = replace(problem, two_sided=side == "two-sided", max_n=int(start.last_look))
        start = cast(P, with_t_test_at_cap(start, capped))
    refuse_if_unsound(start, problem.hardest_populations(start))
    tuner = Tuner(problem, entropy, replications, can_insist=True)
    with progress_bar("calibrating", 3) as progress:
        return with_promise(cast(P, tuner.finished(start, progress.update).test), promise)
