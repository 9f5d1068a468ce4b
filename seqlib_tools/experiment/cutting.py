"""Which data make which look. Looks belong to the planned sizes.

Data come in batches, which are cohorts, or else the rows up to each planned size. Batches are taken
whole, and add up until they reach the next planned size. The look falls there, or one batch earlier
if that is nearer. It is judged as the planned look nearest to its size, and those before that are
skipped. A size is measured by its information, so either group may stand still.
"""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from ..ttest.as_taken import Size, Taken, to_come
from ..ttest.rule import TTestRule
from ..ttest.t_runs import information
from .cohorts import Step
from .sheet import Entry

Pending: TypeAlias = list[list[Entry]]


class Asked(NamedTuple):
    """The switches of `run_study` that bear on the looks."""

    look: bool
    final: bool
    go_on: bool


class Cut(NamedTuple):
    """The next look: its place in the plan, from 0, and how many pending entries it takes."""

    planned: int
    counts: Size
    # Whether it has reached the size that was due, or is as near as whole cohorts allow.
    is_due: bool


def next_cut(
    test: TTestRule, taken: Sequence[Taken], pending: Pending, steps: list[Step], asked: Asked
) -> Cut | None:
    """None if it is not yet time for a look."""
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
    if asked.look and not asked.final and nearest(have) == due.planned:
        return cut(have, is_reached)
    if steps:
        size = _nearest_total(done, pending, steps, _size(due.size))
    else:
        size = due.size if is_reached else None
    if size is not None:
        return cut(size, is_due=True)
    return cut(have, is_due=False) if asked.look or asked.final else None


def _nearest_total(done: Size, pending: Pending, steps: list[Step], due: float) -> Size | None:
    """The sizes after the first step that reaches `due`; or after the one before, if nearer."""
    counts = [Counter(entry.cohort for entry in entries) for entries in pending]
    total = done
    for step in steps:
        cohorts = [[each[label] for each in counts] for label in step.labels]
        before, total = total, tuple(np.sum([total, *cohorts], axis=0).tolist())
        if _size(total) >= due:
            # To be nearer, it must also be nearer to `due` than to where this stage began.
            limit = min(_size(total) - due, (due - _size(done)) / 2)
            all_but_one = map(_size, np.subtract(total, cohorts).tolist())
            lack = due - max(all_but_one)
            is_nearer = round(lack - limit, 9) < 0
            if step.doubt and (is_nearer or lack <= 0):  # a cohort would be left, but which?
                raise ValueError(step.doubt)
            return before if is_nearer else total
    return None


def _size(counts: Sequence[int]) -> float:
    """The information; or none, while a group has no variance."""
    return round(float(information([tuple(counts)])[0]), 9) if min(counts) >= 2 else 0.0
