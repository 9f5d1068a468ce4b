"""A notebook's link to the record: it checks the numbers, and writes the tables and figures."""

import base64
import io
import math
import os
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from IPython import get_ipython
from IPython.display import display
from PIL import Image

from seqlib.core import arguments
from seqlib.core.messages import counted
from seqlib.results.markup import escape

from . import claims, comparison, figures, ledger, tables
from .both_values import BothValues
from .claims import Claim, Outcome
from .ledger import NOT_COMPARABLE, CheckFailed, Printed
from .outputs import NOT_SAID_TO_BE_USED, USED, Caption, Outputs
from .own_record import Form, read_record
from .sampling_error import Runs
from .settings import Settings, live_kernel
from .tables import Shown
from .typesetting import floats, latex, layout, printing, symbols
from .typesetting.layout import DEFAULT_FORMAT, Columns, Formats, Heading, Layout
from .typesetting.symbols import Symbols

# In words, since a path in a notebook's output would fail nbval in any other folder.
USUAL_FOLDER = "seqlib-output/ unless make, seqlib reproduce or SEQLIB_OUTPUT chose another folder"
NAMED_FOLDER = "the folder that output_folder names"


class Chapter:
    """The tables, figures and checks of one run of a notebook.

    It brings each parameter to the kind of its default, and says which have been changed. Files go
    under the folder that the parameter `output_folder` names, or the environment variable
    SEQLIB_OUTPUT, or ./seqlib-output.

    Parameters
    ----------
    name
        A name for the notebook. The names of its files begin with it.
    namespace
        The notebook's variables, that is, `globals()`.
    published : path, optional
        For a paper of your own, the CSV file of its printed numbers.
    parameters : str, optional
        The names of the parameters, apart by spaces. By default they are the variables of the cell
        of parameters, if only one cell that has run could be it.

    Attributes
    ----------
    parameters : dict
        The value of each parameter in this run.
    changed : set of str
        The parameters that differ from their defaults.

    Examples
    --------
    >>> import pandas as pd
    >>> from seqlib_tools.compendium import Chapter
    >>> chapter = Chapter("mine", {"alpha": 0.05}, parameters="alpha")
    >>> chapter.show(pd.DataFrame({"n": [139]}), caption="The size needed.", uses="alpha")
    The size needed. Computed with alpha = 0.05.
    n
    139
    """

    _form = Form()
    _findings: Mapping[Printed, Mapping[str, str]] = {}

    def __init__(
        self,
        name: str,
        namespace: Mapping[str, Any],
        published: str | os.PathLike[str] | None = None,
        *,
        parameters: str | None = None,
    ) -> None:
        figures.use_style()
        self.name = name
        named, shell = _names("parameters", parameters), get_ipython()
        if shell is not None and namespace is shell.user_ns:
            self._settings = live_kernel.set_up(shell, name, named)
        else:
            self._settings = Settings(name, namespace, named)
        self._outputs = Outputs(name, self._settings)
        self.parameters = self._settings.values
        self.changed = self._settings.changed
        if published is None:
            self._record = ledger.published(name)
        else:
            self._record, self._form = read_record(published)
        self._claims: dict[str, Claim] = {}
        self._computed: dict[Printed, float] = {}
        if self.changed:
            _notify(
                f"This run has other parameters: {self._changes}. Its tables, figures and checks "
                "follow them, and each caption gives its values. Where the text speaks of the "
                "defaults, it need not hold here."
            )

    def limit(self, **limits: tuple[float, float]) -> None:
        """Refuse a parameter with a value outside its (least, greatest), or with one twice."""
        for name, (least, greatest) in limits.items():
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
        frame: pd.DataFrame | pd.Series,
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
            The table, or a Series. A column `x_se` holds the standard errors of the column `x`.
        formats
            A format such as ".3f", or one for each of some columns.
        columns
            The columns to show, or a heading for each of them. By default, all.
        caption
            What the table shows. Here and in headings, TeX goes between dollar signs, as in $A_m$.
        uses
            The names of the parameters that it was computed with, apart by spaces. The caption
            gives their values. By default it lists the notebook's parameters, as no more than that.
        headings
            Headings for columns, axes and labels of rows. A tuple is several from the top down,
            and columns that share the upper ones are grouped.
        """
        self._settings.check_current()
        table = layout.laid_out(frame, formats, columns, headings)
        return _captioned(table, self._caption(caption, uses))

    def table(
        self,
        subject: str,
        frame: pd.DataFrame | pd.Series,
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
        self._settings.check_current()
        frame = layout.as_frame(frame)
        table = layout.laid_out(frame.assign(**errors or {}), formats, columns, headings)
        said = self._caption(caption, uses)
        texts = {"": tables.as_text(frame, formats, errors)}
        if apart is not None:
            texts["_numbers"] = tables.as_text(layout.as_frame(apart), ".5g")
        self._write_table(subject, table, said, texts)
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
        """Name the current figure's series, write it as PNG and PDF, and display it.

        The `title` must be true of any parameters. With the defaults, a `finding` takes its place.
        The PDF has neither, and is to be printed at its own size. `caption` and `uses` are as in
        `show`.
        """
        figure = figures.take_current()
        self._settings.check_current()
        said = self._caption(caption, uses)
        if finding is not None and not self.changed:
            title = finding
        title = symbols.as_plain(Symbols(title or ""))
        figures.finish(figure)
        description = " ".join([said.plain, *self._outputs.provenance()]).strip()
        with tempfile.TemporaryDirectory() as scratch:
            png = printing.save(figure, Path(scratch, "drawn"), description, title)
            pdf = Path(scratch, "drawn.pdf").read_bytes()
        stem = f"figures/{self.name}_{subject}"
        self._outputs.write({f"{stem}.png": png, f"{stem}.pdf": pdf}, {stem: said})
        if get_ipython() is None:
            print(f"Wrote {self._outputs.folder / stem}.png and .pdf. {said.plain}".strip())
            return
        shown = {"image/png": base64.b64encode(png).decode(), "text/plain": f"<Figure {subject}>"}
        picture = Image.open(io.BytesIO(png))
        width = round(figure.dpi * picture.width / picture.info["dpi"][0])
        about = {"width": width, "alt": said.plain or title or subject}
        display(shown, metadata={"image/png": about}, raw=True)
        if said.parts:
            display(Shown(said.plain, said.html))

    def claim(self, holds: Any, statement: str, *, always: bool = False, found: str = "") -> None:
        """Check a statement about the results. This run's own figures go into `found`.

        It must hold for the default parameters. With others, a failure is reported and the run
        goes on, unless the statement should hold `always`. If `holds` is empty, there was nothing
        to compare, and the statement does not apply.
        """
        self._settings.check_current()
        claims.check_condition(holds, statement)
        found = str(found)
        if not np.size(holds):
            claim = Claim(Outcome.DOES_NOT_APPLY, statement)
        elif np.all(holds):
            claim = Claim(Outcome.HOLDS, statement, found)
        else:
            claim = Claim(Outcome.FAILS, statement, found)
        if claim.outcome != Outcome.HOLDS and (always or not self.changed):
            raise CheckFailed(f"This claim no longer holds: {statement} {found}".strip())
        print(claim)
        self._claims[statement] = claim
        self._write_csv(claims.SUFFIX, pd.DataFrame(list(self._claims.values())))

    @contextmanager
    def solution(self) -> Iterator[None]:
        """Fold away what is printed within it, so that running the notebook tells no answer."""
        self._settings.check_current()
        with redirect_stdout(io.StringIO()) as printed:
            yield
        text = printed.getvalue().strip()
        lines = "".join(f"<p>{escape(line)}</p>" for line in text.splitlines())
        display(Shown(text, f"<details><summary>Show the answer</summary>{lines}</details>"))

    def printed(self, table: str, column: str) -> pd.Series:
        """A printed column, by the ledger's row names, to display or to compare with."""
        cells = [cell[0] for (_, name), cell in self._cells(table).items() if name == column]
        return pd.Series({each.row: each.value for each in cells}, name=column)

    def compare(
        self,
        table: str,
        *frames: pd.DataFrame | pd.Series,
        paper_se: Any = 0.0,
        our_se: Any = 0.0,
        paper_runs: int | None = None,
        our_runs: int | None = None,
        subject: str | None = None,
        columns: Columns = None,
        caption: str = "",
        uses: str | None = None,
        headings: Mapping[Any, Heading] | None = None,
    ) -> Shown:
        """Check the cells that the paper prints against the record, and display both values.

        A number that has moved from the record raises an error. With other parameters than the
        defaults, it is marked as not comparable, and the run goes on.

        Parameters
        ----------
        table, frames
            The table's name in the record, and our values. Where a printed cell holds several
            numbers, give a frame for each.
        paper_se, our_se
            The standard errors of simulated numbers: one number, or a frame like the values.
        paper_runs, our_runs
            The runs behind each simulated number. A rate then needs no standard error, and the
            paper's error for any other number follows from `our_se`.
        subject
            Also write both values to tables/<name>_<subject>, as LaTeX and as CSV.
        columns, caption, uses, headings
            As in `show`.
        """
        self._settings.check_current()
        cells = self._cells(table)
        frames = tuple(map(layout.as_frame, frames))
        runs = Runs(_runs("paper_runs", paper_runs), _runs("our_runs", our_runs))
        comparisons = comparison.compared(cells, frames, paper_se, our_se, runs)
        found = comparison.by_printed(comparisons)
        if not self.changed:
            if not found:
                raise comparison.no_overlap(table, cells, frames[0])
            comparison.refuse_any_that_moved(self.name, found, runs, self._form)
        both = BothValues(frames[0], comparisons, self._changes, columns, headings)
        said = self._caption(caption, uses)
        shown = _captioned(both.on_page(), said)
        if subject is not None:
            self._write_table(subject, both.in_print(), said, {"": tables.as_text(both.as_rows())})
        self._computed |= {printed: each.value for printed, each in found.items()}
        self._findings = {
            **self._findings,
            **{k: self._finding(x.verdict) for k, x in found.items()},
        }
        return shown

    def ledger(self) -> Shown:
        """Write the ledger, and display how many numbers of each table have each verdict."""
        frame = self._ledger()
        missed = [each for each in self._record if each not in self._computed]
        if missed and not self.changed:
            raise comparison.never_compared(self.name, missed)
        self._write_csv("ledger.csv", frame)
        if frame.empty:
            return _said("No printed number was compared in this run.")
        counts = pd.crosstab(frame["table"], frame["verdict"])
        numbers = counted(len(frame), "printed number")
        caption = f"The verdicts on the {numbers} that this run recomputed."
        verdicts = [*ledger.VERDICTS, *{NOT_COMPARABLE}.intersection(counts.columns)]
        return self.show(counts.reindex(columns=verdicts, fill_value=0), caption=caption, uses="")

    def differences(self) -> Shown:
        """Display the numbers compared so far that differ, grouped by their cause."""
        compared = self._ledger().query(f"verdict != {NOT_COMPARABLE!r}")
        frame = compared.query("verdict == 'differs'")
        if compared.empty:
            return _said("No printed number was compared in this run.")
        if frame.empty:
            return _said("None of the numbers compared in this run differs.")
        caption = f"Where this run differs from the paper: {counted(len(frame), 'printed number')}."
        cells = frame.row + ", " + frame.column + ": " + frame.published + " → " + frame.computed
        listed = cells.groupby([frame.table, frame.note], sort=False).agg(_abridged)
        frame = listed.rename("printed → computed").reset_index()
        return self.show(frame[["table", "printed → computed", "note"]], caption=caption, uses="")

    def files(self) -> None:
        """Say where this run's files have gone."""
        self._settings.check_current()
        print("This run wrote CSV and LaTeX to tables/, and PNG and PDF to figures/,")
        print(f"under {self._folder_in_words}.")
        print(f"Their names begin with {self.name}_, and the JSON file holds the parameters.")

    def _caption(self, subject: str, uses: str | None) -> Caption:
        names = _names("uses", uses)
        opening = NOT_SAID_TO_BE_USED if names is None else USED
        return Caption(Symbols(subject), self._settings.in_words(names), opening)

    @property
    def _changes(self) -> str:
        return self._settings.in_words(name for name in self.parameters if name in self.changed)

    def _finding(self, verdict: str) -> dict[str, str]:
        if verdict != NOT_COMPARABLE:
            return {"verdict": verdict}
        return {"verdict": verdict, "note": f"This run has other parameters: {self._changes}."}

    def _write_table(
        self, subject: str, table: Layout, said: Caption, texts: Mapping[str, pd.DataFrame]
    ) -> None:
        """The LaTeX file, and a CSV file for each of the `texts`, by the end of its name."""
        stem = f"tables/{self.name}_{subject}"
        pages = latex.pages_of(table)
        comment = [f"Caption: {said.tex}", *map(_one_line, self._outputs.provenance())]
        comment += floats.recipe(pages, _one_line(stem))
        tex = "".join(f"% {line}\n" for line in comment) + floats.as_file(pages)
        files = {f"{stem}{end}.csv": _csv(text) for end, text in texts.items()}
        self._outputs.write(files | {f"{stem}.tex": tex.encode()}, {f"{stem}.tex": said})

    def _write_csv(self, suffix: str, text: pd.DataFrame) -> None:
        self._outputs.write({f"tables/{self.name}_{suffix}": _csv(text)}, {})

    @property
    def _folder_in_words(self) -> str:
        return NAMED_FOLDER if self._settings.output_folder else USUAL_FOLDER

    def _ledger(self) -> pd.DataFrame:
        self._settings.check_current()
        self._check_record()
        return ledger.ledger(self.name, self._record, self._computed, self._findings)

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


