"""A study's two groups, and which is subtracted from which."""

from typing import Any

from seqlib.core import Message
from seqlib.procedures.procedure import Procedure

from .log import Log


def checked_names(groups: Any, paired: Any) -> list[str] | None:
    names = paired if groups is None else groups
    if names is None:
        return None
    is_pair = isinstance(names, list | tuple) and len({*names}) == len(names) == 2
    if not is_pair or (groups is not None and paired is not None):
        fault = "Give two different names, as {groups=pair} or as {paired=pair}; got {names!r}."
        raise ValueError(Message(fault, pair=["A", "B"], names=names))
    return [str(name) for name in names]


def settled_names(
    test: Procedure, notes: dict[str, Any], log: Log, groups: Any, paired: Any
) -> list[str] | None:
    """Those of the design, or of the log, or else those given."""
    given = checked_names(groups, paired)
    settings = notes.get("settings", {})
    order = [settings.get("first_group"), settings.get("minus_column")]
    known: Any = notes.get("names") or log.names or (order if all(order) else None)
    has_two_groups = test.sampled_groups.count == 2
    if given and ((known or given) != given or order[0] not in (None, given[0])):
        raise ValueError(
            f"The design's groups are {known or order[:1]}, not {given}; leave them out."
        )
    if given and (paired is None) != has_two_groups:
        raise ValueError(
            f"The design is for {'two groups' if has_two_groups else 'pairs'}; say so."
        )
    null, _, side, *_ = test.tested_hypotheses
    if not (known or given) and has_two_groups and (side != "two-sided" or null):
        fault = "The design does not say which group comes first; give {groups=pair} for A minus B."
        raise ValueError(Message(fault, pair=["A", "B"]))
    return known or given or None
