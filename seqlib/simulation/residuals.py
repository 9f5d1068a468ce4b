"""A pilot's own residuals as the shape of simulated data."""

from typing import Any

import numpy as np

from ..core import FloatArray, Moments, floats
from ..core.observations import Data, observations

# Two values would give the same coin toss, whatever they were.
FEWEST = 3


class Residuals:
    """Values to draw from with replacement, in the manner of a `scipy.stats` distribution."""

    def __init__(self, values: Data) -> None:
        self.values = observations(values, "omit", name="noise").values
        if len(self.values) < np.size(np.asarray(values, dtype=object)):
            raise ValueError("noise has missing values; drop them, as with dropna().")
        if len(self.values) < FEWEST or Moments.of(self.values).tied():
            raise ValueError(
                f"noise={self.values.tolist()!r:.60} shows no shape; give at least {FEWEST} "
                "residuals that are not all equal, or a scipy.stats distribution."
            )

    def mean(self) -> float:
        return float(self.values.mean())

    def std(self) -> float:
        return float(self.values.std())

    def rvs(self, size: Any, random_state: np.random.Generator) -> FloatArray:
        return floats(self.values[random_state.integers(len(self.values), size=size)])
