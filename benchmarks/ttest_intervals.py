"""The group-sequential t-test's interval and its false alarms, for docs/performance.md."""

import sys
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
from scipy import stats

from seqlib_tools import GroupSequentialTTest, design_ttest

LEVELS = (0.8, 0.9, 0.95)
DESIGNS: dict[str, dict[str, Any]] = {
    "two groups, two sides": {
        "mu1": 110,
        "sigma": (50, 110),
        "groups": 2,
        "looks": [5, 10, 15, 20],
    },
    "one side, wide range": {"mu1": 0.5, "sigma": (0.5, 2), "two_sided": False},
    "tiny looks": {"mu1": 2, "sigma": (0.5, 1.2), "looks": 3},
}
# The words of the remarks that are about the verdict, and not about the data.
ON_THE_VERDICT = "ordinary t-test"


def samples(test: GroupSequentialTTest, mean: float, sigma: float, seed: int) -> list[Any]:
    rng = np.random.default_rng(seed)
    return [rng.normal(m, sigma, n) for m, n in zip([mean, 0], test.sizes[-1], strict=False)]


def coverage(test: GroupSequentialTTest, mean: float, sigma: float, runs: int) -> Any:
    """At each of the LEVELS."""

    def covers(data: list[Any]) -> list[bool]:
        result = test.run(*data)
        used = [x[:n] for x, n in zip(data, np.ravel(result.n), strict=True)]
        if test.groups == 1:
            plain = stats.ttest_1samp(*used, mean)
        else:
            plain = stats.ttest_ind(used[0] - mean, used[1], equal_var=False)
        # The interval holds the ordinary one, and is slow, so it is found only where that misses.
        return [plain.pvalue > 1 - level or holds(*result.interval(level)) for level in LEVELS]

    def holds(low: float, high: float) -> bool:
        return low < mean < high

    return np.mean([covers(samples(test, mean, sigma, seed)) for seed in range(runs)], axis=0)


def warned(test: GroupSequentialTTest, mean: float, sigma: float, runs: int) -> float:
    """The fraction of studies that see a warning about their data at some look."""

    def is_warned(data: list[Any]) -> bool:
        for size in test.sizes:
            result = test.run(*(x[:n] for x, n in zip(data, size, strict=True)))
            if any(ON_THE_VERDICT not in each for each in result.remarks):
                return True
            if result.decision != "continue":
                break
        return False

    return float(np.mean([is_warned(samples(test, mean, sigma, seed)) for seed in range(runs)]))


def measured(test: GroupSequentialTTest, mean: float, sigma: float, runs: int) -> list[float]:
    return [*coverage(test, mean, sigma, runs), warned(test, mean, sigma, runs // 5)]


if __name__ == "__main__":
    runs = int(sys.argv[1]) if sys.argv[1:] else 5000
    print("| design | least coverage at 80% | at 90% | at 95% | most studies warned |")
    print("|---|--:|--:|--:|--:|")
    for name, asked in DESIGNS.items():
        test = design_ttest(**asked)
        low, top = asked["sigma"]
        points = [
            (part * asked["mu1"], sigma)
            for part in (0, 0.1, 1, 1.5)
            for sigma in (low, (low * top) ** 0.5, top)
        ]
        with ProcessPoolExecutor() as pool:
            jobs = [pool.submit(measured, test, *point, runs) for point in points]
            rows = np.array([job.result() for job in jobs])
        cells = [*rows[:, :3].min(axis=0), rows[:, 3].max()]
        print(f"| {name} | {' | '.join(f'{x:.3f}' for x in cells)} |", flush=True)
