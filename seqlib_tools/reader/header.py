"""Step 3: find the line that names the columns, and set aside what stands above it."""

import re
from dataclasses import dataclass
from itertools import pairwise
from statistics import mode

from .account import Account, FileFault, Skipped, lines_text
from .cells import is_number, is_word, text
from .lookalikes import is_data, is_setting
from .numbered import may_be_header
from .options import Options
from .patterns import describes_columns, has_names, is_units, numeric_columns
from .rows import SAMPLE, Row

NEARBY = 50
FAILURE = re.compile(
    r"fail(ed)?|lost|missing|error|broken|n\.?d\.?|[-–?.]+|\d.*[-/:].*|.*-\d\d", re.I
)


def split_at_header(
    rows: list[Row], comments: list[Row], options: Options, account: Account
) -> tuple[Row | None, list[Row]]:
    """The header, if there is one, and the rows below it."""
    top = _stated(rows + comments, options.header) if options.header else None
    if not rows and not comments:
        raise FileFault("it is empty; give it a header or some observations.")
    if options.header is None:
        top = _found(rows, comments, options.names)
    above = [row for row in rows if top and row.line < top.line]
    body = [row for row in rows if not top or row.line > top.line]
    if top and top.line in account.skipped.get(Skipped.COMMENT, []):
        account.skipped[Skipped.COMMENT].remove(top.line)
    if top and not top.cells:  # see `_title`
        above.append(top)
        top = None
    account.skip(above, Skipped.ABOVE_HEADER if top else Skipped.TITLE)
    if options.header is None and top:
        _check_above(above, top, body)
    elif options.header is None:
        _check_first_row(body)
    return top, body


def _stated(rows: list[Row], line: int) -> Row:
    for row in rows:
        if row.line == line:
            return row.unmarked()
    raise FileFault("{header=line} is no line with text; count the file's lines from 1.", line=line)


def _found(rows: list[Row], comments: list[Row], names: list[str]) -> Row | None:
    """A line of heading that has the names; else by content; else a comment above the data."""
    start = next((row.line for row in rows if row.has_data), None)
    offered = [row.unmarked() for row in comments if start is None or row.line < start][-SAMPLE:]
    sample = rows[:SAMPLE]
    places = [(row, i, i + 1) for i, row in enumerate(sample)]
    places += [(row, 0, 0) for row in reversed(offered)]
    for row, before, after in places:
        if names and has_names(row, names):
            above, below = sample[:before], sample[after : after + NEARBY]
            if not (is_setting(row, below, names) or is_data(row, above, below, names)):
                return row
    if rows and (top := _by_content(sample)):
        return top
    if offered and not offered[-1].has_data and (not rows or offered[-1].width == rows[0].width):
        return offered[-1]
    return None


@dataclass(frozen=True)
class _DataShape:
    """How wide the rows of data usually are, and which of their columns hold numbers."""

    width: int
    numeric: list[int]

    @classmethod
    def of(cls, rows: list[Row]) -> "_DataShape":
        data = [row for row in rows if row.has_data]
        width = mode(len(row.cells) for row in reversed(data))
        numeric = numeric_columns([row for row in data if len(row.cells) == width])
        if numeric:  # beyond an empty column stand side cells, or another table
            empty = (i for i in range(numeric[0], width) if all(r.at(i) == "" for r in rows))
            width = next(empty, width)
        return cls(width, [i for i in numeric if i < width])

    def words(self, row: Row) -> int:
        return sum(is_word(row.at(i)) for i in self.numeric)

    def numbers(self, row: Row) -> int:
        return sum(is_number(row.at(i)) for i in self.numeric)

    def fits(self, row: Row) -> bool:
        # A sheet does not store the empty cells at a row's end.
        is_full = len(row.cells) >= self.width or not row.source
        return is_full and self.numbers(row) > 0 and not self.words(row)

    def is_too_narrow(self, row: Row) -> bool:
        """Whether a row has too few cells to name these columns."""
        if row.source and len(row.cells) < self.width - 1:
            return True
        return row.width == 1 < self.width and self.numeric != [0]


