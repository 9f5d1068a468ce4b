"""A study's sheet as one list of entries for each group, or one list of paired differences."""

import re
import tempfile
import unicodedata
import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from seqlib.core import arguments
from seqlib.core.messages import Message, message_of
from seqlib.core.observations import paired_differences

from ..reader.account import ReadingWarning
from ..reader.cells import name_key
from ..reader.reader import read_observations

# The options of the reader that only a file can need.
LAYOUT = ["sep", "decimal", "encoding", "header", "footer", "sheet"]


class Entry(NamedTuple):
    """`place` is its row among those of its group, from 0. `id` and `cohort` may be empty."""

    value: float
    place: int
    id: str = ""
    cohort: str = ""


@dataclass
class Sheet:
    """`gaps` has, for each group, the places of the rows without a value."""

    names: list[str]
    groups: list[list[Entry]]
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    gaps: list[set[int]] = field(default_factory=list)


def read_sheet(file: Any, names: list[str] | None, count: int, flags: dict[str, Any]) -> Sheet:
    """`names` are labels in the column `by`, or else columns. Two for one group make pairs."""
    options = dict(flags)
    column = options.pop("column", None)
    by = options.pop("by", None)
    labels = {key: options.pop(key, None) for key in ("id", "cohort")}
    _check_layout(names, count, column, by)
    wanted = names if names and by is None else column
    kept = [label for label in labels.values() if label is not None]
    found = _read(file, wanted, by=by, labels=kept, **options)
    parts = list(found.values()) if by is not None else [found]
    sheet = Sheet(names or [], [], [part.attrs["reading"] for part in parts])
    if parts:
        sheet.doubts += parts[0].attrs["warnings"]
    if by is not None:
        sheet.names, columns = _named(found, names, sheet)
    else:
        columns = [found.iloc[:, i] for i in range(2)] if names else [found]
        sheet.names = names or [str(found.name)]
        for name, levels in found.attrs["groups"].items():
            if not any(name_key(name) == name_key(str(label)) for label in kept):
                sheet.doubts.append(f"The rows of {name!r} were pooled: {levels}.")
    tables = [_table(*pair, labels) for pair in zip(columns, sheet.names, strict=True)]
    if len(tables) > count:
        if by is not None and labels["id"] is None:
            doubt = "The pairs were matched by their order alone; name them with {id=}."
            sheet.doubts.append(Message(doubt))
        tables = [_paired(tables, sheet)]
        sheet.names = [" − ".join(sheet.names)]
    for name, table in zip(sheet.names, tables, strict=True):
        is_gap = table.value.isna().to_numpy()
        # Empty rows at the end are only waiting for their values.
        if lost := int(np.trim_zeros(~is_gap, "b").size - (~is_gap).sum()):
            sheet.doubts.append(f"{name}: {lost} missing, and left out.")
        rows = enumerate(table.itertuples())
        sheet.groups.append([Entry(r.value, i, r.id, r.cohort) for i, r in rows if not is_gap[i]])
        sheet.gaps.append(set(np.flatnonzero(is_gap).tolist()))
    return sheet


def id_keys(ids: Sequence[str]) -> list[str]:
    """Each id without what a spreadsheet may change; but as it is, where two would become one."""
    keys = [_respelt(each) for each in ids]
    counts = Counter(keys)
    return [key if counts[key] == 1 else each for key, each in zip(keys, ids, strict=True)]


def _respelt(label: str) -> str:
    """001, 1 and 1.0 are one id, and so are M01 and m01."""
    key = unicodedata.normalize("NFKC", label).casefold().strip(" '")
    if re.fullmatch(r"\+?\d{1,25}([.,]\d{1,2})?(e\+?\d\d?)?", key):
        return f"{Decimal(key.replace(',', '.')).normalize():f}"
    return key


def _check_layout(names: list[str] | None, count: int, column: Any, by: Any) -> None:
    if names and by is None and column is not None:
        fault = (
            "{column=column} holds both groups, so give {by=} too, the column that names them; or "
            "leave it out, if {names} are columns."
        )
        raise ValueError(Message(fault, column=column, names=names))
    if not names and count == 1 and by is not None:
        fault = "The design is for one sample; leave out {by=by}, or for pairs give {paired=pair}."
        raise ValueError(Message(fault, by=by, pair=["A", "B"]))
    if not names and count == 2 and by is None:
        fault = "The design does not name its groups; give {by=}, or {groups=pair} for two columns."
        raise ValueError(Message(fault, pair=["A", "B"]))


