"""A standardised normal statistic from look to look: Armitage, McPherson and Rowe's recursion."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from .quadrature import panels

FARTHEST = 8.5


@dataclass(frozen=True)
class Going:
    """The runs that have gone on past a look with this `information`: nodes, and their chances."""

    z: Any = 0.0
    chances: Any = 1.0
    information: float = 0.0

    def above(self, point: float, information: float) -> float:
        """The chance of being among them, and above `point` at the next look."""
        centre, sd = self._next(information)
        return float(np.sum(self.chances * special.ndtr((centre - point) / sd)))

    def within(self, intervals: Any, information: float, following: float) -> "Going":
        """Those that go on past the next look too. The look after has information `following`."""
        centre, sd = self._next(information)
        width = max(2.5 * min(sd, np.sqrt(following / information - 1)), 0.15)
        ends = np.clip(intervals, -FARTHEST, FARTHEST)
        rules = [panels(np.linspace(a, b, int((b - a) / width) + 2), 6) for a, b in ends]
        z, weights = np.concatenate(rules, axis=1)
        density = np.exp(-(((z[:, None] - centre) / sd) ** 2) / 2) / (sd * np.sqrt(2 * np.pi))
        return Going(z, weights * (density * self.chances).sum(axis=1), information)

    def _next(self, information: float) -> tuple[Any, float]:
        share = self.information / information
        return self.z * share**0.5, (1 - share) ** 0.5


def continuing(lower: Any, upper: Any, two_sided: bool) -> Any:
    """The intervals between the boundaries; for two sides, with their mirror image."""
    return np.array([(lower, upper), (-upper, -lower)][: 1 + two_sided])


def normal_score(t: Any, df: Any) -> Any:
    return -np.sign(t) * special.ndtri(np.maximum(special.stdtr(df, -abs(t)), 1e-300))
