"""Step 7: keep the one regular block of data, and skip or refuse what breaks its pattern."""

import re
from itertools import pairwise, takewhile

from .account import Account, FileFault, Skipped, lines_text
from .cells import is_number, is_word, shape, text
from .numbered import may_be_heading
from .patterns import is_units
from .rows import SAMPLE, Row
from .table import Columns, Table
from .widths import check_widths


def data_rows(table: Table, chosen: Columns, account: Account) -> list[Row]:
    """The rows that hold an observation, or a gap, of the chosen columns."""
    columns = sorted({i for column in chosen.values for i in table.block_of(column)})
    rules = [r for r in table.rows if re.match(r"[-=_]{3}", text(r.at(0))) and is_units(r)]
    rows = account.without(table.rows, rules, Skipped.RULE)
    # Labels further left still belong to the row, even across an empty column.
    beside = takewhile(lambda r: all(c == "" for c in r.cells[: columns[-1] + 1]), reversed(rows))
    rows = account.without(rows, [row for row in beside if row.width], Skipped.BESIDE)
    rows = account.without(rows, _footnotes(rows, table), Skipped.FOOTNOTE)
    if table.header_line and rows[1:] and may_be_heading(rows[0], rows[1:SAMPLE]):
        account.refuse(rows[:1], "unlike the rows below, so it may be a further heading")
    _check_titles(rows, account)
    if table.sep and rows:
        check_widths(rows, table, chosen.values, account)
    if any(row.width > columns[-1] + 1 and not table.name(row.width - 1) for row in rows):
        account.notes.append("cells beside the table not used")
    _check_unseen(rows, chosen, account)
    for column in chosen.by_name:
        _check_neighbours(table, column, [*chosen.values, chosen.group], account)
    is_alone = not table.sep or table.width == 1 or sum(map(bool, table.names)) == 1
    return _with_gaps(rows, table, account) if len(columns) == 1 and is_alone and rows else rows


def _check_unseen(rows: list[Row], chosen: Columns, account: Account) -> None:
    """What a sheet holds and does not show may be meant, or not."""
    labels = {chosen.group, *chosen.labels.values()}
    covered = [
        row
        for above, row in zip(rows[:1] + rows, rows, strict=False)
        if any(
            i in chosen.values or (i in labels and row.at(i) != above.at(i)) for i in row.covered
        )
    ]
    account.refuse(covered, "a merged cell hides some content")
    hidden = [row for row in rows if row.hidden and any(row.at(i) != "" for i in chosen.values)]
    account.refuse(hidden, "hidden in the sheet")


def _check_neighbours(table: Table, column: int, used: list[int | None], account: Account) -> None:
    """A name may stand over several columns, as it does over replicates in merged cells."""

    def is_stray(i: int) -> bool:
        cells = [row.at(i) for row in table.rows[:SAMPLE]]
        return i not in used and not table.name(i) and any(map(is_number, cells))

    # A first column without a name holds the rows' labels.
    left = list(takewhile(is_stray, range(column - 1, 0, -1)))
    left = [] if left and table.name(left[-1] - 1) else left
    if strays := left + list(takewhile(is_stray, range(column + 1, table.width))):
        fault = (
            "from line {line} on, the unnamed columns {strays} have numbers beside {name}; move "
            "them into it if they belong there, or give them a heading"
        )
        raise FileFault(
            fault + ("." if account.options.groups else ", or give {columns=column} for it alone."),
            line=table.rows[0].line,
            name=table.label(column),
            strays=sorted(map(table.position, strays)),
            column=table.position(column),
        )


def _check_titles(rows: list[Row], account: Account) -> None:
    """Rows amid the data with only a first cell, which breaks the pattern of that column."""
    shapes = [shape(row.at(0)) for row in rows[:SAMPLE] if row.width > 1]
    usual = set(shapes)
    with_data = [row.line for row in rows if row.width > 1 and row.has_data]
    skipped = account.skipped_lines

    def is_title(above: Row, row: Row) -> bool:
        if row.width > 1 or not is_word(row.at(0)) or shape(row.at(0)) in usual:
            return False
        is_apart = row.line > above.next_line and row.line - 1 not in skipped
        return is_apart or 2 * len(usual) <= len(shapes)

    amid = [row for row in rows if with_data and with_data[0] <= row.line < with_data[-1]]
    if lines := account.unkept(row for above, row in pairwise(amid) if is_title(above, row)):
        raise FileFault(
            "{where}: this may be the title of another table; give {footer=end} for the table "
            "above it, or {skip} to pool them.",
            where=lines_text(lines),
            end=lines[0],
            skip=account.options.also("skip", lines),
        )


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


def _with_gaps(rows: list[Row], table: Table, account: Account) -> list[Row]:
    """In a single column, a blank line between two values is a missing one."""
    skipped = account.skipped_lines | account.options.skip
    start = Row(table.header_line or rows[0].line - 1, [])
    spans = [range(above.next_line, row.line) for above, row in pairwise([start, *rows])]
    if table.sep and len(rows) > 2 and all(spans[1:]):  # the whole file is double-spaced
        return rows
    far = [row for row, span in zip(rows, spans, strict=True) if len(span) > SAMPLE]
    account.refuse([row for row in rows if far and row.line >= far[0].line], "far below the rest")
    gaps = [[Row(line, []) for line in span if line not in skipped] for span in spans]
    if not account.options.places_matter:
        gaps[0] = []
    account.refuse(gaps[0], "blank, which may be layout or a missing first value")
    return [each for row, above in zip(rows, gaps, strict=True) for each in [*above, row]]
