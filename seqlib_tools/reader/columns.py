"""Step 6: find the columns that were asked for, or else the only one that holds numbers."""

from collections.abc import Sequence

from seqlib.core.messages import Argument, Message

from .account import NO_COLUMN, FileFault
from .cells import is_gap, is_number, name_key, names_it, text
from .options import Options
from .patterns import has_names, numeric_columns
from .rows import SAMPLE
from .table import Columns, Table

MOST_LISTED = 20


def choose_columns(table: Table, options: Options) -> Columns:
    group = None if options.by is None else _position(table, options.by, "by")
    if group is None:
        _check_groups_are_columns(table, options)
    values = [_position(table, wanted, "columns") for wanted in options.columns]
    by_name = [
        column
        for wanted, column in zip(options.columns, values, strict=True)
        if not str(wanted).isdecimal() or table.name(column) == wanted
    ]
    values = values or [_only_numeric_column(table, but=group)]
    labels = {
        wanted: _position(table, wanted, argument) for wanted, argument in options.labels.items()
    }
    return Columns(values, by_name, group, labels)


def _check_groups_are_columns(table: Table, options: Options) -> None:
    """A group called 1 is not the column at that position."""
    if absent := [name for name in options.groups if not _named(table.names, name)]:
        raise FileFault(
            "there is no column {name!r}, only {listed}. Head each group's column with its name; "
            "or if one column names each row's group, give it as {by=}, and the values as "
            "{columns=}.{of_sheets}{of_header}",
            kind=NO_COLUMN,
            of_sheets=" Both groups must be on one sheet of the workbook." if options.sheet else "",
            of_header=_other_header(table, options.groups),
            name=absent[0],
            listed=_listed(table, range(table.width)),
        )


def _position(table: Table, wanted: str | int, argument: str) -> int:
    matches = _named(table.names, wanted) if isinstance(wanted, str) else []
    if not matches and str(wanted).isdecimal():
        matches = [i for i in range(table.width) if table.position(i) == int(wanted)]
    if len(matches) != 1:
        raise FileFault(
            "{fault} {wanted!r}. The columns are {listed}; give one of them, or its position, as "
            "{argument}.{of_header}",
            kind=NO_COLUMN,
            fault="several columns answer to" if matches else "there is no column",
            wanted=wanted,
            listed=_listed(table, range(table.width)),
            argument=Argument(argument),
            of_header="" if matches else _other_header(table, [str(wanted)]),
        )
    return matches[0]


def _other_header(table: Table, names: Sequence[str]) -> str:
    """A header of numbers may look like data."""
    for row in table.rows[:SAMPLE]:
        if has_names(row, names):
            return Message(" If line {line} is the header, give {header=line}.", line=row.line)
    return ""


def _named(names: list[str], wanted: str) -> list[int]:
    """The columns of just this name; else in any case and spacing; else without their unit."""
    exact = [i for i, name in enumerate(names) if name == wanted]
    alike = [i for i, name in enumerate(names) if name_key(name) == name_key(wanted)]
    return exact or alike or [i for i, name in enumerate(names) if names_it(wanted, name)]


def _only_numeric_column(table: Table, but: int | None) -> int:
    numeric = [i for i in numeric_columns(table.rows) if i != but]
    if headed := [i for i in numeric if table.name(i) and not is_number(table.name(i))]:
        numeric = [i for i in numeric if i in headed or i in table.block_of(headed[0])]
    if not numeric and len(table.names) == 1 and all(is_gap(row.at(0)) for row in table.rows):
        return 0
    if not numeric:
        raise FileFault("no column holds numbers; check the file, or give {sep=} and {columns=}.")
    cells = [text(row.at(numeric[0])) for row in table.rows]
    counts_rows = any(cells == [str(i + start) for i in range(len(cells))] for start in (0, 1))
    if len(numeric) > 1 or (counts_rows and numeric == [0] and len(table.names) > 1):
        raise FileFault(
            "from line {line} on, {fault}: {listed}; choose with {columns=}.",
            line=table.rows[0].line,
            fault="several columns hold numbers" if numeric[1:] else "only row numbers are found",
            listed=_listed(table, numeric),
        )
    return numeric[0]


def _listed(table: Table, columns: Sequence[int]) -> str:
    labels = [table.label(column) for column in columns[:MOST_LISTED]]
    if len(columns) > MOST_LISTED:
        labels.append("…")
    return ", ".join(labels)
