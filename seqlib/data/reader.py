"""`read_observations`: the numbers in a file as people save it, or a message that says why not."""

import math
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..core import arguments
from .cells import Cell, is_gap, value
from .delimited import text_rows
from .layout import Table, find_table
from .sources import SAMPLE, FileFault, decoded, file_bytes, workbook_rows


def read_observations(
    path: str | os.PathLike[str],
    columns: str | int | Sequence[str | int] | None = None,
    *,
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: int | bool | None = None,
    footer: int | None = None,
    sheet: str | None = None,
) -> pd.Series | pd.DataFrame:
    """Read observations from a CSV, TSV, text or .xlsx file of up to 20 MB, in the file's order.

    An empty cell or NA becomes NaN in its place; blank rows are skipped. The keyword arguments
    are needed only when a message asks for one.

    Parameters
    ----------
    columns
        Names, in any letter case and spacing, or positions from 0. By default, the only column
        that holds numbers.
    sep, decimal, encoding
        The separator (" " for any white space), the decimal mark, and the text's encoding.
    header, footer
        The line, from 1, of the column names (False for none), and the first line past the data.
    sheet
        The worksheet's name, if several hold numbers.

    Returns
    -------
    A Series for one column, a DataFrame for several.
    """
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"path={path!r:.60} is not a file name; give one, such as 'data.csv'.")
    wanted = _wanted(columns)
    if sep is not None and not (isinstance(sep, str) and len(sep) == 1 and sep not in '"\r\n'):
        raise ValueError(f"sep={sep!r} will not do; give one character, such as ';'.")
    if decimal is not None:
        arguments.choice("decimal", decimal, (".", ","))
    for name, line in [("header", header), ("footer", footer)]:
        if line is not None and not (name == "header" and line is False):
            arguments.count(name, line, 1)
    names = [each for each in wanted if isinstance(each, str)]
    try:
        raw = file_bytes(Path(path).expanduser())
        if raw.startswith(b"PK\x03\x04"):
            rows, sep = workbook_rows(raw, sheet), ""
        else:
            rows, sep = text_rows(decoded(raw, encoding, names), sep, decimal, names)
        table = find_table(rows, names, header, footer, sep)
        chosen = [table.find(each) for each in wanted] or [table.only_numeric_column()]
        series = [_column(table, i, decimal or _decimal_mark(table, i, sep)) for i in chosen]
    except FileFault as fault:
        raise ValueError(f"{os.fspath(path)}: {fault}") from None
    return series[0] if len(series) == 1 else pd.concat(series, axis="columns")


def _wanted(columns: Any) -> list[str | int]:
    if columns is None:
        return []
    several = isinstance(columns, list | tuple | range | pd.Index | np.ndarray)
    items = list(columns) if several else [columns]
    if not items or not all(isinstance(c, str | np.integer) or type(c) is int for c in items):
        raise ValueError(f"columns={columns!r} will not do; give names, or positions from 0.")
    return [str(each) if isinstance(each, str) else int(each) for each in items]


def _votes(cells: list[Cell]) -> list[str]:
    """The decimal mark of each cell that is a number under one mark only."""
    marks = ([mark for mark in ".," if value(cell, mark) is not None] for cell in cells)
    return [each[0] for each in marks if len(each) == 1]


def _decimal_mark(table: Table, column: int, sep: str) -> str:
    cells = [row.at(column) for row in table.rows]
    if votes := _votes(cells[:SAMPLE]) or _votes(cells[SAMPLE:]):
        return max(".,", key=votes.count)
    doubtful = [
        row for row in table.rows if value(row.at(column), ".") != value(row.at(column), ",")
    ]
    if not doubtful:
        return "."
    # Every mark has three digits after it. The file's other columns may show its convention.
    others = set(_votes([cell for row in table.rows[:SAMPLE] for cell in row.cells]))
    marks = {mark for row in doubtful for mark in ".," if mark in str(row.at(column))}
    like_thousands = any(re.fullmatch(r"\D?\d{3}", str(cell)) for cell in cells)
    usual = others or {"," if sep == ";" else "."}
    if len(marks) == 1 and marks == usual and not like_thousands:
        return marks.pop()
    raise FileFault(
        f"line {doubtful[0].line}, column {table.label(column)}: {doubtful[0].at(column)!r} could "
        "be either of two numbers; give the decimal mark, decimal=',' or decimal='.'."
    )


def _column(table: Table, column: int, decimal: str) -> pd.Series:
    numbers = []
    for row in table.rows:
        cell = row.at(column)
        number = math.nan if is_gap(cell) else value(cell, decimal)
        if number is None or math.isinf(number):
            raise FileFault(
                f"line {row.line}, column {table.label(column)}: {cell!r:.60} is not a finite "
                f"number with decimal={decimal!r}; correct or empty the cell, or give header= or "
                "footer= if the line is not data."
            )
        numbers.append(number)
    name = table.names[column] if column < len(table.names) else ""
    return pd.Series(numbers, dtype=float, name=name or column)
