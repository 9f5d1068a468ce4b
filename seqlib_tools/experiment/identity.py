"""Who is who: the logged looks as today's sheet has them, and what has changed.

A correction of a value, a group or an id leaves the observation in its look. One of its cohort
takes it out, to wait for the look of its new time.
"""

from collections import defaultdict
from typing import NamedTuple

from ..stored.logs import dated_as_logged
from .log import Log, TakenLook
from .matching import Found, digits, matches
from .sheet import Entry, Sheet


class Reconciled(NamedTuple):
    """For each look and group, its entries as they now are; the new ones; and what has changed."""

    looks: list[list[list[Entry]]]
    pending: list[list[Entry]]
    changes: list[str]


def reconciled(log: Log, sheet: Sheet) -> Reconciled:
    groups = range(len(sheet.groups))
    logged = [log.entries(g) for g in groups]
    if sheet.second_cohorts:
        sheet.groups[0] = dated_as_logged(sheet.groups[0], logged[0], sheet.second_cohorts)
    renamed = _renamed_cohorts(logged, sheet.groups)
    found = matches(logged, sheet, renamed)
    pairs = [(was, now) for g in groups for was, now in zip(logged[g], found[g], strict=True)]
    renamed = _moved_whole([(was, now and now.entry) for was, now in pairs], sheet.groups) | renamed

    result = Reconciled([[[] for _ in groups] for _ in log.looks], [], [])
    looks = list(zip(log.numbers, log.looks, result.looks, strict=True))
    for group, name in enumerate(sheet.names):
        places = iter(found[group])
        for number, look, kept in looks:
            for was in look.entries[group]:
                now, change = _compared(Found(group, was), next(places), renamed, sheet)
                if now is not None:
                    kept[now.group].append(now.entry)
                if change:
                    result.changes.append(f"look {number}, {_who(name, was)} {change}")
    for group, name in enumerate(sheet.names):
        used = {entry.place for kept in result.looks for entry in kept[group]}
        new = [entry for entry in sheet.groups[group] if entry.place not in used]
        for number, look, kept in looks:
            cohorts = _cohorts(look, renamed)
            late = [entry for entry in new if entry.cohort in cohorts]
            kept[group].extend(late)
            result.changes.extend(
                f"look {number}, {_who(name, x)} was added to its cohort" for x in late
            )
            new = [entry for entry in new if entry.cohort not in cohorts]
        result.pending.append(new)
    return result


def _compared(
    logged: Found, found: Found | None, renamed: dict[str, str], sheet: Sheet
) -> tuple[Found | None, str]:
    """What stays in the look, if anything, and how it has changed."""
    if found is None:
        return None, "is gone"
    was, now = logged.entry, found.entry
    if was.cohort and now.cohort and now.cohort != renamed.get(was.cohort, was.cohort):
        return None, f"is now in cohort {now.cohort}"
    # A look that was not made of cohorts may have taken only a part of one.
    entry = now._replace(id=now.id or was.id, cohort=was.cohort and (now.cohort or was.cohort))
    changes = []
    if digits(was) == digits(now):
        entry = entry._replace(value=was.value)
    else:
        changes.append(f"is now {now.value:.12g}")
    if found.group != logged.group:
        changes.append(f"is now in {sheet.names[found.group]}")
    if was.id and sheet.ids.key(was.id) != sheet.ids.key(entry.id):
        changes.append(f"now has the id {entry.id}")
    return Found(found.group, entry), " and ".join(changes)


def _renamed_cohorts(logged: list[list[Entry]], sheet: list[list[Entry]]) -> dict[str, str]:
    """A logged cohort whose label is gone, and the one new label that has just its values."""

    def contents(groups: list[list[Entry]]) -> dict[str, list[tuple[int, str]]]:
        held = defaultdict(list)
        for g, entries in enumerate(groups):
            for entry in entries:
                held[entry.cohort].append((g, digits(entry)))
        return {label: sorted(values) for label, values in held.items() if label}

    old = contents(logged)
    new = contents(sheet)
    renamed = {}
    for label in old.keys() - new.keys():
        alike = [other for other in new.keys() - old.keys() if new[other] == old[label]]
        if len(alike) == 1:
            renamed[label] = alike[0]
    return renamed


def _moved_whole(
    pairs: list[tuple[Entry, Entry | None]], sheet: list[list[Entry]]
) -> dict[str, str]:
    """A logged cohort whose label is gone, and the one label that all its members now have."""
    labels = defaultdict(set)
    for was, now in pairs:
        if was.cohort and now is not None and now.cohort:
            labels[was.cohort].add(now.cohort)
    in_use = {entry.cohort for entries in sheet for entry in entries}
    return {
        old: new.pop()
        for old, new in labels.items()
        if len(new) == 1 and old not in in_use and new.isdisjoint(labels)
    }


def _cohorts(look: TakenLook, renamed: dict[str, str]) -> set[str]:
    labels = {entry.cohort for entries in look.entries for entry in entries} - {""}
    return {renamed.get(label, label) for label in labels}


def _who(name: str, entry: Entry) -> str:
    return (
        f"{name}, id {entry.id}: {entry.value:.12g}" if entry.id else f"{name}: {entry.value:.12g}"
    )
