"""The conditions under which a problem's error rates must hold, and their populations."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..core.arguments import Values
from ..core.problem import Problem
from ..core.rule import Rule
from ..simulation.populations import Population


class Condition(NamedTuple):
    """A standard deviation and a shape of the data.

    For two groups, `sigma` is the root mean square of theirs. They are equal if `tilt` is 0, and
    otherwise as far apart as the range allows, with the first the larger if it is 1. `shape` is 0
    for the normal, k for the problem's kth noise, and −k for the mirror image of that.
    """

    sigma: float
    tilt: int = 0
    shape: int = 0

    def spread(self, problem: Problem) -> Values:
        if problem.groups == 1:
            return self.sigma
        if self.tilt == 0:
            return np.full(2, self.sigma)
        larger = min(problem.high**2, 2 * self.sigma**2 - problem.low**2)
        return np.sqrt([larger, 2 * self.sigma**2 - larger])[:: self.tilt]


def conditions_at(problem: Problem, sigmas: Iterable[float]) -> list[Condition]:
    """Every condition at these values of σ, but for those that symmetry makes repeats."""
    noises = range(1, len(problem.noise) + 1)
    if problem.groups == 2:
        kinds = [(0, 0), (1, 0), *((tilt, shape) for shape in noises for tilt in (0, 1, -1))]
    else:  # the far alternative under a noise is the near one under its mirror image
        kinds = [(0, shape) for shape in [0, *noises, *(-k for k in noises if problem.two_sided)]]

    def can_differ(sigma: float) -> bool:
        return not any(math.isclose(sigma, end) for end in (problem.low, problem.high))

    return [Condition(s, *kind) for s in sigmas for kind in kinds if not kind[0] or can_differ(s)]


def corners(problem: Problem) -> list[Condition]:
    """For two groups, one σ at each end of the range. The errors may peak there, in a kink."""
    middle = math.hypot(problem.low, problem.high) / math.sqrt(2)
    return [each for each in conditions_at(problem, [middle]) if each.tilt]


def population_at(test: Rule, mu: float, spread: Values) -> Population:
    """Normal data in which the tested quantity is `mu`.

    Two groups share it in proportion to their variances, which keeps the populations of two
    hypotheses as alike as they can be, and so suits importance sampling.
    """
    if test.group_count == 1:
        return Population(mu, spread)
    spread, weights = spread * np.ones(2), test.contrast_of(np.eye(2))
    shares = weights * (spread / spread.max()) ** 2
    return Population(mu * shares / (weights @ shares), spread)
