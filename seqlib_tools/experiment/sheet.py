"""A study's sheet as one list of entries for each group, or one list of paired differences."""

import tempfile
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from seqlib.core import arguments
from seqlib.core.messages import Message, counted, kind_of, message_of
from seqlib.core.observations import paired_differences

from ..reader.account import TOO_LARGE, Account, lines_text
from ..reader.cells import label_key, name_key, text
from ..reader.description import Reading, described
from ..reader.options import checked_options
from ..reader.reader import read_file
from . import slips
from .cohorts import in_order
from .ids import Ids

# The options of the reader that only a file can need.
LAYOUT = ["sep", "decimal", "encoding", "header", "footer", "sheet"]
LABELS = ("id", "cohort")


class Entry(NamedTuple):
    """`place` is its row among those of its group, from 0. `id` and `cohort` may be empty."""

    value: float
    place: int
    id: str = ""
    cohort: str = ""


@dataclass
class Sheet:
    """`gaps` has, for each group, the places of the rows without a value.

    `notes` are the reader's whole account, and `reading` says in short what was taken as what.
    """

    names: list[str]
    groups: list[list[Entry]]
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    gaps: list[set[int]] = field(default_factory=list)
    reading: str = ""
    # For each group and place, its lines in the file: one, or for a pair perhaps two.
    lines: Sequence[Sequence[tuple[int, ...]]] = ()
    is_frame: bool = False
    # The cohorts in the order of the file's rows, and of each group's.
    cohort_columns: Sequence[Sequence[str]] = ()
    # For each pair, the cohort of its second-named member.
    second_cohorts: Sequence[str] = ()
    ids: Ids = field(default_factory=Ids)

    def whence(self, entries: list[list[Entry]]) -> str:
        """The cohorts that these entries of each group make up, or else their lines."""
        every = [entry for each in entries for entry in each]
        if every and all(entry.cohort for entry in every):
            labels = list(dict.fromkeys(entry.cohort for entry in every))
            return f"cohort{'s' if labels[1:] else ''} {slips.abridged(labels)}"
        groups = zip(self.lines, entries, strict=False)
        lines = {n for known, each in groups for entry in each for n in known[entry.place]}
        if self.is_frame:
            return lines_text([n - 1 for n in lines], "row")
        return lines_text(list(lines))


def read_sheet(
    file: Any, names: list[str] | None, count: int, flags: dict[str, Any], unit: str
) -> Sheet:
    """`names` are labels in the column `by`, or else columns. Two for one group make pairs."""
    _check_layout(names, count, flags.get("column"), flags.get("by"))
    reading, account = _read(file, names, flags)
    sheet = Sheet(names or [], [], is_frame=isinstance(file, pd.DataFrame | pd.Series))
    sheet.doubts += account.warnings
    rows = _rows(reading, flags)
    split = _by_column if reading.groups is None else _by_label
    tables = split(reading, account, rows, sheet)
    for table, name in zip(tables, sheet.names, strict=True):
        _check_labels(table, name, flags)
    sheet.ids = Ids.of(rows.id, reading.groups or [""] * len(rows))
    sheet.doubts += sheet.ids.doubts()
    sheet.cohort_columns = [list(each.cohort) for each in (rows, *tables)]
    sheet.doubts += slips.other_unit(reading, unit) + slips.pasted_twice(reading)
    if len(tables) > count:
        if reading.groups is not None and "id" not in flags:
            warning = "The pairs were matched by their order alone; name them with {id=}."
            sheet.doubts.append(Message(warning))
        tables = [_paired(tables, sheet)]
        sheet.names = [" − ".join(sheet.names)]
    elif reading.groups is not None:
        first, second = (table.dropna().id for table in tables)
        sheet.doubts += slips.in_both_groups(first, second, sheet.ids.key)
    for name, table in zip(sheet.names, tables, strict=True):
        _add_group(sheet, name, table)
    sheet.lines = [list(table.lines) for table in tables]
    return sheet


def _check_layout(names: list[str] | None, count: int, column: Any, by: Any) -> None:
    if names and by is None and column is not None:
        fault = (
            "{column=column} holds both groups, so give {by=} too, the column that names them; or "
            "leave it out, if {names} are columns. In a workbook, both must be on one sheet."
        )
        raise ValueError(Message(fault, column=column, names=names))
    if not names and count == 1 and by is not None:
        fault = "The design is for one sample; leave out {by=by}, or for pairs give {paired=pair}."
        raise ValueError(Message(fault, by=by, pair=["A", "B"]))
    if not names and count == 2 and by is None:
        fault = "The design does not name its groups; give {by=}, or {groups=pair} for two columns."
        raise ValueError(Message(fault, pair=["A", "B"]))


def _read(file: Any, names: list[str] | None, flags: dict[str, Any]) -> tuple[Reading, Account]:
    given = {name: value for name, value in flags.items() if name not in ("column", *LABELS)}
    given["columns"] = names if names and "by" not in flags else flags.get("column")
    given["study_labels"] = {flags[key]: key for key in LABELS if key in flags}
    given["groups"] = names or ()
    if not isinstance(file, pd.DataFrame | pd.Series):
        return read_file(file, checked_options(**given))
    for name in set(LAYOUT) & set(given):
        fault = "{given} describes a file, and the data are a DataFrame; leave it out."
        raise arguments.refusal(fault, name, given[name])
    # It goes the way of a file, so that both get the same checks.
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "DataFrame")
        file.to_csv(path, index=any(file.index.names), na_rep="NA")
        try:
            return read_file(path, checked_options(**given, sep=",", decimal=".", header=1))
        except ValueError as error:
            raise ValueError(_of_frame(message_of(error))) from None


