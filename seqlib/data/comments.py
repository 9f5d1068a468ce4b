"""Tell comments from data: a line may also begin with # as an id, a gap or the header."""

import re

from .cells import is_gap, is_measurement, is_number, text
from .rows import SAMPLE, Account, Row


def is_marked(row: Row) -> bool:
    first = text(row.at(0))
    return row.source.lstrip().startswith("#") and not (is_gap(first) or is_measurement(first))


def unmarked(row: Row) -> Row:
    """A comment as a header, as NumPy and gnuplot write one."""
    if not is_marked(row) or (row.at(0) == "#" and not row.source.lstrip().startswith("# ")):
        return row
    cells = [text(row.at(0)).lstrip("# "), *row.cells[1:]]
    return row._replace(cells=cells[row.at(0) == "#" :], source=row.source.replace("#", " ", 1))


def without_comments(rows: list[Row], account: Account) -> tuple[list[Row], list[Row]]:
    """The rows that are no comments, and the comments above them all that may be a header."""
    marked = [row for row in rows if is_marked(row)]
    plain = [row for row in rows if not is_marked(row) and row.has_data][:SAMPLE]
    like_ids = [r for r in marked if re.fullmatch(r"#\w+", text(r.at(0))) and _has_values(r)]
    if plain and all(re.match(r"[-+.]?\d", text(row.at(0))) for row in plain):
        # Among ids that are numbers, #2 is a line put out of use, unless most ids are like that.
        ids = like_ids if len(like_ids) > 2 * len(plain) else []
        account.doubt(ids, "# may begin an id or a comment")
    elif plain:
        ids = [row for row in like_ids if is_number(text(row.at(0))[1:])]
    else:
        ids = like_ids
    comments = {row.line for row in marked} - {row.line for row in ids} - account.kept
    rest = [unmarked(r) if r.line in account.kept else r for r in rows if r.line not in comments]
    start = next((row.line for row in rest if row.has_data), None)
    account.skip((row for row in marked if row.line in comments), "comment")
    return rest, [r for r in marked if r.line in comments and (start is None or r.line < start)]


def _has_values(row: Row) -> bool:
    return any(is_measurement(cell) or is_gap(cell) for cell in row.cells[1:])
