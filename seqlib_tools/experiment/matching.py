"""Find each logged observation in today's sheet, or refuse.

An observation is known by its id, however a spreadsheet has respelt it. Without ids it is known by
its cohort, which is taken whole. Failing that, three readings are tried: the rows are in place;
they lead the sheet; or their values tell them apart. Of those that fit, the one that needs the
fewest changes is taken. Any change is then shown to the user, and refused until it is confirmed.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple, TypeAlias

from seqlib.core import Message
from seqlib.core.files import checksum

from ..reader.repeats import coincidence
from .ids import Ids
from .sheet import Entry, Sheet

# For each logged entry, the one that stands for it in the sheet; None if it is gone.
Matches: TypeAlias = list[Entry | None]
# Rows are in place if the chance is at most this that others have slid there with the same values.
COINCIDENCE = 1e-3
# The kinds of refusal, to which the caller adds how to start again.
OTHER_DATA = "other data"
UNSURE = "unsure"


class Found(NamedTuple):
    """An entry of the sheet, and the group that it is in."""

    group: int
    entry: Entry


def matches(logged: list[list[Entry]], sheet: Sheet) -> list[list[Found | None]]:
    """For each group's logged entries, where they are now."""
    _check_same_study(logged, sheet)
    now = cohort_contents(sheet.groups)
    renamed = {label: label for label in now} | cohorts_found(cohort_contents(logged), now)
    logged = [[was._replace(cohort=renamed.get(was.cohort, "")) for was in old] for old in logged]
    found = []
    for g, old in enumerate(logged):
        own = _within_group(old, sheet.groups[g], sheet.gaps[g], sheet.ids)
        found.append([each and Found(g, each) for each in own])
    lost = [(g, i) for g, each in enumerate(found) for i, one in enumerate(each) if one is None]
    if lost:
        unclaimed = _Unclaimed(logged, sheet, found, len(lost))
        for g, i in lost:
            found[g][i] = unclaimed.take(Found(g, logged[g][i]))
    return found


class _Unclaimed:
    """The entries that no logged one has claimed. A corrected group or id puts an old one here."""

    def __init__(
        self, logged: list[list[Entry]], sheet: Sheet, found: list[list[Found | None]], lost: int
    ) -> None:
        claimed = {now for each in found for now in each if now}
        every = [Found(g, entry) for g, each in enumerate(sheet.groups) for entry in each]
        self._spare = [each for each in every if each not in claimed]
        self._gaps = sheet.gaps
        self._key = sheet.ids.key
        # Groups may each number their members from 1, and an id then says little by itself.
        ids = [entry.id for each in logged for entry in each]
        self._are_ids_unique = len(set(ids)) == len(ids)
        self._is_value_proof = (
            len(self._spare) * coincidence(each.entry.value for each in every) <= 10 * COINCIDENCE
        )
        self._is_nothing_new = len(self._spare) <= lost
        # New rows come after the logged ones, unless the sheet has been sorted.
        last = [max((x.place for g, x in claimed if g == k), default=0) for k in range(len(logged))]
        self._amid = {each for each in self._spare if each.entry.place < last[each.group]}
        self._is_in_order = len(self._amid) <= lost

    def take(self, was: Found) -> Found | None:
        """The one entry that is surely this logged one, if there is such."""
        by_id = [now for now in self._spare if self._has_its_id(was, now)]
        fitting = by_id or [now for now in self._spare if self._has_its_value(was, now)]
        if len(fitting) != 1:
            return None
        self._spare.remove(fitting[0])
        return fitting[0]

    def _has_its_id(self, was: Found, now: Found) -> bool:
        is_same = bool(was.entry.id) and self._key(was.entry.id) == self._key(now.entry.id)
        return is_same and (self._are_ids_unique or digits(was.entry) == digits(now.entry))

    def _has_its_value(self, was: Found, now: Found) -> bool:
        """A new observation may have the same value by chance, so a second sign is needed."""
        if digits(was.entry) != digits(now.entry):
            return False
        if self._is_value_proof:
            return True
        is_emptied = was.entry.place in self._gaps[was.group]
        is_changed_twice = was.entry.id and was.group != now.group
        if is_emptied or is_changed_twice:
            return False
        is_in_place = (was.group, was.entry.place) == (now.group, now.entry.place)
        signs = is_in_place + (now in self._amid)
        is_relabelled = was.entry.cohort not in ("", now.entry.cohort)
        return self._is_nothing_new or (self._is_in_order and signs > is_relabelled)


