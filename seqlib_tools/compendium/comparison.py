"""Our numbers beside a paper's: as a table to read, and as a report of those that have moved."""

from typing import Any

import pandas as pd

from seqlib.results.markup import Markup, html_table

from .ledger import VERDICTS, CheckFailed, Printed
from .tables import Shown

MARKS = {"agrees": "", "near": "≈", "sampling error": "†", "differs": "✗"}
# Translucent, to suit a light and a dark theme.
TINTS = {"near": "#E69F0030", "sampling error": "#56B4E930", "differs": "#D55E0055"}
LEGEND = (
    "Our value stands above the printed one, which agrees unless it is marked: ≈ is near, † is "
    "within the paper's sampling error, and ✗ differs."
)
NO_OVERLAP = "The paper prints none of these cells, so nothing here was compared with it."
MOST_LISTED = 8

# Our numbers for one cell, and those that the paper prints there, if any.
Cell = tuple[list[Any], list[Printed]]


def side_by_side(header: list[str], rows: dict[str, list[Cell]]) -> Shown:
    shown = [[(name, name), *(_beside(*cell) for cell in row)] for name, row in rows.items()]
    lines = [header, *([text for text, _ in row] for row in shown)]
    text = "\n".join(" | ".join(line) for line in lines)
    html = html_table(header, ([html for _, html in row] for row in shown))
    if any(printed for row in rows.values() for _, printed in row):
        return Shown(text, f"{html}<small>{LEGEND}</small>")
    return Shown(f"{text}\n{NO_OVERLAP}", f"{html}<small>{NO_OVERLAP}</small>")


def failure(paper: str, moved: dict[Printed, tuple[float, str]]) -> CheckFailed:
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


def _beside(values: list[Any], cell: list[Printed]) -> tuple[str, str]:
    """Our numbers and the printed ones, as text and as HTML."""

    def joined(parts: list[str]) -> str:
        return " ".join([*parts[:1], *(f"({part})" for part in parts[1:])])

    def digits(each: Printed) -> int:
        if each.kind in ("count", "coefficient"):
            return 0 if each.kind == "count" else 3
        return each.decimals if each.verdict == "agrees" else each.decimals + 1

    if not cell:
        ours = joined([f"{value:.4g}" for value in values if pd.notna(value)])
        return ours, Markup(f'<span style="opacity:0.6">{ours}</span>')
    ours = joined([f"{v:.{digits(each)}f}" for v, each in zip(values, cell, strict=True)])
    theirs = joined([f"{MARKS[each.verdict]} {each.published}".strip() for each in cell])
    worst = max((each.verdict for each in cell), key=VERDICTS.index)
    style = f"white-space:nowrap;background:{TINTS.get(worst, 'none')}"
    return f"{ours} / {theirs}", Markup(
        f'<div style="{style}">{ours}<br><small>{theirs}</small></div>'
    )
