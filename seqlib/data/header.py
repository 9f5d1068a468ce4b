"""Find the line that names the columns, and what stands above it."""

import re
from statistics import mode

from .cells import is_gap, is_measurement, is_number, is_word, name_key, shape, text, value
from .comments import unmarked
from .rows import SAMPLE, Account, FileFault, Row, lines_text

ID_HEADING = re.compile(r"id|name|sample|subject|site|run|no\.?|nr\.?|group|date|time|", re.I)
FAILURE = re.compile(
    r"fail(ed)?|lost|missing|error|broken|n\.?d\.?|[-–?.]+|\d.*[-/:].*|.*-\d\d", re.I
)


def numeric_columns(rows: list[Row]) -> list[int]:
    rows = [row for row in rows[:SAMPLE] if row.has_data]
    numeric = []
    for column in range(max((row.width for row in rows), default=0)):
        cells = [cell for row in rows if not is_gap(cell := row.at(column))]
        if cells and 2 * sum(map(is_measurement, cells)) >= len(cells):
            numeric.append(column)
    return numeric


def find_header(
    rows: list[Row], comments: list[Row], names: list[str], account: Account
) -> Row | None:
    """By the names asked for; else by content; else a comment right above the data."""
    sample, offered = rows[:SAMPLE], [unmarked(row) for row in comments[-SAMPLE:]]
    if top := _by_name(sample, names) or _by_name(offered[::-1], names):
        return top
    if rows and (top := _by_content(sample, account)):
        return top
    if offered and not offered[-1].has_data and (not rows or offered[-1].width == rows[0].width):
        return offered[-1]
    return None


def _by_name(rows: list[Row], names: list[str]) -> Row | None:
    wanted = set(map(name_key, names))
    for i, row in enumerate(rows if wanted else []):
        if not wanted <= set(map(name_key, row.cells)):
            continue
        below = rows[i + 1 : i + 50]
        # A title may be the same word as a column's name.
        if below and below[0].width > row.width and wanted <= set(map(name_key, below[0].cells)):
            continue
        # A small whole number may be a position that merely occurs among the data.
        is_position = all(name.isdecimal() and int(name) < row.width for name in names)
        over_numbers = any(is_word(row.at(column)) for column in numeric_columns(below))
        if not is_position or over_numbers or (i == 0 and may_be_names(row, below)):
            return row
    return None


def _by_content(rows: list[Row], account: Account) -> Row | None:
    """The nearest row above the first full row of data that is not data itself."""
    data = [row for row in rows if row.has_data]
    if not data:
        return rows[0]
    width = mode(len(row.cells) for row in reversed(data))
    numeric = numeric_columns([row for row in data if len(row.cells) == width])
    if numeric:  # beyond an empty column stand side cells, or another table
        empty = (i for i in range(numeric[0], width) if all(r.at(i) == "" for r in rows))
        width = next(empty, width)
        numeric = [i for i in numeric if i < width]

    def words(row: Row) -> int:
        return sum(is_word(row.at(i)) for i in numeric)

    def numbers(row: Row) -> int:
        return sum(is_number(row.at(i)) for i in numeric)

    def is_full(row: Row) -> bool:  # a sheet does not store the empty cells at a row's end
        return len(row.cells) >= width or not row.source

    full = (i for i, r in enumerate(rows) if is_full(r) and numbers(r) and not words(r))
    start = next(full, rows.index(data[0]))
    above = rows[:start]
    headers = [row for row in above if words(row) and not numbers(row)]
    # Prefer a row that names every numeric column to one of units, or of data with a word in it.
    named = [row for row in headers if words(row) == len(numeric) and not is_units(row)]
    if not (named or headers):
        for row in filter(words, above):
            raise _header_or_data(row, "header=False")
        titles = [row for row in above if row.width == 1 and 0 not in numeric and not row.has_data]
        return _title(titles[-1]) if titles and len(titles[-1].cells) < width else None
    top = named[-1] if named else headers[-1]
    if not named and len(headers) > 1 and top.at(0) == "" and headers[-2].width > 1:
        top = headers[-2]  # the lower of two lines of heading has nothing under the first name
    if (top.source and len(top.cells) < width - 1) or (top.width == 1 < width and numeric != [0]):
        return _title(top)
    if len(named) > 1 and named[-2].width >= top.width and top.line == named[-2].line + 1:
        # Under another full row of words, this one may be the first observation, gone wrong.
        if any(FAILURE.fullmatch(text(top.at(i))) for i in numeric) and top.width == 1:
            return named[-2]
        fault = _header_or_data(top, f"header={named[-2].line}")
        if top.width > 1:
            raise fault
        if " " not in text(named[-2].at(0)):
            account.warnings.append(str(fault))
    return top


