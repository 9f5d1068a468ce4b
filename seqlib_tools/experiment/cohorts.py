"""The order of a study's cohorts, where it is certain.

Every way of reading the labels that suits them all has a vote, and the votes must agree. Full dates
and counting numbers are then settled. Any other label may be in a form that we have not foreseen,
so the order in which the sheet holds the cohorts is a second witness, and must not contradict them.
"""

import re
from collections.abc import Iterable, Sequence
from itertools import groupby

from seqlib.core import Message

from .slips import abridged
from .times import Reading, is_full_date, readings

MEND = "In the column of {cohort=}, write them as 1, 2, 3, or as dates like 2026-03-28."


def in_order(labels: Iterable[str], columns: Sequence[Sequence[str]] = ()) -> list[str]:
    """The distinct labels, earliest first.

    `columns` hold the sheet's cohorts row by row. Its other labels may show how a date is written.
    """
    distinct = list(dict.fromkeys(labels))
    if len(distinct) < 2:
        return distinct
    every = list({*distinct, *(label for column in columns for label in column if label)})
    found = readings(every) or readings(distinct)
    orders = {_ordered(distinct, reading) for reading in found}
    if len(orders) != 1 or (order := next(iter(orders))) is None:
        raise ValueError(_uncertain(distinct, sorted(each for each in orders if each)))
    if not (_are_counting(distinct) or all(map(is_full_date, distinct))):
        for column in columns:
            _check_against_sheet([label for label in column if label in found[0]], found)
    return list(order)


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
        fault = "The sheet has the cohorts in the order {rows}, but their labels read as {labels}. "
        raise ValueError(Message(fault + MEND, rows=_listed(blocks), labels=_listed(orders[0])))


def _listed(labels: Sequence[str]) -> str:
    return abridged(list(map(repr, labels)))
