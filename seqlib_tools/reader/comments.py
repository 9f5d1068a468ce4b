"""Step 2: tell comments from data. A line may also begin with # as an id, a gap or the header."""

import re

from .account import Account, Skipped
from .cells import is_gap, is_measurement, is_number, text
from .rows import SAMPLE, Row


def without_comments(rows: list[Row], account: Account) -> tuple[list[Row], list[Row]]:
    """The rows that are no comments, and the comments."""
    marked = [row for row in rows if row.is_marked]
    ids = {row.line for row in _marked_ids(rows, marked, account)}
    comments = [row for row in marked if row.line not in ids and row.line not in account.kept]
    account.skip(comments, Skipped.COMMENT)
    gone = {row.line for row in comments}
    rest = [row for row in rows if row.line not in gone]
    return [row.unmarked() if row.line in account.kept else row for row in rest], comments


def _marked_ids(rows: list[Row], marked: list[Row], account: Account) -> list[Row]:
    """The rows in which # begins an id, such as #12."""
    plain = [row for row in rows if not row.is_marked and row.has_data][:SAMPLE]
    like_ids = [r for r in marked if re.fullmatch(r"#\w+", text(r.at(0))) and _has_values(r)]
    if not plain:
        return like_ids
    # Among ids that are numbers, #2 may as well be a line that was put out of use.
    is_numbered = all(re.match(r"[-+.]?\d", text(row.at(0))) for row in plain)
    ids = [] if is_numbered else [row for row in like_ids if is_number(text(row.at(0))[1:])]
    doubtful = [row for row in like_ids if is_numbered or re.search(r"\d", text(row.at(0)))]
    if len(doubtful) > len(ids) or len(like_ids) > len(ids) + len(plain):
        account.refuse(like_ids, "# may begin an id or a comment")
    return ids


def _has_values(row: Row) -> bool:
    return any(is_measurement(cell) or is_gap(cell) for cell in row.cells[1:])
