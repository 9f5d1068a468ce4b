"""Step 4, for columns set apart by white space: a space may also be within a name, or a gap."""

import io
import re
from statistics import mode

import pandas as pd

from .account import FileFault
from .cells import is_measurement
from .rows import SAMPLE, Row


def split_evenly(top: Row | None, body: list[Row], is_stated: bool) -> tuple[Row | None, list[Row]]:
    """The header and the rows, split again if splitting at every space left them uneven.

    With `is_stated`, the user has named the header's line, and its words are taken as they are.
    """
    data = [row for row in body if row.has_data]
    counts = {len(row.cells) for row in data}
    if len(counts | ({len(top.cells)} if top else set())) <= 1 or not data:
        return top, body
    widest = max(counts)
    if top and len(counts) == 1:
        for names in (_at_wide_gaps(top), re.findall(r"\S+(?: [(\[][^)\]]*[)\]])?", top.source)):
            if len(names) == widest:
                return top._replace(cells=[*names]), body
    rows = [top, *data] if top else data
    for table in (_by_position(rows), [_at_wide_gaps(row) for row in rows]):
        if _is_regular(table, bool(top)):
            again = {r.line: r._replace(cells=[*c]) for r, c in zip(rows, table, strict=True)}
            return top and again[top.line], [again.get(row.line, row) for row in body]
    if top and len(top.cells) > widest and not is_stated:
        raise FileFault(
            "line {line} has {words} words over {widest} columns; put two spaces between the "
            "names, or give {header=line} if the last columns are just empty.",
            line=top.line,
            words=len(top.cells),
            widest=widest,
        )
    return top, body


def _at_wide_gaps(row: Row) -> list[str]:
    return [cell.strip('"') for cell in re.split(r"\s{2,}|\t", row.source.strip())]


def _by_position(rows: list[Row]) -> list[list[str]]:
    if max(len(row.source) for row in rows) > 20 * mode(len(row.source) for row in rows[:SAMPLE]):
        return []  # pandas would pad every line to the longest
    text = io.StringIO("\n".join(row.source.expandtabs().rstrip() for row in rows))
    table = pd.read_fwf(text, header=None, dtype=str, na_filter=False, infer_nrows=len(rows))
    return [[cell.strip('"') for cell in row] for row in table.to_numpy().tolist()]


def _is_regular(table: list[list[str]], has_header: bool) -> bool:
    """One width, no two numbers in a cell, and no name split so that a part heads nothing."""
    if len({len(row) for row in table}) != 1 or len(table[0]) < 2:
        return False
    names = table[0]
    rows = table[1:] if has_header else table
    split = [cell.split() for row in rows for cell in row if " " in cell]
    if any(is_measurement(words[0]) and is_measurement(words[-1]) for words in split):
        return False
    used = [any(column) for column in zip(*rows, strict=True)]
    return not has_header or (all(names[1:]) and all(used[:-1]))
