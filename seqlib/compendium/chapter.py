"""A notebook's link to the record: it checks the numbers, and writes the tables and figures."""

import base64
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from IPython.display import display

from ..compat.claims import SUPERSEDED
from ..design.plan_table import Plan
from ..results.markup import Markup, html_table
from . import figures, ledger, notebook_files, parameters, tables
from .ledger import CheckFailed, Printed
from .tables import Columns, Formats, Shown
from .your_data.report import Report

MARKS = {"agrees": "", "near": "≈", "sampling error": "†", "differs": "✗"}
# Translucent, to suit a light and a dark theme.
TINTS = {"near": "#E69F0030", "sampling error": "#56B4E930", "differs": "#D55E0055"}
LEGEND = (
    "Our value stands above the printed one, which agrees unless it is marked: ≈ is near, † is "
    "within the paper's sampling error, and ✗ differs."
)


class Chapter:
    """The outputs of the notebook `name`, whose variables are `namespace`, that is, `globals()`.

    Files go under the folder that the variable SEQLIB_OUTPUT names, or else ./seqlib-output.
    """

    def __init__(self, name: str, namespace: Mapping[str, Any]) -> None:
        figures.use_style()
        self.name = name
        defaults = parameters.parameters(name) if name in notebook_files.notebooks() else {}
        #: The parameters that differ from the shipped notebook's.
        self.changed = {
            k for k, v in defaults.items() if not np.array_equal(namespace.get(k, v), v)
        }
        #: Those, and any that the command set to their default values.
        self.given = self.changed | set(os.environ.get(parameters.GIVEN_VARIABLE, "").split())
        self._images: dict[str, bytes] = {}
        self._computed: dict[Printed, float] = {}
        self._cells: dict[tuple[str, str, str], list[Printed]] = {}
        for each in ledger.published(name):
            self._cells.setdefault((each.table, each.row, each.column), []).append(each)

    def table(
        self,
        subject: str,
        frame: pd.DataFrame,
        formats: Formats = tables.DEFAULT_FORMAT,
        columns: Columns = None,
    ) -> Shown:
        """Write tables/<name>_<subject> as CSV and LaTeX, and display it, or its `columns`."""
        text = tables.as_text(frame, formats)
        keys = max(1, sum(name is not None for name in frame.index.names))
        # A plan is shown as its summary, but its CSV keeps each number in a column of its own.
        numbers = (
            tables.as_text(frame.drop(columns="test"), formats)
            if isinstance(frame, Plan) and frame.is_whole
            else text
        )
        self._path("tables", f"{subject}.csv").write_bytes(tables.as_csv(numbers).encode())
        self._path("tables", f"{subject}.tex").write_bytes(tables.as_latex(text, keys).encode())
        return tables.show(frame, formats, columns)

    def figure(self, subject: str, title: str | None = None) -> None:
        """Label the current figure's curves, write it as PNG and PDF, and display it."""
        figure = plt.gcf()
        if title is not None:
            figure.suptitle(title, x=0.01, ha="left", size=11.5, weight="bold", parse_math=False)
        for ax in figure.axes:
            figures.finish(ax)
        png = figures.save(figure, self._path("figures", subject))
        self._images[subject] = png
        shown = {"image/png": base64.b64encode(png).decode(), "text/plain": f"<Figure {subject}>"}
        width = round(100 * figure.get_figwidth())
        plt.close(figure)
        display(shown, metadata={"image/png": {"width": width}}, raw=True)

    def page(self, report: Report, *subjects: str) -> None:
        """Write reports/<name>.html, with the figures of these subjects."""
        path = self._path("reports", "").with_name(f"{self.name}.html")
        path.write_bytes(report.page([self._images[subject] for subject in subjects]).encode())

    def claim(self, holds: Any, statement: str, *, always: bool = False) -> None:
        """Check a statement of the notebook's text.

        The text describes the default parameters. With others, a failure is reported and the run
        goes on, unless the statement should hold `always`.
        """
        if np.size(holds) and np.all(holds):
            print(f"Checked: {statement}")
        elif statement in SUPERSEDED.get(self.name, ()):
            print(f"Superseded, since the solver has improved: {statement}")
        elif always or not self.changed:
            raise CheckFailed(f"This claim no longer holds: {statement}")
        else:
            print(f"Not so with these parameters: {statement}")

    def printed(self, table: str, column: str) -> pd.Series:
        """A printed column, by the ledger's row names, to display or to compare with."""
        cells = [v[0] for (t, _, c), v in self._cells.items() if (t, c) == (table, column)]
        return pd.Series({each.row: float(each.published) for each in cells}, name=column)

    def compare(
        self, table: str, *frames: pd.DataFrame, paper_se: Any = 0.0, our_se: Any = 0.0
    ) -> Shown:
        """Check the cells that the paper prints against the record, and display both values.

        Where a printed cell holds several numbers, give a frame for each. The standard errors,
        for simulated numbers, broadcast against the frames.
        """
        first = frames[0]
        errors = np.stack([np.broadcast_to(se, first.shape) for se in (paper_se, our_se)], axis=-1)
        rows = []
        departures = []
        for i, key in enumerate(first.index):
            row = tables.label(first.index.names, key)
            rows.append([(row, row)])
            for j, column in enumerate(first.columns):
                cell = self._cells.get((table, row, tables.label(first.columns.names, column)), [])
                values = [frame.iat[i, j] for frame in frames]
                for each, value in zip(cell, values, strict=False):
                    departures.append(each.departure(float(value), *errors[i, j]))
                    self._computed[each] = float(value)
                rows[-1].append(_beside(values, cell))
        if faults := list(filter(None, departures)):
            raise CheckFailed(f"{len(faults)} of {self.name}'s numbers moved: " + "; ".join(faults))
        header = ["", *(tables.label(first.columns.names, column) for column in first.columns)]
        text = "\n".join(" | ".join(row) for row in [header, *([c[0] for c in r] for r in rows)])
        html = html_table(header, ([cell[1] for cell in row] for row in rows))
        return Shown(text, f"{html}<small>{LEGEND}</small>")

    def ledger(self) -> Shown:
        """Write the ledger, and display how many numbers of each table have each verdict."""
        frame = ledger.ledger(self.name, self._computed)
        # The numbers of a paper's text are left to the tests, since older copies check fewer.
        tabled = [each for cell in self._cells.values() for each in cell if each.table != "text"]
        if (unchecked := len(set(tabled) - set(self._computed))) and not self.changed:
            raise CheckFailed(f"{unchecked} of {self.name}'s printed numbers were never compared.")
        self._path("tables", "ledger.csv").write_bytes(tables.as_csv(frame).encode())
        counts = pd.crosstab(frame["table"], frame["verdict"])
        return tables.show(counts.reindex(columns=ledger.VERDICTS, fill_value=0))

    def differences(self) -> Shown:
        """Display the numbers compared so far that differ, grouped by their cause."""
        frame = ledger.ledger(self.name, self._computed).query("verdict == 'differs'")
        cells = frame.row + ", " + frame.column + ": " + frame.published + " → " + frame.computed
        listed = cells.groupby([frame.table, frame.note], sort=False).agg(_abridged)
        frame = listed.rename("printed → computed").reset_index()
        return tables.show(frame[["table", "printed → computed", "note"]])

    def _path(self, folder: str, suffix: str) -> Path:
        parent = (
            Path(os.environ.get(notebook_files.OUTPUT_VARIABLE, notebook_files.DEFAULT_OUTPUT))
            / folder
        )
        parent.mkdir(parents=True, exist_ok=True)
        return parent / f"{self.name}_{suffix}"


