"""The notes of a design that was saved by commit 73af74e, in today's form."""

from typing import Any

from seqlib.core import Promise


def notes_as_dict(notes: Any) -> dict[str, Any]:
    """It saved whatever it was given as a design's notes."""
    return notes if isinstance(notes, dict) else {"note": notes}


def promise_in_notes(notes: dict[str, Any]) -> Promise | None:
    """It kept a design's promise only among the settings that your_data noted."""
    try:
        asked = notes["settings"]
        low, high = map(float, asked["sigma"])
        return Promise(float(asked["mu1"]), float(asked["alpha"]), float(asked["beta"]), low, high)
    except (KeyError, TypeError, ValueError):
        return None
