"""Measure `Result.adjusted` by calling it on simulated experiments, for docs/performance.md."""

import sys
import time
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
from scipy import stats

import seqlib
import seqlib_tools

RUNS = int(sys.argv[1]) if sys.argv[1:] else 1200
STANDARD: dict[str, Any] = {"mu0": 0, "mu1": 0.5, "sigma": (0.5, 2)}
TWO: dict[str, Any] = {"groups": 2, "two_sided": True, "batch": 10, "max_n": 600}


def experiment(test: seqlib.Procedure, groups: int, seed: int) -> list[float]:
    """At a mean and standard deviations drawn from across the range."""
    rng = np.random.default_rng(seed)
    mu, sigmas = rng.choice([0, 0.25, 0.5]), rng.choice([0.5, 1, 2], 2)
    samples = [rng.normal(mean, sd, 20_000) for mean, sd in zip([mu, 0], sigmas, strict=True)]
    result, start = test.run(*samples[:groups]), time.perf_counter()
    found, seconds = result.adjusted(seed=seed), time.perf_counter() - start
    used = [x[:n] for x, n in zip(samples, np.ravel(result.n), strict=False)]
    plain = stats.ttest_ind(*used, equal_var=False) if groups == 2 else stats.ttest_1samp(*used, 0)
    width = (found.high - found.low) / np.ptp(plain.confidence_interval())
    return [found.low < mu < found.high, found.estimate < mu, width, seconds]


if __name__ == "__main__":
    print("| test | coverage | estimate too low | median width ÷ t interval's | slowest, s |")
    print("|---|--:|--:|--:|--:|")
    for name, options in [("profile SPRT", {}), ("three-stage", {}), ("profile SPRT", TWO)]:
        test, groups = (
            seqlib_tools.plan(**STANDARD, **options, procedures=name).test[0],
            options.get("groups", 1),
        )
        with ProcessPoolExecutor() as pool:
            rows = np.array(list(pool.map(experiment, [test] * RUNS, [groups] * RUNS, range(RUNS))))
        proportions = " | ".join(f"{x.mean():.3f} ± {stats.sem(x):.3f}" for x in rows.T[:2])
        label = name + ", two groups" * (groups == 2)
        print(
            f"| {label} | {proportions} | {np.median(rows[:, 2]):.2f} | {rows[:, 3].max():.1f} |",
            flush=True,
        )
