"""A log of looks that an earlier release wrote: its content, its place, and its pairs."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any


def upgraded(log: dict[str, Any], version: int) -> dict[str, Any]:
    """In version 1 the looks were the plan's first, in turn and untightened, as the defaults say.

    A look that row order alone had chosen may have split a cohort, so it closes no cohort.
    """
    for look in log["looks"]:
        if version == 1 and look["by_order"]:
            look["entries"] = [[[*entry[:3], ""] for entry in group] for group in look["entries"]]
    return log


def place_of_log(beside_design: Path, beside_link: Path) -> Path:
    """Version 1 was kept beside a link to the design, if the study was run through one."""
    if not beside_link.exists() or (beside_design.exists() and beside_design.samefile(beside_link)):
        return beside_design
    if beside_design.exists():
        raise ValueError(
            f"This design has two logs, {beside_link} and {beside_design}; move away the one that "
            "is not of your study."
        )
    return beside_link


def dated_as_logged(
    pairs: list[Any], logged: list[Any], second_cohorts: Sequence[str]
) -> list[Any]:
    """Before 0.3.0 a pair had the cohort of its second-named member. That is no change to the data.

    `pairs` and `logged` are the entries of the sheet and of the log.
    """
    dated = {(was.id or was.place, was.cohort) for was in logged}
    as_then = [pair._replace(cohort=second_cohorts[pair.place]) for pair in pairs]
    return [
        then if (then.id or then.place, then.cohort) in dated else now
        for then, now in zip(as_then, pairs, strict=True)
    ]