def _read(file: Any, wanted: Any, **options: Any) -> Any:
    with warnings.catch_warnings(action="ignore", category=ReadingWarning):  # they are reported
        if not isinstance(file, pd.DataFrame | pd.Series):
            return read_observations(file, wanted, **options)
        for name in set(LAYOUT) & set(options):
            fault = "{given} describes a file, and the data are a DataFrame; leave it out."
            raise arguments.refusal(fault, name, options[name])
        # It goes the way of a file, so that both get the same checks.
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "DataFrame")
            file.to_csv(path, index=any(file.index.names), na_rep="NA")
            try:
                return read_observations(path, wanted, sep=",", decimal=".", header=1, **options)
            except ValueError as error:
                raise ValueError(_of_frame(message_of(error))) from None


def _of_frame(said: str) -> str:
    """The reader's refusal, without the name of a file that the user never saw."""
    if isinstance(said, Message) and "said" in said.parts:
        return Message("In the DataFrame, {said}", said=said.parts["said"])
    return said


def _named(found: dict[str, pd.Series], names: Any, sheet: Sheet) -> tuple[list[str], list[Any]]:
    if not names and len(found) != 2:
        fault = "The file has the groups {labels}; name two with {groups=pair}."
        raise ValueError(Message(fault, labels=list(found), pair=["A", "B"]))
    names = names or list(found)
    chosen = []
    for name in names:
        alike = [label for label in found if name_key(label) == name_key(name)]
        is_plain = len(alike) == 1 and len({*map(name_key, names)}) == 2
        chosen.append(alike[0] if is_plain else unicodedata.normalize("NFC", name))
    others = [label for label in found if label not in chosen]
    if others and (absent := [name for name in chosen if name not in found]):
        raise ValueError(
            f"The file has no group {absent[0]!r}, only {list(found)}; correct its labels."
        )
    if others:
        sheet.doubts.append(f"The rows of {others} belong to neither group, and were not used.")
    return names, [found.get(label, pd.Series(dtype=float)) for label in chosen]


def _table(values: pd.Series, name: str, labels: dict[str, Any]) -> pd.DataFrame:
    table = pd.DataFrame({"value": values.to_numpy(), "id": "", "cohort": ""})
    for key, column in labels.items():
        if column is not None and len(table):
            table[key] = ["" if x == "NA" else x for x in values.attrs["labels"][column]]
            if len(blank := table.value[(table[key] == "") & table.value.notna()]):
                raise ValueError(f"The value {blank.iloc[0]:g} of {name} has no {key}; fill it in.")
    ids = table.id[table.value.notna()]
    if repeated := [each for each, n in Counter(ids).items() if each and n > 1]:
        raise ValueError(f"The id {repeated[0]!r} occurs more than once in {name}; correct it.")
    return table


def _paired(tables: list[pd.DataFrame], sheet: Sheet) -> pd.DataFrame:
    has_ids = any((table.id != "").any() for table in tables)
    first, second = map(_by_id, tables) if has_ids else tables
    keys = first.index.union(second.index, sort=False)
    first = first.reindex(keys)
    second = second.reindex(keys)
    ids = first.id.fillna(second.id)
    is_lone = first.value.isna() != second.value.isna()
    if is_lone.any():
        named = ids[is_lone] if has_ids else [f"pair {i + 1}" for i in keys[is_lone]]
        sheet.doubts.append(f"Without a partner, and so left out: {', '.join(named)}.")
    cohorts = second.cohort.fillna("").to_numpy()
    values = paired_differences(first.value, second.value).to_numpy()
    return pd.DataFrame({"value": values, "id": ids.to_numpy(), "cohort": cohorts})


def _by_id(table: pd.DataFrame) -> pd.DataFrame:
    """An empty row may repeat an id, as in REDCap's exports."""
    is_echo = table.value.isna() & table.id.isin(table.id[table.value.notna()])
    table = table[(table.id != "") & ~is_echo].drop_duplicates("id")
    return table.set_axis(id_keys(list(table.id)))
