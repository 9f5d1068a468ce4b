"""Find totals, means and the like among rows that were read as data."""

import math
import re
from collections import Counter

import numpy as np

from ..core import FloatArray
from .cells import is_word, text
from .layout import Table
from .rows import Account, FileFault, Row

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


def check_summaries(
    rows: list[Row], x: FloatArray, column: int, table: Table, account: Account, to_end: bool
) -> None:
    """Refuse what is surely a summary, and doubt what may be. `to_end`: a footer was given."""
    beside = [i for i in range(table.block_of(column).stop) if i != column]
    labels = [[text(row.at(i)) for i in beside if is_word(row.at(i))] for row in rows]
    counts = Counter(word for words in labels for word in set(words))
    marks = _marks(rows, column, beside, account)
    sure: list[Row] = []
    doubtful, above = [], _Above(x)
    for i, row in enumerate(rows):
        is_last = i >= len(rows) - TAIL
        named = [word for word in labels[i] if SUMMARY.search(word)]
        is_titled = any(SUMMARY.fullmatch(word) and counts[word] == 1 for word in named)
        if not (named or marks[i] or row.totals or is_last) or row.line in account.kept:
            continue
        chance = above.chance_of_match(i)
        is_weakly = any(map(MAYBE_SUMMARY.fullmatch, labels[i]))
        is_recurring = bool(named) and 3 * counts[named[0]] > len(rows) + 1  # a group's name
        by_name = bool(named) and not is_recurring and (chance < 1 or marks[i] != "")
        by_place = (is_titled and is_last) or (
            is_weakly and (marks[i] == "id" or rows[i - 1] in sure[-1:])
        )
        if column in row.totals or by_name or by_place:
            sure.append(row)
        elif marks[i] == "id" or (marks[i] and chance < 1) or chance < CHANCE:
            doubtful.append(row)
        else:
            continue
        above.restart_after(i)
    if to_end:  # the user has said where the data end
        last = {row.line for row in rows[-TAIL:]}
        sure, doubtful = ([r for r in each if r.line not in last] for each in (sure, doubtful))
    if sure:
        raise FileFault(_refusal(sure, doubtful, rows))
    account.doubt(doubtful, "unlike the rows above, or equal to their sum, mean or spread")


def _refusal(sure: list[Row], doubtful: list[Row], rows: list[Row]) -> str:
    lines = sorted(row.line for row in [*sure, *doubtful])
    fault = f"line {sure[0].line} holds a summary of other rows, by its label, value or formula"
    if {row.line for row in rows if row.line >= lines[0] and row.width} <= set(lines):
        return f"{fault}; give footer={lines[0]} to end the data before it, or keep={lines} if not."
    return f"{fault}; give skip={lines} to leave such lines out, or keep={lines} if they are data."


def _marks(rows: list[Row], column: int, beside: list[int], account: Account) -> list[str]:
    """How each row breaks the pattern: "id" by a word where ids were, "gap" by a blank, or ""."""
    marks, numbered, filled = [""] * len(rows), 0, 0
    place = next((i for i in beside if rows and rows[0].at(i) != "" and i < column), None)
    written = {row.line for row in rows if row.width} | account.skipped_lines
    for i, row in enumerate(rows):
        own = "" if place is None else text(row.at(place))
        is_apart = i > 0 and (row.line - 1 not in written)
        has_id = bool(re.search(r"\d", own))
        if row.at(column) != "" and i >= 2:
            if own and not has_id and numbered >= max(2, 0.9 * filled):
                marks[i] = "id"
            elif is_apart or (place is not None and not own and filled == i):
                marks[i] = "id" if is_apart and place is not None and not own else "gap"
        numbered, filled = numbered + has_id, filled + (bool(own) and marks[i] != "id")
    return marks


class _Above:
    """Running sums of the values above a row: all of them, and those since the last summary."""

    def __init__(self, x: FloatArray) -> None:
        self.x, self.origin = x, x[~np.isnan(x)][:1].sum()
        with np.errstate(over="ignore"):
            powers = np.nan_to_num((x - self.origin)[:, None] ** [1, 2])
            terms = np.column_stack([~np.isnan(x), powers])
            self.sums = np.vstack([[0, 0, 0], terms.cumsum(axis=0)])
        self.start, self.left_out = 0, np.zeros(3)

    def restart_after(self, i: int) -> None:
        self.start, self.left_out = i + 1, self.left_out + self.sums[i + 1] - self.sums[i]

    def chance_of_match(self, i: int) -> float:
        """About how often an observation would equal a summary as this does; 1 if it does not."""
        if not abs(self.x[i]) < 1e100:
            return 1
        digits = f"{self.x[i]:.12g}".partition("e")[0].partition(".")[2]
        unit, chances = 10.0 ** -len(digits), [1.0]
        for n, total, squares in self.sums[i] - [self.left_out, self.sums[self.start]]:
            if n < 2 or not (sd := math.sqrt(max(squares - total**2 / n, 0) / (n - 1))):
                continue
            mean = self.origin + total / n
            if any(abs(self.x[i] - each) <= 0.501 * unit for each in (mean, mean * n, sd)):
                # The density of a new observation there, with Student's heavy tails for small n.
                density = (1 + ((self.x[i] - mean) / sd) ** 2 / n) ** (-n / 2) / (2.5 * sd)
                chances.append(min(unit * density * (30 if n == 2 else 1), 0.99))
        return min(chances)
