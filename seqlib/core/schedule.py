"""When a test looks at its data."""

import math
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Values, floats


class Schedule(NamedTuple):
    """At most `stages` looks, on multiples of `batch`, from the size `first` to the size `last`.

    A test `in_stages` says itself when it will look next; any other looks after every observation.
    It is `adaptive` if those sizes depend on the data. With `looks_back`, its first look also goes
    over the partial samples within the first stage. For unequal groups, `first` is a pair.
    """

    first: Values = 2
    last: float = math.inf
    batch: int = 1
    stages: float = math.inf
    in_stages: bool = False
    adaptive: bool = False
    looks_back: bool = False

    def round_up(self, n: Values) -> Values:
        return np.ceil(n / self.batch) * self.batch

    def nearest(self, n: Values) -> Values:
        """The nearest size at which a look can fall and give a variance."""
        # A half rounds up, on whichever side of it the processor's last digit falls.
        batches = np.maximum(np.floor(n / self.batch + 0.500001), math.ceil(2 / self.batch))
        return floats(np.minimum(batches * self.batch, self.last))

    def fits(self, allowed: "Schedule") -> bool:
        """Whether its looks fall on the batches of `allowed`, and within its cap."""
        return self.batch % allowed.batch == 0 and self.last <= allowed.last
