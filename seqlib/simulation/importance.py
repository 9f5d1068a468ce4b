"""Small probabilities by importance sampling from a mixture of normal populations.

Whatever the stopping rule, the likelihood ratio of a finished run depends only on its final
moments. Weighting each run by f / mean(f_j), the target's likelihood over the mixture's, is
unbiased, and the weights are bounded as long as the target is one of the components.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from functools import partial

import numpy as np

from ..core.arguments import Values
from ..core.rule import Rule
from .draws import Draws, Key
from .populations import Population
from .simulate import chunks
from .step_runs import final_moments, play
from .workers import in_order


def decision_chances(
    test: Rule,
    mixture: Sequence[Population],
    events: Sequence[tuple[int, bool]],
    replications: int,
    key: Key,
    draws: Callable[[Key], Draws] = Draws,
    executor: Executor | None = None,
) -> tuple[Values, Values]:
    """Estimates and standard errors of `events`, from `replications` runs of each component.

    An event (j, rejects) is that the test rejects H0, or does not, under component j.
    """
    sizes = chunks(test, mixture[0], replications)
    jobs = (
        partial(_weight_sums, test, mixture, events, source, draws((*key, source, chunk)), size)
        for source in range(len(mixture))
        for chunk, size in enumerate(sizes)
    )
    sums = np.reshape(list(in_order(jobs, executor)), (len(mixture), len(sizes), 2, len(events)))
    mean, square = np.moveaxis(sums.sum(axis=1) / replications, 1, 0)
    variance = np.maximum(square - mean**2, 0) / (replications - 1)
    return mean.sum(axis=0), np.sqrt(variance.sum(axis=0))


def plain_chance(
    test: Rule, truth: Population, rejects: bool, replications: int, draws: Draws
) -> tuple[float, float]:
    """The same by counting, for data that are not normal and so have no such weights."""
    with np.errstate(all="ignore"):
        ends = play(test, truth, draws, replications)
        chance = sum(np.count_nonzero(end.reject == rejects) for end in ends) / replications
    return chance, np.sqrt(chance * (1 - chance) / replications)


def _weight_sums(
    test: Rule,
    mixture: Sequence[Population],
    events: Sequence[tuple[int, bool]],
    source: int,
    draws: Draws,
    size: int,
) -> Values:
    with np.errstate(all="ignore"):
        sample, reject = final_moments(play(test, mixture[source], draws, size))
    n, mean, ss = sample.n, sample.mean, sample.ss
    mu = np.array([each.mu for each in mixture])[:, None]
    sigma = np.array([each.sigma for each in mixture])[:, None]
    log_f = -n * np.log(sigma / sigma[0]) - (ss / sigma**2 + n * ((mean - mu) / sigma) ** 2) / 2
    if test.group_count == 2:
        log_f = log_f[..., 0] + log_f[..., 1]
    share = np.exp(log_f - log_f.max(axis=0))
    share /= share.sum(axis=0)
    weights = np.array([share[target] * (reject == rejects) for target, rejects in events])
    return np.array([weights.sum(axis=1), (weights**2).sum(axis=1)])
