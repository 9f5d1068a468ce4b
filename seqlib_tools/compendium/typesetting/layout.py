"""One description of a table, from which its text, its HTML and its LaTeX are all written."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import chain, groupby
from numbers import Real
from typing import Any, NamedTuple, TypeAlias

import pandas as pd

from seqlib.results.markup import escape

from . import digits, labels, symbols
from .symbols import Symbols

# One format specification for all numbers, or one for each of some columns.
Formats: TypeAlias = str | Mapping[Any, str]
# It gives each column the digits that it needs.
DEFAULT_FORMAT = ""
# A heading, or several from the top down. Neighbours that share an upper one are grouped under it.
Heading: TypeAlias = str | tuple[str, ...]
# Some of a table's columns, or a heading for each of them.
Columns: TypeAlias = Iterable[Any] | Mapping[Any, Heading] | None
MOST_OFFERED = 30
HEADINGS = {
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
NUMBER = re.compile(r"([-+]?(?:(?:[\d.]|,(?=\d{3}))+(?:e[-+]\d+)?%?|inf)|)((?: ± \S+| \(\d+\))?)")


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


def as_frame(data: pd.DataFrame | pd.Series) -> pd.DataFrame:
    if isinstance(data, pd.Series):
        return data.to_frame("value" if data.name is None else data.name)
    if not isinstance(data, pd.DataFrame):
        raise TypeError(
            f"frame is a {type(data).__name__}; give a DataFrame or a Series, as pd.DataFrame(...) "
            "makes one, or a Styler's .data."
        )
    return data


def format_of(key: Any, formats: Formats) -> str:
    return formats if isinstance(formats, str) else formats.get(key, DEFAULT_FORMAT)


def error_places(frame: pd.DataFrame) -> dict[int, int]:
    """The place of each column `x` that has standard errors, with that of its `x_se`."""
    numeric = [i for i, dtype in enumerate(frame.dtypes) if dtype.kind in "fiu"]
    names = {i: str(frame.columns[i]) for i in numeric if not (frame.iloc[:, i] < 0).any()}
    found: dict[int, int] = {}
    for i in numeric:
        own = [f"{frame.columns[i]}_se", f"{frame.columns[i]} se"]
        if errors := [place for place, name in names.items() if name in own]:
            found[i] = errors[0]
    return {i: error for i, error in found.items() if i not in found.values()}


def laid_out(
    frame: pd.DataFrame | pd.Series,
    formats: Formats = DEFAULT_FORMAT,
    columns: Columns = None,
    headings: Mapping[Any, Heading] | None = None,
) -> Layout:
    """`headings` rename columns, axes and the labels of rows, without choosing among them."""
    frame = as_frame(frame)
    frame = frame.summary() if is_plan(frame) else frame
    given = {**(headings or {}), **(columns if isinstance(columns, Mapping) else {})}
    names = _usual_headings(frame) | given
    keys = [
        Column(_heading(level.name, names), _row_labels(level, given))
        for level in labels.row_levels(frame.index)
    ]
    above = _column_headings(frame.columns, names)
    errors = error_places(frame)
    if headings:
        _check_headings(frame, headings)
    _check_formats(frame, formats)
    body = []
    for place in _chosen(frame, columns, errors):
        cells = _cells(frame, place, errors.get(place), formats)
        html = [each.html for each in frame.iloc[:, place] if isinstance(each, Formatted)] or None
        body.append(Column(above[place], cells, html))
    note = "" if columns is None else _note_on_seeds(frame)
    return Layout(keys + body or [Column(("",), [""] * len(frame))], len(keys), note)


def _cells(frame: pd.DataFrame, place: int, error: int | None, formats: Formats) -> list[str]:
    """The column at a place, with the standard errors at the place `error`."""
    key, values = frame.columns[place], digits.values_of(frame.iloc[:, place])
    spec = whole = format_of(key, formats)
    # One format for a table is for its fractions, if it has any, and counts stay whole.
    has_fractions = any(dtype.kind == "f" for dtype in frame.dtypes)
    if (isinstance(formats, str) and has_fractions) or str(spec).endswith("g"):
        whole = "," if "," in spec else ""
    errors = None if error is None else digits.values_of(frame.iloc[:, error])
    has_own = error is not None and not isinstance(formats, str)
    error_spec = format_of(frame.columns[error], formats) if has_own else ""
    try:
        return digits.as_figures(values, spec, errors, whole, error_spec)
    except (ValueError, TypeError):
        raise ValueError(
            f"formats={formats!r} cannot write the column {key!r}; give a format such as "
            "'.3f', '.1%', '.2e' or ',.0f'."
        ) from None


def _check_headings(frame: pd.DataFrame, headings: Mapping[Any, Heading]) -> None:
    rows, above = labels.row_levels(frame.index), labels.levels(frame.columns)
    known = [*frame.columns, *(each.name for each in rows + above if each.name is not None)]
    known += [*chain(*above), *chain(*map(labels.aligned, rows))]
    for key in headings:
        if key not in known:
            offered = list(dict.fromkeys(known))[:MOST_OFFERED]
            raise ValueError(f"headings has {key!r}, which labels nothing; choose from {offered}.")


def _check_formats(frame: pd.DataFrame, formats: Formats) -> None:
    known = [key for key, column in frame.items() if _may_have_numbers(column)]
    if isinstance(formats, str):
        if formats and not known and frame.size:
            raise ValueError(f"formats={formats!r} has no effect on a table of text; leave it out.")
        return
    if not isinstance(formats, Mapping):
        raise ValueError(f"formats={formats!r} will not do; give one such as '.3f', or a dict.")
    for key in formats:
        if key not in known:
            raise ValueError(f"formats has {key!r}, where it has no effect; choose from {known}.")


def _may_have_numbers(column: pd.Series) -> bool:
    values = column.dropna().tolist()
    return not values or any(isinstance(x, Real) and not isinstance(x, bool) for x in values)


def _usual_headings(frame: pd.DataFrame) -> dict[Any, Heading]:
    """None of them may be what another column is called already."""
    levels = labels.levels(frame.columns)
    taken = {str(each) for level in levels for each in level}
    return {k: v for k, v in HEADINGS.items() if symbols.as_plain(Symbols(v)) not in taken}


def _chosen(frame: pd.DataFrame, columns: Columns, errors: dict[int, int]) -> list[int]:
    keys = list(frame.columns)
    if columns is None:
        return [place for place in range(len(keys)) if place not in errors.values()]
    known = labels.names_of(frame.columns)
    places = {name: place for names in (known, keys) for place, name in enumerate(names)}
    for name in columns:
        if name not in places:
            raise ValueError(f"columns has {name!r}; choose from {known}.")
    return [places[name] for name in columns]


def _note_on_seeds(frame: pd.DataFrame) -> str:
    seeds = list(dict.fromkeys(frame["seed"])) if "seed" in list(frame.columns) else []
    if not seeds:
        return ""
    which = f"seeds {seeds[0]} to {seeds[-1]}" if seeds[1:] else f"seed {seeds[0]}"
    return f"Simulations use {which}, and ± gives a standard error."


def _row_labels(level: pd.Index, names: Mapping[Any, Heading]) -> list[str]:
    texts = labels.told_apart(labels.aligned(level), level.tolist(), labels.as_seen)
    return [_heading(text, names)[-1] if text in names else text for text in texts]


def _heading(name: Any, names: Mapping[Any, Heading], text: str | None = None) -> tuple[str, ...]:
    """The heading that was given for a name, or else its own `text`."""
    if name in names:
        heading = names[name]
        return tuple(map(Symbols, [heading] if isinstance(heading, str) else heading))
    if text is None:
        text = "" if name is None else str(name)
    return (Symbols(f"${text}$") if re.fullmatch("[A-Za-z]", text) else text,)


def _column_headings(columns: pd.Index, names: Mapping[Any, Heading]) -> list[tuple[str, ...]]:
    by_level = [_under_axis(level, names, columns.nlevels > 1) for level in labels.levels(columns)]
    return [
        _heading(key, names) if key in names else tuple(chain(*own))
        for key, *own in zip(columns, *by_level, strict=True)
    ]


def _under_axis(
    level: pd.Index, names: Mapping[Any, Heading], is_nested: bool
) -> Iterator[tuple[str, ...]]:
    """A label stands under the name of its axis. A nested number stands beside it, as α = 0.05."""
    axis = () if level.name is None else _heading(level.name, names)
    texts = labels.told_apart(labels.shortest(level), level.tolist(), labels.as_seen)
    for value, text in zip(level, texts, strict=True):
        if not axis or not isinstance(value, Real):
            yield (*axis, *_heading(value, names, text))
        elif is_nested:
            yield (type(axis[-1])(f"{axis[-1]} = {text}"),)
        else:
            yield (*axis, text)


def without_repeats(table: Layout) -> list[Column]:
    """A row's outer labels are left out where they are those of the row above."""
    columns = list(table.columns)
    for k in range(table.keys - 1):
        if not all(map(labels.as_seen, columns[k].cells)):
            break  # a blank label would read as a repeat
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
