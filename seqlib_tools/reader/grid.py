"""The cells of a worksheet that hold something, and what the sheet says about them."""

import datetime
import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable
from typing import Any, TypeAlias

from .account import FileFault
from .cells import Cell
from .rows import Row

MOST_CELLS = 10_000_000
_AGGREGATE = r"(?:SUM|AVERAGE|MEDIAN|STDEV|VAR|MIN|MAX|COUNT|SUBTOTAL|AGGREGATE|GEOMEAN)[\w.]*\("
OF_RANGE = re.compile(_AGGREGATE + r"(?:\d+[,;])*\$?([A-Z]+)\$?\d*:\$?\1(?![A-Z])")
# As in an Excel table's Total Row.
OF_TABLE_COLUMN = re.compile(_AGGREGATE + r"(?:\d+,)*[\w.]*\[[^\[\]]+\]\)")


class Grid:
    """Lines count from 1, and columns from 0. `Row` explains `totals` and `covered`."""

    def __init__(self) -> None:
        self.cells: dict[int, dict[int, Cell]] = defaultdict(dict)
        self.hidden: set[int] = set()
        self.totals: dict[int, list[int]] = defaultdict(list)
        self.covered: dict[int, list[int]] = defaultdict(list)

    def put(self, line: int, column: int, content: Any) -> None:
        if (cell := _cell(content)) != "":
            self.cells[line][column] = cell

    def merge(self, ranges: list[tuple[range, range]]) -> None:
        """Each has its lines and its columns, and shows only its first cell."""
        filled = sorted(self.cells)
        for lines, columns in ranges:
            for line in filled[bisect_left(filled, lines.start) : bisect_left(filled, lines.stop)]:
                unseen = columns[1:] if line == lines.start else columns
                self.covered[line] += [column for column in self.cells[line] if column in unseen]

    def rows(self) -> tuple[list[Row], list[int]]:
        """The rows, with each run of empty columns held as one; and each column's position."""
        used = {column for cells in self.cells.values() for column in cells}
        positions = sorted(used | {column - 1 for column in used if column})
        place = {position: i for i, position in enumerate(positions)}
        check_size(sum(place[max(cells)] + 1 for cells in self.cells.values()))
        rows = []
        for line, cells in sorted(self.cells.items()):
            row = Row(
                line,
                [cells.get(position, "") for position in positions[: place[max(cells)] + 1]],
                hidden=line in self.hidden,
                totals=tuple(place[each] for each in self.totals.get(line, []) if each in cells),
                covered=tuple(place[each] for each in self.covered.get(line, []) if each in cells),
            )
            rows.append(row)
        return rows, positions


# For each sheet: whether it is visible, and a function that reads it.
Sheets: TypeAlias = dict[str, tuple[bool, Callable[[], Grid]]]


def check_size(cells: int) -> None:
    if cells > MOST_CELLS:
        raise FileFault(
            "its rows span more than the limit of {limit:,} cells; save only those that you need.",
            limit=MOST_CELLS,
        )


def is_total(formula: str, column: int) -> bool:
    """Whether a formula sums up other rows of its own column."""
    from openpyxl.utils import get_column_letter

    if span := OF_RANGE.search(formula):
        return bool(span[1] == get_column_letter(column + 1))
    return bool(OF_TABLE_COLUMN.fullmatch(formula))


def _cell(content: Any) -> Cell:
    if isinstance(content, float):
        return content
    if type(content) is int:
        return float(content)
    if isinstance(content, datetime.datetime) and content.time() == datetime.time():
        content = content.date()
    return "" if content is None else str(content).replace("\r\n", "\n").strip()
