"""A study's sheet as one list of entries for each group, or one list of paired differences."""

import unicodedata
import warnings
from collections import Counter
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..core.messages import Message
from ..core.observations import paired_differences
from ..data.account import ReadingWarning
from ..data.cells import name_key
from ..data.reader import read_observations


class Entry(NamedTuple):
    """`place` is its position among its group's values. `id` and `cohort` may be empty."""

    value: float
    place: int
    id: str = ""
    cohort: str = ""


@dataclass
class Sheet:
    names: list[str]
    groups: list[list[Entry]]
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)


def read_sheet(
    file: Any, names: list[str] | None, count: int, column: Any, by: Any, **options: Any
) -> Sheet:
    """`names` are labels in the column `by`, or else columns. Two for one group make pairs."""
    labels = {key: options.pop(key, None) for key in ("id", "cohort")}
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
    with warnings.catch_warnings(action="ignore", category=ReadingWarning):  # they are reported
        wanted = names if names and by is None else column
        kept = [*filter(None, labels.values())]
        found: Any = read_observations(file, wanted, by=by, labels=kept, **options)
    parts = list(found.values()) if by is not None else [found]
    sheet = Sheet(names or [], [], [part.attrs["reading"] for part in parts])
    sheet.doubts += [each for part in parts[:1] for each in part.attrs["warnings"]]
    if by is not None:
        sheet.names, columns = _named(found, names, sheet)
    else:
        columns = [found.iloc[:, i] for i in range(2)] if names else [found]
        sheet.names = names or [str(found.name)]
        sheet.doubts += [
            f"The rows of {k!r} were pooled: {v}." for k, v in found.attrs["groups"].items()
        ]
    tables = [_table(*pair, labels) for pair in zip(columns, sheet.names, strict=True)]
    if len(tables) > count:
        tables = [_paired(tables, sheet, by is not None and labels["id"] is None)]
        sheet.names = [" − ".join(sheet.names)]
    for name, table in zip(sheet.names, tables, strict=True):
        if gaps := int((table.value.isna() & table.value[::-1].notna().cummax()[::-1]).sum()):
            sheet.doubts.append(f"{name}: {gaps} missing, and left out.")
        rows = table.dropna().itertuples()
        sheet.groups.append([Entry(r.value, i, r.id, r.cohort) for i, r in enumerate(rows)])
    return sheet


def _named(found: dict[str, pd.Series], names: Any, sheet: Sheet) -> tuple[list[str], list[Any]]:
    if not names and len(found) != 2:
        raise ValueError(
            Message(
                "The file has the groups {labels}; name two with {groups=pair}.",
                labels=list(found),
                pair=["A", "B"],
            )
        )
    chosen = []
    for name in (names := names or list(found)):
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
            table[key] = values.attrs["labels"][column]
            if len(blank := table.value[(table[key] == "") & table.value.notna()]):
                raise ValueError(f"The value {blank.iloc[0]:g} of {name} has no {key}; fill it in.")
    if repeated := [each for each, n in Counter(table.id).items() if each and n > 1]:
        raise ValueError(f"The id {repeated[0]!r} occurs more than once in {name}; correct it.")
    return table


def _paired(tables: list[pd.DataFrame], sheet: Sheet, is_by_order: bool) -> pd.DataFrame:
    if is_by_order:
        sheet.doubts.append("The pairs were matched by their order alone; name them with --id.")
    has_ids = any((table.id != "").any() for table in tables)
    first, second = (t[t.id != ""].set_index("id") if has_ids else t for t in tables)
    keys = first.index.union(second.index, sort=False)
    first, second = first.reindex(keys), second.reindex(keys)
    if len(lone := keys[first.value.isna() != second.value.isna()]):
        named = ", ".join(map(str, lone if has_ids else [f"pair {i + 1}" for i in lone]))
        sheet.doubts.append(f"Without a partner, and so left out: {named}.")
    values = paired_differences(first.value, second.value).to_numpy()
    cohorts = np.where(first.cohort == second.cohort, first.cohort, second.cohort.fillna(""))
    return pd.DataFrame(
        {"value": values, "id": keys if has_ids else "", "cohort": cohorts}
    ).dropna()
