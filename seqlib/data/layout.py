"""Divide a file's rows into the header, the rows of data, and those skipped for a reason."""

import re
from dataclasses import dataclass
from itertools import takewhile
from statistics import mode

from . import spaced
from .cells import is_gap, is_measurement, is_number, is_word, name_key, names_it, text
from .comments import unmarked, without_comments
from .header import (
    check_above,
    check_first_row,
    find_header,
    is_units,
    may_be_names,
    numeric_columns,
)
from .rows import SAMPLE, Account, FileFault, Row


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

    def find(self, wanted: str | int, argument: str = "columns") -> int:
        found = []
        if isinstance(wanted, str):
            found = [i for i, name in enumerate(self.names) if name == wanted] or [
                i for i, name in enumerate(self.names) if name_key(name) == name_key(wanted)
            ]
            found = found or [i for i, name in enumerate(self.names) if names_it(wanted, name)]
        if not found and str(wanted).isdecimal() and int(wanted) < self.width:
            found = [int(wanted)]
        if len(found) != 1:
            fault = "several columns answer to" if found else "there is no column"
            raise FileFault(
                f"{fault} {wanted!r}. The columns are {self._listed(range(self.width))}; give one "
                f"of them, or its position, as {argument}=."
            )
        return found[0]

    def block_of(self, column: int) -> range:
        """The columns about this one, up to an empty one on each side. Beyond are side cells."""

        def is_used(i: int) -> bool:
            return bool(self.name(i)) or any(row.at(i) != "" for row in self.rows[:SAMPLE])

        left = sum(1 for _ in takewhile(is_used, range(column - 1, -1, -1)))
        right = sum(1 for _ in takewhile(is_used, range(column + 1, self.width)))
        return range(column - left, column + right + 1)

    def only_numeric_column(self, but: int | None) -> int:
        numeric = [i for i in numeric_columns(self.rows) if i != but]
        if headed := [i for i in numeric if self.name(i) and not is_number(self.name(i))]:
            numeric = [i for i in numeric if i in headed or i in self.block_of(headed[0])]
        if not numeric and len(self.names) == 1 and all(is_gap(row.at(0)) for row in self.rows):
            return 0
        if not numeric:
            raise FileFault("no column holds numbers; check the file, or give sep= and columns=.")
        cells = [text(row.at(numeric[0])) for row in self.rows]
        counts = any(cells == [str(i + start) for i in range(len(cells))] for start in (0, 1))
        if len(numeric) > 1 or (counts and numeric == [0] and len(self.names) > 1):
            fault = "several columns hold numbers" if numeric[1:] else "only row numbers are found"
            raise FileFault(
                f"from line {self.rows[0].line} on, {fault}: {self._listed(numeric)}; choose with "
                "columns=."
            )
        return numeric[0]

    def _listed(self, columns: range | list[int]) -> str:
        return ", ".join(map(self.label, columns[:20])) + ", …" * (len(columns) > 20)


def find_table(
    rows: list[Row], names: list[str], header: int | bool | None, sep: str, account: Account
) -> Table:
    stated = next((unmarked(row) for row in rows if header and row.line == header), None)
    if header and stated is None:
        raise FileFault(f"header={header} is no line with text; count the file's lines from 1.")
    if not rows:
        raise FileFault("it is empty; give it a header or some observations.")
    rows, comments = without_comments(rows, account)
    top = find_header(rows, comments, names, account) if header is None else stated
    above = [row for row in rows if top and row.line < top.line]
    body = [row for row in rows if not top or row.line > top.line]
    if top and top.line in account.skipped.get("comment", []):
        account.skipped["comment"].remove(top.line)
    if top and not top.cells:
        above, top = [*above, top], None
    account.skip(above, "above the header" if top else "title")
    if header is None and top:
        check_above(above, top, body, account)
    elif header is None:
        check_first_row(body, account)
    if sep == " ":
        top, body = spaced.regular(top, body, is_stated=bool(header))
    if top is None:
        return Table([], body, None, sep)
    labels, body = _with_subheadings(top, body, account)
    if sep and _has_row_names(top, body, names, sep, account):
        account.notes.append("the first cell of each line taken as a row name")
        labels = ["", *labels]
    if len(body) > 1 and may_be_names(body[0], body[1:SAMPLE], is_headed=True):
        account.doubt(body[:1], "unlike the rows below, so it may be a further heading")
    return Table(labels, _without_headers(body, top, account), top.line, sep)


