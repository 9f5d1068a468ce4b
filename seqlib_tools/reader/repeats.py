"""Step 10: find rows that were pasted twice."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from itertools import compress

import numpy as np

from .account import Account
from .cells import Cell, text
from .chance import ODDS, last_place
from .patterns import are_serial
from .table import Reading


def check_repeats(reading: Reading, account: Account) -> None:
    """Rows that repeat earlier ones in every cell, in a longer run than chance would give."""
    rows = list(compress(reading.rows, reading.has_value))
    cells = [tuple(row.cells) for row in rows]
    if not (runs := list(_repeated_runs(cells))):
        return
    by_value = math.prod(map(coincidence, reading.values))
    alike = _alike_in_labels(cells, reading.columns.values, max(map(len, runs)))
    pasted = [run for run in runs if alike * by_value ** len({cells[i] for i in run}) < 0.1 / ODDS]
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


def _alike_in_labels(rows: list[tuple[Cell, ...]], values: list[int], longest_run: int) -> float:
    """About how many pairs of rows would have the same labels by chance.

    Columns of labels often go together, so only the one that says most is counted.
    """
    columns: dict[int, Counter[Cell]] = defaultdict(Counter)
    for cells in rows:
        for i, cell in enumerate(cells):
            if cell != "" and i not in values:
                columns[i][cell] += 1
    distinct = len(set(rows))
    pairs: list[float] = [math.comb(len(rows), 2)]
    for each in columns.values():
        if len(each) == distinct and are_serial(list(map(text, each)), is_id=False):
            return 0
        counts = [*each.values(), len(rows) - each.total()]
        pairs.append(max(sum(math.comb(n, 2) for n in counts) - longest_run, 0.5))
    return min(pairs)
