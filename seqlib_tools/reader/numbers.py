"""Step 8: turn a column's cells into numbers, with the decimal mark that the file bears out."""

import math
import re
from itertools import compress

import numpy as np

from seqlib.numerics.arrays import FloatArray

from .account import Account, FileFault, lines_text
from .cells import Cell, Uncalculated, is_gap, text, value
from .marks import SUMMARY
from .options import Options
from .rows import SAMPLE, Row
from .table import Table

MOST_CODES = 8


def chosen_numbers(
    table: Table, rows: list[Row], columns: list[int], options: Options
) -> list[FloatArray]:
    found = [_column_numbers(table, rows, column, options) for column in columns]
    unread = [
        (row, column, decimal)
        for column, (numbers, decimal) in zip(columns, found, strict=True)
        for row in compress(rows, np.isinf(numbers))
    ]
    if unread:
        raise _refusal(table, unread, options)
    return [numbers for numbers, _ in found]


def _column_numbers(
    table: Table, rows: list[Row], column: int, options: Options
) -> tuple[FloatArray, str]:
    """Infinity stands for a cell that is no finite number. The decimal mark is given too."""
    missing = options.missing
    words = {code.casefold() for code in missing if isinstance(code, str)}
    codes = {value(code, ".") if isinstance(code, str) else code for code in missing} - {None}
    present = [row for row in rows if not words or text(row.at(column)).casefold() not in words]
    decimal = options.decimal or _decimal_mark(table, present, column)
    numbers = []
    for row in rows:
        cell = row.at(column)
        if isinstance(cell, Uncalculated):
            raise FileFault(
                "{place} holds a formula without its result; open the file in a spreadsheet "
                "program, recalculate and save it.",
                place=_place(table, row, column),
            )
        is_missing = is_gap(cell) or (words and text(cell).casefold() in words)
        number = math.nan if is_missing else value(cell, decimal)
        numbers.append(math.inf if number is None else math.nan if number in codes else number)
    return np.array(numbers, dtype=float), decimal


def _refusal(table: Table, unread: list[tuple[Row, int, str]], options: Options) -> FileFault:
    """Its advice covers every such cell."""
    row, column, decimal = unread[0]
    lines = sorted({each.line for each, *_ in unread})
    codes = [*options.missing, *dict.fromkeys(text(each.at(i)) for each, i, _ in unread)]
    fault = "{place}: {cell!r:.60} is not a finite number with {decimal=decimal}"
    fault += ", and such cells are in {where}; " if lines[1:] else "; "
    if SUMMARY.fullmatch(text(row.at(column))):
        fault += "give {footer=line} if a summary begins there."
    elif len(codes) > MOST_CODES or any(len(str(code)) > 60 for code in codes):
        fault += "correct them, or give {skip=} with those that are not data."
    else:
        fault += "correct that, or give {missing=codes} for a gap, or {skip} if it is not data."
    return FileFault(
        fault,
        place=_place(table, row, column),
        cell=row.at(column),
        decimal=decimal,
        where=lines_text(lines),
        line=row.line,
        codes=codes if codes[1:] else codes[0],
        skip=options.also("skip", lines),
    )


def report_unused_codes(
    rows: list[Row], columns: list[int], options: Options, account: Account
) -> None:
    """A list of codes may hold spare ones, so that is only noted; if all are, it is warned of."""
    cells = {row.at(i) for row in rows for i in columns} if options.missing else set()
    held: set[Cell | None] = {text(cell).casefold() for cell in cells}
    held |= {value(cell, mark) for cell in cells for mark in ".,"} - {None}

    def is_used(code: Cell) -> bool:
        return text(code).casefold() in held or value(code, ".") in held

    unused = [code for code in options.missing if not is_used(code)]
    if unused and unused == options.missing:
        account.warn("{missing=codes} matched no value; check how gaps are marked.", codes=unused)
    elif unused:
        account.notes.append(f"no value had the code {' or '.join(map(text, unused))} for a gap")


def _place(table: Table, row: Row, column: int) -> str:
    place = f"line {row.line}, column {table.label(column)}"
    if table.sep:
        return place
    from openpyxl.utils import get_column_letter

    return f"cell {get_column_letter(table.position(column) + 1)}{row.line}, {place}"


def _votes(cells: list[Cell]) -> list[str]:
    """The decimal mark of each cell that is a number under one mark only."""
    marks = ([mark for mark in ".," if value(cell, mark) is not None] for cell in cells)
    return [each[0] for each in marks if len(each) == 1]


def _decimal_mark(table: Table, rows: list[Row], column: int) -> str:
    cells = [row.at(column) for row in rows]
    if votes := _votes(cells[:SAMPLE]) or _votes(cells[SAMPLE:]):
        return max(".,", key=votes.count)
    doubtful = [row for row in rows if value(row.at(column), ".") != value(row.at(column), ",")]
    if not doubtful:
        return "."
    # Every mark has three digits after it. The file's other columns may show its convention.
    others = set(_votes([cell for row in rows[:SAMPLE] for cell in row.cells]))
    marks = {mark for row in doubtful for mark in ".," if mark in str(row.at(column))}
    like_thousands = any(re.fullmatch(r"\D?\d{3}", str(cell)) for cell in cells)
    usual = others or {"," if table.sep == ";" else "."}
    if len(marks) == 1 and marks == usual and not like_thousands:
        return marks.pop()
    raise FileFault(
        "{place}: {cell!r} could be either of two numbers; give the decimal mark, {decimal=','} or "
        "{decimal='.'}.",
        place=_place(table, doubtful[0], column),
        cell=doubtful[0].at(column),
    )
