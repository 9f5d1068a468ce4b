"""Where the rows' order divides new data among looks, nothing may contradict it."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain, pairwise
from typing import Any, NamedTuple

from seqlib.core import Message

from ..reader.account import lines_text
from ..reader.cells import is_gap, text
from ..reader.chance import ODDS
from ..reader.patterns import ID_HEADING, are_serial
from ..reader.table import Reading, Table
from .cohorts import certain_order
from .cutting import Pending
from .reading import Read
from .sheet import Entry, Sheet
from .times import gone_round, is_date, readings

TIME_HEADING = re.compile(
    r"(date|week|wk|day|month|cohort|session|order)[\W_]*(no|nr|number)?", re.I
)
OTHER_DATE = re.compile(r"birth|born|dob|expir", re.IGNORECASE)


class _Doubt(NamedTuple):
    """`line` is the first out of order, however the sheet grows. `cohort` would settle it."""

    line: int
    why: str
    cohort: str = ""
    has_dates: bool = False


class _Witness(NamedTuple):
    """A column of times or of serial ids: its labels by line and by part, and how they read."""

    column: int
    is_time: bool
    label_at: dict[int, str]
    parts: list[list[str]]
    readings: list[dict[str, Any]]


def check_row_order(
    logged: Sequence[Pending], parts: Sequence[Pending], sheet: Sheet, read: Read
) -> None:
    """`parts` are the entries of each new look, and then those that are left."""
    for g, known in enumerate(sheet.lines):
        own = [part[g] for part in parts if part[g]]
        if len(own) < 2:
            continue
        lines = [[max(known[entry.place]) for entry in part] for part in own]
        if sheet.cohorts:
            doubts = _by_cohorts(sheet.groups[g], own, lines)
        else:
            doubts, is_dated = _by_columns(lines, [max(each) for each in known], read)
            if not is_dated:
                doubts += _by_log([entry for look in logged for entry in look[g]], own, lines)
                doubts += _by_values([entry.value for part in own for entry in part], lines)
        for doubt in doubts:
            if doubt.line not in read.account.kept:
                raise ValueError(_refusal(doubt, sheet.lines_of(parts[0]), read))


def _by_cohorts(
    every: list[Entry], parts: list[list[Entry]], lines: list[list[int]]
) -> list[_Doubt]:
    """A rule that cuts its own looks may divide a cohort, by rows that should then be in order."""
    cohort_at = {entry.place: entry.cohort for entry in every}
    if all(cohort_at[a[-1].place] != cohort_at[b[0].place] for a, b in pairwise(parts)):
        return []
    rising = pairwise(line for part in lines for line in part)
    back = [line for before, line in rising if line < before]
    return [_Doubt(line, f"line {line} stands above an earlier cohort") for line in back[:1]]


def _by_columns(parts: list[list[int]], every: list[int], read: Read) -> tuple[list[_Doubt], bool]:
    """Columns that contradict the order; and whether one of times bears it out.

    If one does, only dates still count, since ids may be drawn by lot, and hours and days recur.
    """
    doubts = []
    is_dated = False
    for witness in _witnesses(parts, read.reading):
        if any(_is_rising(witness.parts, each) for each in witness.readings):
            is_dated = is_dated or witness.is_time
        else:
            doubts.append(_contradiction(witness, every, read.reading.table))
    doubts.sort(key=lambda doubt: not doubt.cohort)
    return [doubt for doubt in doubts if doubt.has_dates or not is_dated], is_dated


def _witnesses(parts: list[list[int]], reading: Reading) -> Iterator[_Witness]:
    for column in reading.other_columns:
        name = reading.table.name(column)
        label_at = {row.line: text(row.at(column)) for row in reading.rows}
        labelled = [[label_at[n] for n in part if not is_gap(label_at[n])] for part in parts]
        labels = list(dict.fromkeys(chain(*labelled)))
        if len(labels) < 2 or OTHER_DATE.search(name):
            continue
        is_time = bool(TIME_HEADING.fullmatch(name)) or all(map(is_date, labels))
        is_id = bool(ID_HEADING.fullmatch(name)) or column in reading.columns.labels.values()
        is_serial = len(labels) == sum(map(len, labelled)) and are_serial(labels, is_id)
        if (is_time or is_serial) and (found := readings(labels)):
            # Weeks that stand as 1, 51, 52 may have been sorted, but not those as 51, 52, 1.
            found = [turned for each in found for turned in gone_round(each)] or found
            yield _Witness(column, is_time, label_at, labelled, found)


def _contradiction(witness: _Witness, every: list[int], table: Table) -> _Doubt:
    time_of, label_at = witness.readings[0], witness.label_at
    times = [(time_of[label_at[n]], n) for n in every if label_at[n] in time_of]
    line = next((n for (before, _), (time, n) in pairwise(times) if time < before), every[0])
    why = f"column {table.label(witness.column)} may give another order, from line {line} on"
    labels = list(chain(*witness.parts))
    is_certain = witness.is_time and not certain_order(list(set(labels)), [labels])[1]
    has_dates = is_date(labels[0]) and not re.match(r"\d+:", labels[0])
    return _Doubt(line, why, table.argument(witness.column) if is_certain else "", has_dates)


def _is_rising(parts: list[list[str]], reading: dict[str, Any]) -> bool:
    times = [sorted(reading[label] for label in part) for part in parts if part]
    return all(earlier[-1] <= later[0] for earlier, later in pairwise(times))


def _by_log(logged: list[Entry], parts: list[list[Entry]], lines: list[list[int]]) -> list[_Doubt]:
    is_above = parts[1][0].place < max((entry.place for entry in logged), default=-1)
    return [_Doubt(lines[1][0], f"line {lines[1][0]} stands above logged rows")] if is_above else []


def _by_values(values: list[float], lines: list[list[int]]) -> list[_Doubt]:
    ties = sum(math.lgamma(n + 1) for n in Counter(values).values())
    is_rare = math.lgamma(len(values) + 1) - ties > math.log(50 * ODDS)
    is_sorted = sorted(values) in (values, values[::-1])
    return [_Doubt(lines[0][0], "they are sorted by their values")] if is_rare and is_sorted else []


def _refusal(doubt: _Doubt, first_look: list[int], read: Read) -> str:
    fault = "By the order of the rows, {where} would make a look, but {why}. "
    fault += "Give {cohort=column} to go by that column, or sort" if doubt.cohort else "Sort"
    fault += " the rows as they were taken; if they already stand so, give {keep}."
    keep = read.account.options.also("keep", [doubt.line])
    return Message(
        fault, where=lines_text(first_look), why=doubt.why, column=doubt.cohort, keep=keep
    )
