"""Who is who: find each logged observation in today's sheet, or refuse. Nothing is guessed.

An observation is known by its id, however a spreadsheet has respelt it. Without ids it is known by
its row, if that is still in place; or by its cohort, which is taken whole; or by its value, if no
new one could be confused with it.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple, TypeAlias

from seqlib.core import Message

from .log import Log, TakenLook
from .sheet import Entry, Sheet, id_keys

# For each logged entry, the one that stands for it in the sheet; None if it is gone.
Matches: TypeAlias = list[Entry | None]
# Rows are in place if the chance is at most this that others have slid there with the same values.
COINCIDENCE = 1e-3
# The kinds of refusal, to which the caller adds how to start again.
OTHER_DATA = "other data"
UNSURE = "unsure"


class Reconciled(NamedTuple):
    """For each look and group, its entries as they now are; the new ones; and what has changed."""

    looks: list[list[list[Entry]]]
    pending: list[list[Entry]]
    changes: list[str]


def reconciled(log: Log, sheet: Sheet) -> Reconciled:
    groups = range(len(sheet.groups))
    logged = [log.entries(g) for g in groups]
    _check_same_study(logged, sheet.groups)
    renamed = _renamed_cohorts(logged, sheet.groups)
    matches = [_matched(logged[g], sheet.groups[g], sheet.gaps[g], renamed) for g in groups]
    pairs = [pair for g in groups for pair in zip(logged[g], matches[g], strict=True)]
    renamed = _moved_whole(pairs, sheet.groups) | renamed

    result = Reconciled([[] for _ in log.looks], [], [])
    for group, name in enumerate(sheet.names):
        now = iter(matches[group])
        for number, look, kept in zip(log.numbers, log.looks, result.looks, strict=True):
            kept.append([])
            for was in look.entries[group]:
                entry, change = _compared(was, next(now), renamed)
                if entry is not None:
                    kept[group].append(entry)
                if change:
                    result.changes.append(f"look {number}, {_who(name, was)} {change}")
        used = {entry.place for kept in result.looks for entry in kept[group]}
        new = [entry for entry in sheet.groups[group] if entry.place not in used]
        for number, look, kept in zip(log.numbers, log.looks, result.looks, strict=True):
            cohorts = _cohorts(look, renamed)
            late = [entry for entry in new if entry.cohort in cohorts]
            kept[group].extend(late)
            result.changes.extend(
                f"look {number}, {_who(name, x)} was added to its cohort" for x in late
            )
            new = [entry for entry in new if entry.cohort not in cohorts]
        result.pending.append(new)
    return result


def _compared(was: Entry, now: Entry | None, renamed: dict[str, str]) -> tuple[Entry | None, str]:
    """The entry that stays in its look, if any, and how it has changed."""
    if now is None:
        return None, "is gone"
    if was.cohort and now.cohort and now.cohort != renamed.get(was.cohort, was.cohort):
        return None, f"is now in cohort {now.cohort}"
    # A look that was not made of cohorts may have taken only a part of one.
    entry = now._replace(id=now.id or was.id, cohort=was.cohort and (now.cohort or was.cohort))
    if _digits(was) == _digits(now):
        return entry._replace(value=was.value), ""
    return entry, f"is now {now.value:.12g}"


def _check_same_study(logged: list[list[Entry]], sheet: list[list[Entry]]) -> None:
    shared = total = 0
    for old, new in zip(logged, sheet, strict=True):
        total += len(old)
        if _have_ids(old, new):
            shared += len(old) - _count_changes(old, _by_id(old, new))
        else:
            shared += (Counter(map(_digits, old)) & Counter(map(_digits, new))).total()
    if shared < total / 2:
        fault = (
            "These look like other data: the sheet has only {shared} of the {total} logged values."
        )
        raise ValueError(Message(fault, kind=OTHER_DATA, shared=shared, total=total))


def _matched(
    old: list[Entry], new: list[Entry], gaps: set[int], renamed: dict[str, str]
) -> Matches:
    if _have_ids(old, new):
        return _by_id(old, new)
    labels = {entry.cohort for entry in new}
    if all(was.cohort for was in old) and labels != {""}:
        old = [was._replace(cohort=renamed.get(was.cohort, was.cohort)) for was in old]
        if all(was.cohort in labels for was in old):
            return _by_cohort(old, new)
    readings = _in_place(old, new, gaps), _leading(old, new), _by_value(old, new)
    if possible := [reading for reading in readings if reading is not None]:
        return min(possible, key=lambda reading: _count_changes(old, reading))
    fault = (
        "Rows have moved or gone, and without {id=} nothing says which values are the logged ones."
    )
    raise ValueError(Message(fault, kind=UNSURE))


def _count_changes(old: list[Entry], found: Matches) -> int:
    pairs = zip(old, found, strict=True)
    return sum(now is None or _digits(was) != _digits(now) for was, now in pairs)


def _have_ids(old: Sequence[Entry], new: Sequence[Entry]) -> bool:
    return all(entry.id for entry in [*old, *new])


def _by_id(old: list[Entry], new: list[Entry]) -> Matches:
    as_written = {entry.id: entry for entry in new}
    unclaimed = as_written.keys() - {was.id for was in old}
    keys = zip(id_keys([entry.id for entry in new]), new, strict=True)
    respelt = {key: entry for key, entry in keys if entry.id in unclaimed}
    wanted = zip(old, id_keys([was.id for was in old]), strict=True)
    return [as_written.get(was.id) or respelt.get(key) for was, key in wanted]


def _by_cohort(old: list[Entry], new: list[Entry]) -> Matches:
    """Equal values of one cohort may stand for each other, since all are in the same look."""
    found = _by_key(old, new, lambda entry: (entry.cohort, _digits(entry)))
    spare = set(new) - set(found)
    lost = Counter(was.cohort for was, now in zip(old, found, strict=True) if now is None)
    for i, was in enumerate(old):
        if found[i] is None and lost[was.cohort] == 1:
            others = [entry for entry in spare if entry.cohort == was.cohort]
            found[i] = others[0] if len(others) == 1 else None
    return found


def _in_place(old: list[Entry], new: list[Entry], gaps: set[int]) -> Matches | None:
    """Each row is where it was, though a few may have been emptied or corrected."""
    rows = {entry.place: entry for entry in new}
    if not all(was.place in rows or was.place in gaps for was in old):
        return None
    found = [rows.get(was.place) for was in old]
    pairs = [(was, now) for was, now in zip(old, found, strict=True) if now is not None]
    changed = [(was, now) for was, now in pairs if _digits(was) != _digits(now)]
    if not changed:
        return found
    # A logged value in another's row has been moved there, and not typed.
    left = {_digits(was) for was, _ in changed}
    if len(changed) > max(2, len(old) / 4) or any(_digits(now) in left for _, now in changed):
        return None
    last = max(was.place for was, _ in changed)
    counts = Counter(map(_digits, new))
    chances = [(counts[_digits(was)] - 1) / len(new) for was, _ in pairs if was.place > last]
    has_new_rows = max(rows) > max(was.place for was in old)
    return found if math.prod(chances) <= COINCIDENCE or not has_new_rows else None


def _leading(old: list[Entry], new: list[Entry]) -> Matches | None:
    """The logged values come first and in their order, with only empty rows added or taken out."""
    now = dict(zip(sorted(old, key=lambda was: was.place), new, strict=False))
    is_same = len(now) == len(old) and all(_digits(a) == _digits(b) for a, b in now.items())
    return [now[was] for was in old] if is_same else None


def _by_value(old: list[Entry], new: list[Entry]) -> Matches | None:
    """Each logged value is there just as often as it was, or not at all."""
    counts = Counter(map(_digits, new))
    if any(counts[digits] not in (0, n) for digits, n in Counter(map(_digits, old)).items()):
        return None
    found = _by_key(old, new, _digits)
    staying = [was for was, now in zip(old, found, strict=True) if now is not None]
    if len(staying) in (len(old), len(new)):
        return found
    # A new value might be the correction of a lost one, unless it comes after all the logged rows.
    is_last_there = max(old, key=lambda was: was.place) in staying
    return found if is_last_there and _leading(staying, new) is not None else None


def _by_key(old: list[Entry], new: list[Entry], key: Callable[[Entry], Hashable]) -> Matches:
    offered = defaultdict(list)
    for entry in reversed(new):
        offered[key(entry)].append(entry)
    return [offered[key(was)].pop() if offered[key(was)] else None for was in old]


def _renamed_cohorts(logged: list[list[Entry]], sheet: list[list[Entry]]) -> dict[str, str]:
    """A logged cohort whose label is gone, and the one new label that has just its values."""

    def contents(groups: list[list[Entry]]) -> dict[str, list[tuple[int, str]]]:
        held = defaultdict(list)
        for g, entries in enumerate(groups):
            for entry in entries:
                held[entry.cohort].append((g, _digits(entry)))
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


def _digits(entry: Entry) -> str:
    """A value, without the last digits, which a spreadsheet may round."""
    return f"{entry.value + 0:.13g}"
