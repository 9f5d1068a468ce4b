"""The log of a study's looks: which values each took, what it decided, and every amendment."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from seqlib.core.files import checksum, write_whole
from seqlib.version import __version__

from ..stored import logs
from ..stored.checksums import is_intact
from .sheet import Entry

FORMAT = "seqlib looks"
VERSION = 2


@dataclass
class TakenLook:
    """The entries that each group added at one look."""

    entries: list[list[Entry]]
    date: str
    decision: str = "continue"
    # Row order alone said which entries belong to it.
    by_order: bool = False
    # It fell short of the planned size because the study was closed.
    is_cut_short: bool = False
    # How many planned looks were skipped just before it.
    skipped: int = 0
    # The shrink factor of its limits to reject; None until the look has been evaluated.
    share: float | None = 1.0
    # The date on which its stop for futility was overruled.
    went_on: str = ""


@dataclass
class Log:
    """`design` is the design's checksum, `names` its groups, and `flags` how its sheet was read.

    `held` has a checksum of each line that a flag names, and `waiting` of each cohort that has come
    and is in no look yet.
    """

    design: str
    names: list[str] | None = None
    looks: list[TakenLook] = field(default_factory=list)
    is_closed: bool = False
    amendments: list[dict[str, Any]] = field(default_factory=list)
    flags: dict[str, Any] | None = None
    held: dict[str, str] | None = None
    waiting: dict[str, str] | None = None

    @classmethod
    def read(cls, path: Path, design: str) -> "Log":
        if not path.exists():
            return cls(design)
        try:
            content = json.loads(path.read_bytes())
            version = content["version"]
            log = None if version > VERSION else cls._from(content)
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
            raise ValueError(f"{path} is damaged ({error}); restore it from a copy.") from None
        if log is None:
            raise ValueError(f"{path} has format version {version}; use a later release.")
        if log.design != design:
            raise ValueError(
                f"{path} is the log of another design; restore that design, or move the log."
            )
        return log

    @classmethod
    def _from(cls, content: dict[str, Any]) -> "Log":
        if not is_intact(content) or content["format"] != FORMAT:
            raise ValueError("its checksum is wrong")
        stored: Any = logs.upgraded(content["log"], content["version"])
        looks = []
        for look in stored["looks"]:
            entries = [[Entry(float(x[0]), *x[1:]) for x in group] for group in look["entries"]]
            looks.append(TakenLook(**look | {"entries": entries}))
        return cls(**stored | {"looks": looks} | content.get("last_sheet", {}))

    def write(self, path: Path) -> None:
        log = asdict(self)
        last_sheet = {name: log.pop(name) for name in ("held", "waiting")}
        content = {"format": FORMAT, "version": VERSION, "seqlib": __version__}
        content |= {"log": log, "last_sheet": last_sheet}
        write_whole(path, json.dumps(content | {"checksum": checksum(content)}, indent=1) + "\n")

    def entries(self, group: int) -> list[Entry]:
        return [entry for look in self.looks for entry in look.entries[group]]

    def values(self, group: int) -> list[float]:
        return [entry.value for entry in self.entries(group)]

    @property
    def sizes(self) -> list[tuple[int, ...]]:
        """Each group's total at each look."""
        added = [[len(group) for group in look.entries] for look in self.looks]
        return [tuple(size) for size in np.cumsum(added, axis=0).tolist()]

    @property
    def numbers(self) -> list[int]:
        """Each look's number in the plan, from 1."""
        return list(np.cumsum([1 + look.skipped for look in self.looks], dtype=int).tolist())

    @property
    def substance(self) -> list[Any]:
        """What must not be lost. The rest only helps to find each entry in the sheet again."""
        looks = [(look.decision, look.went_on) for look in self.looks]
        return [self.sizes, looks, self.is_closed, len(self.amendments)]
