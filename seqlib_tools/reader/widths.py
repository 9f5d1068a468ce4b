"""In a text file, a line with a cell too many or too few may have its values in other columns."""

import re
from itertools import takewhile
from statistics import mode

from .account import Account, FileFault, lines_text
from .cells import is_measurement, is_word, text
from .patterns import numeric_columns
from .rows import SAMPLE, Row
from .table import Table


def check_widths(rows: list[Row], table: Table, chosen: list[int], account: Account) -> None:
    counts = [len(row.cells) for row in rows[:SAMPLE]]
    usual = mode(counts)
    width = len(table.names) or usual
    regular = [row for row in rows[:SAMPLE] if len(row.cells) <= width]
    most = min(usual, width) if width in counts else usual
    fractional = _with_fractions(regular, max(chosen)) if table.sep == "," else set()

    def is_split(row: Row) -> bool:
        return len(row.cells) > most and any(_is_split(row, i) for i in fractional)

    numeric = numeric_columns([row for row in regular if not is_split(row)] or rows)
    numeric = [i for i in numeric if i < width]

    def is_long(row: Row) -> bool:
        is_over = len(row.cells) > max(most, width) or row.width > width
        if is_split(row) and is_over and row.width <= width:
            return True
        return (is_over or is_split(row)) and _is_pushed(row, width, numeric)

    long = list(filter(is_long, rows))
    if lines := account.unkept(long):
        raise FileFault(
            "line {line} has {cells} cells where {width} are due{more}; mend that, or give {skip} "
            "to leave out, or {keep} to use as it is. If all are like it, give {sep=}, or "
            "{header=} with the line of the column names (False for none).",
            line=lines[0],
            cells=next(len(row.cells) for row in long if row.line == lines[0]),
            width=min(most, width),
            more=f", and too many are also in {lines_text(lines[1:])}" if lines[1:] else "",
            skip=account.options.also("skip", lines),
            keep=account.options.also("keep", lines),
        )
    last = max([*numeric, *chosen])
    # Between spaces nothing marks an empty cell, however many lines lack one.
    due = max(usual, last + 1 if numeric else 0) if table.sep == " " else usual
    short = [row for row in rows if len(row.cells) < due and _may_have_slid(row, numeric, last)]
    account.refuse(short, "too few cells, and any may be the missing one (write NA for it)")


def _is_pushed(row: Row, width: int, numeric: list[int]) -> bool:
    """A stray separator pushes a number past the end, or into a column of text."""
    extra = takewhile(lambda cell: cell != "", row.cells[width:])
    in_text = (row.at(i + 1) for i in numeric if i + 1 not in numeric)
    return any(map(is_measurement, [*extra, *in_text]))


def _with_fractions(rows: list[Row], last: int) -> set[int]:
    return {i for row in rows for i, c in enumerate(row.cells[: last + 1]) if "." in text(c)}


def _is_split(row: Row, column: int) -> bool:
    """Whether a decimal comma may have made two cells of one."""
    return bool(re.fullmatch(r"[-+−]?\d+,\d+", f"{row.at(column)},{row.at(column + 1)}"))


def _may_have_slid(row: Row, numeric: list[int], last: int) -> bool:
    """Not if it has its last number, or ends in a word that stands in a column of text."""
    if not row.has_data or not (row.at(last) == "" or is_word(row.at(last))):
        return False
    return not is_word(row.cells[-1]) or len(row.cells) - 1 in numeric
