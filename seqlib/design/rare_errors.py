"""Error probabilities too small for plain simulation."""

from concurrent.futures import Executor
from typing import Any

import numpy as np
import pandas as pd

from ..core import arguments
from ..core.engine import refuse_if_endless
from ..core.importance import decision_chances
from ..core.populations import Population
from ..core.procedure import Procedure
from ..core.simulator import executor_for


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
            row: dict[str, Any] = {"sigma": sd}
            for name, truth, other in [("alpha", mu0, mu1), ("beta", mu1, mu0)]:
                mixture, rejects = _mixture(truth, other, sd), name == "alpha"
                runs, key = replications // len(mixture), (entropy, point, rejects)
                chance, error = decision_chances(
                    test, mixture, [(0, rejects)], runs, key, executor=executor
                )
                row |= {name: chance[0], f"{name}_se": error[0]}
            rows.append(row | {"method": "importance sampling", "seed": entropy})
    return pd.DataFrame(rows)


def _mixture(truth: float, other: float, sigma: float) -> list[Population]:
    shifts = (other - truth) * np.array([0, 0.25, 0.5, 0.75, 1])
    # At a given t, the least unlikely sample keeps the second moment about the truth at σ².
    angles = np.linspace(0.15, 1.2, 8) * np.sign(other - truth)
    return [Population(truth + shift, sigma) for shift in shifts] + [
        Population(truth + sigma * np.sin(angle), sigma * np.cos(angle)) for angle in angles
    ]
