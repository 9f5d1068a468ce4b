"""A file's rows under the names of their columns."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from seqlib.numerics.arrays import FloatArray

from .cells import Cell, text
from .rows import SAMPLE, Row


class Source(NamedTuple):
    """`sep` is the separator, or "" for a sheet, whose columns are at the `positions`."""

    place: str
    sep: str
    positions: Sequence[int] = ()


@dataclass(frozen=True)
class Table:
    names: list[str]
    rows: list[Row]
    header_line: int | None
    source: Source
    subheadings: Sequence[Row] = ()

    @property
    def sep(self) -> str:
        return self.source.sep

    def name(self, column: int) -> str:
        return self.names[column] if column < len(self.names) else ""

    def position(self, column: int) -> int:
        """The column as the user counts it."""
        return self.source.positions[column] if self.source.positions else column

    def argument(self, column: int) -> str:
        """What a user would give to ask for the column."""
        return self.name(column) or str(self.position(column))

    def label(self, column: int) -> str:
        name = self.name(column)
        return repr(name) if name else f"{self.position(column)} (counting from 0)"

    @cached_property
    def width(self) -> int:
        return max([len(self.names), *(row.width for row in self.rows[:SAMPLE])])

    @cached_property
    def used(self) -> set[int]:
        """The columns with a name or some content."""
        lines: list[Sequence[Cell]] = [self.names, *(row.cells for row in self.rows[:SAMPLE])]
        return {i for cells in lines for i, cell in enumerate(cells) if cell != ""}

    def block_of(self, column: int) -> range:
        """The columns about this one, up to an empty one on each side. Beyond are side cells."""
        is_used = self.used.__contains__
        left = sum(1 for _ in takewhile(is_used, range(column - 1, -1, -1)))
        right = sum(1 for _ in takewhile(is_used, range(column + 1, self.width)))
        return range(column - left, column + right + 1)


class Columns(NamedTuple):
    """The positions of what was asked for. `by_name` are those values that were asked for so."""

    values: list[int]
    by_name: list[int]
    group: int | None
    labels: dict[str, int]


class Reading(NamedTuple):
    """For each of the `rows`: its number in each of the `values`, and perhaps its group."""

    table: Table
    columns: Columns
    rows: list[Row]
    values: list[FloatArray]
    groups: list[str] | None = None

    def texts(self, column: int) -> list[str]:
        return [text(row.at(column)) for row in self.rows]

    @property
    def has_value(self) -> list[bool]:
        return list(np.atleast_1d(~np.isnan(self.values).all(axis=0)))

    @property
    def other_columns(self) -> list[int]:
        """Those with content that were asked for neither as values nor as groups."""
        return sorted(self.table.used - {*self.columns.values, self.columns.group})
