"""The true error rates of a test over a range of σ: exact, or by a mixture of simulations."""

import math
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..core import arguments
from ..core.arguments import Values
from ..core.draws import Draws, Key
from ..core.engine import refuse_if_endless
from ..core.importance import decision_chances
from ..core.populations import Population
from ..core.procedure import Procedure
from ..core.simulator import executor_for

# Below this, errors come from paths that neither hypothesis produces often enough.
RARE = 0.005
SIGMA_STEP = 1.2


def error_probabilities(
    test: Procedure,
    *,
    sigma: Any,
    replications: int = 100_000,
    seed: Any = None,
    workers: int | Executor | None = None,
) -> pd.DataFrame:
    """α and β of a test with fields `mu0` and `mu1`, by importance sampling, a row a `sigma`.

    Runs are drawn from a mixture: the hypothesis itself, means on the way to the other hypothesis
    and past it, and the smaller variances that make a large t statistic likeliest. Each is weighted
    by its likelihood ratio. `replications` is the total for each error probability.

    Returns
    -------
    DataFrame with `sigma`, `alpha`, `alpha_se`, `beta`, `beta_se`, `method` and `seed`.
    """
    if not (hasattr(test, "mu0") and hasattr(test, "mu1")):
        raise ValueError(f"test={test!r} has no mu0 and mu1; use its characteristics method.")
    mu0, mu1, entropy = test.mu0, test.mu1, arguments.entropy(seed)
    replications = arguments.count("replications", replications, 100)
    rows = []
    with executor_for(workers) as executor:
        for point, sd in enumerate(arguments.positive_array("sigma", sigma).ravel()):
            refuse_if_endless(test, Population((mu0 + mu1) / 2, sd), replications, noisy=False)
            chances, errors = _rare(test, mu0, mu1, sd, replications, (entropy, point), executor)
            row = {"sigma": sd, "alpha": chances[0], "alpha_se": errors[0]}
            row |= {"beta": chances[1], "beta_se": errors[1]}
            rows.append(row | {"method": "importance sampling", "seed": entropy})
    return pd.DataFrame(rows)


def _rare(
    test: Procedure,
    mu0: float,
    mu1: float,
    sigma: float,
    replications: int,
    key: Key,
    executor: Executor | None = None,
    draws: type[Draws] = Draws,
) -> Values:
    each = []
    for truth, other, rejects in [(mu0, mu1, True), (mu1, mu0, False)]:
        shifts = (other - truth) * np.array([0, 0.25, 0.5, 0.75, 1])
        # At a given t, the least unlikely sample keeps the second moment about the truth at σ².
        angles = np.linspace(0.15, 1.2, 8) * np.sign(other - truth)
        mixture = [Population(truth + shift, sigma) for shift in shifts] + [
            Population(truth + sigma * np.sin(angle), sigma * np.cos(angle)) for angle in angles
        ]
        runs = max(2, replications // len(mixture))
        events = [(0, rejects)]
        each.append(decision_chances(test, mixture, events, runs, (*key, rejects), draws, executor))
    return np.hstack(each)


@dataclass(frozen=True)
class Promise:
    """Error rates `alpha` at `mu0` and `beta` at `mu1`, for every σ from `low` to `high`."""

    mu0: float
    mu1: float
    alpha: float
    beta: float
    low: float
    high: float

    def sigmas(self, step: float = SIGMA_STEP) -> Values:
        steps = math.ceil(math.log(self.high / self.low) / math.log(step))
        return np.geomspace(self.low, self.high, steps + 1)

    def exact_errors(self, test: Procedure, sigma: float) -> Values | None:
        null = test._exact(self.mu0, sigma)
        other = None if null is None else test._exact(self.mu1, sigma)
        return None if null is None or other is None else np.array([null[0], 1 - other[0]])

    def errors(
        self,
        test: Procedure,
        sigmas: Values,
        replications: int,
        key: Key,
        draws: type[Draws] = Draws,
    ) -> tuple[Values, Values]:
        """(α, β) and their standard errors, a row a σ."""
        rows = []
        for point, sigma in enumerate(sigmas):
            exact, stream = self.exact_errors(test, sigma), (*key, point)
            if exact is not None:
                rows.append([exact, np.zeros(2)])
            elif min(self.alpha, self.beta) < RARE:
                rows.append(
                    _rare(test, self.mu0, self.mu1, sigma, replications, stream, None, draws)
                )
            else:
                # A run under either hypothesis informs both errors, which cuts the variance.
                both = [Population(self.mu0, sigma), Population(self.mu1, sigma)]
                events = [(0, True), (1, False)]
                rows.append(list(decision_chances(test, both, events, replications, stream, draws)))
        chances, errors = np.array(rows).transpose(1, 0, 2)
        return chances, errors
