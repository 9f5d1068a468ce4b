"""Match the two members of each pair, by their id or else by their order."""

import re
from collections import defaultdict

import pandas as pd

from seqlib.core import Message
from seqlib.core.observations import paired_differences

from ..reader.account import Account, abridged, lines_text
from ..reader.cells import name_key
from ..reader.table import Reading
from .ids import Ids
from .log import Log
from .sheet import Sheet
from .times import readings, with_cycles


def check_pairs_by_order(tables: list[pd.DataFrame], reading: Reading, account: Account) -> None:
    """In a long file. A column that looks like ids must bear the order out, or else the counts."""
    first, second = ([line for (line,) in table.lines] for table in tables)
    is_borne_out = False
    for column in reading.other_columns:
        labels = dict(zip((row.line for row in reading.rows), reading.texts(column), strict=True))
        one, other = ([name_key(labels[line]) for line in each] for each in (first, second))
        is_distinct = len({*one}) == len(one) and len({*other}) == len(other)
        if not is_distinct or 2 * len({*one} & {*other}) < min(len(one), len(other)):
            continue
        slipped = [(a, b) for a, b, x, y in zip(first, second, one, other, strict=False) if x != y]
        if slipped and account.kept.isdisjoint(slipped[0]):
            fault = (
                "By their order {where} are a pair, but they differ in column {label}. Give "
                "{id=name} to match the pairs by that, or {keep} if the order is right."
            )
            table = reading.table
            raise ValueError(
                Message(
                    fault,
                    where=lines_text(list(slipped[0])),
                    label=table.label(column),
                    name=table.name(column) or str(table.position(column)),
                    keep=account.options.also("keep", slipped[0][:1]),
                )
            )
        is_borne_out = True
    over = first[len(second) :] + second[len(first) :]
    in_turn = [
        max(a, b) < min(c, d)
        for a, b, c, d in zip(first, second, first[1:], second[1:], strict=False)
    ]
    is_last = min(over, default=0) > max([0, *first[: len(second)], *second[: len(first)]])
    if over and not (is_borne_out or (all(in_turn) and is_last) or account.kept & {*over}):
        fault = (
            "By their order, no partner is left for {where}, but any row may be the one that lacks "
            "it. Name each row's pair in a column, as {id=}; or give {keep} if it is the last."
        )
        keep = account.options.also("keep", over[:1])
        raise ValueError(Message(fault, where=lines_text(over), keep=keep))


def paired(tables: list[pd.DataFrame], sheet: Sheet, log: Log, account: Account) -> pd.DataFrame:
    """A pair belongs to the time at which it is complete: its later cohort, and its later row."""
    has_ids = any((table.id != "").any() for table in tables)
    first, second = (_by_id(table, sheet.ids) if has_ids else table for table in tables)
    keys = first.index.union(second.index, sort=False)
    if has_ids:
        _check_lone(
            first[~first.index.isin(second.index)], second[~second.index.isin(first.index)], account
        )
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


def _check_lone(first: pd.DataFrame, second: pd.DataFrame, account: Account) -> None:
    """Two rows without a partner, whose ids are as alike as 1.1 and 1.10, or p1 and P-01."""
    by_look = defaultdict(list)
    for g, table in enumerate((first.dropna(), second.dropna())):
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
    labels = list({*apart.first_cohort, *apart.cohort})
    found = (
        with_cycles(readings(list(sheet.cohorts)) or readings(labels), sheet.cohorts)
        if labels
        else []
    )
    known = {entry.cohort for entry in log.entries(0)}
    cohorts = list(pairs.cohort)
    rivals = {}
    for place, lines, *both in zip(
        apart.index, apart.lines, apart.first_cohort, apart.cohort, strict=True
    ):
        later = {max(both, key=each.__getitem__) for each in found}
        if len(later) != 1:
            ranked = sorted(zip([each not in known for each in both], lines, both, strict=True))
            rivals[place], later = ranked[0][-1], {ranked[1][-1]}
        cohorts[place] = later.pop()
    sheet.rival_cohorts = rivals
    return pairs.assign(cohort=cohorts)
