"""Whether a row of numbers is a heading: of years, of doses, or as pandas numbers its columns."""

import math
import re

from .cells import Cell, is_number, is_word, shape, text, value
from .chance import ODDS, Values
from .patterns import numeric_columns
from .rows import Row

LABELS_HEADING = re.compile(r"id|name|sample|subject|site|run|no\.?|nr\.?|group|date|time|", re.I)
YEARS = range(1900, 2101)


def may_be_header(first: Row, rest: list[Row]) -> bool:
    """For a file's first row, where more is suspect than further down."""
    columns = _numeric_in_both(first, rest)
    if not columns:
        return False
    label = text(first.at(0))
    if 0 not in columns and LABELS_HEADING.fullmatch(label):
        return all(row.at(0) not in ("", label) for row in rest)
    start = _start_of_count(first, columns)
    if start == 0 or start in YEARS or (start == 1 and columns[1:]):
        below = [row.at(i) for row in rest for i in columns if is_number(row.at(i))]
        # A program that writes 0 beside 2.0 has not written a value. A sheet stores both alike.
        has_marks = all(not re.fullmatch(r"[-+]?\d+", text(cell)) for cell in below)
        chance = math.prod(sample.chance_of(x) for _, x, sample in _samples(first, rest, columns))
        if has_marks or chance < 1 / ODDS:
            return True
    return may_be_heading(first, rest)


def may_be_heading(first: Row, rest: list[Row]) -> bool:
    """It takes two signs, since one outlier or one round number is only an observation."""
    columns = _numeric_in_both(first, rest)
    if columns[1:] and _start_of_count(first, columns) in YEARS:
        return not any(text(row.at(i)) == text(first.at(i)) for row in rest for i in columns)
    label = text(first.at(0))
    shapes = {shape(row.at(0)) for row in rest}
    is_odd = len(shapes) == 1 and len(rest) > 2 and is_word(label) and shape(label) not in shapes
    chances = [0.01] if is_odd else []
    for cell, x, below in _samples(first, rest, columns):
        if max(below.low - x, x - below.high) > 4 * (below.high - below.low) > 0:
            chances.append(below.distance(x) ** -min(below.n - 1, 3))
        if (
            x
            and text(cell).isdecimal()
            and 3 * sum(each % 1 > 0 for each in below.all) > 2 * below.n
        ):
            chances.append(below.unit)
    return len(chances) > 1 and math.prod(chances) < 0.3 / ODDS


def _numeric_in_both(first: Row, rest: list[Row]) -> list[int]:
    return [i for i in numeric_columns(rest) if is_number(first.at(i))]


def _samples(first: Row, rest: list[Row], columns: list[int]) -> list[tuple[Cell, float, Values]]:
    """For each column with two numbers below the first row's: that cell, its number, and those."""
    cells = [[row.at(i) for row in [first, *rest] if is_number(row.at(i))] for i in columns]
    numbers = [[value(cell, ".") or value(cell, ",") or 0 for cell in each] for each in cells]
    both = zip(cells, numbers, strict=True)
    return [(each[0], x, Values(below)) for each, (x, *below) in both if len(below) > 1]


def _start_of_count(first: Row, columns: list[int]) -> int:
    """The first of the row's numbers if they count up by one, and otherwise -1."""
    names = [text(first.at(i)) for i in columns]
    start = int(names[0]) if re.fullmatch(r"\d{1,4}", names[0]) else -1
    return start if names == [str(start + i) for i in range(len(names))] else -1
