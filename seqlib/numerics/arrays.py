"""The types of numbers and arrays. Public functions take any `ArrayLike`, and check it."""

from typing import Any, TypeAlias, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

FloatArray: TypeAlias = NDArray[np.floating[Any]]
IntArray: TypeAlias = NDArray[np.integer[Any]]
BoolArray: TypeAlias = NDArray[np.bool_]
# A number, or an array that broadcasts: rules and formulas serve both with the same code.
Values: TypeAlias = float | np.floating[Any] | FloatArray
# For a function that gives back the kind of values that it was given.
Same = TypeVar("Same", bound=Values)
# Likewise, the outcome of comparing them.
Flags: TypeAlias = bool | np.bool_ | BoolArray
Seed: TypeAlias = int | np.random.Generator | None


def floats(result: object) -> FloatArray:
    """State the type of a result that has lost it, as all of SciPy's have. Nothing is converted."""
    return cast(FloatArray, result)
