"""Searches over whole numbers, which SciPy lacks."""

from collections.abc import Callable
from functools import cache


def first_true(holds: Callable[[int], bool], start: int) -> int:
    """The least n >= start at which `holds`, given that it then holds for good."""
    below, above = start - 1, start
    while not holds(above):
        if above > 10**15:
            raise ValueError("No sample size up to 1e15 is enough; move the hypotheses apart.")
        below, above = above, 2 * above
    while above - below > 1:
        middle = (below + above) // 2
        below, above = (below, middle) if holds(middle) else (middle, above)
    return above


def valley(cost: Callable[[int], float], start: int) -> int:
    """The n >= start that minimises a `cost` which falls and then rises."""
    cost = cache(cost)
    return first_true(lambda n: cost(n + 1) >= cost(n), start)
