"""The base of a user's own rule for two independent groups."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core import TWO, Moments, Schedule, arguments
from ..core.moments import DeferredMoments
from .procedure import Procedure, run_groups


@dataclass(frozen=True, kw_only=True)
class TwoSampleProcedure(Procedure):
    """A test of the first group's mean minus the second's that decides for itself when to stop.

    It is written as a `Procedure` is, but a sample's `n`, `mean` and `ss` end in an axis with an
    entry for each group. `first_look`, `next_look` and `last_look` give one size for both groups,
    or a pair. Without `next_look`, each look follows one more observation from each group.

    Parameters
    ----------
    **fields
        Those of the subclass. Its `mu0` and `mu1` are differences of the means.

    Examples
    --------
    >>> from seqlib import Look, TwoSampleProcedure
    >>> class ThreeErrors(TwoSampleProcedure):
    ...     first_look = (2, 3)
    ...
    ...     def look(self, sample, first):
    ...         difference = sample.mean[..., 0] - sample.mean[..., 1]
    ...         t = difference / (sample.variance / sample.n).sum(axis=-1) ** 0.5
    ...         return Look.between(t, -3, 3)
    >>> ThreeErrors().run([3.0, 5.0, 4.0, 4.5], [1.0, 2.0, 1.5, 1.0, 2.0]).n
    (3, 4)
    """

    sampled_groups = TWO
    run = run_groups  # type: ignore[assignment]

    @property
    def look_schedule(self) -> Schedule:
        first = self._pair("first_look", self.first_look)
        schedule = self.schedule_between(max(first), float(np.max(self.last_look)))
        if first[0] == first[1]:
            return schedule
        return schedule._replace(first=np.array(first, dtype=float), batch=1, in_stages=True)

    def as_seen(self, sample: Moments) -> Moments:
        if np.shape(sample.n)[-1:] == (2,):
            return sample
        n = sample.n * np.ones(2)
        return DeferredMoments(
            n, lambda: sample.mean, lambda: sample.ss, sample.stage, sample.memory
        )

    @staticmethod
    def _pair(name: str, sizes: Any) -> list[int]:
        if np.shape(sizes) not in [(), (2,)]:
            raise ValueError(f"{name}={sizes!r} must be one size for both groups, or a pair.")
        return [arguments.count(name, size, 1) for size in np.broadcast_to(sizes, 2).tolist()]
