"""Tables as text and CSV, and as a notebook shows them. Whatever a cell holds stays text."""

import csv
import io
import itertools
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from seqlib.results.markup import in_notebook

from .typesetting import digits, labels, layout
from .typesetting.layout import DEFAULT_FORMAT, Columns, Formats, Layout, is_plan

# A plan's page has formats of its own, which these digits cover.
PLAN_FORMAT = ".5g"
# A spreadsheet would run such a cell as a formula, so the CSV file puts an apostrophe before it.
FORMULA = re.compile(r"'*\s*[-+=@]")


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
    """Tabulate a function over every combination of its arguments.

    Parameters
    ----------
    function
        It is called with one value from each axis, in their order.
    **axes
        The values of each argument. The last runs across the table, and the others down. A
        lone one runs down, beside a column named "value".

    Returns
    -------
    DataFrame

    Examples
    --------
    >>> from seqlib_tools.compendium import grid
    >>> grid(lambda a, b: a * b, a=[1, 2], b=[10, 20]).loc[2, 20].item()
    40
    """
    values = {name: list(dict.fromkeys(axis)) for name, axis in axes.items()}
    if not values:
        raise ValueError("grid has no axes; name each argument's values, as in grid(f, m=[5, 10]).")
    *down, across = values
    if not down:
        index = pd.Index(values[across], name=across)
        return pd.DataFrame({"value": [function(each) for each in values[across]]}, index)
    rows = list(itertools.product(*(values[name] for name in down)))
    cells = [[function(*row, column) for column in values[across]] for row in rows]
    index = pd.MultiIndex.from_tuples(rows, names=down)
    index = index if down[1:] else index.get_level_values(0)
    return pd.DataFrame(cells, index, pd.Index(values[across], name=across))


def as_text(
    frame: pd.DataFrame, formats: Formats = DEFAULT_FORMAT, errors: Mapping[str, Any] | None = None
) -> pd.DataFrame:
    """The strings of its CSV file, with the labels of its rows as the first columns.

    `errors` are further standard errors, which only bear on the page's decimals.
    """
    if is_plan(frame):
        frame, formats = frame.drop(columns="test"), PLAN_FORMAT
    rows = labels.row_levels(frame.index)
    names = ["" if level.name is None else str(level.name) for level in rows]
    columns = [labels.shortest(level, gap="") for level in rows]
    on_page = _page_formats(frame.assign(**errors or {}), formats)
    for place in range(frame.shape[1]):
        columns.append(digits.in_full(digits.values_of(frame.iloc[:, place]), on_page[place]))
    names += labels.names_of(frame.columns)
    return pd.DataFrame(dict(enumerate(columns))).set_axis(names, axis="columns")


def _page_formats(frame: pd.DataFrame, formats: Formats) -> list[str]:
    values = [digits.values_of(column) for _, column in frame.items()]
    specs = [layout.format_of(key, formats) for key in frame.columns]
    found = [digits.page_format(*each) for each in zip(values, specs, strict=True)]
    for place, error in layout.error_places(frame).items():
        found[place] = found[error] = digits.page_format(values[place], specs[place], values[error])
    return found


def show(
    frame: pd.DataFrame | pd.Series, formats: Formats = DEFAULT_FORMAT, columns: Columns = None
) -> Shown:
    """Display a table in a notebook, the same on every run.

    Each column has one number of decimals, and each figure its standard error beside it.

    Parameters
    ----------
    frame
        The table, or a Series. A column `x_se` holds the standard errors of the column `x`.
    formats
        A format such as ".3f", or one for each of some columns.
    columns
        The columns to show, or a heading for each of them. By default, all.

    Returns
    -------
    An object that displays as HTML, or prints as text.

    Examples
    --------
    >>> import pandas as pd
    >>> from seqlib_tools.compendium import show
    >>> show(pd.DataFrame({"asn": [21.54, 108.2], "asn_se": [0.13, 0.52]}))
    ASN
    21.54 ± 0.13
    108.20 ± 0.52
    """
    return shown(layout.laid_out(frame, formats, columns))


def shown(table: Layout) -> Shown:
    return Shown(layout.as_plain(table), layout.as_html(table))


def as_csv(text: pd.DataFrame) -> str:
    def inert(cell: str) -> str:
        is_number = re.fullmatch(r"[-+]([\d.]+(e[-+]?\d+)?|inf)( ± [\d.]+)?%?", cell)
        return "'" + cell if FORMULA.match(cell) and not is_number else cell

    def line(cells: Iterable[str]) -> str:
        out = io.StringIO()
        csv.writer(out).writerow(map(inert, cells))  # its own line end makes it quote \r and \n
        return out.getvalue().removesuffix("\r\n") + "\n"

    return "".join(map(line, [text.columns, *text.to_numpy()]))


def as_it_was(cell: str) -> str:
    """The text that `as_csv` was given for this cell."""
    return cell.removeprefix("'") if FORMULA.match(cell) else cell
