"""Step 9: find totals, means and the like among rows that were read as data."""

import math
import re
from collections import Counter
from enum import Enum, auto

import numpy as np

from seqlib.numerics.arrays import FloatArray

from .account import Account, FileFault
from .cells import is_word, text
from .rows import Row
from .table import Table

SUMMARY = re.compile(
    r"\b((grand|sub)? ?total|sum|mean|average|avg|median|sd|sem|st(d|\.)? ?dev|summe|gesamt"
    r"|mittelwert|moyenne|somme|media|promedio)s?\b[.:]?",
    re.IGNORECASE,
)
# Words that may as well be names: they count only beside other signs.
MAYBE_SUMMARY = re.compile(r"(min|max)(imum)?|n|count|se|cv|std|var(iance)?|range", re.IGNORECASE)
# Only rows this near the end are tried for a summary that nothing marks.
TAIL = 5
# An unmarked value is doubted if it would match by chance less often than this.
CHANCE = 0.002


class _Break(Enum):
    """How a row breaks the pattern of those above it."""

    NO_ID = auto()
    BLANK = auto()


def check_summaries(
    rows: list[Row], x: FloatArray, column: int, table: Table, account: Account, has_footer: bool
) -> None:
    """Refuse what is surely a summary, and doubt what may be."""
    sure, doubtful = _suspects(rows, x, column, table, account)
    if has_footer:  # the user has said where the data end
        last = {row.line for row in rows[-TAIL:]}
        sure = [row for row in sure if row.line not in last]
        doubtful = [row for row in doubtful if row.line not in last]
    if sure:
        raise _refusal(sure, doubtful, rows)
    account.warn_of(
        doubtful, "unlike the rows above, or equal to their sum, mean or standard deviation"
    )


def _suspects(
    rows: list[Row], x: FloatArray, column: int, table: Table, account: Account
) -> tuple[list[Row], list[Row]]:
    beside = [i for i in range(table.block_of(column).stop) if i != column]
    breaks = _breaks(rows, column, beside, account)
    labels = [_labels(row, column, beside, each) for row, each in zip(rows, breaks, strict=True)]
    counts = Counter(word for words in labels for word in set(words))
    above = _Above(x)
    sure: list[Row] = []
    doubtful = []
    for i, row in enumerate(rows):
        is_last = i >= len(rows) - TAIL
        named = [word for word in labels[i] if SUMMARY.search(word)]
        if not (named or breaks[i] or row.totals or is_last) or row.line in account.kept:
            continue
        chance = above.chance_of_match(i)
        lacks_id = breaks[i] is _Break.NO_ID
        is_a_group = bool(named) and 3 * counts[named[0]] > len(rows) + 1
        by_name = bool(named) and not is_a_group and (chance < 1 or breaks[i] is not None)
        by_place = is_last and any(SUMMARY.fullmatch(w) and counts[w] == 1 for w in named)
        by_hint = any(map(MAYBE_SUMMARY.fullmatch, labels[i])) and (
            lacks_id or rows[i - 1] in sure[-1:]
        )
        if column in row.totals or by_name or by_place or by_hint:
            sure.append(row)
        elif lacks_id or (breaks[i] and chance < 1) or chance < CHANCE:
            doubtful.append(row)
        else:
            continue
        above.restart_after(i)
    return sure, doubtful


def _labels(row: Row, column: int, beside: list[int], broken: _Break | None) -> list[str]:
    """The words that may say what the row's value is, as opposed to a comment on it."""
    words = {i: text(row.at(i)) for i in beside if is_word(row.at(i))}
    if broken:
        return list(words.values())
    others = (text(row.at(i)) for i in beside if i < column and not SUMMARY.search(text(row.at(i))))
    has_id = any(re.search(r"\d", each) for each in others)

    def is_label(place: int, word: str) -> bool:
        is_bare = SUMMARY.fullmatch(word) or not SUMMARY.search(word)
        signs = [place < column, not has_id, bool(is_bare)]
        return sum(signs) >= 2

    return [word for place, word in words.items() if is_label(place, word)]


def _refusal(sure: list[Row], doubtful: list[Row], rows: list[Row]) -> FileFault:
    lines = sorted(row.line for row in [*sure, *doubtful])
    fault = "line {line} holds a summary of other rows, by its label, value or formula; give "
    if {row.line for row in rows if row.line >= lines[0] and row.width} <= set(lines):
        fault += "{footer=first} to end the data before it, or {keep=lines} if not."
    else:
        fault += "{skip=lines} to leave such lines out, or {keep=lines} if they are data."
    return FileFault(fault, line=sure[0].line, first=lines[0], lines=lines)


def _breaks(
    rows: list[Row], column: int, beside: list[int], account: Account
) -> list[_Break | None]:
    id_column = next((i for i in beside if rows and rows[0].at(i) != "" and i < column), None)
    written = {row.next_line - 1 for row in rows if row.width} | account.skipped_lines
    breaks: list[_Break | None] = []
    numbered = labelled = 0
    for i, row in enumerate(rows):
        label = "" if id_column is None else text(row.at(id_column))
        has_number = bool(re.search(r"\d", label))
        is_unlabelled = id_column is not None and not label
        follows_blank = row.line - 1 not in written
        if i < 2 or row.at(column) == "":
            breaks.append(None)
        elif label and not has_number and numbered >= max(2, 0.9 * labelled):
            breaks.append(_Break.NO_ID)
        elif follows_blank:
            breaks.append(_Break.NO_ID if is_unlabelled else _Break.BLANK)
        else:
            breaks.append(_Break.BLANK if is_unlabelled and labelled == i else None)
        numbered += has_number
        labelled += bool(label) and breaks[i] is not _Break.NO_ID
    return breaks


class _Above:
    """Running sums of the values above a row: all of them, and those since the last summary."""

    def __init__(self, x: FloatArray) -> None:
        self.x = x
        self.origin = x[~np.isnan(x)][:1].sum()
        with np.errstate(over="ignore"):
            powers = np.nan_to_num((x - self.origin)[:, None] ** [1, 2])
            terms = np.column_stack([~np.isnan(x), powers])
            self.sums = np.vstack([[0, 0, 0], terms.cumsum(axis=0)])
        self.start = 0
        self.left_out = np.zeros(3)

    def restart_after(self, i: int) -> None:
        self.start = i + 1
        self.left_out = self.left_out + self.sums[i + 1] - self.sums[i]

    def chance_of_match(self, i: int) -> float:
        """About how often an observation would equal a summary as this does; 1 if it does not."""
        if not abs(self.x[i]) < 1e100:
            return 1
        digits = f"{self.x[i]:.12g}".partition("e")[0].partition(".")[2]
        unit = 10.0 ** -len(digits)
        chances = [1.0]
        for n, total, squares in self.sums[i] - [self.left_out, self.sums[self.start]]:
            if n < 2 or not (sd := math.sqrt(max(squares - total**2 / n, 0) / (n - 1))):
                continue
            mean = self.origin + total / n
            if any(abs(self.x[i] - each) <= 0.501 * unit for each in (mean, mean * n, sd)):
                # The density of a new observation there, with Student's heavy tails for small n.
                density = (1 + ((self.x[i] - mean) / sd) ** 2 / n) ** (-n / 2) / (2.5 * sd)
                chances.append(min(unit * density * (30 if n == 2 else 1), 0.99))
        return min(chances)
