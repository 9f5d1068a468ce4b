"""Hold the solver to a sweep of seeded problems, for docs/performance.md.

python benchmarks/sweep.py [first seed] [last seed + 1]
"""

import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

import seqlib
import seqlib_tools

RUNS = 100_000


def problem(seed: int) -> dict[str, Any]:
    """Fixed sizes of 8 to 2,000, ranges of 1:1 to 1:8, α 0.001 to 0.1, β 0.05 to 0.3."""
    rng = np.random.default_rng(seed)
    size, span, alpha = np.exp(rng.uniform(np.log([8, 1, 0.001]), np.log([2000, 8, 0.1])))
    beta, top = rng.uniform(0.05, 0.3), rng.uniform(0.5, 5)
    gap = -special.ndtri([alpha, beta]).sum() * top / np.sqrt(size - special.ndtri(alpha) ** 2 / 2)
    asked = {"mu0": 1.0, "mu1": 1 + gap * rng.choice([-1, 1]), "alpha": alpha, "beta": beta}
    return asked | {"sigma": (top / (span if seed % 6 else 1), top)}


def is_monotone(test: Any, asked: dict[str, Any]) -> bool:
    """At the first look and each s, decisions run from accept through continue to reject."""
    n, gap = float(test.first_look), asked["mu1"] - asked["mu0"]
    sd, lead = np.meshgrid(np.geomspace(0.01, 100, 60), np.sinh(np.linspace(-7, 7, 400)))
    sample = seqlib.Moments(n, asked["mu0"] + gap * lead, n * (sd * asked["sigma"][1]) ** 2)
    look = test.look(sample, sample)
    return bool((np.diff(look.reject.astype(int) - look.accept, axis=0) >= 0).all())


def optimal(seed: int) -> list[dict[str, Any]]:
    asked, rows = problem(seed), []
    sigmas = np.geomspace(*asked["sigma"], 6)
    for stages in (2, 3, 4):
        start = time.perf_counter()
        with warnings.catch_warnings(action="ignore"):
            row = seqlib_tools.plan(
                **asked, stages=stages, cost="range", procedures="optimal"
            ).iloc[0]
        found = {"seed": seed, "stages": stages, "seconds": time.perf_counter() - start}
        rates = seqlib_tools.error_probabilities(row.test, sigma=sigmas, replications=RUNS, seed=99)
        over = [
            ((rates[k] - asked[k]) / (rates[f"{k}_se"] + 1e-12)).max() for k in ("alpha", "beta")
        ]
        found |= {"asn": row.asn_range, "gap": row.asn_range / row.asn_floor - 1}
        rows.append(found | {"se_over": max(over), "monotone": is_monotone(row.test, asked)})
        print({k: round(float(v), 3) for k, v in rows[-1].items()}, file=sys.stderr, flush=True)
    return rows


if __name__ == "__main__":
    first, last = map(int, sys.argv[1:] or [0, 30])
    with ProcessPoolExecutor() as pool:
        table = pd.DataFrame(
            [row for rows in pool.map(optimal, range(first, last)) for row in rows]
        )
    table["dearer"] = table.asn / table.groupby("seed").asn.cummin() - 1
    print(table.drop(columns="seed").astype(float).describe().loc[["min", "50%", "max"]].round(4))
