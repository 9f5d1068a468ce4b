"""Whether a row of numbers is a heading: of years, of doses, or as pandas numbers its columns."""

import math
import re

from .cells import Cell, either_value, is_number, is_word, kind, shape, text
from .chance import ODDS, Values
from .patterns import numeric_columns
from .rows import Row

LABELS_HEADING = re.compile(r"id|name|sample|subject|site|run|no\.?|nr\.?|group|date|time|", re.I)
# The chance of an odd label, or that an outlier looks like a year.
RARE = 0.03


def may_be_header(first: Row, rest: list[Row]) -> bool:
    """For a file's first row, where more is suspect than further down."""
    columns = _numeric_in_both(first, rest)
    if not columns:
        return False
    label = text(first.at(0))
    if 0 not in columns and LABELS_HEADING.fullmatch(label):
        return all(row.at(0) not in ("", label) for row in rest)
    start = _start_of_count(first, columns)
    if start == 0 or is_year(str(start)) or (start == 1 and columns[1:]):
        samples = _samples(first, rest, columns)
        chance = math.prod(below.chance_of(x) * below.unit for _, x, below in samples)
        is_far = start != 1 and chance < 2 / ODDS
        if is_far or _are_fractions([row.at(i) for row in rest for i in columns]):
            return True
    return may_be_heading(first, rest)


def _are_fractions(cells: list[Cell]) -> bool:
    """A program that writes 0 beside 2.0 has not written a value. A sheet stores 2.0 as 2."""
    numbers = list(filter(is_number, cells))
    whole = [cell for cell in numbers if re.fullmatch(r"[-+]?\d+", text(cell))]
    return not whole or (isinstance(whole[0], float) and 2 * len(whole) < len(numbers))


def may_be_heading(first: Row, rest: list[Row]) -> bool:
    """It takes two signs, since one outlier or one round number is only an observation."""
    columns = _numeric_in_both(first, rest)
    if columns[1:] and is_year(str(_start_of_count(first, columns))):
        return not any(text(row.at(i)) == text(first.at(i)) for row in rest for i in columns)
    signs = [RARE] * _has_odd_label(first, rest)
    outliers: list[float] = []
    against = 1.0
    for cell, x, below in _samples(first, rest, columns):
        is_whole = text(cell).isdecimal()
        is_round = is_whole and x and 3 * sum(each % 1 > 0 for each in below.all) > 2 * below.n
        is_far = below.sd and below.distance(x) > 4
        if is_round:
            signs.append(below.unit)
        if is_far:
            chance = below.distance(x) ** -min(below.n - 1, 3)
            # A subject that is extreme in one column tends to be so in all, which is one sign.
            (signs if is_whole and chance < 0.1 / ODDS else outliers).append(chance)
            signs += [RARE] * is_year(cell)
        # A heading is odd in every column, and among many columns some are odd by chance.
        against *= 1 if is_round or is_far else 5
    signs += sorted(outliers)[:1]
    return len(signs) > 1 and math.prod(signs) * against < 0.3 / ODDS


def _has_odd_label(first: Row, rest: list[Row]) -> bool:
    label, *others = (text(row.at(0)) for row in [first, *rest])
    kinds, shapes = set(map(kind, others)), set(map(shape, others))
    by_kind = len(kinds) == 1 and kind(label) not in kinds
    by_shape = len(shapes) == 1 and len(others) > 2 and shape(label) not in shapes
    return is_word(label) and (by_kind or by_shape)


def is_year(cell: Cell) -> bool:
    return bool(re.fullmatch(r"(19|20)\d\d", text(cell)))


def _numeric_in_both(first: Row, rest: list[Row]) -> list[int]:
    return [i for i in numeric_columns(rest) if is_number(first.at(i))]


def _samples(first: Row, rest: list[Row], columns: list[int]) -> list[tuple[Cell, float, Values]]:
    """For each column with two numbers below the first row's: that cell, its number, and those."""
    cells = [[row.at(i) for row in [first, *rest] if is_number(row.at(i))] for i in columns]
    numbers = [[either_value(cell) or 0 for cell in each] for each in cells]
    both = zip(cells, numbers, strict=True)
    return [(each[0], x, Values(below)) for each, (x, *below) in both if len(below) > 1]


def _start_of_count(first: Row, columns: list[int]) -> int:
    """The first of the row's numbers if they count up by one, and otherwise -1."""
    names = [text(first.at(i)) for i in columns]
    start = int(names[0]) if re.fullmatch(r"\d{1,4}", names[0]) else -1
    return start if names == [str(start + i) for i in range(len(names))] else -1
