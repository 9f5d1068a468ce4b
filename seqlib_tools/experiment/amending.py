"""A change to the data of an earlier look: refused, or accepted and recorded."""

from seqlib.core import Decision, Message
from seqlib.procedures.procedure import Procedure

from .identity import Reconciled
from .judging import first_stop, looks_taken, settle_last, today
from .log import Log
from .sheet import Sheet

MOST_LISTED = 8


def listed(changes: list[str]) -> str:
    more = f"; and {len(changes) - MOST_LISTED} more" if len(changes) > MOST_LISTED else ""
    return "; ".join(changes[:MOST_LISTED]) + more


def bring_up_to_date(
    test: Procedure, log: Log, found: Reconciled, sheet: Sheet, amend: bool
) -> None:
    """The latest look is judged again. The earlier ones stand, since the study continued."""
    if found.changes and not amend:
        fault = (
            "The data of an earlier look have changed: {changes}. Restore them, or if this is a "
            "correction, give {amend=True}."
        )
        raise ValueError(Message(fault, changes=listed(found.changes)))
    sizes = log.sizes
    for look, entries in zip(log.looks, found.looks, strict=True):
        look.entries = entries
    if not found.changes:
        return
    effects = _undo_empty_looks(log, found, sheet)
    if log.looks:
        if log.sizes != sizes:
            log.looks[-1].share = None
        effects += _effects(test, log)
        settle_last(test, log)
    effect = " ".join(effects) or "No earlier decision would have differed."
    log.amendments.append({"date": today(), "changes": found.changes, "effect": effect})


def _undo_empty_looks(log: Log, found: Reconciled, sheet: Sheet) -> list[str]:
    effects = []
    while log.looks and log.numbers[-1] - 1 not in [look.planned for look in looks_taken(log)]:
        effects.append(f"Look {log.numbers[-1]} has lost its data, and is undone.")
        for g, entries in enumerate(log.looks.pop().entries):
            places = {entry.place for entry in entries}
            found.pending[g][:0] = [entry for entry in sheet.groups[g] if entry.place in places]
        log.is_closed = False
    return effects


def _effects(test: Procedure, log: Log) -> list[str]:
    place, decision = first_stop(test, log)
    was = log.looks[place].decision
    if decision == was:
        return []
    number = log.numbers[place]
    effects = [f"The decision at look {number} would have differed: {decision} in place of {was}."]
    is_allowed = decision == Decision.ACCEPT and not getattr(test, "binding", True)
    if place < len(log.looks) - 1 and not is_allowed:
        effects.append("The study continued, so its error rates are no longer assured.")
    return effects
