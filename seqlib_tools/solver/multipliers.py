"""The search for the prices of errors at which a rule's error rates meet their targets.

An error rate falls about as its price rises, so a rate that is too high by some factor calls for a
price higher by about that factor. The rest damps and hastens this step. It affects how soon the
search ends, and never the truth of the floor, which holds at any prices.
"""

import numpy as np

from seqlib.core import FloatArray, floats

# A rate falls a little faster than its price rises: as about this power of it.
ELASTICITY = 1.2
# A rate that stays on one side of its target gets a longer step, and one that overshoots a shorter.
HASTEN = 1.2
DAMP = 0.5
LEAST_GAIN = 0.05
MOST_GAIN = 3
# The share of the last move that is repeated, if the new one goes the same way.
MOMENTUM = 0.3
# Sharing out a step among neighbouring σ: the sweeps, the share of what is left that each makes up,
# and the most by which a price may fall in one round.
SWEEPS = 14
RELAXATION = 0.7
LARGEST_FALL = 4


class PriceSearch:
    """`prices`, and the `least` that each may be, have a row for α and β, and a column a σ."""

    def __init__(self, prices: FloatArray, least: FloatArray) -> None:
        self.prices = np.maximum(prices, least)
        self._least = least
        self._gain = np.ones(self.prices.shape)
        self._last_excess: FloatArray = np.zeros(self.prices.shape)
        self._last_move: FloatArray = np.zeros(self.prices.shape)

    def move(self, excess: FloatArray, overlaps: FloatArray) -> None:
        """`excess` is the log of each rate over its target; `overlaps` is from `Solver`."""
        turn = excess * self._last_excess
        self._gain *= np.select([turn > 0, turn < 0], [HASTEN, DAMP], 1)
        self._gain = self._gain.clip(LEAST_GAIN, MOST_GAIN)
        step = np.log(self._shared_out(self._gain * excess / ELASTICITY, overlaps) / self.prices)
        move = step + MOMENTUM * self._last_move * (step * self._last_move > 0)
        moved = np.maximum(self.prices * np.exp(move), self._least)
        # Rounded, so that another processor's last digit cannot grow from round to round.
        self.prices = np.exp(np.log(moved).round(4))
        self._last_excess = excess
        self._last_move = move

    def _shared_out(self, rise: FloatArray, overlaps: FloatArray) -> FloatArray:
        """The prices at which the log of the price that each σ feels has risen by so much.

        Neighbouring σ give nearly the same data, so a price counts for little beside a larger one.
        """

        def felt(prices: FloatArray) -> FloatArray:
            return floats(np.einsum("ijk,ik->ij", overlaps, prices) + 1e-9)

        before = felt(self.prices)
        new = self.prices
        for _ in range(SWEEPS):
            now = felt(new)
            left = np.clip(rise - np.log(now / before), -1, 1)
            # A price far below its neighbours' must jump to their order before it has any effect.
            nearby = np.minimum(0.5 * now / (overlaps.sum(axis=2) + 1e-200), self.prices.max())
            new = new + RELAXATION * left * np.maximum(new, nearby * (left > 0))
            new = np.maximum(new, np.maximum(self._least, self.prices / LARGEST_FALL))
        return new
