"""Step 10: find rows that were pasted twice."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from itertools import compress

import numpy as np

from .account import Account
from .cells import Cell, text
from .chance import ODDS, last_place
from .table import Reading


def check_repeats(reading: Reading, account: Account) -> None:
    """Rows that repeat earlier ones in every cell, in a longer run than chance would give."""
    rows = list(compress(reading.rows, reading.has_value))
    cells = [tuple(row.cells) for row in rows]
    if not (runs := list(_repeated_runs(cells))):
        return
    by_chance = math.prod(map(coincidence, reading.values)) * _chance_of_labels(reading, set(cells))
    pairs = math.comb(len(rows), 2)
    pasted = [run for run in runs if pairs * by_chance ** len({cells[i] for i in run}) < 0.5 / ODDS]
    again = [rows[i] for run in pasted for i in run]
    account.refuse(again, "earlier rows come again, as if they were pasted twice")


def coincidence(values: Iterable[float]) -> float:
    """About the chance that two values, written to the digits of these, are equal."""
    x = np.array([each for each in values if abs(each) < 1e100])
    distinct, counts = np.unique(x, return_counts=True)
    if len(distinct) < 3:
        return 1.0
    # Values may come in steps of 5 or 100, and a few may have more digits than the rest.
    unit = max(np.percentile([last_place(each) for each in distinct], 25, method="lower"), 1e-100)
    step = unit * math.gcd(*(round(each / unit) for each in distinct.tolist()))
    spread = min(distinct.std(), np.ptp(np.percentile(x, [25, 75])) / 1.35)
    # Pasting adds at most as many equal pairs as there are values. Any more are the data's own.
    ties = np.sum(counts * (counts - 1) / 2) - len(x)
    return float(max(step / max(2 * np.pi**0.5 * spread, step, unit), ties / math.comb(len(x), 2)))


def _repeated_runs(rows: list[tuple[Cell, ...]]) -> Iterator[list[int]]:
    """Places of consecutive rows that equal consecutive earlier ones."""
    first_seen: dict[tuple[Cell, ...], int] = {}
    run: list[int] = []
    back = 0
    for i, row in enumerate(rows):
        first = first_seen.setdefault(row, i)
        if run and row == rows[i - back]:
            run.append(i)
            continue
        if run:
            yield run
        run = [i] if first < i else []
        back = i - first
    if run:
        yield run


def _chance_of_labels(reading: Reading, distinct: set[tuple[Cell, ...]]) -> float:
    """That two rows have the same in their other columns."""
    pairs = max(math.comb(len(distinct), 2), 1)
    columns: dict[int, Counter[Cell]] = defaultdict(Counter)
    for cells in distinct:
        for i, cell in enumerate(cells):
            if cell != "" and i not in reading.columns.values:
                columns[i][cell] += 1
    recurring = []
    for each in columns.values():
        counts = [*each.values(), len(distinct) - each.total()]
        recurring.append(sum(math.comb(n, 2) for n in counts) or _coming_again(list(each)))
    # Columns of labels often go together, so only the one that says most is counted.
    return min(recurring, default=pairs) / pairs


def _coming_again(labels: list[Cell]) -> float:
    """Of labels that all differ: names may come again by chance, and numbered ids hardly."""
    is_numbered = len(labels) > 3 and all(re.fullmatch(r"\D*\d[\w:/ -]*", text(x)) for x in labels)
    return 1e-4 if is_numbered else 0.5
