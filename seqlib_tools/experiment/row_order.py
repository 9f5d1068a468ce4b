"""Without cohorts the rows' order divides new data among looks, so nothing may contradict it."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from seqlib.core import Message

from ..reader.account import lines_text
from ..reader.cells import is_gap, shape
from ..reader.chance import ODDS
from .cohorts import certain_order
from .cutting import Pending
from .reading import Read
from .sheet import Entry, Sheet
from .times import is_date, readings, with_cycles

_NUMBERED = r"\W*(no|nr|number|id)?\.?"
TIME_HEADING = re.compile(rf"(date|week|wk|day|month|cohort|session|order){_NUMBERED}", re.I)
ID_HEADING = re.compile(rf"(id|no|nr|#|run|subject|patient|sample|animal|trial){_NUMBERED}", re.I)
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
        doubts, is_dated = _by_columns(lines, [max(each) for each in known], read)
        if not is_dated:
            doubts += _by_log([entry for look in logged for entry in look[g]], own, lines)
            doubts += _by_values([entry.value for part in own for entry in part], lines)
        for doubt in doubts:
            if doubt.line not in read.account.kept:
                raise ValueError(_refusal(doubt, sheet.lines_of(parts[0]), read))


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
        if not (is_time or (len(labels) == sum(map(len, parts)) and _are_serial(labels, is_id))):
            continue
        found = with_cycles(readings(labels), labels)
        if any(_is_rising(labelled, each) for each in found):
            is_dated = is_dated or is_time
        elif found:
            in_rows = [(n, found[0][label_at[n]]) for n in every if label_at.get(n) in found[0]]
            line = next(n for (_, before), (n, time) in pairwise(in_rows) if time < before)
            is_certain = is_time and not certain_order(labels, [in_parts])[1]
            why = f"column {table.label(column)} gives another order, from line {line} on"
            doubt = _Doubt(line, why, name or str(table.position(column)) if is_certain else "")
            (by_times if is_time else by_ids).append(doubt)
    return by_times + ([] if is_dated else by_ids), is_dated


def _are_serial(labels: list[str], is_id: bool) -> bool:
    """Numbers given out in turn. Ear tags leave wide gaps, and bare numbers may be ages."""
    if len(set(map(shape, labels))) > 1 or not re.fullmatch(r"\D*\d{1,20}", labels[0]):
        return False
    numbers = [int(re.sub(r"\D", "", label)[:20]) for label in labels]
    span = max(numbers) - min(numbers) + 1
    if is_id or not labels[0].isdecimal():
        return span <= 4 * len(labels)
    return span == len(labels) > 5


def _is_rising(parts: list[list[str]], reading: dict[str, Any]) -> bool:
    times = [sorted(reading[label] for label in part) for part in parts if part]
    return all(earlier[-1] <= later[0] for earlier, later in pairwise(times))


def _by_log(logged: list[Entry], parts: list[list[Entry]], lines: list[list[int]]) -> list[_Doubt]:
    is_above = parts[1][0].place < max((entry.place for entry in logged), default=-1)
    return [_Doubt(lines[1][0], f"line {lines[1][0]} stands above logged rows")] if is_above else []


def _by_values(values: list[float], lines: list[list[int]]) -> list[_Doubt]:
    ties = sum(math.lgamma(n + 1) for n in Counter(values).values())
    is_rare = math.lgamma(len(values) + 1) - ties > math.log(20 * ODDS)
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
