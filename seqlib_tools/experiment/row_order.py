"""Where the rows' order divides new data among looks, nothing may contradict it."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from seqlib.core import Message

from ..reader.account import lines_text
from ..reader.cells import is_gap
from ..reader.chance import ODDS
from ..reader.patterns import ID_HEADING, are_serial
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
    """`line` is the first out of order, which stays the same as the sheet grows."""

    line: int
    why: str
    cohort: str = ""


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
    """Columns of times or ids that contradict the order; and whether one of times bears it out."""
    reading, table = read.reading, read.reading.table
    by_times: list[_Doubt] = []
    by_ids: list[_Doubt] = []
    is_dated = False
    for column in reading.other_columns:
        name, texts = table.name(column), reading.texts(column)
        cells = zip(reading.rows, texts, strict=True)
        label_at = {row.line: label for row, label in cells if not is_gap(label)}
        labelled = [[label_at[line] for line in part if line in label_at] for part in parts]
        in_parts = [label for part in labelled for label in part]
        labels = list(dict.fromkeys(in_parts))
        is_time = bool(TIME_HEADING.fullmatch(name)) or all(map(is_date, labels))
        is_id = bool(ID_HEADING.fullmatch(name)) or column in reading.columns.labels.values()
        if len(labels) < 2 or OTHER_DATE.search(name):
            continue
        if not (is_time or (len(labels) == sum(map(len, parts)) and are_serial(labels, is_id))):
            continue
        found = readings(labels)
        # Weeks that stand as 1, 51, 52 may have been sorted, but not those that stand as 51, 52, 1.
        found = [turned for each in found for turned in gone_round(each)] or found
        if any(_is_rising(labelled, each) for each in found):
            is_dated = is_dated or is_time
        elif found:
            in_rows = [(n, found[0][label_at[n]]) for n in every if label_at.get(n) in found[0]]
            line = next(n for (_, before), (n, time) in pairwise(in_rows) if time < before)
            is_certain = is_time and not certain_order(labels, [in_parts])[1]
            why = f"column {table.label(column)} may give another order, from line {line} on"
            doubt = _Doubt(line, why, name or str(table.position(column)) if is_certain else "")
            (by_times if is_time else by_ids).append(doubt)
    return by_times + ([] if is_dated else by_ids), is_dated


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
