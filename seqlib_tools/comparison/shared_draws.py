"""Random numbers by which each run meets the same observations, whichever rule it is put through.

Observation i of run r has a fixed place in a grid. The grid is cut into tiles, each with a stream
of its own, and a tile is drawn only when a run reaches it. So a few long runs cost little.
"""

from typing import Any

import numpy as np

from seqlib.core import FloatArray, IntArray, Values, floats
from seqlib.simulation.draws import Draws, Key, NoiseDraws

# A tile holds so many observations of so many runs: enough to repay the seeding of its stream.
BLOCK = 128
RUNS_A_TILE = 32
# The first few blocks are kept for the next rule. Later ones are drawn again, to bound the memory.
KEPT_BLOCKS = 4


class SharedDraws(Draws):
    """The observations of `count` runs. Call `restart` before each rule."""

    def __init__(self, key: Key, count: int, shape: tuple[int, ...], noise: Any) -> None:
        super().__init__(key)
        self.is_normal = noise is None
        self._key = key
        self._source = Draws(key) if noise is None else NoiseDraws(key, noise)
        self._taken = np.zeros((count, *shape))
        # Each kept block has a slot, and the later ones take turns in one more.
        tiles = -(-count // RUNS_A_TILE)
        self._slots = np.empty((KEPT_BLOCKS + 1, BLOCK, tiles * RUNS_A_TILE, *shape))
        self._block_held = np.full((KEPT_BLOCKS + 1, tiles), -1)

    def restart(self) -> None:
        self._taken[:] = 0

    def values(
        self, runs: IntArray, taken: float, steps: int, shape: tuple[int, ...]
    ) -> FloatArray:
        start = int(taken)
        return np.concatenate([self._read(runs, *each) for each in _blocks(start, start + steps)])

    def resume(self, runs: IntArray, taken: Values) -> None:
        self._taken[runs] = taken

    def stage(
        self, runs: IntArray, size: Values, shape: tuple[int, ...]
    ) -> tuple[FloatArray, FloatArray]:
        start = self._taken[runs]
        end = start + size
        # Sums about each stage's first value keep ties exact, which discrete noise has.
        origin, total, squares = np.zeros((3, *start.shape))
        for low, high in _blocks(int(start.min()), int(end.max())):
            overlaps = (start < high) & (end > low)
            some = np.flatnonzero(overlaps.reshape(len(runs), -1).any(axis=1))
            x = self._read(runs[some], low, high)
            places = np.arange(low, high).reshape(-1, *[1] * start.ndim)
            origin[some] += (x * (places == start[some])).sum(axis=0)
            x -= origin[some]
            x *= (places >= start[some]) & (places < end[some])
            total[some] += x.sum(axis=0)
            squares[some] += (x * x).sum(axis=0)
        return origin + total / size, np.maximum(squares - total**2 / size, 0)

    def _read(self, runs: IntArray, low: int, high: int) -> FloatArray:
        """A copy of the observations from `low` up to `high`, which lie in one block."""
        block, offset = divmod(low, BLOCK)
        grid = self._slots[min(block, KEPT_BLOCKS)]
        held = self._block_held[min(block, KEPT_BLOCKS)]
        tiles = runs // RUNS_A_TILE
        for tile in np.unique(tiles[held[tiles] != block]).tolist():
            self._source.rng = Draws((*self._key, block, tile)).rng
            own = np.arange(tile * RUNS_A_TILE, (tile + 1) * RUNS_A_TILE)
            grid[:, own[0] : own[-1] + 1] = self._source.values(own, 0, BLOCK, grid.shape[2:])
            held[tile] = block
        return floats(grid[offset : offset + high - low].take(runs, axis=1))


def _blocks(start: int, end: int) -> list[tuple[int, int]]:
    """The stretch from `start` up to `end`, cut where one block meets the next."""
    edges = range(start - start % BLOCK, end, BLOCK)
    return [(max(edge, start), min(edge + BLOCK, end)) for edge in edges]
