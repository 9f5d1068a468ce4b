"""Step 7: keep the one regular block of data, and skip, doubt or refuse what breaks its pattern."""

import re
from itertools import pairwise, takewhile
from statistics import mode

from .account import Account, FileFault, Skipped, skip_or_keep
from .cells import is_gap, is_measurement, is_number, is_word, shape, text
from .patterns import is_units, numeric_columns
from .rows import SAMPLE, Row
from .table import Columns, Table


def data_rows(table: Table, chosen: Columns, account: Account) -> list[Row]:
    """The rows that hold an observation, or a gap, of the chosen columns."""
    columns = sorted({i for column in chosen.values for i in table.block_of(column)})
    rules = [r for r in table.rows if re.match(r"[-=_]{3}", text(r.at(0))) and is_units(r)]
    rows = account.without(table.rows, rules, Skipped.RULE)
    # Labels further left still belong to the row, even across an empty column.
    beside = takewhile(lambda r: all(c == "" for c in r.cells[: columns[-1] + 1]), reversed(rows))
    rows = account.without(rows, [row for row in beside if row.width], Skipped.BESIDE)
    rows = account.without(rows, _footnotes(rows, table), Skipped.FOOTNOTE)
    if table.sep:
        _check_widths(rows, table, chosen.values, account)
    elif len(columns) == 1:
        rows = _with_gaps(rows, account)
    if any(row.width > columns[-1] + 1 and not table.name(row.width - 1) for row in rows):
        account.notes.append("cells beside the table not used")
    account.warn_of((row for row in rows if row.hidden), "hidden in the sheet, yet read")
    account.warn_of(_titles(rows), "this may be the title of another table, yet was read as a gap")
    for column in chosen.by_name:
        _check_neighbours(table, column, [*chosen.values, chosen.group], account)
    return rows


def _check_neighbours(table: Table, column: int, used: list[int | None], account: Account) -> None:
    """A name may stand over several columns, as it does over replicates in merged cells."""

    def is_stray(i: int) -> bool:
        cells = [row.at(i) for row in table.rows[:SAMPLE]]
        return i not in used and not table.name(i) and any(map(is_number, cells))

    # A first column without a name holds the rows' labels.
    left = list(takewhile(is_stray, range(column - 1, 0, -1)))
    left = [] if left and table.name(left[-1] - 1) else left
    if strays := left + list(takewhile(is_stray, range(column + 1, table.width))):
        account.warn(
            "the numbers beside {name}, in the unnamed columns {strays}, were left out; move them "
            "into it if they belong there, or give {columns=column}.",
            name=table.label(column),
            strays=sorted(strays),
            column=column,
        )


def _titles(rows: list[Row]) -> list[Row]:
    """Rows with only a first cell, which breaks the pattern of the labels in that column."""
    shapes = [shape(row.at(0)) for row in rows[:SAMPLE] if row.width > 1]
    if len(set(shapes)) == len(shapes):
        return []
    return [r for r in rows if r.width == 1 and is_word(r.at(0)) and shape(r.at(0)) not in shapes]


def _footnotes(rows: list[Row], table: Table) -> list[Row]:
    """Last rows with only words in the first cell, which cannot be a name without its value."""
    data = [row for row in rows[:SAMPLE] if row.has_data]
    if table.width < 2 or not data:
        return []
    has_numbered_ids = all(re.search(r"\d", text(row.at(0))) for row in data)

    def is_prose(row: Row) -> bool:
        if table.sep == " ":
            return len(row.cells) > 1 and all(map(is_word, row.cells)) and has_numbered_ids
        return row.width == 1 and is_word(row.at(0)) and " " in text(row.at(0))

    tail = list(takewhile(is_prose, reversed(rows)))[::-1]
    if not tail or len(tail) == len(rows):
        return []
    is_apart = tail[0].line > rows[-len(tail) - 1].next_line
    is_bare = bool(table.sep) and len(tail[0].cells) == 1
    return tail if is_apart or is_bare or (has_numbered_ids and table.sep != " ") else []


def _check_widths(rows: list[Row], table: Table, chosen: list[int], account: Account) -> None:
    if not rows:
        return
    width = len(table.names) or mode(len(row.cells) for row in rows[:SAMPLE])
    numeric = numeric_columns([row for row in rows[:SAMPLE] if len(row.cells) <= width] or rows)
    numeric = [i for i in numeric if i < width]
    for row in rows:
        if row.width <= width or row.line in account.kept:
            continue
        # A stray separator pushes a number past the end, or into a column of text.
        extra = takewhile(lambda cell: cell != "", row.cells[width:])
        pushed = [row.at(i) for i in range(1, width) if i not in numeric and i - 1 in numeric]
        if any(map(is_measurement, [*extra, *pushed])):
            raise FileFault(
                "line {line} has {cells} cells where {width} are due; mend the line, or {mend}. If "
                "all are like it, give {sep=}, or {header=} with the line of the column names "
                "(False for none).",
                line=row.line,
                cells=row.width,
                width=width,
                mend=skip_or_keep([row.line]),
            )
    if table.sep == " ":
        _check_short([row for row in rows if row.has_data], numeric, account.kept)
    due = max([*numeric, *chosen]) + 1
    usual = mode(len(row.cells) for row in rows[:SAMPLE])
    short = [row for row in rows if len(row.cells) < min(due, usual) and not is_gap(row.at(0))]
    account.warn_of(short, "fewer cells than the other lines, so the last were read as missing")


def _check_short(rows: list[Row], numeric: list[int], kept: set[int]) -> None:
    """Between spaces, nothing shows which cell of a short line is missing."""
    for row in rows:
        if numeric and len(row.cells) <= numeric[-1] and row.line not in kept:
            raise FileFault(
                "line {line} has {cells} cells where {width} are due, and any may be the missing "
                "one; write NA there, or {mend}.",
                line=row.line,
                cells=len(row.cells),
                width=numeric[-1] + 1,
                mend=skip_or_keep([row.line]),
            )


def _with_gaps(rows: list[Row], account: Account) -> list[Row]:
    """In a sheet with one column, an empty row between two values is a missing one."""
    skipped = account.skipped_lines
    filled = rows[:1]
    for before, row in pairwise(rows):
        filled += [Row(n, []) for n in range(before.next_line, row.line) if n not in skipped]
        filled.append(row)
    return filled
