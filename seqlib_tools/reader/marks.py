"""What a row's labels, formulas and place say of whether it is an observation."""

import re
from collections import Counter
from statistics import mode
from typing import NamedTuple

from .account import Account
from .cells import is_gap, is_word, kind, text
from .chance import ODDS
from .rows import SAMPLE, Row
from .table import Reading

SUMMARY = re.compile(
    r"\b((grand|sub)? ?total|sum|mean|average|avg|median|sd|sem|st(d|\.)? ?dev|summe|gesamt"
    r"|mittelwert|moyenne|somme|media|promedio)s?\b[.:]?",
    re.IGNORECASE,
)
# A summary that nothing marks is sought in so many last rows.
TAIL = 20
# The odds of a row whose label is of another kind than the usual.
ODD = 3


class Mark(NamedTuple):
    """Odds by which the arithmetic's are multiplied: for this row, and once for its whole block."""

    own: float = 1
    of_block: float = 1
    is_sure: bool = False


def marks(reading: Reading, account: Account) -> list[Mark]:
    rows, chosen = reading.rows, reading.columns.values
    beside = [i for i in range(reading.table.block_of(chosen[0]).stop) if i not in chosen]
    filled = [i for i in beside if i < min(chosen) and rows[0].at(i) != ""]
    ids = reading.texts(filled[0]) if filled else None
    gaps_above = _after_a_blank(rows, account)
    by_id = _by_id(ids, gaps_above) if ids else [Mark()] * len(rows)
    words = [_summary_words(row, min(chosen), beside) for row in rows]
    counts = Counter(word for each in words for word in each)
    found = []
    blanks = 0
    for i, (row, mark) in enumerate(zip(rows, by_id, strict=True)):
        if gaps_above[i]:  # the more of them, the less one says
            blanks += 1
            mark = mark._replace(of_block=max(mark.of_block, ODDS / blanks**3))
        if named := [word for word in words[i] if 3 * counts[word] <= len(rows) + 1]:  # or a group
            is_bare = any(SUMMARY.fullmatch(word) and counts[word] == 1 for word in named)
            is_sure = (is_bare and i >= len(rows) - TAIL) or mark.is_sure or mark.of_block >= ODDS
            mark = Mark(ODD, ODDS * len(rows), is_sure)
        if set(row.totals) & set(chosen):
            mark = Mark(ODD, ODDS, is_sure=True)
        found.append(Mark(own=0) if row.line in account.kept else mark)
    return found


def _after_a_blank(rows: list[Row], account: Account) -> list[bool]:
    written = {row.next_line - 1 for row in rows if row.width} | account.skipped_lines
    return [i > 1 and row.width > 0 and row.line - 1 not in written for i, row in enumerate(rows)]


def _by_id(ids: list[str], gaps_above: list[bool]) -> list[Mark]:
    """The first label that is unlike those above it says most, and more the more those are."""
    counts = Counter(ids)
    usual = mode(map(kind, ids[: len(ids) // 2 + 1][:SAMPLE]))
    first_odd = next((i for i, label in enumerate(ids) if kind(label) != usual), 0)
    found = []
    numbered = labelled = 0
    for i, label in enumerate(ids):
        has_number = bool(re.search(r"\d", label))
        is_unnumbered = not (has_number or is_gap(label)) and numbered >= max(2, 0.9 * labelled)
        if i > 1 and (is_unnumbered or (not label and gaps_above[i] and labelled == i)):
            found.append(Mark(ODD, ODDS, is_sure=True))
            continue
        if first_odd > 1 and label == ids[first_odd] and counts[label] <= first_odd:
            found.append(Mark(ODD, min(20 * first_odd, ODDS) if label else ODDS))
        elif kind(label) != usual:
            found.append(Mark(ODD))
        else:
            found.append(Mark(0.1 if has_number or counts[label] > 1 else 1))
        numbered += has_number
        labelled += bool(label)
    return found


def _summary_words(row: Row, column: int, beside: list[int]) -> set[str]:
    """Those that may say what the row's value is, as opposed to a comment on it."""
    named = {i: text(row.at(i)) for i in beside if SUMMARY.search(text(row.at(i)))}
    if not named:
        return set()
    has_id = any(re.search(r"\d", text(row.at(i))) for i in beside if i < column and i not in named)
    return {
        word
        for place, word in named.items()
        if is_word(word) and sum([place < column, not has_id, bool(SUMMARY.fullmatch(word))]) >= 2
    }
