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


def integer_argmin(cost: Callable[[int], float], start: int) -> int:
    """The n >= start that minimises a `cost` which falls and then rises."""
    cost = cache(cost)
    return first_true(lambda n: cost(n + 1) >= cost(n), start)


def integer_pair_argmin(cost: Callable[[tuple[int, int]], float], start: int) -> tuple[int, int]:
    """The same for two whole numbers, by minimising over each in turn."""
    pair = start, start
    while True:
        first = integer_argmin(lambda n: cost((n, pair[1])), start)  # noqa: B023
        second = integer_argmin(lambda n: cost((first, n)), start)  # noqa: B023
        if cost((first, second)) >= cost(pair):
            return pair
        pair = first, second