def _of_frame(said: str) -> str:
    """The reader's refusal, without the name of a file that the user never saw."""
    if not (isinstance(said, Message) and "said" in said.parts):
        return said
    if kind_of(said.parts["said"]) == TOO_LARGE:
        return "The DataFrame is too large to check; pass only the rows and columns of the study."
    return Message("In the DataFrame, {said}", said=said.parts["said"])


def _rows(reading: Reading, flags: dict[str, Any]) -> pd.DataFrame:
    """Each row's line, id and cohort."""
    rows = pd.DataFrame({"lines": [(row.line,) for row in reading.rows], "id": "", "cohort": ""})
    for key in flags.keys() & LABELS:
        cells = (text(row.at(reading.columns.labels[flags[key]])) for row in reading.rows)
        rows[key] = ["" if cell == "NA" else cell for cell in cells]
    return rows


def _by_column(
    reading: Reading, account: Account, rows: pd.DataFrame, sheet: Sheet
) -> list[pd.DataFrame]:
    found: Any = described(reading, account)
    sheet.notes = [found.attrs["reading"]]
    labelled = {name_key(reading.table.name(i)) for i in reading.columns.labels.values()}
    for name, levels in found.attrs["groups"].items():
        if name_key(name) not in labelled:
            sheet.doubts.append(f"The rows of {name!r} were pooled: {levels}.")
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
    if not sheet.names and len(found) != 2:
        fault = "The file has the groups {labels}; name two with {groups=pair}."
        raise ValueError(Message(fault, labels=list(found), pair=["A", "B"]))
    sheet.names = sheet.names or list(found)
    labels = [_label_for(name, sheet.names, list(found)) for name in sheet.names]
    others = [label for label in found if label not in labels]
    if others and (absent := [label for label in labels if label not in found]):
        fault = f"The file has no group {absent[0]!r}, only {list(found)}; correct its labels."
        raise ValueError(account.with_encoding(fault))
    if others:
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


def _label_for(name: str, names: list[str], labels: list[str]) -> str:
    alike = [label for label in labels if label_key(label) == label_key(name)]
    is_plain = len(alike) == 1 and len({*map(label_key, names)}) == 2
    return alike[0] if is_plain else unicodedata.normalize("NFC", name)


def _check_labels(table: pd.DataFrame, name: str, flags: dict[str, Any]) -> None:
    filled = table.dropna()
    for key in (each for each in LABELS if each in flags):
        if len(blank := filled.value[filled[key] == ""]):
            raise ValueError(f"The value {blank.iloc[0]:g} of {name} has no {key}; fill it in.")
    if repeated := [each for each, n in Counter(filled.id).items() if each and n > 1]:
        raise ValueError(f"The id {repeated[0]!r} occurs more than once in {name}; correct it.")


def _add_group(sheet: Sheet, name: str, table: pd.DataFrame) -> None:
    is_gap = table.value.isna().to_numpy()
    # Empty rows at the end are only waiting for their values, and a lone one has been warned of.
    is_lost = is_gap & ~np.asarray(table.get("is_lone", False))
    if lost := int(is_lost[: np.trim_zeros(~is_gap, "b").size].sum()):
        sheet.doubts.append(f"{name}: {lost} missing, and left out.")
    rows = enumerate(table.itertuples())
    sheet.groups.append([Entry(r.value, i, r.id, r.cohort) for i, r in rows if not is_gap[i]])
    sheet.gaps.append(set(np.flatnonzero(is_gap).tolist()))


def _paired(tables: list[pd.DataFrame], sheet: Sheet) -> pd.DataFrame:
    """A pair belongs to the time at which it is complete: its later cohort, and its later row."""
    has_ids = any((table.id != "").any() for table in tables)
    first, second = (_by_id(table, sheet.ids) if has_ids else table for table in tables)
    keys = first.index.union(second.index, sort=False)
    first = first.reindex(keys)
    second = second.reindex(keys)
    ids = first.id.fillna(second.id)
    is_lone = first.value.isna() != second.value.isna()
    if is_lone.any():
        named = ids[is_lone] if has_ids else [f"pair {i + 1}" for i in keys[is_lone]]
        sheet.doubts.append(f"Without a partner, and so left out: {', '.join(named)}.")
    lines = (first.lines + second.lines).fillna(first.lines).fillna(second.lines)
    pairs = pd.DataFrame(
        {
            "value": paired_differences(first.value, second.value).to_numpy(),
            "id": ids.to_numpy(),
            "is_lone": is_lone.to_numpy(),
            "lines": lines.to_numpy(),
            "first_cohort": first.cohort.fillna("").to_numpy(),
            "cohort": second.cohort.fillna("").to_numpy(),
        }
    )
    pairs = pairs.sort_values("lines", key=lambda each: each.map(max), kind="stable")
    sheet.second_cohorts = list(pairs.cohort)
    is_apart = pairs.value.notna() & (pairs.first_cohort != pairs.cohort)
    both = pairs.loc[is_apart, ["first_cohort", "cohort"]].to_numpy().tolist()
    order = in_order([label for pair in both for label in pair], sheet.cohort_columns)
    pairs.loc[is_apart, "cohort"] = [max(pair, key=order.index) for pair in both]
    return pairs


def _by_id(table: pd.DataFrame, ids: Ids) -> pd.DataFrame:
    """An empty row may repeat an id, as in REDCap's exports."""
    is_echo = table.value.isna() & table.id.isin(table.id[table.value.notna()])
    table = table[(table.id != "") & ~is_echo].drop_duplicates("id")
    return table.set_axis([ids.key(each) for each in table.id])
