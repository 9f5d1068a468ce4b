"""A file's rows, and the account of what became of each."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

from .cells import Cell, is_measurement

LARGEST_FILE = 20_000_000
# The layout of a file is judged from this many rows.
SAMPLE = 1000


class FileFault(ValueError):
    """A fault of the file, in words that follow its name."""


class ReadingWarning(UserWarning):
    """A line of a file was read in one way, and may have been meant in another."""


class Row(NamedTuple):
    """`totals` are the columns in which a sheet's formula sums up other rows."""

    line: int
    cells: list[Cell]
    source: str = ""
    hidden: bool = False
    totals: tuple[int, ...] = ()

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


@dataclass
class Account:
    """The lines left out, by reason, and the doubts that remain. `kept` lines are not doubted."""

    kept: set[int]
    skipped: dict[str, list[int]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def skipped_lines(self) -> set[int]:
        return {line for lines in self.skipped.values() for line in lines}

    def skip(self, rows: Iterable[Row], reason: str) -> None:
        for row in rows:
            self.skipped.setdefault(reason, []).append(row.line)

    def without(self, rows: list[Row], unwanted: Iterable[Row], reason: str) -> list[Row]:
        lines = {row.line for row in unwanted} - self.kept
        self.skip((row for row in rows if row.line in lines), reason)
        return [row for row in rows if row.line not in lines]

    def doubt(self, rows: Iterable[Row], why: str) -> None:
        """Warn of rows that were read as data and may not be."""
        if lines := [row.line for row in rows if row.line not in self.kept]:
            self.warnings.append(f"{lines_text(lines)}: {why}; {skip_or_keep(lines)}.")


def skip_or_keep(lines: list[int]) -> str:
    return f"give skip={lines} to leave out, or keep={lines} to use as data"


def lines_text(lines: list[int]) -> str:
    runs = [
        [n for _, n in run] for _, run in groupby(enumerate(sorted(lines)), lambda p: p[1] - p[0])
    ]
    parts = [str(run[0]) if len(run) == 1 else f"{run[0]} to {run[-1]}" for run in runs]
    more = f" and {sum(map(len, runs[8:]))} more" if runs[8:] else ""
    return f"line{'s' * (len(lines) > 1)} {', '.join(parts[:8])}{more}"


def count_data(rows: list[Row], width: int = 1) -> int:
    """How many of the rows hold a measurement, and at least `width` cells."""
    return sum(len(row.cells) >= width and row.has_data for row in rows[:SAMPLE])


def too_large(limit: int) -> FileFault:
    return FileFault(
        f"it exceeds the limit of {limit // 10**6} MB; save only the column that you need, or "
        "load it with pandas and pass that to run."
    )
