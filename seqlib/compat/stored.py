"""Bring what an earlier release stored into today's form."""

from typing import Any

from ..core import History, Promise

# The packages whose tests can be saved as designs, since `load_test` finds them again by name.
SAVED_PACKAGES = (
    "seqlib.papers.",
    "seqlib.procedures.",
    "seqlib_tools.procedures.",
    "seqlib_tools.ttest.",
)


def result_state(state: dict[str, Any]) -> dict[str, Any]:
    """The attributes of a pickled `Result`."""
    if "_trail" in state:  # the third release's name
        state["_history"] = state.pop("_trail")
    if "_values" in state:  # the first two kept the parts of the history one by one
        parts = [state.pop(name) for name in ("_values", "_looked", "_first")]
        state["_history"] = History(state["decision"], *parts)
    return state


def log_of_version_1(log: dict[str, Any]) -> dict[str, Any]:
    """Its looks were the plan's first, in turn and untightened, which is what the defaults say.

    A look that row order alone had chosen may have split a cohort, so it closes no cohort.
    """
    for look in log["looks"]:
        if look["by_order"]:
            look["entries"] = [[[*entry[:3], ""] for entry in group] for group in look["entries"]]
    return log


def design_notes(notes: Any) -> dict[str, Any]:
    """The second release saved whatever it was given as a design's notes."""
    return notes if isinstance(notes, dict) else {"note": notes}


def promise_in_notes(notes: dict[str, Any]) -> Promise | None:
    """The second release kept a design's promise only among the settings that your_data noted."""
    try:
        asked = notes["settings"]
        low, high = map(float, asked["sigma"])
        return Promise(float(asked["mu1"]), float(asked["alpha"]), float(asked["beta"]), low, high)
    except (KeyError, TypeError, ValueError):
        return None
