"""Which ids of a sheet name one subject. It is settled once, for the whole sheet.

A spreadsheet may respell an id, so 001, 1 and 1.0 have one key, and so have M01 and m01. But two
spellings within one group are two subjects in every group, and so are 1.1 and 1.10 anywhere.
"""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal

from ..reader.account import abridged


@dataclass(frozen=True)
class Ids:
    """`spellings` has each set of ids that differ only so. Those `apart` are several subjects."""

    spellings: tuple[tuple[str, ...], ...] = ()
    apart: frozenset[str] = frozenset()

    @classmethod
    def of(cls, ids: Iterable[str], groups: Iterable[str]) -> "Ids":
        """From the id and the group of each row."""
        spelt: dict[str, dict[str, None]] = defaultdict(dict)
        in_group: dict[tuple[str, str], set[str]] = defaultdict(set)
        for written, group in zip(ids, groups, strict=True):
            if written:
                spelt[_respelt(written)][written] = None
                in_group[_respelt(written), group].add(written)
        alike = {key: tuple(each) for key, each in spelt.items() if len(each) > 1}
        apart = {key for (key, _), found in in_group.items() if len(found) > 1}
        apart |= {key for key in alike if re.fullmatch(r"\d+\.\d+", key)}
        return cls(tuple(alike.values()), frozenset(apart))

    def key(self, written: str) -> str:
        key = _respelt(written)
        return written if key in self.apart else key

    def remarks(self) -> list[str]:
        said = []
        for are_apart, taken in [(True, "different subjects"), (False, "the same id")]:
            alike = [x for x in self.spellings if (_respelt(x[0]) in self.apart) == are_apart]
            if alike:
                listed = abridged([" and ".join(map(repr, each)) for each in alike])
                said.append(
                    f"Some ids differ only in their spelling, and were taken as {taken}: {listed}. "
                    "If that is wrong, correct them."
                )
        return said


def _respelt(label: str) -> str:
    key = unicodedata.normalize("NFKC", label).casefold().strip(" '").removesuffix(" 00:00:00")
    if re.fullmatch(r"\+?\d{1,25}([.,]\d{1,2})?(e\+?\d\d?)?", key):
        return f"{Decimal(key.replace(',', '.')).normalize():f}"
    return key
