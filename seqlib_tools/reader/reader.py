"""`read_observations`: the numbers in a file as people save it, or a message that says why not.

A file passes once through the steps in `read_rows`, each of which has a module. A step reads a line
in the one way that the file allows, or refuses it with the argument that settles it. The `account`
has what each step has left out.
"""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from seqlib.core import arguments
from seqlib.core.messages import Message, kind_of, message_of

from .account import NO_COLUMN, Account, FileFault, ReadingWarning
from .block import data_rows
from .columns import choose_columns
from .comments import without_comments
from .description import described
from .groups import group_labels
from .header import split_at_header
from .headings import named_table
from .numbers import chosen_numbers, report_unused_codes
from .options import Options, checked_options
from .repeats import check_repeats
from .rows import Row
from .source import file_rows, without_unwanted
from .spaced import split_evenly
from .summaries import check_summaries
from .table import Reading, Source


def read_observations(
    path: str | os.PathLike[str],
    columns: str | int | Sequence[str | int] | None = None,
    *,
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: int | bool | None = None,
    footer: int | None = None,
    sheet: str | None = None,
    by: str | int | None = None,
    missing: str | float | Sequence[str | float] | None = None,
    skip: int | Sequence[int] | None = None,
    keep: int | Sequence[int] | None = None,
    labels: str | Sequence[str] = (),
) -> pd.Series | pd.DataFrame | dict[str, pd.Series | pd.DataFrame]:
    """Read observations from a text file or a workbook of up to 20 MB, in the file's order.

    Every line that is not blank becomes the header, or data, or is skipped for a reason. The
    result's `attrs["reading"]` says which. A line that can be read in two ways raises `ValueError`,
    which names the argument that settles it. An empty cell or NA becomes NaN in its place.

    Parameters
    ----------
    path
        A text or CSV file, or a workbook.
    columns
        Names, in any letter case and spacing, or positions from 0. By default, the only column
        that holds numbers.
    by
        For long format: the column that names each row's group.
    missing
        A code that marks a gap, such as -99 or "n.d.", or a list of them.
    sep, decimal, encoding
        The separator (" " for any white space), the decimal mark, and the text's encoding.
    header, footer
        The line, from 1, of the column names (False for none), and the first line past the data.
    skip, keep
        Lines to leave out, and lines to use as data although they break the pattern.
    labels
        Columns, such as an id, whose text is to be kept in `attrs["labels"]`.
    sheet
        The worksheet's name, if several hold numbers.

    Returns
    -------
    A Series for one column, a DataFrame for several. With `by`, a dict of them by group, in order
    of appearance.

    Examples
    --------
    >>> import tempfile
    >>> from pathlib import Path
    >>> from seqlib_tools import read_observations
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = Path(folder, "masses.csv").write_text("mouse;mass\\nA;20,5\\nB;21,25\\n")
    ...     read_observations(Path(folder, "masses.csv")).tolist()
    [20.5, 21.25]
    """
    options = checked_options(
        columns=columns,
        by=by,
        missing=missing,
        skip=skip,
        keep=keep,
        sep=sep,
        decimal=decimal,
        encoding=encoding,
        header=header,
        footer=footer,
        sheet=sheet,
        labels=labels if isinstance(labels, str | int | None) else list(labels),
    )
    reading, account = read_file(path, options)
    for warning in account.warnings:
        warnings.warn(warning, ReadingWarning, stacklevel=2)
    return described(reading, account)


def read_file(path: str | os.PathLike[str], options: Options) -> tuple[Reading, Account]:
    account = Account(options)
    with faults_of(path, account):
        reading = read_rows(*file_rows(Path(path), account), account)
    return reading, account


@contextmanager
def faults_of(path: str | os.PathLike[str], account: Account) -> Iterator[None]:
    """Each refusal begins with the file's name."""
    arguments.file_name("path", path, example="data.csv")
    try:
        yield
    except FileFault as fault:
        said = message_of(fault)
        said = account.with_encoding(said) if kind_of(said) == NO_COLUMN else said
        raise ValueError(_of_file(os.fspath(path), said)) from None


def read_rows(every: list[Row], source: Source, account: Account) -> Reading:
    options = account.options
    rows, comments = without_comments(without_unwanted(every, account), account)
    header, body = split_at_header(rows, comments, options, account)
    if source.sep == " ":
        header, body = split_evenly(header, body, is_stated=bool(options.header))
    table = named_table(header, body, source, account)
    columns = choose_columns(table, options)
    rows = data_rows(table, columns, account)
    values = chosen_numbers(table, rows, columns.values, options)
    report_unused_codes(rows, columns.values, options, account)
    reading = Reading(table, columns, rows, values)
    check_summaries(reading, account)
    check_repeats(reading, account)
    account.warnings = [_of_file(source.place, each) for each in account.warnings]
    if columns.group is None:
        return reading
    left_out = [row for row in every if row.line in options.skip]
    return reading._replace(groups=group_labels(reading, left_out, account))


def _of_file(name: str, said: str) -> str:
    return Message("{name}: {said}", name=name, said=said)
