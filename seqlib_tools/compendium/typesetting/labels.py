"""The labels of a table's rows and columns as text, in which those that differ stay different."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from . import characters, digits

# A label, such as a level or a cost, is written in full if these decimals suffice.
MOST_DECIMALS = 8
# Any other number gets these significant digits, or as many more as tell it from the rest.
DIGITS_ON_A_PAGE = 3
DIGITS_IN_A_NAME = 10
ALL_DIGITS = 17


def levels(index: pd.Index) -> list[pd.Index]:
    return [index.get_level_values(i) for i in range(index.nlevels)]


def row_levels(index: pd.Index) -> list[pd.Index]:
    """An unnamed index of 0, 1, 2 and so on labels nothing."""
    is_counting = index.dtype.kind in "iu" and list(index) == list(range(len(index)))
    return [] if index.names == [None] and is_counting else levels(index)


def aligned(level: pd.Index) -> list[str]:
    """For the rows on a page, where numbers have one number of decimals."""
    values = _values(level)
    numbers = digits.numbers_in(values)
    exact = [
        f".{decimals}f"
        for decimals in range(MOST_DECIMALS + 1)
        if (abs(numbers) < digits.LARGEST).all()
        and np.allclose(numbers.round(decimals), numbers, rtol=1e-12, atol=0)
    ]
    rounded = (digits.page_format(values, f".{n}g") for n in range(DIGITS_ON_A_PAGE, ALL_DIGITS))
    return _texts(level, [*exact[:1], *rounded])


def shortest(level: pd.Index, gap: str | None = None) -> list[str]:
    """For the heading of a column, and for the CSV file."""
    return _texts(level, [f".{n}g" for n in range(DIGITS_IN_A_NAME, ALL_DIGITS)], gap)


def names_of(columns: pd.Index) -> list[str]:
    """Each column as the CSV file names it, such as "p=2, alpha=0.05"."""
    parts = [_in_names(level) for level in levels(columns)]
    names = [", ".join(each) for each in zip(*parts, strict=True)]
    return told_apart(names, columns.tolist())


def _in_names(level: pd.Index) -> list[str]:
    def named(value: Any, text: str) -> str:
        if isinstance(value, str):
            return text
        if level.name is not None:
            return f"{level.name}={text}"
        is_whole = isinstance(value, float) and text.lstrip("-").isdigit()
        return f"{text}.0" if is_whole else text

    return [named(*each) for each in zip(level, shortest(level), strict=True)]


def told_apart(
    texts: Sequence[str], values: Sequence[Any], look: Callable[[str], str] = str
) -> list[str]:
    """Where different values would look the same, each is spelt out as Python would write it."""
    looks = [look(text) for text in texts]
    meanings = Counter(seen for seen, _ in set(zip(looks, map(_identity, values), strict=True)))
    return [
        ascii(value).replace("  ", r" \x20") if meanings[seen] > 1 else text
        for text, seen, value in zip(texts, looks, values, strict=True)
    ]


def as_seen(text: str) -> str:
    """What is left of it in LaTeX, which tells fewer texts apart than a browser does."""
    return " ".join(characters.escaped(text).split())


def _texts(level: pd.Index, formats: Iterable[str], gap: str | None = None) -> list[str]:
    """In the first of the formats that tells its numbers apart."""
    given, values = level.tolist(), _values(level)
    places = [i for i, value in enumerate(given) if isinstance(value, Real) and pd.notna(value)]
    count = len({given[i] for i in places})
    for spec in formats:
        texts = [digits.as_cell(value, spec) for value in values]
        if len({texts[i] for i in places}) >= count:
            break
    for place, value in enumerate(given):
        if digits.is_gap(value):
            texts[place] = str(value).replace("nan", "NaN") if gap is None else gap
    return told_apart(texts, given)


def _values(level: pd.Index) -> list[Any]:
    """With 0 for rounding error."""
    values = digits.values_of(level)
    largest = abs(digits.numbers_in(values)).max(initial=0)
    return [0.0 if _is_residue(value, largest) else value for value in values]


def _is_residue(value: Any, largest: float) -> bool:
    """What a subtraction leaves in place of 0, as in arange(-0.3, 0.15, 0.1), has few bits."""
    is_tiny = isinstance(value, float) and abs(value) < 1e-12 * largest
    return is_tiny and (math.frexp(value)[0] * 2**16).is_integer()


def _identity(value: Any) -> Any:
    """Numbers that are equal are one label, and so are all gaps."""
    if digits.is_gap(value):
        return None
    return value if isinstance(value, Real) else repr(value)
