"""`read_observations`: the numbers in a file as people save it, or a message that says why not."""

import os
import unicodedata
import warnings
from collections.abc import Sequence
from itertools import compress, pairwise
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..core import arguments
from .block import check_neighbours, data_rows
from .cells import is_gap, name_key, text
from .delimited import text_rows
from .encodings import decoded
from .layout import Table, find_table
from .numbers import column_numbers
from .reading import grouping_columns, reading_text
from .rows import LARGEST_FILE, Account, FileFault, ReadingWarning, Row, too_large
from .summaries import check_summaries
from .workbooks import OLD_EXCEL, ZIP, workbook_rows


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
    missing: Any = None,
    skip: int | Sequence[int] | None = None,
    keep: int | Sequence[int] | None = None,
    labels: Sequence[str] = (),
) -> Any:
    """Read observations from a text file or a workbook of up to 20 MB, in the file's order.

    Every line that is not blank becomes the header, or data, or is skipped for a reason. The
    result's `attrs["reading"]` says which, and `attrs["warnings"]` repeats any warning. An empty
    cell or NA becomes NaN in its place.

    Parameters
    ----------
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
    """
    if not isinstance(path, str | os.PathLike) or not os.fspath(path):
        raise ValueError(f"path={path!r:.60} is not a file name; give one, such as 'data.csv'.")
    wanted = _listed("columns", columns, (str, int), "names, or positions from 0")
    grouping = _listed("by", None if by is None else [by], (str, int), "a name or a position")
    codes = _listed("missing", missing, (str, Real), "numbers or words")
    skipped, kept = (
        set(_listed(k, v, (int,), "line numbers")) for k, v in [("skip", skip), ("keep", keep)]
    )
    _check_options(sep, decimal, header, footer)
    names, account = [each for each in wanted + grouping if isinstance(each, str)], Account(kept)
    try:
        raw, place = _file_bytes(Path(path).expanduser()), Path(path).name
        if raw.startswith((ZIP, OLD_EXCEL)):
            (rows, title), sep = workbook_rows(raw, sheet, account), ""
            place += f", sheet {title!r}"
        else:
            rows, sep = text_rows(
                decoded(raw, encoding, names, account),
                sep,
                decimal,
                names,
                lambda line: line in skipped | kept or line >= (footer or np.inf),
            )
        account.skip((row for row in rows if row.line in skipped), "by skip")
        account.skip((row for row in rows if footer and row.line >= footer), "from the footer on")
        rows = [r for r in rows if r.line not in skipped and not (footer and r.line >= footer)]
        table = find_table(rows, names, header, sep, account)
        group = table.find(grouping[0], "by") if grouping else None
        chosen = [table.find(each) for each in wanted] or [table.only_numeric_column(but=group)]
        rows = data_rows(table, chosen, account)
        for each, column in zip(wanted, chosen, strict=False):
            if not str(each).isdecimal() or table.name(column) == each:  # a position is exact
                check_neighbours(table, column, [*chosen, group], account)
        values = [column_numbers(table, rows, column, decimal, codes) for column in chosen]
        for column, x in zip(chosen, values, strict=True):
            check_summaries(rows, x, column, table, account, to_end=footer is not None)
        texts = {k: [text(row.at(table.find(k, "labels"))) for row in rows] for k in labels}
        of_row = [""] * len(rows) if group is None else _group_labels(table, rows, group, account)
    except FileFault as fault:
        raise ValueError(f"{os.fspath(path)}: {fault}") from None
    doubts = [f"{Path(path).name}: {each}" for each in dict.fromkeys(account.warnings)]
    for doubt in doubts:
        warnings.warn(doubt, ReadingWarning, stacklevel=2)

    def part(place: str, mask: Any) -> Any:
        data = pd.DataFrame(np.transpose(values)[mask], columns=chosen)
        lines = [row.line for row in compress(rows, mask)]
        reading = reading_text(place, table, data, lines, account)
        data.columns = [table.name(column) or column for column in chosen]
        result = data.iloc[:, 0] if len(chosen) == 1 else data
        others = grouping_columns(table, rows, chosen) if group is None else {}
        result.attrs = {"reading": reading, "warnings": doubts, "groups": others}
        result.attrs["labels"] = {k: list(compress(each, mask)) for k, each in texts.items()}
        return result

    if group is None:
        return part(place, np.ones(len(rows), dtype=bool))
    return {k: part(f"{place}, group {k!r}", np.array(of_row) == k) for k in dict.fromkeys(of_row)}


def _listed(name: str, given: Any, kinds: tuple[type, ...], what: str) -> list[Any]:
    if given is None:
        return []
    several = isinstance(given, list | tuple | range | set | pd.Index | np.ndarray)
    items = [x.item() if isinstance(x, np.generic) else x for x in (given if several else [given])]
    is_valid = all(isinstance(each, kinds) and not isinstance(each, bool) for each in items)
    if not is_valid or (name == "columns" and not items):
        raise ValueError(f"{name} must be {what}; got {name}={given!r:.80}.")
    return items


def _check_options(sep: Any, decimal: Any, header: Any, footer: Any) -> None:
    if sep is not None and not (isinstance(sep, str) and len(sep) == 1 and sep not in '"\r\n'):
        raise ValueError(f"sep must be one character, such as ';'; got sep={sep!r}.")
    if decimal is not None:
        arguments.choice("decimal", decimal, (".", ","))
    if header is not None and header is not False:
        arguments.count("header", header, 1)
    if footer is not None:
        arguments.count("footer", footer, 1)


def _file_bytes(path: Path) -> bytes:
    try:
        if not path.is_file():
            raise FileFault("there is no such file; check the name and the folder.")
        if path.stat().st_size > LARGEST_FILE:
            raise too_large(LARGEST_FILE)
        return path.read_bytes()
    except OSError as error:
        raise FileFault(f"it cannot be opened ({error.strerror}); check access to it.") from None


def _group_labels(table: Table, rows: list[Row], column: int, account: Account) -> list[str]:
    labels = [unicodedata.normalize("NFC", text(row.at(column))) for row in rows]
    if labels[1:] and labels[0] and not any(map(all, pairwise(labels))):
        labels = pd.Series([label or None for label in labels]).ffill().tolist()
        account.notes.append("each group's label carried down to the rows without one")
    spellings: dict[str, str] = {}
    for row, label in zip(rows, labels, strict=True):
        if is_gap(label) and label.lower() not in ("none", "null"):  # those may name a control
            raise FileFault(
                f"line {row.line} names no group in column {table.label(column)}; fill it in."
            )
        if (other := spellings.setdefault(name_key(label), label)) != label:
            account.warnings.append(f"{other!r} and {label!r} were read as two groups, not as one.")
    if len(spellings) > 100:
        raise FileFault(
            f"by={table.label(column)} has {len(spellings)} values; name the groups' column."
        )
    return labels
