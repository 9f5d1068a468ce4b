"""Small probabilities by importance sampling from a mixture of normal populations.

Whatever the stopping rule, the likelihood ratio of a finished run depends only on its final
moments. Weighting each run by f / mean(f_j), the target's likelihood over the mixture's, is
unbiased, and the weights are bounded as long as the target is one of the components.
"""

from collections.abc import Sequence
from concurrent.futures import Executor
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from .arguments import Values
from .draws import Draws, Key
from .engine import play
from .populations import Population
from .simulator import chunks, in_order

if TYPE_CHECKING:
    from .procedure import Procedure


def decision_chances(
    test: "Procedure",
    mixture: Sequence[Population],
    events: Sequence[tuple[int, bool]],
    replications: int,
    key: Key,
    draws: type[Draws] = Draws,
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


def _weight_sums(
    test: "Procedure",
    mixture: Sequence[Population],
    events: Sequence[tuple[int, bool]],
    source: int,
    draws: Draws,
    size: int,
) -> Values:
    with np.errstate(all="ignore"):
        batches = [
            (ended.sizes, ended.sample.mean, ended.sample.ss, ended.reject)
            for ended in play(test, mixture[source], draws, size)
        ]
    n, mean, ss, reject = map(np.concatenate, zip(*batches, strict=True))
    mu, sigma = np.array([[[each.mu], [each.sigma]] for each in mixture]).transpose(1, 0, 2)
    log_f = -n * np.log(sigma / sigma[0]) - (ss / sigma**2 + n * ((mean - mu) / sigma) ** 2) / 2
    share = np.exp(log_f - log_f.max(axis=0))
    share /= share.sum(axis=0)
    weights = np.array([share[target] * (reject == rejects) for target, rejects in events])
    return np.array([weights.sum(axis=1), (weights**2).sum(axis=1)])
