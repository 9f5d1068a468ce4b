"""The conditions under which a problem's error rates must hold, and their populations."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from seqlib.core import TWO, Values

from .problem import Problem


class Condition(NamedTuple):
    """A standard deviation and a shape of the data.

    For two groups, `sigma` and `tilt` give each its own, as in `Groups.sigmas`. `shape` is 0
    for the normal, k for the problem's kth noise, and −k for the mirror image of that. If it
    `is_outside` the problem's range, only the type I error matters there.
    """

    sigma: float
    tilt: int = 0
    shape: int = 0
    is_outside: bool = False

    def group_sigmas(self, problem: Problem) -> Values:
        span = (self.sigma / 100, math.inf) if self.is_outside else (problem.low, problem.high)
        return problem.sampled_groups.sigmas(self.sigma, self.tilt, *span)


def conditions_at(problem: Problem, sigmas: Iterable[float]) -> list[Condition]:
    """Every condition at these values of σ, but for those that symmetry makes repeats."""
    noises = range(1, len(problem.noise) + 1)
    if problem.groups == 2:
        kinds = [(0, 0), (1, 0), *((tilt, shape) for shape in noises for tilt in TWO.tilts)]
    else:  # the far alternative under a noise is the near one under its mirror image
        kinds = [(0, shape) for shape in [0, *noises, *(-k for k in noises if problem.two_sided)]]

    def can_differ(sigma: float) -> bool:
        return not any(math.isclose(sigma, end) for end in (problem.low, problem.high))

    return [Condition(s, *kind) for s in sigmas for kind in kinds if not kind[0] or can_differ(s)]


def corners(problem: Problem) -> list[Condition]:
    """For two groups, one σ at each end of the range. The errors may peak there, in a kink."""
    middle = math.hypot(problem.low, problem.high) / math.sqrt(2)
    return [each for each in conditions_at(problem, [middle]) if each.tilt]
