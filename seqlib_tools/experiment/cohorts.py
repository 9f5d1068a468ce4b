"""The order of a study's cohorts, where it is certain.

Every way of reading the labels that suits them all has a vote, and the votes must agree. The order
of the sheet's rows is a second witness, and that of the looks a third. Where one contradicts the
labels, both orders are named. That is a refusal if the labels may be in a form that we have not
foreseen, and a warning if they are full dates or counting numbers.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from functools import partial
from itertools import groupby, pairwise
from statistics import median

from seqlib.core import Message

from .slips import abridged
from .times import Reading, is_full_date, readings

MEND = "In the column of {cohort=}, write them as 1, 2, 3, or as dates like 2026-03-28."
CONTRADICTION = "The sheet has the cohorts in the order {rows}, but their labels read as {labels}. "
# Rows that were sorted by something else change their cohort more often than once in so many.
SHORTEST_RUN = 3


def in_order(labels: Iterable[str], columns: Sequence[Sequence[str]] = ()) -> list[str]:
    """The distinct labels, earliest first.

    `columns` hold the sheet's cohorts row by row. Its other labels may show how a date is written.
    """
    distinct = list(dict.fromkeys(labels))
    if len(distinct) < 2:
        return distinct
    found = _readings(distinct, columns)
    orders = {_ordered(distinct, reading) for reading in found}
    if len(orders) != 1 or (order := next(iter(orders))) is None:
        raise ValueError(_uncertain(distinct, sorted(each for each in orders if each)))
    if not (_are_counting(distinct) or all(map(is_full_date, distinct))):
        for column in columns:
            _check_against_sheet([label for label in column if label in found[0]], found)
    return list(order)


def doubts(columns: Sequence[Sequence[str]], taken: Sequence[Sequence[Sequence[str]]]) -> list[str]:
    """Each contradiction of the labels, by a group's rows or by the looks.

    `taken` has, for each group, the cohorts of each look, and then those that are still waiting.
    """
    in_use = {label for looks in taken for look in looks for label in look}
    if len(in_use) < 2 or not (found := _readings(in_use, columns)):
        return []
    by_rows = (_against_rows([x for x in column if x in in_use], found) for column in columns)
    by_looks = (_against_looks(looks, found) for looks in taken)
    return [said for each in (by_rows, by_looks) if (said := next(filter(None, each), ""))]


def _readings(labels: Collection[str], columns: Sequence[Sequence[str]]) -> list[Reading]:
    every = {*labels, *(label for column in columns for label in column if label)}
    return readings(list(every)) or readings(list(labels))


def _against_rows(column: list[str], found: list[Reading]) -> str:
    rows = _order_of_rows(column)
    orders = [sorted(rows, key=reading.__getitem__) for reading in found]
    # The newest may be on top. But 52, 1 is no sign of that, nor is 26/01/28, 26/02/15, 26/03/04.
    is_newest_first = rows[::-1] in orders and len(rows) > 2 and rows != sorted(rows)
    if rows in orders or is_newest_first:
        return ""
    return CONTRADICTION.format(rows=_listed(rows), labels=_listed(orders[0])) + (
        "New cohorts are taken in the order of the labels. If that is right, sort the sheet by "
        "them. If not, correct them, and delete the log if it has the looks in the wrong order."
    )


def _order_of_rows(column: list[str]) -> list[str]:
    """The cohorts by their middle rows, so a stray row hides nothing. Mixed rows give none."""
    places = defaultdict(list)
    for i, label in enumerate(column):
        places[label].append(i)
    if len(list(groupby(column))) > max(len(places), len(column) / SHORTEST_RUN):
        return []
    return sorted(places, key=lambda label: median(places[label]))


def _against_looks(looks: Sequence[Sequence[str]], found: list[Reading]) -> str:
    def is_in_order(reading: Reading) -> bool:
        times = [sorted(reading[label] for label in look) for look in looks if look]
        return all(earlier[-1] <= later[0] for earlier, later in pairwise(times))

    if any(map(is_in_order, found)):
        return ""
    by_label = partial(sorted, key=found[0].__getitem__)
    as_taken = list(dict.fromkeys(label for look in looks for label in by_label(look)))
    return (
        f"The cohorts came to the looks in the order {_listed(as_taken)}, but their labels read as "
        f"{_listed(by_label(as_taken))}. A logged look stands. If a label is wrong, correct it."
    )


def _are_counting(labels: list[str]) -> bool:
    """1, 7, 28 count, and so do 1001, 1002. But 1225, 0126 may be a month and a year."""
    matches = [re.fullmatch(r"(\d+)([.,]0+)?", label) for label in labels]
    numbers = [int(each[1]) for each in matches if each]
    if len(numbers) < len(labels):
        return False
    is_padded = any(re.fullmatch(r"0\d{3,}", label) for label in labels)
    return max(numbers) - min(numbers) < 100 or (max(numbers) < 1000 and not is_padded)


def _ordered(labels: list[str], reading: Reading) -> tuple[str, ...] | None:
    """None if two labels mean the same."""
    if len({reading[label] for label in labels}) < len(labels):
        return None
    return tuple(sorted(labels, key=reading.__getitem__))


def _uncertain(labels: list[str], orders: list[tuple[str, ...]]) -> str:
    fault = "The cohorts {labels} have no order that is certain{either}. " + MEND
    either = f": it could be {_listed(orders[0])}; or {_listed(orders[1])}" if orders[1:] else ""
    return Message(fault, labels=_listed(labels), either=either)


def _check_against_sheet(column: list[str], found: list[Reading]) -> None:
    blocks = [label for label, _ in groupby(column)]
    if len(blocks) > len(set(blocks)):  # the cohorts are mixed, so their rows show no order
        return
    orders = [sorted(blocks, key=reading.__getitem__) for reading in found]
    if blocks not in orders and blocks[::-1] not in orders:
        fault = CONTRADICTION + MEND
        raise ValueError(Message(fault, rows=_listed(blocks), labels=_listed(orders[0])))


def _listed(labels: Sequence[str]) -> str:
    return abridged(list(map(repr, labels)))
