"""A study's sheet as one list of entries for each group, or one list of paired differences."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ..reader.account import abridged, lines_text
from .ids import Ids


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
    `doubts` are the warnings, which only inform of a reading that is sure.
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
    # Every label in the column of cohorts. Those of rows without a value may show a date's form.
    cohorts: Sequence[str] = ()
    # For each pair, its other member's cohort if that may as well be the later, and else its own.
    rival_cohorts: Sequence[str] = ()
    ids: Ids = field(default_factory=Ids)

    def whence(self, entries: list[list[Entry]]) -> str:
        """The cohorts that these entries of each group make up, or else their lines."""
        every = [entry for each in entries for entry in each]
        if every and all(entry.cohort for entry in every):
            labels = list(dict.fromkeys(entry.cohort for entry in every))
            return f"cohort{'s' if labels[1:] else ''} {abridged(labels)}"
        lines = self.lines_of(entries)
        return lines_text([n - 1 for n in lines], "row") if self.is_frame else lines_text(lines)

    def lines_of(self, entries: list[list[Entry]]) -> list[int]:
        groups = zip(self.lines, entries, strict=False)
        return sorted({n for known, each in groups for entry in each for n in known[entry.place]})
