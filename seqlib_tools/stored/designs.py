"""The notes of a design that an earlier release saved, in today's form."""

from itertools import takewhile
from typing import Any

from seqlib.core import Promise


def upgraded_notes(notes: Any) -> dict[str, Any]:
    """Commit 73af74e saved whatever it was given. Until 0.5.0, your_data noted its `settings`."""
    if not isinstance(notes, dict):
        return {"note": notes}
    if not isinstance(settings := notes.get("settings"), dict):
        return notes
    order = (settings.get(name) for name in ("first_group", "minus_column"))
    names = [str(name) for name in takewhile(lambda name: name is not None, order)]
    return {"asked": settings, "names": names or None} | notes


def promise_in_notes(notes: dict[str, Any]) -> Promise | None:
    """Commit 73af74e kept a design's promise only among the settings that your_data noted."""
    try:
        asked = notes["settings"]
        low, high = map(float, asked["sigma"])
        return Promise(float(asked["mu1"]), float(asked["alpha"]), float(asked["beta"]), low, high)
    except (KeyError, TypeError, ValueError):
        return None
