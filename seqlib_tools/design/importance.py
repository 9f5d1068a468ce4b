"""Small probabilities by importance sampling from a mixture of normal populations.

Whatever the stopping rule, the likelihood ratio of a finished run depends only on its final
moments. Weighting each run by f / mean(f_j), the target's likelihood over the mixture's, is
unbiased, and the weights are bounded as long as the target is one of the components.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from functools import partial

import numpy as np

from seqlib.core import FloatArray, Rule
from seqlib.simulation.draws import Draws, Key
from seqlib.simulation.populations import MixedPopulation, Population
from seqlib.simulation.simulate import chunks
from seqlib.simulation.step_runs import final_moments, simulate_paths
from seqlib.simulation.workers import in_order

# Runs stepped together: few enough to stay in cache.
POOL = 2**15


def decision_chances(
    test: Rule,
    mixture: Sequence[Population],
    events: Sequence[tuple[int, bool]],
    replications: int,
    key: Key,
    draws: Callable[[Key], Draws] = Draws,
    executor: Executor | None = None,
) -> tuple[FloatArray, FloatArray]:
    """Estimates and standard errors of `events`, from `replications` runs of each component.

    An event (j, rejects) is that the test rejects H0, or does not, under component j.
    """
    sizes = chunks(test, mixture[0], replications)
    jobs = (
        partial(
            _weight_sums, test, mixture, events, mixture[source], draws((*key, source, chunk)), size
        )
        for source in range(len(mixture))
        for chunk, size in enumerate(sizes)
    )
    sums = np.reshape(list(in_order(jobs, executor)), (len(mixture), len(sizes), 2, len(events)))
    mean, square = np.moveaxis(sums.sum(axis=1) / replications, 1, 0)
    variance = np.maximum(square - mean**2, 0) / (replications - 1)
    return mean.sum(axis=0), np.sqrt(variance.sum(axis=0))


def pooled_chances(
    test: Rule,
    mixture: Sequence[Population],
    events: Sequence[tuple[int, bool]],
    replications: int,
    key: Key,
    draws: Callable[[Key], Draws] = Draws,
) -> tuple[FloatArray, FloatArray]:
    """`decision_chances`, with all components simulated at once. It is quicker for many stages."""
    mu = np.array([each.mu for each in mixture])
    sigma = np.array([each.sigma for each in mixture])
    count = -(-replications * len(mixture) // POOL)
    each = -(-replications // count)
    sums = np.zeros((2, len(events)))
    pool = MixedPopulation(mu.repeat(each, axis=0), sigma.repeat(each, axis=0))
    for chunk in range(count):
        sums += _weight_sums(test, mixture, events, pool, draws((*key, chunk)), len(pool.mu))
    total = count * len(pool.mu)
    mean, square = sums / (count * len(pool.mu))
    return len(mixture) * mean, len(mixture) * np.sqrt(np.maximum(square - mean**2, 0) / total)


def plain_chance(
    test: Rule, truth: Population, rejects: bool, replications: int, draws: Draws
) -> tuple[float, float]:
    """The chance of a decision by counting. Data that are not normal have no simple weights."""
    with np.errstate(all="ignore"):
        ends = simulate_paths(test, truth, draws, replications)
        chance = sum(np.count_nonzero(end.reject == rejects) for end in ends) / replications
    return chance, np.sqrt(chance * (1 - chance) / replications)


def _weight_sums(
    test: Rule,
    mixture: Sequence[Population],
    events: Sequence[tuple[int, bool]],
    source: Population,
    draws: Draws,
    size: int,
) -> FloatArray:
    with np.errstate(all="ignore"):
        sample, reject = final_moments(simulate_paths(test, source, draws, size))
    mu = np.array([np.ravel(each.mu) for each in mixture])
    sigma = np.array([np.ravel(each.sigma) for each in mixture])
    n, mean, ss = (np.reshape(x, (size, -1)).T for x in (sample.n, sample.mean, sample.ss))
    # In the first component's units the log likelihood is linear in these, and loses no digits.
    z = (mean - mu[0][:, None]) / sigma[0][:, None]
    shift = (mu - mu[0]) / sigma[0]
    statistics = np.vstack([n, n * z, ss / sigma[0][:, None] ** 2 + n * z * z])
    precision = (sigma[0] / sigma) ** 2
    constant = (np.log(precision) - precision * shift**2) / 2
    log_f = np.hstack([constant, precision * shift, -precision / 2]) @ statistics
    posterior = np.exp(log_f - log_f.max(axis=0))
    posterior /= posterior.sum(axis=0)
    weights = np.array([posterior[target] * (reject == rejects) for target, rejects in events])
    return np.array([weights.sum(axis=1), (weights**2).sum(axis=1)])
