"""What the tests of mu0 against a stated mu1 have in common."""

import math
from dataclasses import dataclass

from ..core import arguments
from ..core.procedure import Procedure
from ..core.result import Result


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
    def _gap(self) -> float:
        return self.mu1 - self.mu0

    @property
    def _midpoint(self) -> float:
        return self.mu0 + self._gap / 2

    def _remarks(self, result: Result) -> list[str]:
        if result._decided or result.n < 2 or result._used._tied():
            return []
        return remark_if_hopeless(math.sqrt(result._used.variance), self._gap)
