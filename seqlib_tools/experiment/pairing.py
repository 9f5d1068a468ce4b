"""Match the two members of each pair, by their id or else by their order."""

import re
from collections import defaultdict
from itertools import pairwise

import pandas as pd

from seqlib.core import Message
from seqlib.core.observations import paired_differences

from ..reader.account import Account, abridged, lines_text
from ..reader.cells import name_key
from ..reader.patterns import ID_HEADING
from ..reader.table import Reading
from .ids import Ids
from .log import Log
from .sheet import Sheet
from .times import readings, with_cycles


def check_pairs_by_order(tables: list[pd.DataFrame], reading: Reading, account: Account) -> None:
    """In a long file. A column that looks like ids must bear the order out, or else the rows."""
    first, second = ([line for (line,) in table.lines] for table in tables)
    pairs = list(zip(first, second, strict=False))
    id_columns = _id_columns(first, second, reading)
    for column, id_at in id_columns.items():
        slipped = next((pair for pair in pairs if id_at[pair[0]] != id_at[pair[1]]), None)
        if slipped and slipped[0] not in account.kept:
            fault = (
                "By their order {where} are a pair, but they differ in column {label}. Give "
                "{id=name} to match the pairs by that, or {keep} if the order is right."
            )
            where, label = lines_text(list(slipped)), reading.table.label(column)
            name = reading.table.argument(column)
            keep = account.options.also("keep", slipped[:1])
            raise ValueError(Message(fault, where=where, label=label, name=name, keep=keep))
    over = first[len(second) :] + second[len(first) :]
    are_in_turn = all(max(a) < min(b) for a, b in pairwise([*pairs, *zip(over)]))
    if over and not (id_columns or are_in_turn or over[0] in account.kept):
        fault = (
            "By their order, no partner is left for {where}, but any row may be the one that lacks "
            "it. Name each row's pair in a column, as {id=}; or give {keep} if it is the last."
        )
        keep = account.options.also("keep", over[:1])
        raise ValueError(Message(fault, where=lines_text(over), keep=keep))


def _id_columns(first: list[int], second: list[int], reading: Reading) -> dict[int, dict[int, str]]:
    """With their labels by line: those that differ within each group, and recur in the other."""
    found = {}
    for column in reading.other_columns:
        id_at = {row.line: name_key(row.at(column)) for row in reading.rows}
        one, other = ({id_at[line] for line in lines} for lines in (first, second))
        are_distinct = (len(one), len(other)) == (len(first), len(second))
        are_shared = 2 * len(one & other) >= min(len(one), len(other))
        are_measured = all(re.fullmatch(r"-?\d+[.,]\d+", label) for label in one)
        is_so_named = ID_HEADING.fullmatch(reading.table.name(column))
        if are_distinct and are_shared and (is_so_named or not are_measured):
            found[column] = id_at
    return found


def paired(tables: list[pd.DataFrame], sheet: Sheet, log: Log, account: Account) -> pd.DataFrame:
    """A pair belongs to the time at which it is complete: its later cohort, and its later row."""
    has_ids = any((table.id != "").any() for table in tables)
    first, second = (_by_id(table, sheet.ids) if has_ids else table for table in tables)
    keys = first.index.union(second.index, sort=False)
    if has_ids:
        lone = keys.difference(first.index.intersection(second.index))
        _check_lone([each[each.index.isin(lone)].dropna() for each in (first, second)], account)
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
    return _dated(pairs.reset_index(drop=True), sheet, log)


def _by_id(table: pd.DataFrame, ids: Ids) -> pd.DataFrame:
    """An empty row may repeat an id, as in REDCap's exports."""
    is_echo = table.value.isna() & table.id.isin(table.id[table.value.notna()])
    table = table[(table.id != "") & ~is_echo].drop_duplicates("id")
    return table.set_axis([ids.key(each) for each in table.id])


def _check_lone(tables: list[pd.DataFrame], account: Account) -> None:
    """Two rows without a partner, whose ids are as alike as 1.1 and 1.10, or p1 and P-01."""
    by_look = defaultdict(list)
    for g, table in enumerate(tables):
        for id, (line,) in zip(table.id, table.lines, strict=True):
            bare = re.sub(r"(?<=[.,]\d)0+$", "", id.casefold())
            parts = tuple(each.lstrip("0") for each in re.findall(r"\d+|[^\W\d_]+", bare))
            by_look[parts].append((g, id, line))
    alike = [each for each in by_look.values() if each[0][0] != each[-1][0]]
    if rows := [row for each in alike if each[0][2] not in account.kept for row in each]:
        fault = (
            "The ids {ids}, in {where}, have no partner but each other. Write them alike if they "
            "are one subject, or give {keep} if they are two."
        )
        lines = [line for *_, line in rows]
        ids = abridged([repr(id) for _, id, _ in rows])
        keep = account.options.also("keep", lines)
        raise ValueError(Message(fault, ids=ids, where=lines_text(lines), keep=keep))


def _dated(pairs: pd.DataFrame, sheet: Sheet, log: Log) -> pd.DataFrame:
    """Where the labels leave it open which is later, it is one that is new, or the later row's."""
    apart = pairs[pairs.value.notna() & (pairs.first_cohort != pairs.cohort)]
    if apart.empty:
        return pairs
    found = readings(list(sheet.cohorts)) or readings(list({*apart.first_cohort, *apart.cohort}))
    found = with_cycles(found, sheet.cohorts)
    logged = {entry.cohort for entry in log.entries(0)}
    cohorts, rivals = list(pairs.cohort), list(pairs.cohort)
    for pair in apart.itertuples():
        both = pair.first_cohort, pair.cohort
        later = {max(both, key=reading.__getitem__) for reading in found}
        if len(later) == 1:
            cohorts[pair.Index] = rivals[pair.Index] = later.pop()
        else:
            ranked = sorted(zip([x not in logged for x in both], pair.lines, both, strict=True))
            rivals[pair.Index], cohorts[pair.Index] = (x for *_, x in ranked)
    sheet.rival_cohorts = rivals
    return pairs.assign(cohort=cohorts)
