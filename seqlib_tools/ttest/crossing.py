"""A standardised normal statistic from look to look: Armitage, McPherson and Rowe's recursion."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from seqlib.numerics import ties
from seqlib.numerics.arrays import FloatArray, Values
from seqlib.numerics.quadrature import panels

FARTHEST = 8.5


@dataclass(frozen=True)
class Continuing:
    """The runs that have continued past a look with this `information`: nodes, and their masses."""

    z: Values = 0.0
    masses: Values = 1.0
    information: float = 0.0

    def above(self, point: Values, information: float) -> float:
        """The chance of being among them, and above `point` at the next look."""
        centre, sd = self._next(information)
        return float(np.sum(self.masses * special.ndtr((centre - point) / sd)))

    def within(self, intervals: FloatArray, information: float, following: float) -> "Continuing":
        """Those that pass the next look too. The look after has information `following`."""
        centre, sd = self._next(information)
        width = max(2.5 * min(sd, np.sqrt(following / information - 1)), 0.15)
        ends = np.clip(intervals, -FARTHEST, FARTHEST)
        rules = [panels(np.linspace(a, b, ties.floor((b - a) / width) + 2), 6) for a, b in ends]
        z, weights = np.concatenate(rules, axis=1)
        density = np.exp(-(((z[:, None] - centre) / sd) ** 2) / 2) / (sd * np.sqrt(2 * np.pi))
        return Continuing(z, weights * (density * self.masses).sum(axis=1), information)

    def _next(self, information: float) -> tuple[Values, float]:
        fraction = self.information / information
        return self.z * fraction**0.5, (1 - fraction) ** 0.5


def continuing(lower: Values, upper: Values, two_sided: bool) -> FloatArray:
    """The intervals between the boundaries; for two sides, with their mirror image."""
    return np.array([(lower, upper), (-upper, -lower)] if two_sided else [(lower, upper)])
