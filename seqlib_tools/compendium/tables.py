"""Tables as text, HTML, CSV and LaTeX. Whatever a cell holds stays text in each."""

import csv
import io
import itertools
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, TypeAlias

import pandas as pd

from seqlib.results.markup import html_table, in_notebook

from ..design.plan_table import Plan
from .latex import as_latex as as_latex
from .latex import is_standard_error

# One format specification for all numbers, or one for each of some columns.
Formats: TypeAlias = str | Mapping[Any, str]
DEFAULT_FORMAT = ".4g"
# Some of a table's columns, or a heading for each of them.
Columns: TypeAlias = Iterable[str] | Mapping[str, str] | None
HEADINGS = {"mu": "true mean", "sigma": "σ", "reject": "chance of rejecting", "asn": "ASN"}


@dataclass(frozen=True)
class Shown:
    """A table as a notebook displays it: whole, and the same on every run."""

    text: str
    html: str

    def __repr__(self) -> str:
        return self.text

    def _repr_html_(self) -> str:
        return in_notebook(self.html)


def grid(function: Callable[..., Any], **axes: Iterable[Any]) -> pd.DataFrame:
    """Tabulate `function` over every combination of its arguments; the last runs across.

    >>> grid(lambda a, b: a * b, a=[1, 2], b=[10, 20]).loc[2, 20].item()
    40
    """
    values = {name: list(dict.fromkeys(axis)) for name, axis in axes.items()}
    *down, across = values
    rows = list(itertools.product(*(values[name] for name in down)))
    cells = [[function(*row, column) for column in values[across]] for row in rows]
    index = pd.MultiIndex.from_tuples(rows, names=down)
    index = index if down[1:] else index.get_level_values(0)
    return pd.DataFrame(cells, index, pd.Index(values[across], name=across))


def label(names: Iterable[Any], key: Any) -> str:
    """A row or column as the ledger names it, such as "p=2, alpha=0.05"."""
    parts = zip(names, key if isinstance(key, tuple) else (key,), strict=True)
    return ", ".join(
        v if isinstance(v, str) else f"{k}={v:.10g}" if k else f"{v}" for k, v in parts
    )


def as_text(frame: pd.DataFrame, formats: Formats = DEFAULT_FORMAT) -> pd.DataFrame:
    """The table as strings, with a named index turned into its first columns."""

    def cell(value: Any, spec: str) -> str:
        if pd.api.types.is_scalar(value) and pd.isna(value):
            return ""
        if spec == DEFAULT_FORMAT and isinstance(value, float) and 9999 < abs(value) < 1e9:
            spec = ".0f"
        return (
            format(value, spec)
            if isinstance(value, Real) and not isinstance(value, Integral)
            else str(value)
        )

    frame = frame.summary() if isinstance(frame, Plan) and frame.is_whole else frame
    levels = [(i, name) for i, name in enumerate(frame.index.names) if name is not None]
    names = [str(name) for _, name in levels]
    columns = [
        [cell(value, ".10g") for value in frame.index.get_level_values(i)] for i, _ in levels
    ]
    for key, column in frame.items():
        spec = formats if isinstance(formats, str) else formats.get(key, DEFAULT_FORMAT)
        names.append(label(frame.columns.names, key))
        if (
            spec == DEFAULT_FORMAT
            and is_standard_error(names[-1])
            and column.dtype.kind == "f"
            and column.max() < 99
        ):
            spec = ".2g"  # a standard error is not known to more digits
        columns.append([cell(value, spec) for value in column])
    return pd.DataFrame(dict(enumerate(columns))).set_axis(names, axis="columns")


def show(frame: pd.DataFrame, formats: Formats = DEFAULT_FORMAT, columns: Columns = None) -> Shown:
    """Display a table with its numbers in the given formats: in full, or only some `columns`.

    Each of those is joined by its standard error, and the seeds go into a note below.
    """
    frame = frame.summary() if isinstance(frame, Plan) and frame.is_whole else frame
    text = as_text(frame, formats)
    note = ""
    if columns is not None:
        seeds = list(dict.fromkeys(text.get("seed", [])))
        if seeds:
            which = f"seeds {seeds[0]} to {seeds[-1]}" if seeds[1:] else f"seed {seeds[0]}"
            note = f"Simulations use {which}, and ± gives a standard error."
        text = _excerpt(text, text.shape[1] - frame.shape[1], columns)
    rows = text.to_numpy().tolist()
    plain = "\n".join(" | ".join(row) for row in [list(text.columns), *rows])
    html = html_table(text.columns, rows)
    return Shown(f"{plain}\n{note}", f"{html}<small>{note}</small>") if note else Shown(plain, html)


def _excerpt(text: pd.DataFrame, keys: int, columns: Iterable[str]) -> pd.DataFrame:
    headings = columns if isinstance(columns, Mapping) else HEADINGS
    shown = text.iloc[:, :keys].copy()
    for name in columns:
        if name not in text:
            raise ValueError(f"columns has {name!r}; choose from {list(text.columns[keys:])}.")
        cells = text[name]
        for error in (text[each] for each in (f"{name}_se", f"{name} se") if each in text):
            cells = cells.where(error == "0", cells + " ± " + error)
        shown[headings.get(name, name)] = cells
    return shown


def as_csv(text: pd.DataFrame) -> str:
    def inert(cell: str) -> str:
        # A spreadsheet would run such a cell as a formula.
        is_number = re.fullmatch(r"[-+]([\d.]+(e[-+]?\d+)?|inf)( ± [\d.]+)?%?", cell)
        return "'" + cell if re.match(r"\s*[-+=@]", cell) and not is_number else cell

    def line(cells: Iterable[str]) -> str:
        out = io.StringIO()
        csv.writer(out).writerow(map(inert, cells))  # its own line end makes it quote \r and \n
        return out.getvalue().removesuffix("\r\n") + "\n"

    return "".join(map(line, [text.columns, *text.to_numpy()]))
