"""A notebook's link to the record: it checks the numbers, and writes the tables and figures."""

import base64
import io
import math
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, redirect_stdout
from typing import TYPE_CHECKING, Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from IPython import get_ipython
from IPython.display import display

from seqlib.core.messages import counted
from seqlib.results.markup import escape

from ..legacy.claims import SUPERSEDED
from . import claims, comparison, figures, latex, layout, ledger, tables
from .claims import Claim, Outcome
from .layout import DEFAULT_FORMAT, Columns, Formats, Heading, Layout
from .ledger import CheckFailed, Printed
from .outputs import Caption, Outputs
from .settings import FROM_THE_TOP, Settings, StaleRun
from .symbols import Symbols
from .tables import Shown

if TYPE_CHECKING:
    from ..legacy.report import Report

# The limits of the parameters that most notebooks have. With fewer runs, claims fail by chance.
COMMON_LIMITS = {"seed": (0, 2**32), "replications": (1000, 10_000_000)}
# In words, since a path in a notebook's output would fail nbval in any other folder.
OUTPUT_FOLDER = "seqlib-output/ unless make, seqlib reproduce or SEQLIB_OUTPUT chose another folder"


class Chapter:
    """The tables, figures and checks of one run of a notebook.

    It brings each parameter to the kind of its default, and says which have been changed. Files go
    under the folder that the environment variable SEQLIB_OUTPUT names, or else ./seqlib-output.

    Parameters
    ----------
    name
        The notebook's name without its number. The names of its files begin with it.
    namespace
        The notebook's variables, that is, `globals()`.
    published : path, optional
        For a paper of your own, the CSV file of its printed numbers.

    Returns
    -------
    A chapter. Its methods `table`, `figure`, `compare` and `claim` show and check the results.

    Attributes
    ----------
    parameters : dict
        The value of each parameter in this run.
    changed : set of str
        The parameters that differ from the shipped notebook's.

    Examples
    --------
    >>> chapter = Chapter("mine", {"alpha": 0.05})
    >>> chapter.show(pd.DataFrame({"n": [139]}), caption="The size needed.", uses="alpha")
    The size needed. Computed with alpha = 0.05.
    n
    139
    """

    def __init__(
        self,
        name: str,
        namespace: Mapping[str, Any],
        published: str | os.PathLike[str] | None = None,
    ) -> None:
        figures.use_style()
        self.name = name
        self._settings = Settings(name, namespace)
        self._outputs = Outputs(name, self._settings)
        self.parameters = self._settings.values
        self.changed = self._settings.changed
        #: Those, and any that were set to their default values from outside.
        self.given = self._settings.given
        self._record = _record_of(name, published)
        self._images: dict[str, bytes] = {}
        self._claims: dict[str, Claim] = {}
        self._computed: dict[Printed, float] = {}
        # What this run has made so far, in order, and whether each is a file.
        self._steps: dict[str, bool] = {}
        self._due = self._steps_to_repeat(namespace.get("chapter"))
        if self.changed:
            changes = self._settings.in_words(k for k in self.parameters if k in self.changed)
            _notify(
                f"This run has other parameters: {changes}. Its tables, figures and checks follow "
                "them, and each caption gives its values. Where the text speaks of the defaults, "
                "it need not hold here."
            )
        if earlier := self._outputs.to_be_replaced():
            _notify(
                f"This run replaces files in {self._outputs.folder} that were made with {earlier}. "
                "To keep each run's files, name another folder in the environment variable "
                "SEQLIB_OUTPUT. In a notebook, put %env SEQLIB_OUTPUT=my-run in the first cell."
            )

    def limit(self, **limits: tuple[float, float]) -> None:
        """Refuse a parameter with a value outside its (least, greatest), or with one twice."""
        common = {name: ends for name, ends in COMMON_LIMITS.items() if name in self.parameters}
        for name, (least, greatest) in (common | limits).items():
            values = np.ravel(self._settings.value(name))
            span = f"{least:.10g} {'or more' if greatest == math.inf else f'to {greatest:.10g}'}"
            self.require((least <= values) & (values <= greatest), name, f"give values of {span}")
            self.require(len(set(values)) == len(values), name, "give each value once")

    def require(self, holds: Any, name: str, mend: str) -> None:
        """Refuse the parameter `name` unless a condition holds."""
        if not np.all(holds):
            raise ValueError(f"{name}={self._settings.value(name)!r} will not do here; {mend}.")

    def show(
        self,
        frame: pd.DataFrame,
        formats: Formats = DEFAULT_FORMAT,
        columns: Columns = None,
        *,
        caption: str = "",
        uses: str | None = None,
        headings: Mapping[Any, Heading] | None = None,
    ) -> Shown:
        """Display a table under its caption.

        Parameters
        ----------
        frame
            The table. A column `x_se` holds the standard errors of the column `x`.
        formats
            A format such as ".3f", or one for each of some columns.
        columns
            The columns to show, or a heading for each of them. By default, all.
        caption
            What the table shows. Here and in headings, write a symbol as in $A_m$.
        uses
            The names of the parameters that it was computed with, apart by spaces. The caption
            gives their values. By default, all.
        headings
            Headings for columns, axes and labels of rows. A tuple is several from the top down,
            and columns that share the upper ones are grouped.
        """
        self._check_current(f"show {caption}")
        table = layout.laid_out(frame, formats, columns, headings)
        return _captioned(table, self._caption(caption, uses))

    def table(
        self,
        subject: str,
        frame: pd.DataFrame,
        formats: Formats = DEFAULT_FORMAT,
        columns: Columns = None,
        *,
        caption: str = "",
        uses: str | None = None,
        headings: Mapping[Any, Heading] | None = None,
        errors: Mapping[str, Any] | None = None,
        apart: pd.DataFrame | None = None,
    ) -> Shown:
        """As `show`, and write tables/<name>_<subject> as LaTeX, and in full as CSV.

        `errors` are further columns of standard errors, to be shown but left out of the CSV file.
        Where a cell holds two numbers, `apart` has each in its own, and goes to a second CSV file.
        """
        self._check_current(f"table {subject}", is_file=True)
        table = layout.laid_out(frame.assign(**errors or {}), formats, columns, headings)
        said = self._caption(caption, uses)
        comment = [f"Caption: {said.tex}", *map(_one_line, self._outputs.provenance())]
        tex = "".join(f"% {line}\n" for line in comment) + latex.as_latex(table)
        self._outputs.path("tables", f"{subject}.tex", said).write_bytes(tex.encode())
        self._write_csv(f"{subject}.csv", tables.as_text(frame, formats))
        if apart is not None:
            self._write_csv(f"{subject}_numbers.csv", tables.as_text(apart, ".6g"))
        return _captioned(table, said)

    def figure(
        self,
        subject: str,
        title: str | None = None,
        *,
        finding: str | None = None,
        caption: str = "",
        uses: str | None = None,
    ) -> None:
        """Label the current figure's curves, write it as PNG and PDF, and display it.

        The `title` must be true of any parameters. With the defaults, a `finding` takes its place.
        The PDF has neither. `caption` and `uses` are as in `show`.
        """
        figure = plt.gcf()
        plt.close(figure)  # so that the notebook shows it only here, and only if it is current
        self._check_current(f"figure {subject}", is_file=True)
        said = self._caption(caption, uses)
        if finding is not None and not self.changed:
            title = finding
        if title is not None:
            figure.suptitle(title, x=0.01, ha="left", size=11.5, weight="bold", parse_math=False)
        for ax in figure.axes:
            figures.finish(ax)
        description = " ".join([said.plain, *self._outputs.provenance()]).strip()
        stem = self._outputs.path("figures", subject, said)
        png = self._images[subject] = figures.save(figure, stem, description)
        if get_ipython() is None:
            print(f"Wrote {stem}.png and .pdf. {said.plain}".strip())
            return
        shown = {"image/png": base64.b64encode(png).decode(), "text/plain": f"<Figure {subject}>"}
        display(
            shown, metadata={"image/png": {"width": round(100 * figure.get_figwidth())}}, raw=True
        )
        if said.parts:
            display(Shown(said.plain, said.html))

    def page(self, report: "Report", *subjects: str) -> None:
        """Write reports/<name>.html, with the figures of these subjects, and say where it is."""
        self._check_current("page")
        path = self._outputs.path("reports", "").with_name(f"{self.name}.html")
        path.write_bytes(report.page([self._images[subject] for subject in subjects]).encode())
        print(f"The report is reports/{path.name}, under {OUTPUT_FOLDER}.")

    def claim(self, holds: Any, statement: str, *, always: bool = False, found: str = "") -> None:
        """Check a statement about the results. This run's own figures go into `found`.

        It must hold for the default parameters. With others, a failure is reported and the run
        goes on, unless the statement should hold `always`. If `holds` is empty, there was nothing
        to compare, and the statement does not apply.
        """
        self._check_current(f"claim {statement}")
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
        self._write_csv(claims.SUFFIX, pd.DataFrame(list(self._claims.values())))

    @contextmanager
    def solution(self) -> Iterator[None]:
        """Fold away what is printed within it, so that running the notebook tells no answer."""
        with redirect_stdout(io.StringIO()) as printed:
            yield
        text = printed.getvalue().strip()
        lines = "".join(f"<p>{escape(line)}</p>" for line in text.splitlines())
        display(Shown(text, f"<details><summary>Show the answer</summary>{lines}</details>"))

    def printed(self, table: str, column: str) -> pd.Series:
        """A printed column, by the ledger's row names, to display or to compare with."""
        cells = [cell[0] for (_, name), cell in self._cells(table).items() if name == column]
        return pd.Series({each.row: float(each.published) for each in cells}, name=column)

    def compare(
        self,
        table: str,
        *frames: pd.DataFrame,
        paper_se: Any = 0.0,
        our_se: Any = 0.0,
        columns: Columns = None,
        caption: str = "",
        uses: str | None = None,
        headings: Mapping[Any, Heading] | None = None,
    ) -> Shown:
        """Check the cells that the paper prints against the record, and display both values.

        Where a printed cell holds several numbers, give a frame for each. The standard errors,
        for simulated numbers, broadcast against the frames. The rest is as in `show`.
        """
        self._check_current(f"compare {table} {caption}")
        cells = self._cells(table)
        beside, computed = comparison.checked(self.name, cells, frames, paper_se, our_se)
        if not computed and not self.changed:
            raise comparison.no_overlap(table, cells, frames[0])
        self._computed |= computed
        if beside.index.names == [None]:
            beside = beside.rename_axis("")
        laid_out = layout.laid_out(beside, columns=columns, headings=headings)
        note = comparison.LEGEND if computed else comparison.NO_OVERLAP
        return _captioned(laid_out._replace(note=note), self._caption(caption, uses))

    def ledger(self) -> Shown:
        """Write the ledger, and display how many numbers of each table have each verdict."""
        frame = self._ledger()
        # The numbers of a paper's text are left to the tests, since older copies check fewer.
        tabled = {each for each in self._record if each.table != "text"}
        if (unchecked := len(tabled - set(self._computed))) and not self.changed:
            raise CheckFailed(f"{unchecked} of {self.name}'s printed numbers were never compared.")
        self._write_csv("ledger.csv", frame)
        if frame.empty:
            return _said("No printed number was compared in this run.")
        counts = pd.crosstab(frame["table"], frame["verdict"])
        numbers = counted(len(frame), "printed number")
        caption = f"The verdicts on the {numbers} that this run recomputed."
        return self.show(
            counts.reindex(columns=ledger.VERDICTS, fill_value=0), caption=caption, uses=""
        )

    def differences(self) -> Shown:
        """Display the numbers compared so far that differ, grouped by their cause."""
        frame = self._ledger().query("verdict == 'differs'")
        if frame.empty:
            return _said("None of the numbers compared in this run differs.")
        caption = f"Where this run differs from the paper: {counted(len(frame), 'printed number')}."
        cells = frame.row + ", " + frame.column + ": " + frame.published + " → " + frame.computed
        listed = cells.groupby([frame.table, frame.note], sort=False).agg(_abridged)
        frame = listed.rename("printed → computed").reset_index()
        return self.show(frame[["table", "printed → computed", "note"]], caption=caption, uses="")

    def files(self) -> None:
        """Say where this run's files have gone."""
        self._check_current("files")
        print("This run wrote CSV and LaTeX to tables/, and PNG and PDF to figures/,")
        print(f"under {OUTPUT_FOLDER}.")
        print(f"Their names begin with {self.name}_, and the JSON file holds the parameters.")

    def _caption(self, subject: str, uses: str | None) -> Caption:
        names = None if uses is None else uses.replace(",", " ").split()
        return Caption(Symbols(subject), self._settings.in_words(names))

    def _write_csv(self, suffix: str, text: pd.DataFrame) -> None:
        self._outputs.path("tables", suffix).write_bytes(tables.as_csv(text).encode())

    def _ledger(self) -> pd.DataFrame:
        self._check_current("ledger")
        self._check_record()
        return ledger.ledger(self.name, self._record, self._computed)

    def _check_record(self) -> None:
        if not self._record:
            raise ValueError(
                f"There is no record of printed numbers for {self.name!r}. Give their file, as in "
                f"Chapter({self.name!r}, globals(), published='{self.name}.csv')."
            )

    def _cells(self, table: str) -> comparison.Cells:
        self._check_record()
        cells: comparison.Cells = {}
        for each in self._record:
            if each.table == str(table):
                cells.setdefault((each.row, each.column), []).append(each)
        if not cells:
            known = list(dict.fromkeys(each.table for each in self._record))
            raise ValueError(
                f"The record of {self.name} has no table={table!r}; choose from {known}."
            )
        return cells

    def _steps_to_repeat(self, earlier: object) -> dict[str, bool]:
        """The steps of an earlier run on other values, whose variables the notebook still has."""
        if not isinstance(earlier, Chapter) or earlier.name != self.name:
            return {}
        is_same = all(
            repr(earlier.parameters.get(k)) == repr(v) for k, v in self.parameters.items()
        )
        return earlier._due if is_same else earlier._due | earlier._steps

    def _check_current(self, step: str, is_file: bool = False) -> None:
        self._settings.check_current()
        steps = list(self._due)
        before = steps[: steps.index(step)] if step in steps else []
        if any(self._due[each] and each not in self._steps for each in before):
            raise StaleRun(
                f"The cells above have not all run since the parameters changed. {FROM_THE_TOP} "
                "If you have deleted cells, restart the kernel first."
            )
        self._steps[step] = is_file


def _record_of(name: str, published: str | os.PathLike[str] | None) -> list[Printed]:
    if published is None:
        return ledger.published(name)
    from .own_record import read_record  # it loads the file reader, which no paper of ours needs

    return read_record(published)


def _captioned(table: Layout, caption: Caption) -> Shown:
    shown = tables.shown(table)
    if not caption.parts:
        return shown
    return Shown(f"{caption.plain}\n{shown.text}", caption.html + shown.html)


def _notify(text: str) -> None:
    style = "border-left:4px solid #D55E00;padding:0.5em 1em;background:#D55E0020"
    display(Shown(text, f'<p style="{style}"><b>{escape(text)}</b></p>'))


def _one_line(text: str) -> str:
    return text.encode("unicode_escape").decode()


def _abridged(texts: pd.Series, most: int = 4) -> str:
    more = [f"and {len(texts) - most} more"] if len(texts) > most else []
    return "; ".join([*texts[:most], *more])


def _said(text: str) -> Shown:
    return Shown(text, f"<p>{escape(text)}</p>")
