"""Hold `design_ttest` to seeded problems, following each table with SciPy's t-tests alone.

python benchmarks/ttest_sweep.py [first case] [last case + 1]

Cases 0 to 65 vary every argument. The other 20 are the default calls for d from 0.1 to 2.
"""

import runpy
import sys
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

import seqlib_tools

simulate = runpy.run_path(str(Path(__file__).parents[1] / "tests/ttest/by_hand.py"))["simulate"]
SEEDED = 66
CASES = SEEDED + 20
RIVALS = ["O'Brien-Fleming", "Pocock"]
RUNS = 20_000


def problem(case: int) -> dict[str, Any]:
    """Fixed sizes of 3 to 10,000 a group, 2 to 50 looks, α 0.001 to 0.1, power 0.7 to 0.95."""
    if case >= SEEDED:
        return {"effect": (case - SEEDED + 1) / 10, "groups": 1 + case % 2}
    rng = np.random.default_rng(case)

    def one_of(*options: Any) -> Any:
        return options[rng.integers(len(options))]

    size, span, alpha = np.exp(rng.uniform(np.log([3, 1, 0.001]), np.log([10_000, 8, 0.1])))
    size = {0: 3, 1: 10_000}.get(case, size)
    asked = {"alpha": float(f"{alpha:.2g}"), "power": one_of(0.7, 0.8, 0.9, 0.95), "mu0": 1.0}
    asked |= {"groups": one_of(1, 2), "two_sided": one_of(True, False), "seed": case}
    asked |= {"futility": one_of(True, True, True, False), "binding": one_of(True, True, False)}
    asked["ratio"] = one_of(1, 1, 0.5, 3) if asked["groups"] == 2 else 1
    asked["looks"] = 50 if case % 22 == 4 else one_of(2, 3, 4, 5, 5, 8, 12, 20)
    asked["boundaries"] = one_of(*["optimal"] * 6, *RIVALS)
    if asked["boundaries"] == "optimal" and asked["looks"] <= 5:
        asked["spacing"] = one_of("even", "even", "optimal")
    variance = (1 + (asked["groups"] - 1) / asked["ratio"]) / size
    effect = -special.ndtri([alpha, 1 - asked["power"]]).sum() * variance**0.5 * one_of(-1, 1)
    if case % 3 == 0:
        return asked | {"effect": float(effect)}
    top = rng.uniform(0.5, 5)
    return asked | {"mu1": float(1 + effect * top), "sigma": (float(top / span), top)}


def range_asn(test: Any) -> tuple[float, float]:
    """And its standard error."""
    gap = test.effect or test.mu1 - test.mu0
    points = [(x, s) for x in (0, gap) for s in np.geomspace(*test.sigma or (1, 1), 5)]
    sizes = [
        simulate(test, test.mu0 + x, [s, s], RUNS // 4, seed)[1]
        for seed, (x, s) in enumerate(points)
    ]
    return np.mean(sizes), np.sqrt(np.var(sizes, axis=1).mean() / np.size(sizes))


def measured(case: int) -> dict[str, Any]:
    """A figure that ends in `_se` is an excess, in standard errors, at the worst point tried."""
    asked = problem(case)
    start = time.process_time()
    with warnings.catch_warnings(record=True, action="always") as caught:
        test = seqlib_tools.design_ttest(**asked)
    found = {"case": case, "looks": len(test.sizes), "last": test.sizes[-1][0]}
    found |= {"seconds": time.process_time() - start, "bands": max(map(len, test.table))}
    found["warnings"] = len(caught or [])

    low, top = test.sigma or (1, 1)
    sigmas = [low / 100, *np.geomspace(low, top, 4), 1.15 * top, 100 * top] if test.sigma else [1]
    tilts = [(1, 1), (1, 0.25), (0.25, 1)][: test.groups + (test.ratio != 1)]
    points = [s * np.array(tilt) for s in sigmas for tilt in tilts]
    runs = int(np.clip(300 / test.alpha, RUNS, 4 * RUNS)) * (1 if test.sigma else 4)
    levels = [
        simulate(test, test.mu0, each, runs, seed, overruled=not test.binding)[0].mean()
        for seed, each in enumerate(points)
    ]
    gap = test.effect or test.mu1 - test.mu0
    powers = [
        simulate(test, test.mu0 + gap * max(each.max() / top, 1), each, RUNS, seed)[0].mean()
        for seed, each in enumerate(points)
    ]
    found["least_level"] = min(levels) / test.alpha
    found["level_se"] = (max(levels) - test.alpha) / np.sqrt(test.alpha * (1 - test.alpha) / runs)
    found["beta_se"] = (test.power - min(powers)) / np.sqrt(test.power * (1 - test.power) / RUNS)

    asn, error = range_asn(test)
    same_looks = asked | {"looks": [n[0] for n in test.sizes], "spacing": "even"}
    excesses = []
    for name in RIVALS if test.method == "optimal" else []:
        with warnings.catch_warnings(record=True, action="always") as caught:
            rival = seqlib_tools.design_ttest(**same_looks | {"boundaries": name})
        if not caught:  # it has the power
            theirs, their_error = range_asn(rival)
            excesses.append((asn - theirs) / (np.hypot(error, their_error) + 1e-9))
    return found | {"asn": asn, "dearer_se": max(excesses, default=np.nan)}


if __name__ == "__main__":
    first, last = map(int, sys.argv[1:] or [0, CASES])
    rows = []
    for case in range(first, last):
        rows.append(measured(case))
        print({k: round(float(v), 2) for k, v in rows[-1].items()}, file=sys.stderr, flush=True)
    print(pd.DataFrame(rows).describe().loc[["min", "50%", "max"]].round(2).to_string())
