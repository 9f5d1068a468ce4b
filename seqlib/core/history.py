"""How far a rule got along one experiment's observations, and what it decided."""

from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cached_property
from typing import Any

import numpy as np

from ..numerics.arrays import FloatArray
from .moments import Moments, VectorMoments


class Decision(StrEnum):
    """What to do about the null hypothesis. Each member equals its text.

    Parameters
    ----------
    value : {"reject", "accept", "continue"}
        The first two are said of H0.

    Examples
    --------
    >>> from seqlib import Decision
    >>> Decision("reject") == "reject"
    True
    """

    REJECT = "reject"
    ACCEPT = "accept"
    CONTINUE = "continue"


@dataclass(frozen=True, eq=False)
class History:
    """The record of one run: the `values` used from each group, and the moments at each look.

    For a rule with memory, `memories` has what it remembered at each of those looks.
    """

    decision: Decision
    values: list[FloatArray]
    looked: Moments | None
    first: Moments | None
    memories: tuple[Any, ...] = ()

    @property
    def decided(self) -> bool:
        return self.decision != Decision.CONTINUE

    @property
    def least_count(self) -> int:
        return min(map(len, self.values))

    def sample_at(self, look: int) -> Moments:
        """What the rule was given at one of its looks."""
        assert self.looked is not None
        stage = np.broadcast_to(self.looked.stage, len(self.looked.mean))[look]
        memory = self.memories[look] if self.memories else None
        return replace(self.looked.at(look), stage=int(stage), memory=memory)

    @cached_property
    def used(self) -> Moments:
        """The moments of all the values used."""
        return moments_of(self.values)


def moments_of(values: list[FloatArray]) -> Moments:
    """Of each group's values, which may be none."""
    groups = [_moments(x) for x in values]
    return groups[0] if len(groups) == 1 else Moments.stacked(groups)


def _moments(x: FloatArray) -> Moments:
    if x.ndim == 1:
        return Moments.of(x) if len(x) else Moments(0.0, 0.0, 0.0)
    p = x.shape[1]
    return VectorMoments.of(x) if len(x) else VectorMoments(0.0, np.zeros(p), np.zeros((p, p)))