def _names(argument: str, text: str | None) -> list[str] | None:
    if not isinstance(text, str | None):
        raise TypeError(f'{argument}={text!r} will not do; give names, as in "alpha seed".')
    return None if text is None else text.replace(",", " ").split()


def _runs(argument: str, runs: int | None) -> int | None:
    return None if runs is None else arguments.count(argument, runs, 2)


def _captioned(table: Layout, caption: Caption) -> Shown:
    shown = tables.shown(table)
    if not caption.parts:
        return shown
    return Shown(f"{caption.plain}\n{shown.text}", caption.html + shown.html)


def _notify(text: str) -> None:
    style = "border-left:4px solid #D55E00;padding:0.5em 1em;background:#D55E0020"
    display(Shown(text, f'<p style="{style}"><b>{escape(text)}</b></p>'))


def _csv(text: pd.DataFrame) -> bytes:
    return tables.as_csv(text).encode()


def _one_line(text: str) -> str:
    return text.encode("unicode_escape").decode()


def _abridged(texts: pd.Series, most: int = 4) -> str:
    more = [f"and {len(texts) - most} more"] if len(texts) > most else []
    return "; ".join([*texts[:most], *more])


def _said(text: str) -> Shown:
    return Shown(text, f"<p>{escape(text)}</p>")
