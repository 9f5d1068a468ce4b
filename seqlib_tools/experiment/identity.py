"""Who is who: the logged looks as today's sheet has them, and what has changed.

A logged observation stays in its look, whatever is corrected: its value, group, id or cohort.
"""

from collections import Counter
from typing import NamedTuple

from .log import Log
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
    found = matches(logged, sheet)
    called = _cohorts_now(logged, found)
    result = Reconciled([[[] for _ in groups] for _ in log.looks], [[] for _ in groups], [])
    looks = list(zip(log.numbers, log.looks, result.looks, strict=True))
    look_of = {}
    for group, name in enumerate(sheet.names):
        places = iter(found[group])
        for number, look, kept in looks:
            for was in look.entries[group]:
                cohort = called.get(was.cohort, "")
                look_of[cohort] = number, kept
                now, change = _compared(Found(group, was), next(places), sheet)
                if now is not None:
                    kept[now.group].append(now.entry._replace(cohort=cohort))
                if change:
                    result.changes.append(f"look {number}, {_who(name, was)} {change}")
    for group, name in enumerate(sheet.names):
        used = {entry.place for kept in result.looks for entry in kept[group]}
        for new in (entry for entry in sheet.groups[group] if entry.place not in used):
            if new.cohort and new.cohort in look_of:
                number, kept = look_of[new.cohort]
                kept[group].append(new)
                result.changes.append(f"look {number}, {_who(name, new)} was added to its cohort")
            else:
                result.pending[group].append(new)
    return result


def _cohorts_now(logged: list[list[Entry]], found: list[list[Found | None]]) -> dict[str, str]:
    """What each logged cohort is called: as most of its members now are, or else as it was.

    A look that was not made of cohorts may have taken only a part of one, and so closes none.
    """
    votes = {was.cohort: Counter({was.cohort: 0}) for old in logged for was in old if was.cohort}
    for old, new in zip(logged, found, strict=True):
        for was, now in zip(old, new, strict=True):
            if was.cohort and now and now.entry.cohort:
                votes[was.cohort][now.entry.cohort] += 1
    return {label: each.most_common(1)[0][0] for label, each in votes.items()}


def _compared(logged: Found, found: Found | None, sheet: Sheet) -> tuple[Found | None, str]:
    """What stays in the look, if anything, and how it has changed."""
    if found is None:
        return None, "is gone"
    was, now = logged.entry, found.entry
    entry = now._replace(id=now.id or was.id)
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


def _who(name: str, entry: Entry) -> str:
    return (
        f"{name}, id {entry.id}: {entry.value:.12g}" if entry.id else f"{name}: {entry.value:.12g}"
    )
