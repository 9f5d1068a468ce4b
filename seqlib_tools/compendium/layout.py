"""One description of a table, from which its text, its HTML and its LaTeX are all written."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import groupby
from typing import Any, NamedTuple, TypeAlias

import pandas as pd

from seqlib.results.markup import escape

from . import digits, symbols
from .symbols import Symbols

# One format specification for all numbers, or one for each of some columns.
Formats: TypeAlias = str | Mapping[Any, str]
DEFAULT_FORMAT = ".4g"
# A heading, or several from the top down. Neighbours that share an upper one are grouped under it.
Heading: TypeAlias = str | tuple[str, ...]
# Some of a table's columns, or a heading for each of them.
Columns: TypeAlias = Iterable[Any] | Mapping[Any, Heading] | None
HEADINGS: dict[Any, Heading] = {
    "mu": "true mean",
    "reject": "chance of rejecting",
    "asn": "ASN",
    "alpha": "$α$",
    "beta": "$β$",
    "gamma": "$γ$",
    "rho": "$ρ$",
    "sigma": "$σ$",
}
# A number, and what follows it: a standard error, or a second number in brackets.
NUMBER = re.compile(r"([-+]?(?:[\d.]+(?:e[-+]\d+)?%?|inf)|)((?: ± \S+| \(\d+\))?)")


@dataclass(frozen=True)
class Formatted:
    """A cell that has its own HTML."""

    text: str
    html: str

    def __str__(self) -> str:
        return self.text


class Column(NamedTuple):
    headings: tuple[str, ...]
    cells: list[str]
    # For a column of `Formatted` cells.
    html: list[str] | None = None

    @property
    def is_text(self) -> bool:
        return self.html is None and not all(map(NUMBER.fullmatch, self.cells))

    @property
    def split(self) -> list[tuple[str, str]]:
        """Each number of a column of them, and what follows it."""
        return [(x[1], x[2]) for x in map(NUMBER.fullmatch, self.cells) if x]


class Layout(NamedTuple):
    """The first `keys` columns name the rows."""

    columns: list[Column]
    keys: int = 0
    note: str = ""


def is_plan(frame: pd.DataFrame) -> bool:
    """Whether it is a whole table from `plan`. Asking by class would load the planner."""
    return hasattr(type(frame), "is_whole") and bool(frame.is_whole)


def is_standard_error(name: str) -> bool:
    return bool(re.search(r"(^|[_ ])se$", name))


def format_of(key: Any, formats: Formats) -> str:
    return formats if isinstance(formats, str) else formats.get(key, DEFAULT_FORMAT)


def label(names: Iterable[Any], key: Any) -> str:
    """A row or column as the ledger and the CSV files name it, such as "p=2, alpha=0.05"."""
    parts = zip(names, key if isinstance(key, tuple) else (key,), strict=True)
    return ", ".join(
        v if isinstance(v, str) else f"{k}={v:.10g}" if k else f"{v}" for k, v in parts
    )


def laid_out(
    frame: pd.DataFrame,
    formats: Formats = DEFAULT_FORMAT,
    columns: Columns = None,
    headings: Mapping[Any, Heading] | None = None,
) -> Layout:
    """`headings` rename columns, axes and the labels of rows, without choosing among them."""
    frame = frame.summary() if is_plan(frame) else frame
    given = {**(headings or {}), **(columns if isinstance(columns, Mapping) else {})}
    names = HEADINGS | given
    keys = [
        Column(_heading(name, names), _row_labels(frame.index.get_level_values(i), given))
        for i, name in enumerate(frame.index.names)
        if name is not None
    ]
    body = []
    for place in _chosen(frame, columns):
        key = frame.columns[place]
        values = frame.iloc[:, place].tolist()
        error = _error_column(frame, key)
        errors = None if error is None else frame[error].tolist()
        cells = digits.as_figures(values, format_of(key, formats), errors)
        html = [each.html for each in values if isinstance(each, Formatted)] or None
        body.append(Column(_headings(frame.columns.names, key, names), cells, html))
    return Layout(keys + body, len(keys), "" if columns is None else _note_on_seeds(frame))


def _chosen(frame: pd.DataFrame, columns: Columns) -> list[int]:
    keys = list(frame.columns)
    if columns is None:
        errors = [_error_column(frame, key) for key in keys]
        return [place for place, key in enumerate(keys) if key not in errors]
    labels = [label(frame.columns.names, key) for key in keys]
    places = {name: place for names in (labels, keys) for place, name in enumerate(names)}
    for name in columns:
        if name not in places:
            raise ValueError(f"columns has {name!r}; choose from {labels}.")
    return [places[name] for name in columns]


def _error_column(frame: pd.DataFrame, key: Any) -> str | None:
    return next((name for name in (f"{key}_se", f"{key} se") if name in list(frame.columns)), None)


def _note_on_seeds(frame: pd.DataFrame) -> str:
    seeds = list(dict.fromkeys(frame["seed"])) if "seed" in list(frame.columns) else []
    if not seeds:
        return ""
    which = f"seeds {seeds[0]} to {seeds[-1]}" if seeds[1:] else f"seed {seeds[0]}"
    return f"Simulations use {which}, and ± gives a standard error."


def _row_labels(values: pd.Index, names: Mapping[Any, Heading]) -> list[str]:
    return [
        _heading(text, names)[-1] if text in names else text
        for text in digits.as_labels(list(values))
    ]


def _heading(name: Any, names: Mapping[Any, Heading]) -> tuple[str, ...]:
    if name in names:
        heading = names[name]
        return tuple(map(Symbols, [heading] if isinstance(heading, str) else heading))
    return (Symbols(f"${name}$") if re.fullmatch("[A-Za-z]", str(name)) else str(name),)


def _headings(axes: list[Any], key: Any, names: Mapping[Any, Heading]) -> tuple[str, ...]:
    """A column's headings. One for a value of an axis, such as α = 0.05, stands under the axis."""
    if key in names:
        return _heading(key, names)
    found: list[str] = []
    for axis, value in zip(axes, key if isinstance(key, tuple) else (key,), strict=True):
        if axis is None or isinstance(value, str):
            found += _heading(value, names)
        elif len(axes) == 1:
            found += [*_heading(axis, names), f"{value:.10g}"]
        else:
            symbol = _heading(axis, names)[-1]
            found.append(type(symbol)(f"{symbol} = {value:.10g}"))
    return tuple(found)


