"""A file's rows under the names of their columns."""

from dataclasses import dataclass
from itertools import takewhile
from typing import NamedTuple

from .rows import SAMPLE, Row


@dataclass(frozen=True)
class Table:
    """`sep` is the separator, or "" for a sheet."""

    names: list[str]
    rows: list[Row]
    header_line: int | None
    sep: str

    def name(self, column: int) -> str:
        return self.names[column] if column < len(self.names) else ""

    def label(self, column: int) -> str:
        return repr(self.name(column)) if self.name(column) else f"{column} (counting from 0)"

    @property
    def width(self) -> int:
        return max([len(self.names), *(row.width for row in self.rows[:SAMPLE])])

    def block_of(self, column: int) -> range:
        """The columns about this one, up to an empty one on each side. Beyond are side cells."""

        def is_used(i: int) -> bool:
            return bool(self.name(i)) or any(row.at(i) != "" for row in self.rows[:SAMPLE])

        left = sum(1 for _ in takewhile(is_used, range(column - 1, -1, -1)))
        right = sum(1 for _ in takewhile(is_used, range(column + 1, self.width)))
        return range(column - left, column + right + 1)


class Columns(NamedTuple):
    """The positions of what was asked for. `by_name` are those values that were asked for so."""

    values: list[int]
    by_name: list[int]
    group: int | None
    labels: dict[str, int]
