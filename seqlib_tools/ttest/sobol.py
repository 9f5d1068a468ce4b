"""Stages drawn from a scrambled Sobol sequence, which covers the cases more evenly than chance."""

import math

import numpy as np
from scipy import special, stats

from seqlib.core import FloatArray, IntArray, Values, floats
from seqlib.simulation.draws import Draws, Key

# A sum of squares is interpolated between its quantiles at these normal scores.
SCORES = np.linspace(-7, 7, 281)
BITS = 30
# So many points are drawn at a time.
BLOCK = 2**13


class SobolDraws(Draws):
    """For so many `stages` of so many `groups`, all of which every run must take."""

    def __init__(self, key: Key, stages: int, groups: int) -> None:
        super().__init__(key)
        self._shape = stages, 2, groups
        self._points: list[IntArray] | None = None

    def stage(
        self, runs: IntArray, size: Values, shape: tuple[int, ...]
    ) -> tuple[FloatArray, FloatArray]:
        if self._points is None:
            self._points = self._drawn(len(runs))
        means, squares = special.ndtri((self._points.pop(0) / 2**BITS).clip(1e-11))
        for group, df in enumerate(np.ravel(size) - 1):
            quantiles = special.chdtri(df, special.ndtr(-SCORES)) if df else 0 * SCORES
            squares[group] = _between(quantiles, squares[group])
        return means.T.reshape(-1, *shape) / np.sqrt(size), squares.T.reshape(-1, *shape)

    def _drawn(self, count: int) -> list[IntArray]:
        """Each stage's points, as whole numbers, which take half the memory."""
        sequence = stats.qmc.Sobol(math.prod(self._shape), bits=BITS, rng=self.rng)
        stages = [np.empty((*self._shape[1:], count), np.int32) for _ in range(self._shape[0])]
        for start in range(0, count, BLOCK):
            block = (sequence.random(BLOCK)[: count - start] * 2**BITS).T.reshape(*self._shape, -1)
            for points, more in zip(stages, block, strict=True):
                points[..., start : start + BLOCK] = more
        return list(stages)


def _between(values: FloatArray, scores: FloatArray) -> FloatArray:
    """`np.interp` without its search, since the scores are evenly spaced."""
    part, whole = np.modf((scores - SCORES[0]) / (SCORES[1] - SCORES[0]))
    below = whole.astype(int)
    return floats(values.take(below) + part * np.diff(values).take(below))
