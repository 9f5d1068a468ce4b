"""Our numbers beside a paper's: as a table to read, and as a report of those that have moved."""

from collections.abc import Sequence
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from seqlib.results.markup import escape

from .ledger import VERDICTS, CheckFailed, Printed
from .typesetting.layout import Formatted

MARKS = {"agrees": "", "near": "≈", "sampling error": "†", "differs": "✗"}
# Translucent, to suit a light and a dark theme.
TINTS = {"near": "#E69F0030", "sampling error": "#56B4E930", "differs": "#D55E0055"}
LEGEND = (
    "Our value stands above the printed one, which agrees unless it is marked: ≈ is near, † is "
    "within the paper's sampling error, and ✗ differs."
)
ITALICS = "A value in italics is ours alone: the paper has none for that cell."
NO_OVERLAP = "The paper prints none of these cells, so nothing here was compared with it."
MOST_LISTED = 8
OTHER_VALUES = (
    "To run on other values than the paper's, leave those in the cell of parameters, and give "
    "yours to papermill, or in a next cell whose first line is # Parameters."
)


# The numbers that a table prints in each cell, by its row and column.
Cells: TypeAlias = dict[tuple[str, str], list[Printed]]


def checked(
    paper: str, cells: Cells, frames: Sequence[pd.DataFrame], paper_se: Any, our_se: Any
) -> tuple[pd.DataFrame, dict[Printed, float]]:
    """Both values of each cell, and ours for each printed number. It raises if one has moved."""
    first = frames[0]
    errors = np.stack([np.broadcast_to(se, first.shape) for se in (paper_se, our_se)], axis=-1)
    both = np.empty(first.shape, object)
    computed = {}
    moved = {}
    for i, j in np.ndindex(first.shape):
        cell = cells.get(_place(first, i, j), [])
        values = [frame.iat[i, j] for frame in frames]
        if cell and len(cell) != len(frames):
            raise ValueError(
                f"The cell {_place(first, i, j)} prints {len(cell)} numbers, but compare was given "
                f"{len(frames)} frames; give one for each."
            )
        both[i, j] = _beside(values, cell)
        for each, value in zip(cell, values, strict=False):
            computed[each] = float(value)
            if each.departs(value, *errors[i, j]):
                moved[each] = value, each.judge(value, errors[i, j, 0])
    if moved:
        raise _failure(paper, moved)
    return pd.DataFrame(both, first.index, first.columns), computed


def note_on(cells: Cells, frame: pd.DataFrame) -> str:
    """How to read the table that `checked` gives for this frame."""
    places = list(np.ndindex(frame.shape))
    unprinted = [(i, j) for i, j in places if _place(frame, i, j) not in cells]
    if unprinted == places:
        return NO_OVERLAP
    has_italics = any(pd.notna(frame.iat[i, j]) for i, j in unprinted)
    return f"{LEGEND} {ITALICS}" if has_italics else LEGEND


def no_overlap(table: str, cells: Cells, frame: pd.DataFrame) -> CheckFailed:
    return CheckFailed(
        f"No cell of this frame is in the record of table {table!r}, so nothing was compared. Name "
        f"rows and columns alike in both: the frame has {_place(frame, 0, 0)}, and the record "
        f"{next(iter(cells))}. {OTHER_VALUES}"
    )


def never_compared(paper: str, missed: list[Printed]) -> CheckFailed:
    return CheckFailed(
        f"{len(missed)} of {paper}'s printed numbers were never compared: {_listed(missed)}. Run "
        f"the cells that compare them, as Run > Run All Cells does. {OTHER_VALUES}"
    )


def _listed(numbers: list[Printed]) -> str:
    places = dict.fromkeys(f"table {each.table}, {each.row}, {each.column}" for each in numbers)
    rest = [f"and {len(places) - MOST_LISTED} more"] if len(places) > MOST_LISTED else []
    return "; ".join([*list(places)[:MOST_LISTED], *rest])


def _place(frame: pd.DataFrame, i: int, j: int) -> tuple[str, str]:
    return _in_record(frame.index, i), _in_record(frame.columns, j)


def _in_record(index: pd.Index, place: int) -> str:
    """A row or column as a record of printed numbers names it, such as "p=2, alpha=0.05"."""

    def named(axis: Any, value: Any) -> str:
        if isinstance(value, str) or not axis:
            return str(value)
        return f"{axis}={value:.10g}" if isinstance(value, Real | np.bool_) else f"{axis}={value}"

    key = index[place] if index.nlevels > 1 else [index[place]]
    return ", ".join(named(*each) for each in zip(index.names, key, strict=True))


def _failure(paper: str, moved: dict[Printed, tuple[float, str]]) -> CheckFailed:
    """`moved` has today's value and verdict of each number that departs from the record."""
    rows = [
        {
            "table": each.table,
            "row": each.row,
            "column": each.column,
            "printed": each.published,
            "on record": f"{each.recomputed} {each.verdict}".strip(),
            "now": f"{value:.6g} {verdict}",
        }
        for each, (value, verdict) in moved.items()
    ]
    table = pd.DataFrame(rows[:MOST_LISTED]).to_string(index=False)
    rest = f"\nand {len(rows) - MOST_LISTED} more" if len(rows) > MOST_LISTED else ""
    return CheckFailed(f"{len(rows)} of {paper}'s numbers moved:\n{table}{rest}")


def _beside(values: list[Any], cell: list[Printed]) -> Formatted:
    """Our numbers for one cell, above those that the paper prints there, if any."""

    def joined(parts: list[str]) -> str:
        return " ".join([*parts[:1], *(f"({part})" for part in parts[1:])])

    def digits(each: Printed) -> int:
        if each.kind in ("count", "coefficient"):
            return 0 if each.kind == "count" else 3
        return max(0, each.decimals if each.verdict == "agrees" else each.decimals + 1)

    if not cell:
        ours = joined([f"{value:.4g}" for value in values if pd.notna(value)])
        return Formatted(ours, f"<i>{ours}</i>")
    ours = joined([f"{v:z.{digits(each)}f}" for v, each in zip(values, cell, strict=True)])
    theirs = joined([f"{MARKS[each.verdict]} {each.published}".strip() for each in cell])
    worst = max((each.verdict for each in cell), key=VERDICTS.index)
    style = f"white-space:nowrap;background:{TINTS.get(worst, 'none')}"
    html = f'<div style="{style}">{ours}<br><small>{escape(theirs)}</small></div>'
    return Formatted(f"{ours} / {theirs}", html)
