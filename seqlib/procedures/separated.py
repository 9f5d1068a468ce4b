"""What the tests of mu0 against a stated mu1 have in common."""

import math
from dataclasses import dataclass

from ..core import arguments
from ..core.procedure import Procedure
from ..core.result import Result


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
        # Each observation brings a log likelihood ratio of about gap²/2σ², and about 3 is needed.
        digits = math.log10(6 * result._used.variance) - 2 * math.log10(abs(self._gap))
        if digits < 6:
            return []
        return [
            "Beside this spread the hypotheses are so close that telling them apart takes on "
            f"the order of 1e{digits:.0f} observations."
        ]
