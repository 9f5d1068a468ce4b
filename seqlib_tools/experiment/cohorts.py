"""The order in which a study's new cohorts are taken.

The log is the authority on the past: cohorts that it has seen come before those that it has not.
Among cohorts that came together, one rule serves every kind of label. Each way of reading the
labels must give the same order, and neither the rows nor the log may contradict it. Otherwise they
are one `Step`, which can be taken whole, and is refused only if a look would divide it.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from itertools import groupby, pairwise
from statistics import median
from typing import NamedTuple

from seqlib.core import Message

from ..reader.account import Account, abridged, lines_text
from .log import Log
from .matching import cohort_contents, cohorts_found
from .sheet import Entry, Sheet
from .times import is_date, readings, with_cycles

# Rows that were sorted by something else change their cohort more often than once in so many.
SHORTEST_RUN = 3


class Step(NamedTuple):
    """One cohort; or several, with the refusal that says why their order is not certain."""

    labels: list[str]
    doubt: str = ""


def steps_of(pending: list[list[Entry]], sheet: Sheet, log: Log, account: Account) -> list[Step]:
    contents = cohort_contents(pending)
    waiting = set(cohorts_found(log.waiting or {}, contents).values())
    logged = {entry.cohort for g in range(len(pending)) for entry in log.entries(g)} - {""}
    steps = []
    for labels, earlier in [(waiting, logged), (contents.keys() - waiting, logged | waiting)]:
        entries = [[entry for entry in each if entry.cohort in labels] for each in pending]
        steps += _batch(entries, earlier, sheet, account)
    return steps


def check_undivided(steps: list[Step], looks: Sequence[list[list[Entry]]]) -> None:
    """For a rule that cuts its own looks, with no heed of cohorts."""
    for step in (each for each in steps if each.doubt):
        labels = set(step.labels)
        if sum(any(x.cohort in labels for each in look for x in each) for look in looks) > 1:
            raise ValueError(step.doubt)


def _batch(
    entries: list[list[Entry]], earlier: set[str], sheet: Sheet, account: Account
) -> list[Step]:
    """Cohorts that came together."""
    lines = defaultdict(list)
    for known, each in zip(sheet.lines, entries, strict=True):
        for entry in each:
            lines[entry.cohort].append(max(known[entry.place]))
    by_rows = sorted(lines, key=lambda label: median(lines[label]))
    if len(by_rows) < 2:
        return [Step([label]) for label in by_rows]
    columns = [[entry.cohort for entry in each] for each in entries]
    rivals = {sheet.rival_cohorts[entry.place] for entry in entries[0] if sheet.rival_cohorts}
    order, why = certain_order(list({*by_rows, *rivals}), columns, earlier - rivals, sheet.cohorts)
    if not why:
        return [Step([label]) for label in order if label in lines]
    rows_show_order = all(map(_is_in_blocks, columns))
    first_change = lines[by_rows[1]][0]
    if rows_show_order and first_change in account.kept:
        return [Step([label]) for label in by_rows]
    fault = (
        "The cohorts {labels}, in {where}, go to different looks, and their order is not certain: "
        "{why}. Correct a wrong label, or number all cohorts 1, 2, 3 as they were taken, and sort "
        "the rows by them."
    )
    if rows_show_order:
        fault += " Or if the rows already stand in the order taken, give {keep}."
    keep = account.options.also("keep", [first_change])
    where = lines_text(sheet.lines_of(entries))
    return [Step(by_rows, Message(fault, labels=_listed(by_rows), where=where, why=why, keep=keep))]


def certain_order(
    labels: list[str],
    columns: Sequence[list[str]] = (),
    earlier: Collection[str] = (),
    others: Iterable[str] = (),
) -> tuple[list[str], str]:
    """The labels, earliest first; or else why that is not certain.

    `columns` have them row by row, for each group. The log has seen those `earlier`. The sheet's
    `others` may show how a date is written.
    """
    found = readings(list({*labels, *earlier, *others})) or readings(labels)
    found = with_cycles(found, {*labels, *earlier})
    if not found or any(len({each[x] for x in labels}) < len(labels) for each in found):
        return [], "the labels do not give one"
    order, *rivals = sorted({tuple(sorted(labels, key=each.__getitem__)) for each in found})
    if rivals:
        return [], f"the labels may mean {_listed(order)}, or {_listed(rivals[0])}"
    if not any(all(each[x] <= each[order[0]] for x in earlier if x in each) for each in found):
        return [], f"by its label {order[0]!r} comes before a cohort that the log has"
    if not all(_agrees(column, order) for column in columns):
        return [], f"the rows contradict the labels, which read as {_listed(order)}"
    return list(order), ""


def _agrees(column: list[str], order: Sequence[str]) -> bool:
    """Whether the rows stand in this order, or with the newest on top, or show no order at all."""
    places = defaultdict(list)
    for i, label in enumerate(column):
        places[label].append(i)
    # By their middle rows, so that a stray row hides nothing.
    rows = sorted(places, key=lambda label: median(places[label]))
    rank = {label: i for i, label in enumerate(order)}
    falls = sum(rank[a] > rank[b] for a, b in pairwise(rows))
    rises = len(rows) - 1 - falls
    if not falls or not _is_in_blocks(column):
        return True
    if not rises:
        # 31, 1 is no sign of the newest on top, nor is 26/01/28, 26/02/15, 26/03/04.
        has_year_first = re.fullmatch(r"\d\d\D\d\d\D\d\d", rows[0]) and rows == sorted(rows)
        return (falls > 1 or is_date(rows[0])) and not has_year_first
    is_shuffled = min(falls, rises) > max(1, len(rows) / 5)
    return is_shuffled and len(column) < SHORTEST_RUN * len(rows)


def _is_in_blocks(column: list[str]) -> bool:
    return len(list(groupby(column))) <= max(len(set(column)), len(column) / SHORTEST_RUN)


def _listed(labels: Sequence[str]) -> str:
    return abridged(list(map(repr, labels)))
