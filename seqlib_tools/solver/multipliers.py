"""The search for the Lagrange multipliers at which a rule's error rates meet their targets.

An error rate falls about as its multiplier rises, so a rate that is too high by some factor calls
for a multiplier higher by about that factor. The rest damps and hastens this step. It affects how
soon the search ends, and never the truth of the lower bound, which holds at any multipliers.
"""

import numpy as np

from seqlib.core import FloatArray, floats

# A rate falls a little faster than its multiplier rises: as about this power of it.
ELASTICITY = 1.2
# A rate that stays on one side of its target gets a longer step, and one that overshoots a shorter.
HASTEN = 1.2
DAMP = 0.5
LEAST_GAIN = 0.05
MOST_GAIN = 3
# The fraction of the last move that is repeated, if the new one goes the same way.
MOMENTUM = 0.3
# Apportioning a step among neighbouring σ: the sweeps, the fraction of what is left that each makes
# up, and the most by which a multiplier may fall in one round.
SWEEPS = 14
RELAXATION = 0.7
LARGEST_FALL = 4


class MultiplierSearch:
    """`multipliers`, and the `least` that each may be, have a row for α and β, and a column a σ."""

    def __init__(self, multipliers: FloatArray, least: FloatArray) -> None:
        self.multipliers = np.maximum(multipliers, least)
        self._least = least
        self._gain = np.ones(self.multipliers.shape)
        self._last_excess: FloatArray = np.zeros(self.multipliers.shape)
        self._last_move: FloatArray = np.zeros(self.multipliers.shape)

    def move(self, excess: FloatArray, overlaps: FloatArray) -> None:
        """`excess` is the log of each rate over its target; `overlaps` is from `Solver`."""
        agreement = excess * self._last_excess
        self._gain *= np.select([agreement > 0, agreement < 0], [HASTEN, DAMP], 1)
        self._gain = self._gain.clip(LEAST_GAIN, MOST_GAIN)
        step = np.log(
            self._apportioned(self._gain * excess / ELASTICITY, overlaps) / self.multipliers
        )
        move = step + MOMENTUM * self._last_move * (step * self._last_move > 0)
        moved = np.maximum(self.multipliers * np.exp(move), self._least)
        # Rounded, so that another processor's last digit cannot grow from round to round.
        self.multipliers = np.exp(np.log(moved).round(4))
        self._last_excess = excess
        self._last_move = move

    def _apportioned(self, rise: FloatArray, overlaps: FloatArray) -> FloatArray:
        """The multipliers at which the log of the effective one at each σ has risen by so much.

        Neighbouring σ give nearly the same data, so a multiplier counts for little beside a larger
        one.
        """

        def effective(multipliers: FloatArray) -> FloatArray:
            return floats(np.einsum("ijk,ik->ij", overlaps, multipliers) + 1e-9)

        before = effective(self.multipliers)
        new = self.multipliers
        for _ in range(SWEEPS):
            now = effective(new)
            left = np.clip(rise - np.log(now / before), -1, 1)
            # A multiplier far below its neighbours' must jump to their order before it has any
            # effect.
            nearby = np.minimum(0.5 * now / (overlaps.sum(axis=2) + 1e-200), self.multipliers.max())
            new = new + RELAXATION * left * np.maximum(new, nearby * (left > 0))
            new = np.maximum(new, np.maximum(self._least, self.multipliers / LARGEST_FALL))
        return new
