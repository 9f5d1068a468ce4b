"""The statements of a notebook's text that were checked, and the file that records them."""

import csv
from enum import StrEnum
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .tables import as_it_was

SUFFIX = "claims.csv"


class Outcome(StrEnum):
    HOLDS = "holds"
    FAILS = "fails"
    DOES_NOT_APPLY = "does not apply"
    SUPERSEDED = "superseded"  # no new claim is, but a pickled one may be


OPENINGS = {
    Outcome.HOLDS: "Checked",
    Outcome.FAILS: "Not so with these parameters",
    Outcome.DOES_NOT_APPLY: "Not checked, since these parameters give no such case",
    Outcome.SUPERSEDED: "Superseded by a correction",
}


class Claim(NamedTuple):
    """The `statement` is the text's, whatever the parameters. `found` is this run's own figure."""

    outcome: Outcome
    statement: str
    found: str = ""

    def __str__(self) -> str:
        figure = f" This run gives {self.found}." if self.found else ""
        return f"{OPENINGS[self.outcome]}: {self.statement}{figure}"


def span(values: Any, spec: str = ".3g") -> str:
    """The range of some numbers in words, for the `found` of a claim.

    Parameters
    ----------
    values
        A number, or any array or table of them.
    spec
        A format such as ".2f" or ".0%".

    Returns
    -------
    The least and the greatest, or one of them if they read alike. With no values it is empty.

    Examples
    --------
    >>> from seqlib_tools.compendium import span
    >>> span([0.031, 0.048, 0.04], ".1%")
    '3.1% to 4.8%'
    """
    numbers = np.asarray(values, float)
    if not numbers.size:
        return ""
    # The sign of a number that rounds to 0 may hang on its last bit, and "z" drops it.
    ends = (format(end, f"z{spec}") for end in (numbers.min(), numbers.max()))
    return " to ".join(dict.fromkeys(ends))


def check_condition(holds: Any, statement: str) -> None:
    """NaN, a text and a generator are all true to Python, and so would pass for a check."""
    try:
        is_condition = not np.isnan(np.asarray(holds, float)).any()
    except (TypeError, ValueError):
        is_condition = False
    if not is_condition:
        raise ValueError(
            f"holds={holds!r:.60} is neither true nor false, in the claim {statement!r:.60}; give "
            "a comparison, such as abs(x) < 0.01."
        )


def recorded(folder: Path, notebook: str) -> list[Claim]:
    path = folder / "tables" / f"{notebook}_{SUFFIX}"
    if not path.exists():
        return []
    with path.open(encoding="utf-8", newline="") as file:
        _, *rows = csv.reader(file)
    return [Claim(Outcome(outcome), *map(as_it_was, texts)) for outcome, *texts in rows]
