"""The log of a study's looks: which values each took, what it decided, and every amendment."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from ..core.files import write_whole
from ..procedures.save_design import checksum
from .sheet import Entry

FORMAT, VERSION = "seqlib looks", 1


@dataclass
class TakenLook:
    """The entries that each group added. `by_order` says that row order alone chose them."""

    entries: list[list[Entry]]
    date: str
    decision: str = "continue"
    by_order: bool = False
    # It fell short of the planned size because the study was closed.
    is_cut_short: bool = False


@dataclass
class Log:
    """`design` is the design's checksum, and `names` its groups, in order."""

    design: str
    names: list[str] | None = None
    looks: list[TakenLook] = field(default_factory=list)
    is_closed: bool = False
    amendments: list[dict[str, Any]] = field(default_factory=list)

    @classmethod
    def read(cls, path: Path, design: str) -> "Log":
        if not path.exists():
            return cls(design)
        try:
            content = json.loads(path.read_bytes())
            if (version := content["version"]) > VERSION:
                raise NotImplementedError
            if content.pop("checksum") != checksum(content) or content["format"] != FORMAT:
                raise ValueError("its checksum is wrong")
            log = cls(**content["log"])
            log.looks = [TakenLook(**each) for each in content["log"]["looks"]]
            for look in log.looks:
                look.entries = [[Entry(*entry) for entry in group] for group in look.entries]
        except NotImplementedError:
            raise ValueError(f"{path} has format version {version}; use a later release.") from None
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
            raise ValueError(f"{path} is damaged ({error}); restore it from a copy.") from None
        if log.design != design:
            raise ValueError(
                f"{path} is the log of another design; restore that design, or move the log."
            )
        return log

    def write(self, path: Path) -> None:
        content = {"format": FORMAT, "version": VERSION, "log": asdict(self)}
        write_whole(path, json.dumps(content | {"checksum": checksum(content)}, indent=1) + "\n")

    def values(self, group: int) -> list[float]:
        return [entry.value for look in self.looks for entry in look.entries[group]]

    def reconcile(self, group: int, name: str, sheet: list[Entry]) -> tuple[list[Entry], list[str]]:
        """Bring the looks into line with the sheet. Return its new entries, and the changes."""
        old = [entry for look in self.looks for entry in look.entries[group]]
        found, free = _matched(old, sheet)
        changes = []
        for number, look in enumerate(self.looks, start=1):
            kept, cohorts = [], {entry.cohort for each in look.entries for entry in each} - {""}
            for was in look.entries[group]:
                now, what = (
                    found.pop(0),
                    f"look {number}, {name}{f', id {was.id}' * bool(was.id)}: {was.value:.12g}",
                )
                if now is None or not _is_equal(was, now):
                    changes.append(f"{what} {f'is now {now.value:.12g}' if now else 'is gone'}")
                elif "" != was.cohort != now.cohort != "":
                    changes.append(f"{what} is now in cohort {now.cohort}, but stays in its look")
                    was = was._replace(cohort=now.cohort)
                kept += [] if now is None else [was._replace(value=now.value)]
            late = [entry for entry in free if entry.cohort in cohorts]
            changes += [
                f"look {number}, {name}: {each.value:.12g} was added to its cohort" for each in late
            ]
            look.entries[group], free = kept + late, [each for each in free if each not in late]
        return free, changes


def _is_equal(was: Entry, now: Entry) -> bool:
    return f"{was.value:.13g}" == f"{now.value:.13g}"


def _matched(old: list[Entry], sheet: list[Entry]) -> tuple[list[Entry | None], list[Entry]]:
    """For each recorded entry, the one that stands for it in the sheet; and those left over."""
    free, found = dict.fromkeys(sheet), dict[int, Entry]()

    def match(key: Any, among: float = float("inf")) -> None:
        offered: dict[Any, list[Entry]] = {}
        for now in reversed([each for each in free if each.place < among]):
            offered.setdefault(key(now), []).append(now)
        for i, was in enumerate(old):
            if i not in found and offered.get(key(was)):
                del free[found.setdefault(i, offered[key(was)].pop())]

    if all(each.id for each in [*old, *sheet]):
        match(lambda each: each.id)
    elif all(each.cohort for each in [*old, *sheet]):
        match(lambda each: (each.cohort, f"{each.value:.13g}"))
        match(lambda each: each.cohort)
    else:
        match(lambda each: (each.place, f"{each.value:.13g}"))
        # If the rows have kept their places, an equal value among the new ones is another animal's.
        is_in_place = len(old) - len(found) <= min(2, len(old) / 4)
        match(lambda each: f"{each.value:.13g}", len(old) if is_in_place else float("inf"))
        if is_in_place:
            match(lambda each: each.place)
        elif len(free) == len(old) - len(found) == 1:
            match(lambda each: None)
    return [found.get(i) for i in range(len(old))], list(free)
