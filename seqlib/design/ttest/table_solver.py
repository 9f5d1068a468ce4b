"""The solver, held to what a table of p-values can say."""

from typing import Any

import numpy as np

from ...core import FloatArray
from ...solver.induction import Solver, share_above, threshold
from ...solver.state_grid import Layer, Model


class TableSolver(Solver):
    """A rule rejects only what the t-test at `levels[0]` would, or at its first look `levels[1]`.

    It accepts early only what that test would not reject; without `futility`, nothing. All the rows
    between two `edges`, which are values of log s, act alike.
    """

    def __init__(
        self,
        model: Model,
        looks: list[int],
        levels: tuple[float, float],
        futility: bool,
        edges: Any,
    ) -> None:
        super().__init__(model, looks)
        self.level, self.first_level = levels
        self.futility = futility
        self.bands = {n: _bands(layer, edges) for n, layer in self.at.items()}

    def least_prices(self, weights: FloatArray) -> FloatArray:
        """At less than this, no rejection is worth putting off for a stage."""
        stage = weights * (self.charged[1] - self.charged[0])
        return super().least_prices(weights) + np.outer([0.2, 0], stage)

    def decide(
        self, layer: Layer, reject: FloatArray, accept: FloatArray, go_on: FloatArray
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        unless_accepting = np.minimum(reject, go_on)
        value = np.minimum(accept, unless_accepting)
        bands = self.bands[layer.n]
        reject, accept, go_on = (np.tensordot(bands, cost, 1) for cost in (reject, accept, go_on))
        lower = -threshold(layer, accept, np.minimum(reject, go_on), -1)
        upper = threshold(layer, reject, np.minimum(accept, go_on), 1)
        if layer.n < self.looks[-1]:
            most = layer.u_of(self.level) if self.futility else -np.inf
            value += share_above(layer, most) * (unless_accepting - value)
            # Where the Bayes rule would accept beyond that, it must choose between the other two.
            upper = np.where(lower > most, threshold(layer, reject, go_on, 1), upper)
            lower = np.minimum(lower, most)
        laxest = layer.u_of(self.first_level if layer.n == self.looks[0] else 0.95 * self.level)
        upper = np.maximum(upper, laxest)
        if layer.n == self.looks[0] and len(upper) > 1:
            # It is the ordinary test at the least σ, and below any σ at which it is that.
            is_ordinary = (upper <= laxest) & (lower >= layer.u_of(self.level))
            upper[: np.flatnonzero(is_ordinary).max(initial=0) + 1] = laxest
        return upper if layer.n == self.looks[-1] else np.minimum(lower, upper), upper, value

    def share_beyond(self, layer: Layer, boundary: FloatArray) -> FloatArray:
        return np.tensordot(self.bands[layer.n].T, share_above(layer, boundary), 1)


def _bands(layer: Layer, edges: FloatArray) -> FloatArray:
    """The share of each row that falls between each two edges, or beyond the first or last."""
    z = np.clip((edges[:, None] - layer.rows) / (layer.unit * layer.stride), -1, 1)
    return np.diff(0.5 + z - z * abs(z) / 2, axis=0, prepend=0, append=1)
