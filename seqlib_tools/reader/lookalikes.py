"""Lines that hold the name of a column, and yet are no header: settings, and rows of data."""

from .cells import is_number, is_word, name_key
from .numbered import may_be_header
from .patterns import describes_columns, has_names, is_units, numeric_columns
from .rows import Row


def is_setting(row: Row, below: list[Row], names: list[str]) -> bool:
    """Whether another header comes between this row and the data."""
    numeric = numeric_columns(below) or list(range(max((r.width for r in below), default=0)))
    data = [i for i, each in enumerate(below) if each.has_data and not _heads(each, numeric)]
    # One row with a number may be a further setting; two begin a table.
    for i, lower in enumerate(below[: data[1]] if data[1:] else below):
        if is_units(lower) or not _heads(lower, numeric):
            continue
        is_apart = lower.line > row.next_line + i or bool(data and data[0] < i)
        is_rival = (is_apart and _filled(lower) > 1) or has_names(lower, names)
        is_fuller = _filled(lower) > _filled(row) and not lower.has_data
        if is_fuller or (is_rival and not describes_columns(lower, row)):
            return True
    return False


def is_data(row: Row, above: list[Row], below: list[Row], names: list[str]) -> bool:
    """A header has words over the numbers. Only the first row of a table may do without them."""
    numeric = numeric_columns(below)
    if _heads(row, numeric):
        return False
    is_apart = not above or row.line > above[-1].next_line
    fullest = max(map(_filled, above), default=0)
    if not (numeric or row.has_data):  # a new sheet's header, or a row that waits for its value
        return not is_apart and any(each.has_data for each in above) and _filled(row) < fullest
    if _filled(row) <= fullest:
        return not (is_apart and may_be_header(row, below))
    if may_be_header(row, below) or any(is_word(row.at(i)) for i in numeric):
        return False
    # A small whole number may be a position that merely occurs among the data.
    is_position = all(name.isdecimal() and int(name) < row.width for name in names)
    numbers = {name_key(cell) for cell in row.cells if is_number(cell)}
    return is_position or not numbers <= set(map(name_key, names))


def _filled(row: Row) -> int:
    """How many columns a row could name. The first often has no name."""
    return 1 + sum(cell != "" for cell in row.cells[1:])


def _heads(row: Row, numeric: list[int]) -> bool:
    cells = [row.at(i) for i in numeric]
    return sum(map(is_word, cells)) >= max(sum(map(is_number, cells)), 1)
