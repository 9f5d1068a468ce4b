"""How a study's sheet is read: as this run says, and otherwise as the last run did."""

from typing import Any

import numpy as np
import pandas as pd

from seqlib.core.messages import Argument, Message, joined

from .sheet import LAYOUT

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


def named(flags: dict[str, Any]) -> Message:
    arguments = [Message("{it}", it=Argument(name, value)) for name, value in flags.items()]
    return joined(", ", arguments)


def _plain(value: Any) -> Any:
    """As JSON can hold it."""
    if isinstance(value, list | tuple | range | set | pd.Index | np.ndarray):
        return [_plain(each) for each in value]
    return value.item() if isinstance(value, np.generic) else value
