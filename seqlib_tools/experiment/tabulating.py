"""From what was read to a `Sheet`: which rows are which group's, and who is in them."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from seqlib.core.messages import Message, counted

from ..reader.account import Account, abridged, lines_text
from ..reader.cells import label_key
from ..reader.description import described
from ..reader.groups import label_for
from ..reader.table import Reading
from .ids import Ids
from .log import Log
from .pairing import check_pairs_by_order, paired
from .reading import LABELS, Read
from .sheet import Entry, Sheet
from .units import check_units


def sheet_of(read: Read, names: list[str], count: int, log: Log, unit: str) -> Sheet:
    """Two `names` for a `count` of one group make pairs. One name is the first of two groups."""
    reading, account, is_frame = read
    flags = log.flags or {}
    sheet = Sheet(names, [], is_frame=is_frame)
    sheet.doubts += account.warnings + check_units(reading, unit)
    rows = _rows(reading, flags)
    split = _by_column if reading.groups is None else _by_label
    tables = split(reading, account, rows, sheet)
    for table, name in zip(tables, sheet.names, strict=True):
        _check_labels(table, name, flags)
    sheet.ids = Ids.of(rows.id, reading.groups or [""] * len(rows))
    sheet.doubts += sheet.ids.remarks()
    sheet.cohorts = list(dict.fromkeys(filter(None, rows.cohort)))
    if len(tables) > count:
        if reading.groups is not None and "id" not in flags:
            check_pairs_by_order(tables, reading, account)
            sheet.reading += " The pairs are matched by their order."
        tables = [paired(tables, sheet, log, account)]
        sheet.names = [" − ".join(sheet.names)]
    elif reading.groups is not None:
        _check_independent(tables, sheet.ids, log, account)
    for name, table in zip(sheet.names, tables, strict=True):
        _add_group(sheet, name, table)
    sheet.lines = [list(table.lines) for table in tables]
    return sheet


def _rows(reading: Reading, flags: dict[str, Any]) -> pd.DataFrame:
    """Each row's line, id and cohort."""
    rows = pd.DataFrame({"lines": [(row.line,) for row in reading.rows], "id": "", "cohort": ""})
    for key in flags.keys() & LABELS:
        cells = reading.texts(reading.columns.labels[flags[key]])
        rows[key] = ["" if cell == "NA" else cell.removesuffix(" 00:00:00") for cell in cells]
    return rows


def _by_column(
    reading: Reading, account: Account, rows: pd.DataFrame, sheet: Sheet
) -> list[pd.DataFrame]:
    found: Any = described(reading, account)
    sheet.notes = [found.attrs["reading"]]
    columns = [f"column {reading.table.label(i)}" for i in reading.columns.values]
    if sheet.names:
        parts = [f"{name} is {each}" for name, each in zip(sheet.names, columns, strict=True)]
        sheet.reading = f"In the sheet, {', and '.join(parts)}."
    else:
        sheet.reading = f"The values are {columns[0]}."
        sheet.names = [str(found.name)]
    return [rows.assign(value=values) for values in reading.values]


def _by_label(
    reading: Reading, account: Account, rows: pd.DataFrame, sheet: Sheet
) -> list[pd.DataFrame]:
    found = described(reading, account)
    sheet.notes = [part.attrs["reading"] for part in found.values()]
    if len(sheet.names) < 2:
        first = {*map(label_key, sheet.names)}
        others = [label for label in found if label_key(label) not in first]
        if len(sheet.names) + len(others) != 2 or len(found) != 2:
            fault = "The file has the groups {labels}; name two with {groups=pair}."
            pair = [*sheet.names, "B"] if sheet.names else ["A", "B"]
            raise ValueError(Message(fault, labels=list(found), pair=pair))
        sheet.names = sheet.names + others
    labels = [label_for(name, sheet.names, list(found)) for name in sheet.names]
    if others := [label for label in found if label not in labels]:
        sheet.doubts.append(f"The rows of {others} belong to neither group, and were not used.")
    rows = rows.assign(value=reading.values[0])
    groups = np.array(reading.groups, dtype=object)
    tables = [rows[groups == label].reset_index(drop=True) for label in labels]
    parts = [
        f"{name} is {label!r} ({counted(table.value.count(), 'value')})"
        for name, label, table in zip(sheet.names, labels, tables, strict=True)
    ]
    assert reading.columns.group is not None
    values, by = map(reading.table.label, (reading.columns.values[0], reading.columns.group))
    sheet.reading = f"The values are column {values}. In column {by}, {', and '.join(parts)}."
    return tables


def _check_labels(table: pd.DataFrame, name: str, flags: dict[str, Any]) -> None:
    filled = table.dropna()
    for key in (each for each in LABELS if each in flags):
        if lines := [line for (line,) in filled.lines[filled[key] == ""]]:
            fault = "A value of {name} has no {key}, in {where}; fill it in."
            raise ValueError(Message(fault, name=name, key=key, where=lines_text(lines)))
    if repeated := [each for each, n in Counter(filled.id).items() if each and n > 1]:
        where = lines_text([line for (line,) in filled.lines[filled.id == repeated[0]]])
        fault = "The id {id!r} occurs more than once in {name}, in {where}; correct it."
        raise ValueError(Message(fault, id=repeated[0], name=name, where=where))


def _check_independent(tables: list[pd.DataFrame], ids: Ids, log: Log, account: Account) -> None:
    """Each group may number its own members. If logged ids are shared, that has been settled."""
    first, second = (table.dropna() for table in tables)
    shared = second[second.id.map(ids.key).isin({ids.key(each) for each in first.id if each})]
    lines = [line for (line,) in shared.lines]
    logged = [{entry.id for entry in log.entries(g)} - {""} for g in (0, 1)]
    if lines and lines[0] not in account.kept and not logged[0] & logged[1]:
        fault = (
            "Both groups have the ids {ids}, the second in {where}, but the test takes the groups "
            "to be independent. Correct the ids, or if the subjects are the same, plan for pairs. "
            "If each group numbers its own, give {keep}."
        )
        keep = account.options.also("keep", lines[:1])
        raise ValueError(
            Message(fault, ids=abridged(list(shared.id)), where=lines_text(lines), keep=keep)
        )


def _add_group(sheet: Sheet, name: str, table: pd.DataFrame) -> None:
    is_gap = table.value.isna().to_numpy()
    # Empty rows at the end are only waiting for their values, and a lone one has been warned of.
    is_lost = is_gap & ~np.asarray(table.get("is_lone", False))
    if lost := int(is_lost[: np.trim_zeros(~is_gap, "b").size].sum()):
        sheet.doubts.append(f"{name}: {lost} missing, and left out.")
    rows = enumerate(table.itertuples())
    sheet.groups.append([Entry(r.value, i, r.id, r.cohort) for i, r in rows if not is_gap[i]])
    sheet.gaps.append(set(np.flatnonzero(is_gap).tolist()))