def _with_subheadings(top: Row, body: list[Row], account: Account) -> tuple[list[str], list[Row]]:
    """The names, and the rows after any further lines of heading: units, labels or merged cells."""
    labels, numeric = [text(cell) for cell in top.cells], numeric_columns(body)

    def is_heading(row: Row) -> bool:
        words = {row.at(i) for i in numeric if is_word(row.at(i))}
        lacks_id = (
            row.at(0) in ("", "-") and len(labels) > 1 and all(r.at(0) != "" for r in body[2:9])
        )
        # Survey programs repeat a name, or describe each column in JSON.
        is_named = any(
            (c and c == top.at(i)) or text(c)[:1] == "{" for i, c in enumerate(row.cells)
        )
        return is_units(row) or is_named or len(words) > (0 if lacks_id and body[2:] else 1)

    headings = list(takewhile(lambda r: not (r.has_data or r.line in account.kept), body[:4]))
    while headings and not is_heading(headings[-1]):
        headings.pop()
    account.skip(headings, "units or further headings")
    for row in headings[:1]:
        labels += [""] * (row.width - len(labels))
        # A name with nameless columns after it spans them, and the line below tells them apart.
        spanned = [i for i in range(1, row.width) if row.at(i) != "" and not labels[i]]
        for i in sorted({*spanned, *(i - 1 for i in spanned)}, reverse=True):
            over = next((name for name in reversed(labels[: i + 1]) if name), "")
            labels[i] = f"{over} {text(row.at(i))}".strip()
    return labels[: Row(0, [*labels]).width if not top.source else None], body[len(headings) :]


def _has_row_names(top: Row, body: list[Row], names: list[str], sep: str, account: Account) -> bool:
    """R writes a name at the start of each line, and none for that column in the header."""
    data = [row for row in body[:SAMPLE] if row.has_data]
    if not data or not top.width or any(row.width <= len(top.cells) for row in data[:1]):
        return False
    ids = [text(row.at(0)) for row in data]
    if mode(len(row.cells) for row in data) != len(top.cells) + 1 or len(set(ids)) < len(ids):
        return False
    if any(is_measurement(each) and not each.isdecimal() for each in ids):
        return False
    if '"' in top.source and all(row.source.startswith('"') for row in data):
        return True
    if sep == "," and all(re.search(r"(^|,)-?\d+,\d+$", row.source.strip()) for row in data):
        return False  # a decimal comma may have split the last cell
    numeric, keys = numeric_columns(data), list(map(name_key, top.cells))
    if len(top.cells) in numeric:
        return True
    # Otherwise the extra cell may be a note. The wanted name must stand over numbers.
    places = [keys.index(key) for key in map(name_key, names[:1]) if key in keys]
    shifted = bool(places) and places[0] + 1 in numeric
    if shifted and places[0] and places[0] in numeric:
        account.warnings.append(
            f"line {top.line} has one name too few, and the first column was taken for row names; "
            f"give the position, columns={places[0] + 1}, or columns={places[0]} if it is not."
        )
    return shifted


def _without_headers(body: list[Row], top: Row, account: Account) -> list[Row]:
    """A header that comes again is skipped; set apart, or with other names, it begins a table."""
    keys = [name_key(cell) for cell in top.cells[: top.width]]
    numeric, repeats = numeric_columns(body), []
    end, titles = top.line, list[int]()
    for row in body:
        end, titles = (row.line, []) if row.has_data else (end, [*titles, row.line])
        if row.line in account.kept or not numeric or not is_word(row.at(numeric[-1])):
            continue
        own = [name_key(cell) for cell in row.cells[: row.width]]
        if own == keys and row.line == end + 1:
            repeats.append(row)
        elif not row.has_data and (set(own) & set(keys)) - {""}:
            raise FileFault(
                f"line {row.line} is a second header; give footer={end + 1} for the table above "
                f"it, or header={row.line} for the one below"
                + (f", or skip={titles} to pool them." if own == keys else ".")
            )
    return account.without(body, repeats, "the header again")
