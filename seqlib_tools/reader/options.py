"""The arguments of `read_observations`, checked."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import MISSING, dataclass, fields
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from seqlib.core import arguments
from seqlib.core.messages import Argument


@dataclass(frozen=True, kw_only=True)
class Options:
    """`groups` are those that a study expects: labels in the column `by`, or else the `columns`.

    `labels` has each column whose text is kept, with the argument that asked for it. A study gives
    `places_matter=False`, since it never pairs one file's values with another's.
    """

    columns: list[str | int]
    by: str | int | None
    missing: list[Any]
    skip: set[int]
    keep: set[int]
    sep: str | None
    decimal: str | None
    encoding: str | None
    header: int | bool | None
    footer: int | None
    sheet: str | None
    labels: Mapping[str, str]
    groups: Sequence[str] = ()
    places_matter: bool = True

    @property
    def names(self) -> list[str]:
        """The names that the header is expected to hold."""
        return [each for each in [*self.columns, self.by] if isinstance(each, str)]

    def also(self, name: str, lines: Iterable[int]) -> Argument:
        """`skip` or `keep` with further lines. Advice that dropped those given would not work."""
        return Argument(name, sorted({*getattr(self, name), *lines}))

    def is_past_footer(self, line: int) -> bool:
        return self.footer is not None and line >= self.footer

    def is_ruled_on(self, line: int) -> bool:
        """Whether the user has said what to do with this line."""
        return line in self.skip or line in self.keep or self.is_past_footer(line)


def checked_options(study_labels: Mapping[str, str] | None = None, **given: Any) -> Options:
    """A study gives `study_labels` in place of `labels`, since it has an argument for each."""
    given = {each.name: None for each in fields(Options) if each.default is MISSING} | given
    columns = _listed("columns", given["columns"], (str, int), "names, or positions from 0")
    by = None
    if given["by"] is not None:
        (by,) = _listed("by", [given["by"]], (str, int), "a name or a position")
    missing = _listed("missing", given["missing"], (str, Real), "numbers or words")
    skip = set(_listed("skip", given["skip"], (int,), "line numbers"))
    keep = set(_listed("keep", given["keep"], (int,), "line numbers"))
    labels = _listed("labels", given["labels"], (str, int), "names, or positions from 0")
    sep = given["sep"] = "\t" if given["sep"] in ("tab", r"\t") else given["sep"]
    if sep is not None and not (isinstance(sep, str) and len(sep) == 1 and sep not in '"\r\n'):
        raise arguments.refusal("sep must be one character, such as ';'; got {given}.", "sep", sep)
    if given["decimal"] is not None:
        arguments.choice("decimal", given["decimal"], (".", ","))
    if given["header"] is not None and given["header"] is not False:
        arguments.count("header", given["header"], 1)
    if given["footer"] is not None:
        arguments.count("footer", given["footer"], 1)
    listed: dict[str, Any] = {
        "columns": columns,
        "by": by,
        "missing": missing,
        "skip": skip,
        "keep": keep,
        "labels": study_labels or dict.fromkeys(labels, "labels"),
    }
    return Options(**given | listed)


def _listed(name: str, given: Any, kinds: tuple[type, ...], what: str) -> list[Any]:
    if given is None:
        return []
    several = isinstance(given, list | tuple | range | set | pd.Index | np.ndarray)
    items = [x.item() if isinstance(x, np.generic) else x for x in (given if several else [given])]
    is_valid = all(isinstance(each, kinds) and not isinstance(each, bool) for each in items)
    if not is_valid or (name == "columns" and not items):
        raise arguments.refusal("{name} must be {what}; got {given:.90}.", name, given, what=what)
    return items