def is_units(row: Row) -> bool:
    """Whether a row holds only units in brackets, dashes for none, or a rule."""
    pattern = r"[(\[]\D.*[)\]]|[-=_:]{3,}|" + "|[-–]+" * (row.width > 1)
    return bool(row.width) and all(re.fullmatch(pattern, text(cell)) for cell in row.cells)


def check_first_row(rows: list[Row], account: Account) -> None:
    """Without a header of words, the first row may still be one, of numbers."""
    if len(rows) > 1 and may_be_names(rows[0], rows[1:SAMPLE]):
        fault = _header_or_data(rows[0], "header=False")
        if rows[0].at(0) == "":  # as pandas writes an index, so nearly sure
            raise fault
        account.warnings.append(f"{fault} It was read as data.")


def check_above(above: list[Row], top: Row, body: list[Row], account: Account) -> None:
    """Settings may stand above a header; rows just like the data are likely an earlier block."""

    def kinds(row: Row) -> list[bool]:
        return list(map(is_number, row.cells[: row.width]))

    pattern = next((kinds(row) for row in body if row.has_data), None)
    alike = [row for row in above if kinds(row) == pattern]
    is_headed = any(row.width == top.width and not row.has_data for row in above)
    if alike and pattern and (pattern[0] or (is_headed and len(alike) > 1)):
        account.warnings.append(
            f"{lines_text([row.line for row in alike])}: these look like data, but stand above the "
            f"header and were left out; give header={top.line} if that is right, or "
            f"footer={top.line} for them alone."
        )


def may_be_names(first: Row, rest: list[Row], is_headed: bool = False) -> bool:
    """Whether a row of numbers is so unlike those below that it may be their heading."""
    columns = [i for i in numeric_columns(rest) if is_number(first.at(i))]
    if not columns:
        return False
    label, labels = text(first.at(0)), {shape(row.at(0)) for row in rest}
    if 0 not in columns and ID_HEADING.fullmatch(label) and not is_headed:
        return all(row.at(0) not in ("", label) for row in rest)
    odd = int(len(labels) == 1 < len(rest) and is_word(label) and shape(label) not in labels)
    whole, names = 0, [text(first.at(i)) for i in columns]
    for i, name in zip(columns, names, strict=True):
        x, *below = (value(r.at(i), ".") or value(r.at(i), ",") or 0 for r in [first, *rest])
        below = [each for each in below if each] or [x]
        whole += name.isdecimal() and 3 * sum(each % 1 > 0 for each in below) > 2 * len(below)
        spread = max(below) - min(below) if len(below) > 1 + is_headed else 0
        odd += max(min(below) - x, x - max(below)) > 4 * spread > 0
    if is_headed:
        return odd > 0 and odd + whole > 1
    # pandas numbers nameless columns from 0, and writes every digit of the values.
    start = int(names[0]) if names[0].isdecimal() else -1
    in_order = names == [str(start + i) for i in range(len(names))]
    is_long = start == 0 and all(len(text(row.at(columns[0]))) > 12 for row in rest[:3])
    is_counted = names[1:] and (0 not in columns or start >= 1900)
    is_year = odd and (start == 0 or 1900 <= start <= 2100)
    return odd + whole > 1 or (in_order and bool(is_counted or is_long or is_year))


def _title(row: Row) -> Row:
    """A header without names: the data begin below this line."""
    return Row(row.line, [])


def _header_or_data(row: Row, otherwise: str) -> FileFault:
    return FileFault(
        f"line {row.line} may be a header or data; give header={row.line} or {otherwise}."
    )