def _check_same_study(logged: list[list[Entry]], sheet: Sheet) -> None:
    shared = total = 0
    for old, new in zip(logged, sheet.groups, strict=True):
        total += len(old)
        if _have_ids(old, new):
            shared += len(old) - _count_changes(old, _by_id(old, new, sheet.ids))
        else:
            shared += (Counter(map(digits, old)) & Counter(map(digits, new))).total()
    if shared < total / 2:
        fault = (
            "These look like other data: the sheet has only {shared} of the {total} logged values."
        )
        raise ValueError(Message(fault, kind=OTHER_DATA, shared=shared, total=total))


def cohort_contents(groups: list[list[Entry]]) -> dict[str, str]:
    """For each cohort, a checksum of the values that it holds in each group."""
    held = defaultdict(list)
    for g, entries in enumerate(groups):
        for entry in entries:
            held[entry.cohort].append([g, digits(entry)])
    return {label: checksum({"values": sorted(each)}) for label, each in held.items() if label}


def cohorts_found(old: dict[str, str], new: dict[str, str]) -> dict[str, str]:
    """From `cohort_contents` then and now: for an old label, the one that has just its values."""
    same = {label: label for label, contents in old.items() if new.get(label) == contents}
    holders = defaultdict(list)
    for label in new.keys() - same:
        holders[new[label]].append(label)
    return {label: holders[x][0] for label, x in old.items() if len(holders[x]) == 1} | same


def _within_group(old: list[Entry], new: list[Entry], gaps: set[int], ids: Ids) -> Matches:
    if _have_ids(old, new):
        return _by_id(old, new, ids)
    if all(was.cohort for was in old) and any(entry.cohort for entry in new):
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
    return sum(now is None or digits(was) != digits(now) for was, now in pairs)


def _have_ids(old: Sequence[Entry], new: Sequence[Entry]) -> bool:
    return all(entry.id for entry in [*old, *new])


def _by_id(old: list[Entry], new: list[Entry], ids: Ids) -> Matches:
    as_written = {entry.id: entry for entry in new}
    logged = {was.id for was in old}
    respelt = {ids.key(entry.id): entry for entry in new if entry.id not in logged}
    return [as_written.get(was.id) or respelt.pop(ids.key(was.id), None) for was in old]


def _by_cohort(old: list[Entry], new: list[Entry]) -> Matches:
    """Equal values of one cohort may stand for each other, since all are in the same look."""
    found = _by_key(old, new, lambda entry: (entry.cohort, digits(entry)))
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
    changed = [(was, now) for was, now in pairs if digits(was) != digits(now)]
    if not changed:
        return found
    # A logged value in another's row has been moved there, and not typed.
    left = {digits(was) for was, _ in changed}
    if len(changed) > max(2, len(old) / 4) or any(digits(now) in left for _, now in changed):
        return None
    last = max(was.place for was, _ in changed)
    counts = Counter(map(digits, new))
    chances = [(counts[digits(was)] - 1) / len(new) for was, _ in pairs if was.place > last]
    has_new_rows = max(rows) > max(was.place for was in old)
    return found if math.prod(chances) <= COINCIDENCE or not has_new_rows else None


def _leading(old: list[Entry], new: list[Entry]) -> Matches | None:
    """The logged values come first and in their order, with only empty rows added or taken out."""
    now = dict(zip(sorted(old, key=lambda was: was.place), new, strict=False))
    is_same = len(now) == len(old) and all(digits(a) == digits(b) for a, b in now.items())
    return [now[was] for was in old] if is_same else None


def _by_value(old: list[Entry], new: list[Entry]) -> Matches | None:
    """Each logged value is there just as often as it was, or not at all."""
    counts = Counter(map(digits, new))
    if any(counts[digits] not in (0, n) for digits, n in Counter(map(digits, old)).items()):
        return None
    found = _by_key(old, new, digits)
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


def digits(entry: Entry) -> str:
    """A value, without the last digits, which a spreadsheet may round."""
    return f"{entry.value + 0:.13g}"
