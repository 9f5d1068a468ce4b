"""One line of a file, as cells."""

from typing import NamedTuple

from .cells import Cell, is_gap, is_measurement, text

LARGEST_FILE = 20_000_000
# The layout of a file is judged from this many rows.
SAMPLE = 1000


class Row(NamedTuple):
    """`source` is the text, or "" in a sheet.

    In the columns `totals` a formula sums up other rows, and in `covered` a merged cell hides some
    content.
    """

    line: int
    cells: list[Cell]
    source: str = ""
    hidden: bool = False
    totals: tuple[int, ...] = ()
    covered: tuple[int, ...] = ()
    # A quoted cell may run on over further lines.
    further_lines: int = 0

    @property
    def next_line(self) -> int:
        return self.line + self.further_lines + 1

    def at(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def width(self) -> int:
        """The number of cells, without the empty ones at the end."""
        width = len(self.cells)
        while width and self.cells[width - 1] == "":
            width -= 1
        return width

    @property
    def has_data(self) -> bool:
        return any(map(is_measurement, self.cells))

    @property
    def is_marked(self) -> bool:
        """Whether it begins with # like a comment, and not as #N/A does."""
        first = text(self.at(0))
        return self.source.lstrip().startswith("#") and not (is_gap(first) or is_measurement(first))

    def unmarked(self) -> "Row":
        """A comment as a header, as NumPy and gnuplot write one."""
        is_lone_mark = self.at(0) == "#"
        is_a_name = is_lone_mark and not self.source.lstrip().startswith("# ")
        if is_a_name or not self.is_marked:
            return self
        first: list[Cell] = [] if is_lone_mark else [text(self.at(0)).lstrip("# ")]
        return self._replace(cells=first + self.cells[1:], source=self.source.replace("#", " ", 1))


def count_data(rows: list[Row], width: int = 1) -> int:
    """How many of the rows hold a measurement, and at least `width` cells."""
    return sum(len(row.cells) >= width and row.has_data for row in rows[:SAMPLE])
