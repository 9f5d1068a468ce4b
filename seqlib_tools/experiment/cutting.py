"""Which data make which look. Looks belong to the planned sizes.

Data come in batches, which are cohorts, or else the rows up to each planned size. Batches are taken
whole, and add up until they reach the next planned size. The look falls there, or one batch earlier
if that is nearer. It is judged as the planned look nearest to its size, and those before that are
skipped. A size is measured by its information, so either group may stand still.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from ..ttest.as_taken import Size, Taken, to_come
from ..ttest.rule import TTestRule
from ..ttest.t_runs import information
from .cohorts import in_order
from .sheet import Entry, Sheet

Pending: TypeAlias = list[list[Entry]]


class Cut(NamedTuple):
    """The next look: its place in the plan, from 0, and how many pending entries it takes."""

    planned: int
    counts: Size
    # Whether it has reached the size that was due, or is as near as whole cohorts allow.
    is_due: bool


def in_order_taken(pending: Pending, sheet: Sheet) -> tuple[Pending, list[str]]:
    """Each group's entries by cohort, and within a cohort by row; and the cohorts, in order."""
    labels = [entry.cohort for entries in pending for entry in entries]
    order = in_order(labels, sheet.cohort_columns)
    rank = {label: i for i, label in enumerate(order)}
    return [sorted(entries, key=lambda entry: rank[entry.cohort]) for entries in pending], order


def next_cut(
    test: TTestRule, taken: Sequence[Taken], pending: Pending, cohorts: list[str], insist: bool
) -> Cut | None:
    """None if it is not yet time for a look. To `insist` is to look at whatever there is."""
    done = taken[-1].size if taken else (0,) * test.groups
    due = to_come(test, taken)[0]
    have = tuple(n + len(entries) for n, entries in zip(done, pending, strict=True))

    def nearest(size: Sequence[int]) -> int:
        distances = [abs(_size(each) - _size(size)) for each in test.sizes[due.planned :]]
        return due.planned + int(np.argmin(np.round(distances, 9)))

    def cut(size: Sequence[int], is_due: bool) -> Cut:
        return Cut(nearest(size), tuple(np.subtract(size, done).tolist()), is_due)

    is_reached = bool(np.greater_equal(have, due.size).all())
    if have == done:
        return None
    if insist and nearest(have) == due.planned:
        return cut(have, is_reached)
    if any(cohorts):
        totals = list(_totals(done, pending, cohorts))
        size = _nearest_total(totals, _size(done), _size(due.size))
    else:
        size = due.size if is_reached else None
    if size is not None:
        return cut(size, is_due=True)
    return cut(have, is_due=False) if insist else None


def _totals(done: Sequence[int], pending: Pending, cohorts: list[str]) -> Iterator[Size]:
    """The groups' sizes after each cohort that is pending."""
    counts = [Counter(entry.cohort for entry in entries) for entries in pending]
    total = tuple(done)
    for label in cohorts:
        if any(each[label] for each in counts):
            total = tuple(n + each[label] for n, each in zip(total, counts, strict=True))
            yield total


def _nearest_total(totals: list[Size], start: float, due: float) -> Size | None:
    """The first total that reaches `due`; or the one before, if that is nearer to it."""
    for before, total in zip([None, *totals], totals, strict=False):
        if _size(total) >= due:
            # It must also be nearer to `due` than to where this stage began.
            limit = min(_size(total) - due, (due - start) / 2)
            return before if before and round(due - _size(before) - limit, 9) < 0 else total
    return None


def _size(counts: Sequence[int]) -> float:
    """The information; or none, while a group has no variance."""
    return round(float(information([tuple(counts)])[0]), 9) if min(counts) >= 2 else 0.0