def _abridged(texts: pd.Series, most: int = 4) -> str:
    more = [f"and {len(texts) - most} more"] if len(texts) > most else []
    return "; ".join([*texts[:most], *more])


def _beside(values: list[Any], cell: list[Printed]) -> tuple[str, str]:
    """Our numbers and the printed ones, as text and as HTML."""

    def joined(parts: list[str]) -> str:
        return " ".join([*parts[:1], *(f"({part})" for part in parts[1:])])

    def digits(each: Printed) -> int:
        if each.kind in ("count", "coefficient"):
            return 0 if each.kind == "count" else 3
        return each.decimals + (each.verdict != "agrees")

    if not cell:
        ours = joined([f"{value:.4g}" for value in values if pd.notna(value)])
        return ours, Markup(f'<span style="opacity:0.6">{ours}</span>')
    ours = joined([f"{v:.{digits(each)}f}" for v, each in zip(values, cell, strict=True)])
    theirs = joined([f"{MARKS[each.verdict]} {each.published}".strip() for each in cell])
    worst = max((each.verdict for each in cell), key=ledger.VERDICTS.index)
    style = f"white-space:nowrap;background:{TINTS.get(worst, 'none')}"
    return f"{ours} / {theirs}", Markup(
        f'<div style="{style}">{ours}<br><small>{theirs}</small></div>'
    )
