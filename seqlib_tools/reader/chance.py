"""How often honest observations would look odd by chance. Each doubt about a row rests on this."""

import math
from collections import Counter
from collections.abc import Iterable

# A row is doubted if the odds against chance are at least these.
ODDS = 400


def last_place(x: float) -> float:
    """The unit of a number's last digit: 0.01 for 5.12, and 1 for 500."""
    digits, _, exponent = f"{x:.12g}".partition("e")
    return 10.0 ** max(min(int(exponent or 0) - len(digits.partition(".")[2]), 0), -300)


class Values:
    """A growing sample, with the running figures by which a further value is judged."""

    def __init__(self, values: Iterable[float] = ()) -> None:
        self.all: list[float] = []
        self.counts: Counter[float] = Counter()
        self.mean = self._squares = 0.0
        self.low, self.high = math.inf, -math.inf
        self.unit = 1.0
        for x in values:
            self.add(x)

    def add(self, x: float) -> None:
        self.all.append(x)
        if x not in self.counts:
            self.unit = min(self.unit, last_place(x))
            self.low, self.high = min(self.low, x), max(self.high, x)
        self.counts[x] += 1
        step = x - self.mean
        self.mean += step / self.n
        self._squares += step * (x - self.mean)

    @property
    def n(self) -> int:
        return len(self.all)

    @property
    def sd(self) -> float:
        return math.sqrt(self._squares / max(self.n - 1, 1))

    def distance(self, x: float) -> float:
        """From the mean, in standard deviations. Ties make those no smaller than the last place."""
        return min(abs(x - self.mean) / max(self.sd, self.unit), 1e50)

    def chance_of(self, x: float) -> float:
        """That a further observation is this one, to its last digit. The tails are heavy."""
        unit = last_place(x)
        tails = min(self.n - 1, 3)
        density = 0.4 * (1 + self.distance(x) ** 2 / tails) ** (-(tails + 1) / 2)
        chance = density * unit / max(self.sd, self.unit)
        if unit < self.unit:  # no other has so many digits
            chance *= max(0.5**self.n, 1e-6)
        if x in self.counts:  # some values recur more than their digits suggest
            chance = max(chance, 1 / len(self.counts) - 0.9 / self.n, (self.counts[x] - 1) / self.n)
        return min(max(chance, 1e-15), 1)
