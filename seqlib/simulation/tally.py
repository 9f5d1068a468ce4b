"""Count how simulated runs ended, and turn the counts into a row of estimates."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core import FloatArray, Rule
from .step_runs import Ended


@dataclass(frozen=True)
class Tally:
    """Counts over runs: rejections, each sample size met, and for staged tests each last stage."""

    rejected: int
    undecided: int
    looks: float
    sizes: FloatArray
    counts: NDArray[np.number[Any]]
    stages: FloatArray

    @classmethod
    def total(cls, parts: list["Tally"]) -> "Tally":
        sizes, where = np.unique(np.concatenate([p.sizes for p in parts]), return_inverse=True)
        stages = np.zeros(max(len(p.stages) for p in parts))
        for part in parts:
            stages[: len(part.stages)] += part.stages
        return cls(
            sum(p.rejected for p in parts),
            sum(p.undecided for p in parts),
            sum(p.looks for p in parts),
            sizes,
            np.bincount(where, np.concatenate([p.counts for p in parts])),
            stages,
        )

    def summary(self, seed: int, noisy: bool = False) -> dict[str, Any]:
        runs = int(self.counts.sum())
        asn = (self.sizes * self.counts).sum() / runs
        variance = ((self.sizes - asn) ** 2 * self.counts).sum() / (runs - 1)
        median, p90 = self.sizes[np.searchsorted(self.counts.cumsum(), [0.5 * runs, 0.9 * runs])]

        def proportion(name: str, hits: float) -> dict[str, float]:
            p = hits / runs
            return {name: p, f"{name}_se": np.sqrt(p * (1 - p) / runs)}

        row: dict[str, Any] = proportion("reject", self.rejected)
        row |= {"asn": asn, "asn_se": np.sqrt(variance / runs), "n_median": int(median)}
        row |= {"n_p90": int(p90), "n_max": int(self.sizes[-1]), "looks": self.looks / runs}
        for stage, hits in enumerate(self.stages, start=1):
            row |= proportion(f"stage_{stage}", hits)
        if noisy:
            row["undecided"] = self.undecided / runs
        return row | {"method": "simulation", "replications": runs, "seed": seed}


def count_ends(test: Rule, ends: Iterator[Ended], size: int) -> Tally:
    sizes = np.empty(size)
    stages = []
    done = rejected = undecided = 0
    for ended in ends:
        batch = len(ended.reject)
        sizes[done : done + batch] = ended.sizes
        done += batch
        rejected += int(np.count_nonzero(ended.reject))
        undecided += 0 if ended.undecided is None else int(ended.undecided.sum())
        stages.append(batch)
    if test.look_schedule.in_stages:
        looks = float(np.dot(stages, np.arange(1, len(stages) + 1)))
    else:
        looks = float((sizes / test.sampled_groups.count - (test.look_schedule.first - 1)).sum())
        stages = []
    return Tally(
        rejected, undecided, looks, *np.unique(sizes, return_counts=True), np.array(stages)
    )