def without_repeats(table: Layout) -> list[Column]:
    """A row's outer labels are left out where they are those of the row above."""
    columns = list(table.columns)
    for k in range(table.keys - 1):
        rows = list(zip(*(each.cells for each in table.columns[: k + 1]), strict=True))
        cells = ["" if i and row == rows[i - 1] else row[k] for i, row in enumerate(rows)]
        columns[k] = columns[k]._replace(cells=cells)
    return columns


def as_plain(table: Layout) -> str:
    head = [" ".join(map(symbols.as_plain, each.headings)) for each in table.columns]
    rows = zip(*(map(symbols.as_plain, each.cells) for each in table.columns), strict=True)
    lines = [" | ".join(row) for row in [head, *rows]]
    return "\n".join([*lines, table.note] if table.note else lines)


def as_html(table: Layout) -> str:
    columns = without_repeats(table)
    sides = [' style="text-align:left"' if each.is_text else "" for each in columns]
    head = []
    for level in range(-max((len(each.headings) for each in columns), default=1), -1):
        spans = groupby(each.headings[: level + 1] for each in columns)
        head.append([_group(above[-1] if above else "", len(list(span))) for above, span in spans])
    lowest = [symbols.as_html(each.headings[-1]) for each in columns]
    head.append([f"<th{side}>{name}</th>" for name, side in zip(lowest, sides, strict=True)])
    body = [
        [f"<td{side}>{cell}</td>" for cell, side in zip(row, sides, strict=True)]
        for row in zip(*map(_html_cells, columns), strict=True)
    ]
    upper, lower = ("".join(f"<tr>{''.join(row)}</tr>\n" for row in rows) for rows in (head, body))
    note = f"<small>{escape(table.note)}</small>" if table.note else ""
    return (
        f'<table style="margin-left:0"><thead>{upper}</thead><tbody>{lower}</tbody></table>{note}'
    )


def _group(heading: str, span: int) -> str:
    style = "text-align:center;border-bottom:" + ("1px solid #888" if heading else "none")
    return f'<th colspan="{span}" style="{style}">{symbols.as_html(heading)}</th>'


def _html_cells(column: Column) -> list[str]:
    if column.html is not None or column.is_text:
        return column.html or [symbols.as_html(cell) for cell in column.cells]
    # Figure spaces, as wide as a digit, keep the decimal points in line.
    longest = max((len(tail) for _, tail in column.split), default=0)
    padded = (number + tail.ljust(longest, "\u2007") for number, tail in column.split)
    return [cell.replace(" ", "&nbsp;") for cell in padded]
