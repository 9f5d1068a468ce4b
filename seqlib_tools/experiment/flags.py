"""How a study's sheet is read: as this run says, and otherwise as the last run did."""

from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from seqlib.core.files import checksum
from seqlib.core.messages import Argument, Message, joined

from ..reader.account import lines_text
from ..reader.cells import either_value, text
from ..reader.options import Options
from ..reader.rows import Row

# The options of the reader that only a file can need.
LAYOUT = ["sep", "decimal", "encoding", "header", "footer", "sheet"]
KNOWN = ["column", "by", "id", "cohort", "missing", "skip", "keep", *LAYOUT]
# The line at which the data end moves as they grow, and would hide the new ones.
NEVER_KEPT = ["footer"]


def flags_to_use(given: dict[str, Any], kept: dict[str, Any] | None, file: Any) -> dict[str, Any]:
    """An empty text or list drops a flag that was kept."""
    if unknown := set(given) - set(KNOWN):
        raise TypeError(f"run_study has no argument {min(unknown)!r}; the reader's are {KNOWN}.")
    unsuited = NEVER_KEPT + LAYOUT if isinstance(file, pd.DataFrame | pd.Series) else NEVER_KEPT
    flags = {name: value for name, value in (kept or {}).items() if name not in unsuited}
    flags |= {name: _plain(value) for name, value in given.items() if value is not None}
    return {name: value for name, value in flags.items() if value not in ("", [])}


def remembered(flags: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in flags.items() if given.get(name) is None}


def line_checksums(rows: list[Row]) -> dict[int, str]:
    """What each line holds, however its numbers are written; and which of its equals it is."""
    seen: Counter[str] = Counter()
    found = {}
    for row in rows:
        cells = (either_value(c) or text(c) for c in row.cells if c != "")
        seen[held := str(list(cells))] += 1
        found[row.line] = checksum({held: seen[held]})
    return found


def still_standing(
    options: Options, kept: Collection[str], then: dict[str, str], now: dict[int, str]
) -> Options:
    """A remembered flag holds for a line only while that holds the same.

    Without `keep` or `header` the reader asks again by itself. A line that was skipped may look
    like any other, so that is asked here.
    """
    changed = {int(line) for line, held in then.items() if now.get(int(line), "") != held}
    if "skip" in kept and (stale := options.skip & changed):
        was = {then[str(line)] for line in stale}
        moved = {line for line, held in now.items() if held in was}
        fault = (
            "What was skipped in {where} is {whither}. Give {skip=first} to leave out only the "
            "same rows as before, or {skip=second} {otherwise}."
        )
        same = options.skip - stale
        raise ValueError(
            Message(
                fault,
                where=lines_text(list(stale)),
                whither=f"now in {lines_text(list(moved))}" if moved else "changed or gone",
                first=sorted(same | moved),
                second=sorted(same if moved else options.skip),
                otherwise="to use it" if moved else "to leave out what is there now",
            )
        )
    return replace(
        options,
        keep=options.keep - changed if "keep" in kept else options.keep,
        header=None if "header" in kept and options.header in changed else options.header,
    )


def check_unrecorded(
    kept: dict[str, Any], held: dict[str, str], new_lines: list[int], logged_lines: list[int]
) -> None:
    """If the log does not say what a line held, only logged rows on both sides vouch for it."""
    end = min([*new_lines, max(logged_lines, default=0) + 1])
    for name in kept.keys() & {"skip", "keep"}:
        lines = np.ravel(kept[name]).tolist()
        if unsure := [line for line in lines if str(line) not in held and line >= end]:
            fault = (
                "The log does not say what {where} held. Give {same} again if it is still right, "
                "or else {none}."
            )
            same, none = Argument(name, lines), Argument(name, sorted({*lines} - {*unsure}))
            raise ValueError(Message(fault, where=lines_text(unsure), same=same, none=none))


def names_a_line(said: str) -> bool:
    """Whether a refusal is about some lines, and so not about the flags that were kept."""
    if not isinstance(said, Message):
        return False
    return (
        "where" in said.parts or "keep" in said.parts or any(map(names_a_line, said.parts.values()))
    )


def named(flags: dict[str, Any]) -> Message:
    arguments = [Message("{it}", it=Argument(name, value)) for name, value in flags.items()]
    return joined(", ", arguments)


def _plain(value: Any) -> Any:
    """As JSON can hold it."""
    if isinstance(value, list | tuple | range | set | pd.Index | np.ndarray):
        return [_plain(each) for each in value]
    return value.item() if isinstance(value, np.generic) else value
