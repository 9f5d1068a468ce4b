"""The true error rates of a test over a range of σ: exact, or by a mixture of simulations."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from seqlib.core import FloatArray, Rule, Seed, Values, arguments
from seqlib.simulation.draws import (
    CommonDraws,
    CommonNoiseDraws,
    CommonStageDraws,
    Draws,
    Key,
    NoiseDraws,
)
from seqlib.simulation.limits import refuse_if_unfit
from seqlib.simulation.populations import population_at
from seqlib.simulation.workers import executor_for, stop_if_abandoned

from .cap import ALLOWANCE
from .conditions import Condition
from .importance import decision_chances, plain_chance, pooled_chances
from .problem import Problem

# Below this, errors come from paths that neither hypothesis produces often enough.
RARE = 0.005


def error_probabilities(
    test: Rule,
    *,
    sigma: ArrayLike,
    replications: int = 100_000,
    seed: Seed = None,
    workers: int | Executor | None = None,
) -> pd.DataFrame:
    """α and β by importance sampling, which reaches rates far too small to count.

    Runs are drawn from a mixture: the hypothesis itself, means on the way to the other hypothesis
    and past it, and the smaller variances that make a large t statistic likeliest. Each is weighted
    by its likelihood ratio.

    Parameters
    ----------
    test
        A procedure with fields `mu0` and `mu1`.
    sigma
        The true standard deviation, or several. Two groups both have it.
    replications
        The runs for each error probability.
    seed, workers
        As in `simulate`.

    Returns
    -------
    DataFrame with `sigma`, `alpha`, `alpha_se`, `beta`, `beta_se`, `method` and `seed`.

    Examples
    --------
    >>> from seqlib import WaldSPRT
    >>> from seqlib_tools import error_probabilities
    >>> test = WaldSPRT(mu0=0, mu1=1, sigma=1, alpha=1e-8)
    >>> print(f"{error_probabilities(test, sigma=1, seed=0).alpha[0]:.0e}")
    6e-09
    """
    mu0, mu1, *_ = test.tested_hypotheses if isinstance(test, Rule) else (None, None)
    if mu0 is None or mu1 is None:
        raise ValueError(f"test={test!r} has no mu0 and mu1; use its characteristics method.")
    entropy = arguments.entropy(seed)
    replications = arguments.count("replications", replications, 100)
    sigmas = arguments.positive_array("sigma", sigma).ravel()
    midway = [population_at(test, (mu0 + mu1) / 2, sd) for sd in sigmas]
    refuse_if_unfit(test, midway, replications, noisy=False)
    rows = []
    with executor_for(workers) as executor:
        for point, sd in enumerate(sigmas):
            estimator = partial(decision_chances, executor=executor)
            error_rates, se = _rare(test, mu0, mu1, sd, replications, (entropy, point), estimator)
            row = {"sigma": sd, "alpha": error_rates[0], "alpha_se": se[0]}
            row |= {"beta": error_rates[1], "beta_se": se[1]}
            rows.append(row | {"method": "importance sampling", "seed": entropy})
    return pd.DataFrame(rows)


def _rare(
    test: Rule,
    mu0: float,
    mu1: float,
    sigma: Values,
    replications: int,
    key: Key,
    estimator: Callable[..., tuple[FloatArray, FloatArray]],
) -> FloatArray:
    each = []
    for truth, other, rejects in [(mu0, mu1, True), (mu1, mu0, False)]:
        shifts = (other - truth) * np.array([0, 0.25, 0.5, 0.75, 1])
        # At a given t, the least unlikely sample keeps the second moment about the truth at σ².
        angles = np.linspace(0.15, 1.2, 8) * np.sign(other - truth)
        scale = test.sampled_groups.sigma_as_one(sigma)
        points = [(truth + shift, sigma) for shift in shifts]
        points += [(truth + scale * np.sin(angle), sigma * np.cos(angle)) for angle in angles]
        if rejects and test.tested_hypotheses.side == "two-sided":
            points += [(2 * truth - mu, sd) for mu, sd in points[1:]]
        mixture = [population_at(test, *point) for point in points]
        runs = max(2, replications // len(mixture))
        events = [(0, rejects)]
        each.append(estimator(test, mixture, events, runs, (*key, rejects)))
    return np.hstack(each)


def draws_for(problem: Problem, condition: Condition, common: bool) -> Callable[[Key], Draws]:
    if condition.shape:
        kind = CommonNoiseDraws if common else NoiseDraws
        noise = problem.noise[abs(condition.shape) - 1]
        return partial(kind, noise=noise, mirrored=condition.shape < 0)
    return (CommonStageDraws if problem.effort.pooled else CommonDraws) if common else Draws


def _level_outside(
    problem: Problem,
    test: Rule,
    condition: Condition,
    replications: int,
    key: Key,
    estimator: Callable[..., tuple[FloatArray, FloatArray]],
) -> FloatArray:
    """The type I error and its standard error, from runs that reject early and at the cap."""
    sd = condition.group_sigmas(problem)
    gap = problem.mu1 - problem.mu0
    error = test.sampled_groups.sigma_as_one(sd) / np.sqrt(test.last_look)
    to_cap = -special.ndtri(problem.reduced().alpha) * np.copysign(error, gap)
    shifts = [gap, to_cap, -gap, -to_cap] if problem.two_sided else [gap, to_cap]
    mixture = [population_at(test, problem.mu0 + shift, sd) for shift in [0, *shifts]]
    # Runs grow as σ², so that fewer are taken, and their wider margin is met from the allowance.
    length = np.minimum(problem.known_sigma_size(condition.sigma), test.last_look)
    growth = max(float(length / problem.known_sigma_size(problem.high)), 1)
    runs = max(int(replications / growth / len(shifts)), 100)
    return np.concatenate(estimator(test, mixture, [(0, True)], runs, key))


def errors_at(
    problem: Problem,
    test: Rule,
    conditions: Sequence[Condition],
    replications: int,
    key: Key,
    common: bool = False,
) -> tuple[FloatArray, FloatArray]:
    """(α, β) and their standard errors at each condition, by the best route that it has.

    Outside the range, α is divided by the allowance that it has there, and β is given as 0.
    """
    rows: list[Any] = []
    for point, condition in enumerate(conditions):
        stop_if_abandoned()
        sd = condition.group_sigmas(problem)
        stream = (*key, point)
        both = [population_at(test, mu, sd) for mu in (problem.mu0, problem.mu1)]
        draws = draws_for(problem, condition, common)
        events = [(0, True), (1, False)]
        estimator = partial(
            pooled_chances if problem.effort.pooled else decision_chances, draws=draws
        )
        if condition.is_outside:
            level = _level_outside(problem, test, condition, replications, stream, estimator)
            rows.append(np.column_stack([level / ALLOWANCE, np.zeros(2)]))
        elif condition.shape:
            counted = [
                plain_chance(test, both[i], rejects, replications, draws((*stream, i)))
                for i, rejects in events
            ]
            rows.append(np.transpose(counted))
        elif (null := test.exact_characteristics(both[0].mu, sd)) and (
            other := test.exact_characteristics(both[1].mu, sd)
        ):
            # A power that rounds to 1 can leave a difference a few ulps below 0.
            rows.append([np.clip([null[0], 1 - other[0]], 0, 1), np.zeros(2)])
        elif min(problem.alpha, problem.beta) < RARE:
            means = problem.mu0, problem.mu1
            rows.append(_rare(test, *means, sd, replications, stream, estimator))
        else:  # a run under either hypothesis informs both errors, which cuts the variance
            if problem.two_sided:
                both.append(population_at(test, 2 * problem.mu0 - problem.mu1, sd))
            rows.append(list(estimator(test, both, events, replications, stream)))
    error_rates, se = np.array(rows).transpose(1, 0, 2)
    return error_rates, se