def _by_content(rows: list[Row]) -> Row | None:
    """The nearest row above the first full row of data that is not data itself."""
    with_data = [i for i, row in enumerate(rows) if row.has_data]
    if not with_data:
        return rows[0]
    shape = _DataShape.of(rows)
    start = next((i for i, row in enumerate(rows) if shape.fits(row)), with_data[0])
    worded = [row for row in rows[:start] if shape.words(row) and not shape.numbers(row)]
    if not worded:
        return _title_among(rows[:start], shape)
    for upper, lower in pairwise(rows[:start]):
        is_full = shape.words(upper) == len(shape.numeric) and upper.width == lower.width > 1
        is_another = lower.line == upper.line + 1 and lower.cells != upper.cells
        if is_full and is_another and describes_columns(lower, upper):
            return upper
    # Prefer a row that names every numeric column to one of units, or of data with a word in it.
    whole = [row for row in worded if shape.words(row) == len(shape.numeric) and not is_units(row)]
    top = whole[-1] if whole else _main_heading(worded)
    if shape.is_too_narrow(top):
        return _title(top)
    if len(whole) > 1 and whole[-2].width >= top.width and top.line == whole[-2].line + 1:
        return _upper_or_lower(whole[-2], top, shape)
    return top


def _title_among(above: list[Row], shape: _DataShape) -> Row | None:
    """Where no row is all words over the numbers, there is at most a title."""
    if mixed := [row for row in above if shape.words(row)]:
        raise _header_or_data(mixed[0], otherwise=False)
    titles = [r for r in above if r.width == 1 and 0 not in shape.numeric and not r.has_data]
    return _title(titles[-1]) if titles and len(titles[-1].cells) < shape.width else None


def _main_heading(headings: list[Row]) -> Row:
    """The last; but the lower of two lines of heading has nothing under the first name."""
    if len(headings) > 1 and headings[-1].at(0) == "" and headings[-2].width > 1:
        return headings[-2]
    return headings[-1]


def _upper_or_lower(upper: Row, lower: Row, shape: _DataShape) -> Row:
    """Under another full row of words, the lower may be the first observation, gone wrong."""
    if lower.width == 1 and any(FAILURE.fullmatch(text(lower.at(i))) for i in shape.numeric):
        return upper
    if lower.width == 1 and " " in text(upper.at(0)):  # a title
        return lower
    raise _header_or_data(lower, otherwise=upper.line)


def _check_first_row(rows: list[Row]) -> None:
    """Without a header of words, the first row may still be one, of numbers."""
    if len(rows) > 1 and may_be_header(rows[0], rows[1:SAMPLE]):
        raise _header_or_data(rows[0], otherwise=False)


def _check_above(above: list[Row], top: Row, body: list[Row]) -> None:
    """Settings may stand above a header; rows just like the data are likely an earlier block."""

    def kinds(row: Row) -> list[bool]:
        return list(map(is_number, row.cells[: row.width]))

    pattern = next((kinds(row) for row in body if row.has_data), None)
    alike = [row for row in above if kinds(row) == pattern]
    is_headed = any(row.width == top.width and not row.has_data for row in above)
    if alike and pattern and (pattern[0] or (is_headed and len(alike) > 1)):
        raise FileFault(
            "{where}: these look like data, but stand above the header; give {header=line} to "
            "leave them out, or {footer=line} for them alone.",
            where=lines_text([row.line for row in alike]),
            line=top.line,
        )


def _title(row: Row) -> Row:
    """A header without names: the data begin below this line."""
    return Row(row.line, [])


def _header_or_data(row: Row, otherwise: int | bool) -> FileFault:
    return FileFault(
        "line {line} may be a header or data; give {header=line} or {header=otherwise}.",
        line=row.line,
        otherwise=otherwise,
    )
