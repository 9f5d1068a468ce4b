"""What the tests of mu0 against a stated mu1 have in common."""

import math
from dataclasses import dataclass

from ..core import arguments
from ..core.trail import Trail
from .procedure import Procedure


def remark_if_hopeless(sigma: float, gap: float) -> list[str]:
    # Each observation brings a log likelihood ratio of about gap²/2σ², and about 3 is needed.
    digits = math.log10(6) + 2 * (math.log10(sigma) - math.log10(abs(gap)))
    if digits < 6:
        return []
    return [
        "Beside this spread the hypotheses are so close that telling them apart takes on the "
        f"order of 1e{digits:.0f} observations."
    ]


@dataclass(frozen=True, kw_only=True)
class SeparatedTest(Procedure):
    mu0: float
    mu1: float

    def __post_init__(self) -> None:
        arguments.hypotheses(self.mu0, self.mu1)

    @property
    def mean_gap(self) -> float:
        return self.mu1 - self.mu0

    @property
    def mid_mean(self) -> float:
        return self.mu0 + self.mean_gap / 2

    def remarks_on(self, trail: Trail) -> list[str]:
        if trail.decided or trail.least_count < 2 or trail.used.tied():
            return []
        return remark_if_hopeless(math.sqrt(trail.used.variance), self.mean_gap)
