"""Write a column of numbers to one number of decimals, each with its standard error beside it."""

import math
import re
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from seqlib.numerics import ties

# A column that would need more decimals than this, or larger numbers, has powers of ten.
MOST_DECIMALS = 6
LARGEST = 1e15
# A CSV file has so many more digits than the page.
FURTHER_DIGITS = 3
# With no format, a column has these significant digits, or more if its numbers need them.
USUAL_DIGITS = 4
# Past these, what is left of a number is taken for rounding error.
MOST_DIGITS = 10
PRECISION = re.compile(r"\.(\d+)([a-zA-Z%]?)$")


def values_of(column: pd.Series | pd.Index) -> list[Any]:
    """Dates and durations become the text that pandas shows."""
    values = column.tolist()
    if column.dtype.kind in "mM":
        texts = pd.Index(column).astype(str)
        return [None if is_gap(x) else text for x, text in zip(values, texts, strict=True)]
    if column.dtype == np.float32:  # or 0.1 would become 0.1000000015
        return [float(str(np.float32(value))) for value in values]
    return list(values)


def numbers_in(values: list[Any]) -> Any:
    numbers = np.array([x for x in values if isinstance(x, Real)], dtype=float)
    return numbers[np.isfinite(numbers)]


def is_gap(value: Any) -> bool:
    return bool(pd.api.types.is_scalar(value) and pd.isna(value))


def is_integer(value: Any) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def page_format(values: list[Any], spec: str, errors: list[Any] | None = None) -> str:
    """No `spec`, or one of significant digits such as ".4g", becomes one that suits the column."""
    significant = re.fullmatch(r"\.(\d+)g", spec or f".{USUAL_DIGITS}g")
    if not significant or any(isinstance(value, str) for value in values):
        return spec or f".{USUAL_DIGITS}g"
    numbers, spread = numbers_in(values), numbers_in(errors or [])
    found = _common_format(numbers, spread, int(significant[1]))
    if spec:
        return found
    if spread.any():
        return _showing_errors(found, values, errors or [])
    return _showing_differences(found, numbers)


def as_figures(
    values: list[Any], spec: str, errors: list[Any] | None, whole: str, error_spec: str
) -> list[str]:
    """Integers take the format `whole`. With no `error_spec`, the errors follow their figures."""
    spec = page_format(values, spec, errors)
    cells = [format(x, whole) if is_integer(x) else as_cell(x, spec) for x in values]
    if errors is None:
        return cells
    error_spec = error_spec or (".0e" if spec.endswith("e") else spec)
    # A simulated figure must not look exact, so its standard error is never rounded down to 0.
    decimals = re.fullmatch(r",?\.(\d+)f", error_spec)
    least = 10.0 ** -int(decimals[1]) if decimals else 0.0
    return [
        f"{cell} ± {as_cell(max(error, least), error_spec)}"
        if cell and not is_gap(error) and error > 0
        else cell
        for cell, error in zip(cells, errors, strict=True)
    ]


def in_full(values: list[Any], page: str) -> list[str]:
    """For a CSV file: plain numbers, with further digits than the page's format gives them."""
    found = PRECISION.search(page)
    precision, kind = (int(found[1]), found[2].lower()) if found else (6, page[-1:])
    if kind == "%":
        precision, kind = precision + 2, "f"
    numbers = numbers_in(values)
    if (precision, kind) == (0, "f") and (numbers == numbers.round()).all():
        return [as_cell(value, ".0f") for value in values]
    precision += FURTHER_DIGITS
    kind = kind if kind in ("e", "f") else "g"

    def written(value: Any) -> str:
        if isinstance(value, float):  # a half goes the same way, whatever its last bits are
            value = float(f"{value:.{precision + 3}{kind}}")
        return as_cell(value, f".{precision}{kind}")

    return [written(value) for value in values]


def as_cell(value: Any, spec: str) -> str:
    if is_gap(value):
        return ""
    if isinstance(value, Real) and not isinstance(value, Integral):
        text = format(float(value), spec)
        is_zero = not re.search("[1-9]|inf", text, re.IGNORECASE)
        return format(0.0, spec) if is_zero else text  # never −0.00
    return value if isinstance(value, str) else str(value)


def _common_format(numbers: Any, errors: Any, digits: int) -> str:
    sizes = abs(numbers[numbers != 0])
    if not len(sizes):
        return f".{_decimals(errors.max(), 2)}f" if errors.any() else ".0f"
    for_smallest = _decimals(sizes.min(), 2)
    if for_smallest > MOST_DECIMALS or sizes.max() >= LARGEST:
        return f".{max(digits - 2, 2)}e"
    if (numbers == numbers.round()).all() and not errors.any():
        return ".0f"
    if errors.any():  # the largest standard error shows two digits, and the smallest one
        errors = errors[errors > 0]
        decimals = max(_decimals(errors.max(), 2), _decimals(errors.min(), 1))
        return f".{min(decimals, _decimals(sizes.max(), digits + 1), MOST_DECIMALS)}f"
    return f".{max(_decimals(sizes.max(), digits), for_smallest)}f"


def _showing_errors(spec: str, values: list[Any], errors: list[Any]) -> str:
    """With enough digits to reach the first of each standard error."""
    pairs = [numbers_in([*pair]) for pair in zip(values, errors, strict=True)]
    pairs = [x for x in pairs if len(x) == 2 and x[1] > abs(x[0]) * 10.0**-MOST_DIGITS]
    if spec.endswith("e"):
        needed = [_power(abs(value)) - _power(error) for value, error in pairs if value]
    else:
        needed = [min(_decimals(error, 1), MOST_DIGITS) for _, error in pairs]
    return f".{max([int(spec[1:-1]), *needed])}{spec[-1]}"


def _showing_differences(spec: str, numbers: Any) -> str:
    """With enough digits to tell the numbers apart, and two of their range."""
    least, kind = int(spec[1:-1]), spec[-1]
    if not numbers.any():
        return spec
    most = MOST_DECIMALS if kind == "e" else _decimals(abs(numbers).max(), MOST_DIGITS)
    most = min(most, MOST_DECIMALS)

    def count(digits: int) -> int:
        return len({as_cell(each, f".{digits}{kind}") for each in numbers})

    distinct = count(most)
    if kind == "f" and distinct > 1 and (numbers != numbers.round()).any():
        least = max(least, min(_decimals(np.ptp(numbers), 2), most))
    enough = (digits for digits in range(least, most) if count(digits) >= distinct)
    return f".{next(enough, max(least, most))}{kind}"


def _power(size: float) -> int:
    return ties.floor(math.log10(size))


def _decimals(size: float, digits: int) -> int:
    """Those that show so many significant digits of a number."""
    return max(digits - 1 - _power(size), 0)
