"""Step 5: settle the columns' names, and take further lines of heading out of the rows."""

import re
from itertools import pairwise, takewhile
from statistics import mode

from .account import Account, FileFault, Skipped
from .cells import is_measurement, is_word, name_key, text
from .numbered import is_year, may_be_heading
from .patterns import describes_columns, is_units, numeric_columns
from .rows import SAMPLE, Row
from .table import Source, Table

MOST_SUBHEADINGS = 4
NEARBY = 20


def named_table(top: Row | None, body: list[Row], source: Source, account: Account) -> Table:
    if top is None:
        return Table([], body, None, source)
    subheadings = _subheadings(top, body, account.kept)
    account.skip(subheadings, Skipped.SUBHEADING)
    names = _names(top, subheadings)
    body = body[len(subheadings) :]
    if source.sep and _has_row_names(top, body, account.options.names, source.sep):
        account.notes.append("the first cell of each line taken as a row name")
        names = ["", *names]
    return Table(names, _without_headers(body, top, account), top.line, source, subheadings)


def _subheadings(top: Row, body: list[Row], kept: set[int]) -> list[Row]:
    """Further lines of heading: units, labels, or the lower half of merged cells."""
    numeric = numeric_columns(body)
    others_have_ids = len(top.cells) > 1 and len(body) > 2 and all(r.at(0) != "" for r in body[2:9])

    def is_heading(row: Row) -> bool:
        words = {row.at(i) for i in numeric if is_word(row.at(i))}
        fewest_words = 1 if others_have_ids and row.at(0) in ("", "-") else 2
        return is_units(row) or describes_columns(row, top) or len(words) >= fewest_words

    def has_no_data(row: Row) -> bool:
        # A question may begin with its number.
        return row.line not in kept and (not row.has_data or describes_columns(row, top))

    found = list(takewhile(has_no_data, body[:MOST_SUBHEADINGS]))
    while found and not is_heading(found[-1]):
        found.pop()
    return found


def _names(top: Row, subheadings: list[Row]) -> list[str]:
    names = [text(cell) for cell in top.cells]
    if subheadings:
        below = subheadings[0]
        names += [""] * (below.width - len(names))
        # A name with nameless columns after it spans them, and the line below tells them apart.
        spanned = [i for i in range(1, below.width) if below.at(i) != "" and not names[i]]
        for i in sorted({*spanned, *(i - 1 for i in spanned)}, reverse=True):
            over = next((name for name in reversed(names[: i + 1]) if name), "")
            names[i] = f"{over} {text(below.at(i))}".strip()
    while not top.source and names and not names[-1]:  # a sheet pads its rows
        names.pop()
    return names


def _has_row_names(top: Row, body: list[Row], wanted: list[str], sep: str) -> bool:
    """R writes a name at the start of each line, and none for that column in the header."""
    data = [row for row in body[:SAMPLE] if row.has_data]
    if not _has_one_cell_more(top, data):
        return False
    if '"' in top.source and all(row.source.startswith('"') for row in data):
        return True
    if sep == "," and all(re.search(r"(^|,)-?\d+,\d+$", row.source.strip()) for row in data):
        return False  # a decimal comma may have split the last cell
    numeric = numeric_columns(data)
    if len(top.cells) in numeric:
        return True
    # Otherwise the extra cell may be a note. The wanted name must stand over numbers.
    keys = list(map(name_key, top.cells))
    if not wanted or name_key(wanted[0]) not in keys:
        return False
    place = keys.index(name_key(wanted[0]))
    if place + 1 in numeric and place and place in numeric:
        raise FileFault(
            "line {line} has one name too few; add it, or give the position: {columns=shifted} if "
            "the first column holds row names, and {columns=place} if not.",
            line=top.line,
            shifted=place + 1,
            place=place,
        )
    return place + 1 in numeric


def _has_one_cell_more(top: Row, data: list[Row]) -> bool:
    """Whether the rows are one cell longer than the header, and begin with what could be ids."""
    if not data or not top.width or data[0].width <= len(top.cells):
        return False
    ids = [text(row.at(0)) for row in data]
    if mode(len(row.cells) for row in data) != len(top.cells) + 1 or len(set(ids)) < len(ids):
        return False
    return not any(is_measurement(each) and not each.isdecimal() for each in ids)


def _without_headers(body: list[Row], top: Row, account: Account) -> list[Row]:
    """A header that comes again is skipped; set apart, or with other names, it begins a table."""
    keys = _keys(top)
    numeric = numeric_columns(body)
    skipped = account.skipped_lines
    end = top.next_line
    lines_since: list[int] = []
    repeats = []
    for i, row in enumerate(body if numeric else []):
        is_apart = row.line > end and row.line - 1 not in skipped
        may_head = end > top.next_line and (is_apart or is_year(row.at(numeric[-1])))
        has_words = is_word(row.at(numeric[-1]))
        if row.line in account.kept:
            pass
        elif has_words and _keys(row) == keys and row.line == end:
            repeats.append(row)
        elif (has_words and _shares_a_name(row, keys)) or (
            may_head and _heads(body[i : i + NEARBY])
        ):
            raise _second_header(row, end, [*lines_since, row.line], _keys(row) == keys, account)
        if row.has_data:
            end = row.next_line
            lines_since = []
        else:
            lines_since.append(row.line)
    return account.without(body, repeats, Skipped.REPEATED_HEADER)


def _keys(row: Row) -> list[str]:
    return [name_key(cell) for cell in row.cells[: row.width]]


def _shares_a_name(row: Row, keys: list[str]) -> bool:
    return not row.has_data and bool(set(_keys(row)) & set(keys) - {""})


def _heads(rows: list[Row]) -> bool:
    """Whether the first, with other names than the header's, heads those right below it."""
    row = rows[0]
    run = takewhile(lambda pair: pair[1].line == pair[0].next_line, pairwise(rows))
    below = [each for _, each in run if each.has_data]
    if row.has_data:
        return len(below) > 1 and may_be_heading(row, below)
    words = [cell for cell in row.cells if is_word(cell) and not re.search(r"\d", text(cell))]
    return bool(below) and len(words) == row.width == below[0].width > 1


def _second_header(
    row: Row, end: int, between: list[int], is_same: bool, account: Account
) -> FileFault:
    fault = (
        "line {line} is a second header; give {footer=end} for the table above it, or "
        "{header=line} for the one below"
    )
    if is_same:
        fault += ", or {skip} to pool them"
    elif row.has_data:
        fault += ", or {keep} if it is data"
    skip, keep = account.options.also("skip", between), account.options.also("keep", [row.line])
    return FileFault(fault + ".", line=row.line, end=end, skip=skip, keep=keep)
