"""What several rows show together: which columns hold numbers, and whether a row is a heading."""

import re
from collections.abc import Sequence

from .cells import is_gap, is_measurement, is_number, is_word, name_key, shape, text, value
from .rows import SAMPLE, Row

ID_HEADING = re.compile(r"id|name|sample|subject|site|run|no\.?|nr\.?|group|date|time|", re.I)
UNIT_OR_RULE = re.compile(r"[(\[]\D.*[)\]]|[-=_:]{3,}|")
DASHES = re.compile(r"[-–]+")


def has_names(row: Row, names: Sequence[str]) -> bool:
    return set(map(name_key, names)) <= set(map(name_key, row.cells))


def numeric_columns(rows: list[Row]) -> list[int]:
    rows = [row for row in rows[:SAMPLE] if row.has_data]
    numeric = []
    for column in range(max((row.width for row in rows), default=0)):
        cells = [cell for row in rows if not is_gap(cell := row.at(column))]
        if cells and 2 * sum(map(is_measurement, cells)) >= len(cells):
            numeric.append(column)
    return numeric


def describes_columns(row: Row, header: Row) -> bool:
    """Survey programs go on under the header, with a line that repeats a name or is JSON."""
    repeats_a_name = any(cell and cell == header.at(i) for i, cell in enumerate(row.cells))
    is_json = any(text(cell).startswith("{") for cell in row.cells)
    return (repeats_a_name or is_json) and not any(map(is_number, row.cells))


def is_units(row: Row) -> bool:
    """Whether a row holds only units in brackets, dashes for none, or a rule."""

    def fits(cell: str) -> bool:
        return bool(UNIT_OR_RULE.fullmatch(cell) or (row.width > 1 and DASHES.fullmatch(cell)))

    return bool(row.width) and all(fits(text(cell)) for cell in row.cells)


def may_be_header(first: Row, rest: list[Row]) -> bool:
    """Whether a file's first row, of numbers, is so unlike the rest that it may be their header."""
    columns = _numeric_in_both(first, rest)
    if not columns:
        return False
    label = text(first.at(0))
    if 0 not in columns and ID_HEADING.fullmatch(label):
        return all(row.at(0) not in ("", label) for row in rest)
    oddities = _oddities(first, rest, columns, fewest_values=2)
    if oddities + _whole_over_fractions(first, rest, columns) > 1:
        return True
    return _counts_the_columns(first, rest, columns, is_odd=oddities > 0)


def may_be_subheading(first: Row, rest: list[Row]) -> bool:
    """The same for the row under a header, where more evidence is needed."""
    columns = _numeric_in_both(first, rest)
    oddities = _oddities(first, rest, columns, fewest_values=3) if columns else 0
    return oddities > 0 and oddities + _whole_over_fractions(first, rest, columns) > 1


def _numeric_in_both(first: Row, rest: list[Row]) -> list[int]:
    return [i for i in numeric_columns(rest) if is_number(first.at(i))]


def _values(first: Row, rest: list[Row], column: int) -> tuple[float, list[float]]:
    """The first row's number in a column, and those below it that are not 0."""
    cells = [row.at(column) for row in [first, *rest]]
    top, *below = (value(cell, ".") or value(cell, ",") or 0 for cell in cells)
    return top, [each for each in below if each] or [top]


def _oddities(first: Row, rest: list[Row], columns: list[int], fewest_values: int) -> int:
    """One for a label unlike the others, and one for each number far outside its column's range."""
    label = text(first.at(0))
    shapes = {shape(row.at(0)) for row in rest}
    count = int(len(shapes) == 1 < len(rest) and is_word(label) and shape(label) not in shapes)
    for column in columns:
        top, below = _values(first, rest, column)
        spread = max(below) - min(below) if len(below) >= fewest_values else 0
        if max(min(below) - top, top - max(below)) > 4 * spread > 0:
            count += 1
    return count


def _whole_over_fractions(first: Row, rest: list[Row], columns: list[int]) -> int:
    """In how many columns a whole number stands over numbers that are mostly not whole."""

    def is_so(column: int) -> bool:
        _, below = _values(first, rest, column)
        fractions = sum(each % 1 > 0 for each in below)
        return text(first.at(column)).isdecimal() and 3 * fractions > 2 * len(below)

    return sum(map(is_so, columns))


def _counts_the_columns(first: Row, rest: list[Row], columns: list[int], is_odd: bool) -> bool:
    """Whether the row runs 0, 1, 2, as pandas numbers nameless columns, or through some years."""
    names = [text(first.at(i)) for i in columns]
    start = int(names[0]) if names[0].isdecimal() else -1
    if names != [str(start + i) for i in range(len(names))]:
        return False
    # pandas also writes every digit of the values.
    has_all_digits = start == 0 and all(len(text(row.at(columns[0]))) > 12 for row in rest[:3])
    is_a_run = len(names) > 1 and (0 not in columns or start >= 1900)
    is_zero_or_year = start == 0 or 1900 <= start <= 2100
    return is_a_run or has_all_digits or (is_odd and is_zero_or_year)
