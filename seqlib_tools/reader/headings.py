"""Step 5: settle the columns' names, and take further lines of heading out of the rows."""

import re
from itertools import takewhile
from statistics import mode

from .account import Account, FileFault, Skipped
from .cells import is_measurement, is_word, name_key, text
from .patterns import describes_columns, is_units, may_be_subheading, numeric_columns
from .rows import SAMPLE, Row
from .table import Table

MOST_SUBHEADINGS = 4


def named_table(
    top: Row | None, body: list[Row], sep: str, wanted: list[str], account: Account
) -> Table:
    if top is None:
        return Table([], body, None, sep)
    subheadings = _subheadings(top, body, account.kept)
    account.skip(subheadings, Skipped.SUBHEADING)
    names = _names(top, subheadings)
    body = body[len(subheadings) :]
    if sep and _has_row_names(top, body, wanted, sep, account):
        account.notes.append("the first cell of each line taken as a row name")
        names = ["", *names]
    if len(body) > 1 and may_be_subheading(body[0], body[1:SAMPLE]):
        account.warn_of(body[:1], "unlike the rows below, so it may be a further heading")
    return Table(names, _without_headers(body, top, account), top.line, sep)


def _subheadings(top: Row, body: list[Row], kept: set[int]) -> list[Row]:
    """Further lines of heading: units, labels, or the lower half of merged cells."""
    numeric = numeric_columns(body)
    others_have_ids = len(top.cells) > 1 and len(body) > 2 and all(r.at(0) != "" for r in body[2:9])

    def is_heading(row: Row) -> bool:
        words = {row.at(i) for i in numeric if is_word(row.at(i))}
        fewest_words = 1 if others_have_ids and row.at(0) in ("", "-") else 2
        return is_units(row) or describes_columns(row, top) or len(words) >= fewest_words

    def may_be_heading(row: Row) -> bool:
        # A question may begin with its number.
        return row.line not in kept and (not row.has_data or describes_columns(row, top))

    found = list(takewhile(may_be_heading, body[:MOST_SUBHEADINGS]))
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


def _has_row_names(
    top: Row, body: list[Row], wanted: list[str], sep: str, account: Account
) -> bool:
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
        account.warn(
            "line {line} has one name too few, and the first column was taken for row names; give "
            "the position, {columns=shifted}, or {columns=place} if it is not.",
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
    keys = [name_key(cell) for cell in top.cells[: top.width]]
    numeric = numeric_columns(body)
    last_data_line = top.line
    lines_since: list[int] = []
    repeats = []
    for row in body:
        if row.has_data:
            last_data_line = row.next_line - 1
            lines_since = []
        else:
            lines_since.append(row.line)
        if row.line in account.kept or not numeric or not is_word(row.at(numeric[-1])):
            continue
        own = [name_key(cell) for cell in row.cells[: row.width]]
        if own == keys and row.line == last_data_line + 1:
            repeats.append(row)
        elif not row.has_data and (set(own) & set(keys)) - {""}:
            fault = (
                "line {line} is a second header; give {footer=end} for the table above it, or "
                "{header=line} for the one below"
            )
            fault += ", or {skip=between} to pool them." if own == keys else "."
            raise FileFault(fault, line=row.line, end=last_data_line + 1, between=lines_since)
    return account.without(body, repeats, Skipped.REPEATED_HEADER)
