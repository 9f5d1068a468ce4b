"""Split text into rows of cells, finding the separator where the text leaves no doubt."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from .cells import is_measurement, name_key, value
from .sources import SAMPLE, FileFault, Row, count_data

ONE_COLUMN = "\x1f"


def text_rows(
    text: str, sep: str | None, decimal: str | None, names: list[str]
) -> tuple[list[Row], str]:
    """The rows that are not blank, and the separator."""
    if declared := re.match(r'"?sep=(.)"?(?=[\r\n])', text):  # Excel's hint
        sep, text = sep or declared[1], text[declared.end() :]
    lines = io.StringIO(text, newline=None).readlines()
    sep = sep or _separator(lines, decimal, names)
    return list(_split(lines, sep)), sep


def _split(lines: list[str], sep: str) -> Iterator[Row]:
    if sep == " ":
        lines = [line.replace("\t", " ").strip(" #\n") + "\n" for line in lines]
    reader, start = csv.reader(lines, delimiter=sep, skipinitialspace=True), 1
    try:
        for cells in reader:
            row = Row(start, [cell.strip() for cell in cells])
            # A cell may span lines, but a stray quotation mark must not swallow observations.
            spanned = lines[start - 1 : reader.line_num]
            if len(spanned) > 1 and _unclosed(spanned, sep):
                raise csv.Error("a quotation mark is not closed")
            # A lone "" is how one column records an empty cell; a blank line is only layout.
            if row.width or spanned[0].strip() == '""':
                yield row
            start = reader.line_num + 1
    except csv.Error as error:
        raise FileFault(f"line {start} cannot be split into cells ({error}); mend it.") from None


def _unclosed(lines: list[str], sep: str) -> bool:
    try:
        next(csv.reader(lines, delimiter=sep, skipinitialspace=True, strict=True))
    except csv.Error:
        return True
    return False


def _sample(lines: list[str], sep: str) -> list[Row]:
    rows: list[Row] = []
    with suppress(FileFault):  # under the wrong separator, quotation marks need not pair up
        rows.extend(islice(_split(lines[: 3 * SAMPLE], sep), SAMPLE))
    return rows


def _separator(lines: list[str], decimal: str | None, names: list[str]) -> str:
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
        f"line {doubtful.line} holds {doubtful.at(0)!r}, which may be one column or two; give "
        f"sep={sep!r} for two, or for one, the decimal mark: decimal=',' or decimal='.'."
    )
