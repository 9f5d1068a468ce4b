"""Split text into rows of cells, finding the separator where the text leaves no doubt."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from .account import FileFault
from .cells import Cell, is_measurement, is_number, name_key, value
from .options import Options, checked_options
from .rows import SAMPLE, Row, count_data

ONE_COLUMN = "\x1f"


def text_rows(text: str, options: Options) -> tuple[list[Row], str]:
    """The rows that are not blank, and the separator."""
    sep = options.sep
    if declared := re.match(r'"?sep=(.)"?(?=[\r\n])', text):  # Excel's hint
        sep = sep or declared[1]
        text = text[declared.end() :]
    lines = io.StringIO(text, newline=None).readlines()
    sep = sep or _separator(lines, options.decimal, options.names)
    limit = csv.field_size_limit()
    for line in (line for line in lines if len(line) > limit):  # at once, however far down it is
        if max(map(len, line.rstrip("\n").split(sep))) > limit:
            raise _too_long(lines.index(line) + 1)
    return list(_split(lines, sep, options)), sep


def _split(lines: list[str], sep: str, options: Options) -> Iterator[Row]:
    def prepared(number: int, line: str) -> str:
        line = line.replace("\t", " ").strip() + "\n" if sep == " " else line
        # An odd quotation mark opens no cell in a comment, or where the user has ruled on it.
        is_literal = line.count('"') % 2 and (line.startswith("# ") or options.is_ruled_on(number))
        return line.replace('"', "″") if is_literal else line

    fed = [prepared(*each) for each in enumerate(lines, start=1)]
    reader = csv.reader(fed, delimiter=sep, skipinitialspace=True)
    start = 1
    try:
        for cells in reader:
            spanned = fed[start - 1 : reader.line_num]
            stripped: list[Cell] = [cell.strip() for cell in cells]
            source = lines[start - 1].rstrip("\n")
            row = Row(start, stripped, source, further_lines=len(spanned) - 1)
            if len(spanned) > 1 and _swallows_rows(spanned, sep):
                marked = [start + i for i, line in enumerate(spanned) if line.count('"') % 2]
                raise FileFault(
                    "line {line} opens a quotation mark that swallows the rows after it; remove "
                    "it, or give {keep} to read such marks as plain text.",
                    line=start,
                    keep=options.also("keep", marked),
                )
            # A lone "" is how one column records an empty cell; a blank line is only layout.
            if row.width or spanned[0].strip() == '""':
                yield row
            start = reader.line_num + 1
    except csv.Error:  # with every line ended alike, only a cell's length can be at fault
        raise _too_long(start) from None


def _too_long(line: int) -> FileFault:
    return FileFault(
        "line {line} begins a cell of more than the limit of {limit:,} characters; shorten it, or "
        "if a stray quotation mark makes it run on, remove that.",
        line=line,
        limit=csv.field_size_limit(),
    )


def _swallows_rows(lines: list[str], sep: str) -> bool:
    """A note may span lines; two of them with a number in the same column are rows of data."""
    try:
        next(csv.reader(lines, delimiter=sep, skipinitialspace=True, strict=True))
    except csv.Error:
        return True
    split = [line.split(None if sep == " " else sep) for line in lines]
    places = [
        (len(cells), i) for cells in split for i, c in enumerate(cells) if is_number(c.strip())
    ]
    return len(set(places)) < len(places)


def _sample(lines: list[str], sep: str) -> list[Row]:
    # Under the wrong separator, or with a stray one, quotation marks need not pair up.
    lines = lines[: 3 * SAMPLE]
    for options in (checked_options(), checked_options(keep=range(len(lines) + 1))):
        with suppress(FileFault):
            return list(islice(_split(lines, sep, options), SAMPLE))
    return []


def _separator(lines: list[str], decimal: str | None, names: list[str]) -> str:
    plain = [line for line in lines[: 3 * SAMPLE] if not line.startswith("# ")]
    if any(re.search(r"\d", line) for line in plain):  # comments follow no format
        lines = [
            "\n" if line.startswith("# ") and re.search(r"\d", line) else line
            for line in lines[: 3 * SAMPLE]
        ]
        lines = [line.removeprefix("# ") for line in lines]
    tables = {sep: _sample(lines, sep) for sep in ("\t", ";", "|", ",", " ", ONE_COLUMN)}
    score = {sep: count_data(rows, 1 if sep == ONE_COLUMN else 2) for sep, rows in tables.items()}
    if not any(score.values()):  # a header that has no observations yet
        return next(
            (sep for sep in "\t;|," if any(len(r.cells) > 1 for r in tables[sep])), ONE_COLUMN
        )
    # These three occur in no number, so where they split the data they mean it.
    sure = max("\t;|", key=score.__getitem__)
    if score[sure] and 2 * score[sure] > max(score[","], score[ONE_COLUMN]):
        return sure
    sep = "," if score[","] and (2 * score[","] > score[" "]) else " "
    if score[" "] >= score[","] and _commas_are_decimal(tables[" "]):
        sep = " "
    if score[sep] > score[ONE_COLUMN] and 2 * score[ONE_COLUMN] <= score[sep]:
        return sep
    if not score[sep] or _is_one_column(tables[ONE_COLUMN], sep, decimal, names):
        return ONE_COLUMN
    return sep


def _commas_are_decimal(rows: list[Row]) -> bool:
    return all(value(c, ",") is not None for row in rows for c in row.cells if "," in str(c))


def _is_one_column(rows: list[Row], sep: str, decimal: str | None, names: list[str]) -> bool:
    """Settle whether lines such as 5,61 or 1 070 are one number or two."""
    start = next(i for i, row in enumerate(rows) if is_measurement(row.at(0)))
    above = [str(row.at(0)) for row in rows[:start]]
    body = [row for row in rows[start:] if re.search(r"\d", str(row.at(0)))]
    lines = [str(row.at(0)) for row in body]
    doubtful = next((row for row in body if sep in str(row.at(0))), None)
    if doubtful is None or decimal == sep:
        return True
    wanted = set(map(name_key, names))
    if wanted & set(map(name_key, above)):
        return True
    parts = [part.strip('" ') for part in above[-1].split(sep)] if above else []
    if len(parts) == 1:
        return True
    # "Mass, kg" may be one name; "run,mass" is two, and so is whatever the user names apart.
    if parts and (", " not in above[-1] if sep == "," else wanted & set(map(name_key, parts))):
        return False
    if not all(map(is_measurement, lines)):
        return False
    if any(sep not in line or re.search(rf"{sep}0\d", line) for line in lines):
        return True
    if decimal is not None:
        return all(value(line, decimal) is not None for line in lines)
    raise FileFault(
        "line {line} holds {cell!r}, which may be one column or two; give {sep=sep} for two, or "
        "for one, the decimal mark: {decimal=','} or {decimal='.'}.",
        line=doubtful.line,
        cell=doubtful.at(0),
        sep=sep,
    )
