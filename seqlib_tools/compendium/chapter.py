"""A notebook's link to the record: it checks the numbers, and writes the tables and figures."""

import base64
import math
import os
from collections.abc import Mapping, MutableMapping
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from IPython.display import display

from seqlib.results.markup import escape

from ..design.plan_table import Plan
from ..legacy.claims import SUPERSEDED
from ..legacy.report import Report
from . import claims, comparison, figures, ledger, notebook_files, parameters, tables
from .claims import Claim, Outcome
from .ledger import CheckFailed, Printed
from .tables import Columns, Formats, Shown

# The limits of the parameters that most notebooks have. With fewer runs, claims fail by chance.
COMMON_LIMITS = {"seed": (0, 2**32), "replications": (1000, 10_000_000)}


class Chapter:
    """The outputs of the notebook `name`, whose variables are `namespace`, that is, `globals()`.

    It brings each parameter there to the kind of its default, and says which have been changed.
    Files go under the folder that the variable SEQLIB_OUTPUT names, or else ./seqlib-output.
    """

    def __init__(self, name: str, namespace: Mapping[str, Any]) -> None:
        figures.use_style()
        self.name = name
        defaults = parameters.parameters(name) if name in notebook_files.notebooks() else {}
        typed = set(os.environ.get(parameters.GIVEN_VARIABLE, "").split())
        injected = parameters.injected(namespace.get("In", []))
        self._values = {key: namespace[key] for key in defaults if key in namespace}
        for key in self._values.keys() - typed:
            self._values[key] = parameters.settled(key, self._values[key], defaults[key])
        if isinstance(namespace, MutableMapping):
            namespace.update(self._values)
        #: The parameters that differ from the shipped notebook's.
        self.changed = {k for k, v in self._values.items() if not np.array_equal(v, defaults[k])}
        #: Those, and any that were set to their default values from outside.
        self.given = self.changed | typed | injected
        self._images: dict[str, bytes] = {}
        self._claims: dict[str, Claim] = {}
        self._computed: dict[Printed, float] = {}
        self._cells: dict[tuple[str, str, str], list[Printed]] = {}
        for each in ledger.published(name):
            self._cells.setdefault((each.table, each.row, each.column), []).append(each)
        if self.changed:
            display(self._notice())

    def limit(self, **limits: tuple[float, float]) -> None:
        """Refuse a parameter with a value outside its (least, greatest), or with one twice."""
        common = {name: ends for name, ends in COMMON_LIMITS.items() if name in self._values}
        for name, (least, greatest) in (common | limits).items():
            values = np.ravel(self._values[name])
            span = f"{least:.10g} {'or more' if greatest == math.inf else f'to {greatest:.10g}'}"
            self.require((least <= values) & (values <= greatest), name, f"give values of {span}")
            self.require(len(set(values)) == len(values), name, "give each value once")

    def require(self, holds: Any, name: str, mend: str) -> None:
        """Refuse the parameter `name` unless a condition holds."""
        if not np.all(holds):
            raise ValueError(f"{name}={self._values[name]!r} will not do here; {mend}.")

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

    def figure(self, subject: str, title: str | None = None, *, finding: str | None = None) -> None:
        """Label the current figure's curves, write it as PNG and PDF, and display it.

        The `title` must be true of any parameters. With the defaults, a `finding` takes its place.
        """
        figure = plt.gcf()
        if finding is not None and not self.changed:
            title = finding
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

    def claim(self, holds: Any, statement: str, *, always: bool = False, found: str = "") -> None:
        """Check a statement of the notebook's text. This run's own figures go into `found`.

        The text describes the default parameters. With others, a failure is reported and the run
        goes on, unless the statement should hold `always`. If `holds` is empty, there was nothing
        to compare, and the statement does not apply.
        """
        if not np.size(holds):
            claim = Claim(Outcome.DOES_NOT_APPLY, statement)
        elif np.all(holds):
            claim = Claim(Outcome.HOLDS, statement, found)
        elif statement in SUPERSEDED.get(self.name, ()):
            claim = Claim(Outcome.SUPERSEDED, statement, found)
        else:
            claim = Claim(Outcome.FAILS, statement, found)
        is_excused = claim.outcome in (Outcome.HOLDS, Outcome.SUPERSEDED)
        if not is_excused and (always or not self.changed):
            raise CheckFailed(f"This claim no longer holds: {statement} {found}".strip())
        print(claim)
        self._claims[statement] = claim
        record = pd.DataFrame(list(self._claims.values()))
        self._path("tables", claims.SUFFIX).write_bytes(tables.as_csv(record).encode())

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
        columns = [tables.label(first.columns.names, key) for key in first.columns]
        rows: dict[str, list[comparison.Cell]] = {}
        moved = {}
        for i, key in enumerate(first.index):
            row = tables.label(first.index.names, key)
            rows[row] = []
            for j, column in enumerate(columns):
                cell = self._cells.get((table, row, column), [])
                values = [frame.iat[i, j] for frame in frames]
                rows[row].append((values, cell))
                for each, value in zip(cell, map(float, values), strict=False):
                    self._computed[each] = value
                    if each.departs(value, *errors[i, j]):
                        moved[each] = value, each.judge(value, errors[i, j, 0])
        if moved:
            raise comparison.failure(self.name, moved)
        return comparison.side_by_side(["", *columns], rows)

    def ledger(self) -> Shown:
        """Write the ledger, and display how many numbers of each table have each verdict."""
        frame = ledger.ledger(self.name, self._computed)
        # The numbers of a paper's text are left to the tests, since older copies check fewer.
        tabled = [each for cell in self._cells.values() for each in cell if each.table != "text"]
        if (unchecked := len(set(tabled) - set(self._computed))) and not self.changed:
            raise CheckFailed(f"{unchecked} of {self.name}'s printed numbers were never compared.")
        self._path("tables", "ledger.csv").write_bytes(tables.as_csv(frame).encode())
        if frame.empty:
            return _said("No printed number was compared in this run.")
        counts = pd.crosstab(frame["table"], frame["verdict"])
        return tables.show(counts.reindex(columns=ledger.VERDICTS, fill_value=0))

    def differences(self) -> Shown:
        """Display the numbers compared so far that differ, grouped by their cause."""
        frame = ledger.ledger(self.name, self._computed).query("verdict == 'differs'")
        if frame.empty:
            return _said("None of the numbers compared in this run differs.")
        cells = frame.row + ", " + frame.column + ": " + frame.published + " → " + frame.computed
        listed = cells.groupby([frame.table, frame.note], sort=False).agg(_abridged)
        frame = listed.rename("printed → computed").reset_index()
        return tables.show(frame[["table", "printed → computed", "note"]])

    def _notice(self) -> Shown:
        changes = ", ".join(f"{k} = {v!r}" for k, v in self._values.items() if k in self.changed)
        text = (
            f"This run has other parameters: {changes}. Its tables, figures and checks follow "
            "them, but the prose, including the answer at the top, describes the defaults."
        )
        style = "border-left:4px solid #D55E00;padding:0.5em 1em;background:#D55E0020"
        return Shown(text, f'<p style="{style}"><b>{escape(text)}</b></p>')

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


def _said(text: str) -> Shown:
    return Shown(text, f"<p>{escape(text)}</p>")
