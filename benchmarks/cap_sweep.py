"""The type I error of capped tests at any σ, over random problems.

python benchmarks/cap_sweep.py [PROBLEMS]
"""

import sys
import warnings
from typing import Any

import numpy as np
import pandas as pd

from seqlib import simulate
from seqlib_tools import plan

PROCEDURES = ["Stein", "Baker", "sequential t", "profile SPRT", "shaped SPRT"]
# Multiples of the top of the range, which are not those that calibration tries.
FACTORS = np.array([0.05, 0.3, 0.6, 0.85, 1.08, 1.25, 1.45, 1.8, 2.4, 3.3, 6, 12, 1000])
RUNS = 20_000
MORE_RUNS = 400_000


def problem(number: int) -> dict[str, Any]:
    rng = np.random.default_rng(number)
    asked: dict[str, Any] = {"mu0": 0, "mu1": rng.choice([-1, 1]) * rng.uniform(0.4, 1.3)}
    asked |= {"sigma": (rng.uniform(0.25, 0.9), 1), "groups": 1 + number % 2}
    asked |= {"alpha": rng.choice([0.01, 0.025, 0.05]), "beta": rng.choice([0.05, 0.1, 0.2])}
    asked |= {"two_sided": bool(rng.integers(2)), "batch": int(rng.choice([1, 1, 4]))}
    fixed = plan(**asked, procedures="fixed t").test[0].n
    if number % 5 == 4:
        return asked | {"stages": 3}
    return asked | {"max_n": asked["batch"] + int(fixed * rng.choice([1.2, 1.5, 2, 5]))}


def worst_level(test: Any, groups: int) -> tuple[float, float]:
    """A short run finds the three worst values of σ, and a fresh long one measures them."""
    mu, sigmas = 0, FACTORS
    if groups == 2:
        mu, sigmas = (0, 0), np.array([(f, f / ratio) for f in FACTORS for ratio in (1, 3, 100)])
    rough = simulate(test, mu, sigmas, replications=RUNS, seed=1)
    worst = sigmas[rough.reject.nlargest(3).index]
    table = simulate(test, mu, worst, replications=MORE_RUNS, seed=2)
    return tuple(table.loc[table.reject.idxmax(), ["reject", "reject_se"]])


def main(count: int) -> None:
    rows = []
    for number in range(count):
        asked = problem(number)
        with warnings.catch_warnings(action="ignore"):
            table = plan(**asked, procedures=PROCEDURES)
        # Stein's test needs no cap to fit into three stages.
        for row in (row for row in table.itertuples() if row.test.last_look < np.inf):
            level, se = np.divide(worst_level(row.test, asked["groups"]), asked["alpha"])
            rows.append((number, row.procedure, asked["groups"], row.asn_range, level, se))
            print(*rows[-1], sep=",", flush=True)
    found = pd.DataFrame(rows, columns=["problem", "procedure", "groups", "asn", "level", "se"])
    print(f"The worst of {len(found)} capped tests, in multiples of alpha:")
    print(found.loc[found.groupby(["groups", "procedure"])["level"].idxmax()].round(3))


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 30)
