"""Turn a computed number into a choice, in a way that its last bits cannot change.

Processors round `exp`, `log` and matrix products differently, and so does a change of units. That
matters where a number is whole, or equal to another, in theory: log(1.44)/log(1.2) may come out on
either side of 2. Rounding to `DIGITS` first restores the tie, which a stated rule then settles.
"""

import math

import numpy as np

from .arrays import BoolArray, FloatArray, Values

# Far coarser than rounding error, and far finer than any difference that matters.
DIGITS = 9


def snapped(values: Values) -> FloatArray:
    """For numbers of about the order of 1, such as counts and logarithms of ratios."""
    return np.asarray(np.round(values, DIGITS))


def exceeds(value: Values, other: Values) -> BoolArray:
    """False at a tie."""
    return np.asarray(snapped(np.subtract(value, other)) > 0)


def ceil(value: Values) -> int:
    return math.ceil(snapped(value))


def floor(value: Values) -> int:
    return math.floor(snapped(value))


def significant(value: float, digits: int = DIGITS) -> float:
    """To so many significant digits. A half goes the same way, on whichever side of it it lies."""
    return float(f"{float(f'{value:.{DIGITS}g}'):.{digits}g}")
