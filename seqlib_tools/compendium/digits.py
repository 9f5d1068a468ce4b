"""Write a column of numbers to one number of decimals, each with its standard error beside it."""

import math
import re
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from seqlib.numerics import ties

# A column that would need more decimals than this is written with powers of ten.
MOST_DECIMALS = 6
# A row's label, such as a level or a cost, is exact if these decimals suffice.
MOST_LABEL_DECIMALS = 8
ROUNDED_LABEL = ".3g"


def as_labels(values: list[Any]) -> list[str]:
    numbers = _numbers(values)
    for decimals in range(MOST_LABEL_DECIMALS + 1):
        if np.allclose(numbers.round(decimals), numbers, rtol=1e-12, atol=0):
            return as_figures(values, f".{decimals}f")
    return as_figures(values, ROUNDED_LABEL)


def as_figures(values: list[Any], spec: str, errors: list[Any] | None = None) -> list[str]:
    """A `spec` of significant digits, such as ".4g", becomes decimals that suit the column."""
    significant = re.fullmatch(r"\.(\d+)g", spec)
    if significant and not any(isinstance(value, str) for value in values):
        spec = _common_spec(_numbers(values), _numbers(errors or []), int(significant[1]))
    cells = [_cell(value, spec) for value in values]
    if errors is None:
        return cells
    error_spec = ".0e" if spec.endswith("e") else spec
    # A simulated figure must not look exact, so its standard error is never rounded down to 0.
    decimals = re.fullmatch(r"\.(\d+)f", spec)
    least = 10.0 ** -int(decimals[1]) if decimals else 0.0
    return [
        f"{cell} ± {_cell(max(error, least), error_spec)}" if error > 0 else cell
        for cell, error in zip(cells, errors, strict=True)
    ]


def _common_spec(numbers: Any, errors: Any, digits: int) -> str:
    sizes = abs(numbers[numbers != 0])
    if not len(sizes) or ((numbers == numbers.round()).all() and not errors.any()):
        return ".0f"
    for_smallest = _decimals(sizes.min(), 2)
    if for_smallest > MOST_DECIMALS:
        return ".2e"
    if errors.any():  # the largest standard error shows two digits, and the smallest one
        errors = errors[errors > 0]
        decimals = max(_decimals(errors.max(), 2), _decimals(errors.min(), 1))
        return f".{min(decimals, _decimals(sizes.max(), digits + 1), MOST_DECIMALS)}f"
    return f".{max(_decimals(sizes.max(), digits), for_smallest)}f"


def _decimals(size: float, digits: int) -> int:
    """Those that show so many significant digits of a number."""
    return max(digits - 1 - ties.floor(math.log10(size)), 0)


def _numbers(values: list[Any]) -> Any:
    numbers = np.array([x for x in values if isinstance(x, Real)], dtype=float)
    return numbers[np.isfinite(numbers)]


def _cell(value: Any, spec: str) -> str:
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if isinstance(value, Real) and not isinstance(value, Integral):
        return format(value, "z" + spec if spec.startswith(".") else spec)
    return value if isinstance(value, str) else str(value)
