"""A log of looks that an earlier release wrote: its content, and its place."""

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
