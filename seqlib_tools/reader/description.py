"""The last step: hand over the numbers, with an account of how they were read."""

from itertools import compress

import numpy as np
import pandas as pd

from seqlib.core.messages import Message, counted
from seqlib.numerics.arrays import BoolArray

from .account import Account, lines_text
from .cells import text
from .groups import grouping_columns
from .rows import Row
from .table import Reading, Table


def described(
    reading: Reading, account: Account
) -> pd.Series | pd.DataFrame | dict[str, pd.Series | pd.DataFrame]:
    table = reading.table
    columns = reading.columns
    layout = _layout_sentence(table, account)
    levels = grouping_columns(reading) if reading.groups is None else {}
    pooled = {table.argument(i): list(each) for i, each in levels.items()}

    def part(place: str, is_in: BoolArray) -> pd.Series | pd.DataFrame:
        rows = list(compress(reading.rows, is_in))
        data = pd.DataFrame(np.transpose(reading.values)[is_in], columns=columns.values)
        values = _values_sentence(place, table, data, rows)
        data.columns = [table.name(column) or table.position(column) for column in columns.values]
        result = data.iloc[:, 0] if len(columns.values) == 1 else data
        result.attrs = {
            "reading": Message("{values} {layout}", values=values, layout=layout),
            "warnings": account.warnings,
            "groups": pooled,
            "labels": {k: [text(row.at(i)) for row in rows] for k, i in columns.labels.items()},
        }
        return result

    if reading.groups is None:
        return part(table.source.place, np.ones(len(reading.rows), dtype=bool))
    return {
        group: part(f"{table.source.place}, group {group!r}", np.array(reading.groups) == group)
        for group in dict.fromkeys(reading.groups)
        if group
    }


def _values_sentence(place: str, table: Table, data: pd.DataFrame, rows: list[Row]) -> str:
    def ends(column: int, values: pd.Series) -> str:
        present = values.dropna()
        if present.empty:
            return f"column {table.label(column)}, no values"
        gaps = f" and {len(values) - len(present)} missing" if len(present) < len(values) else ""
        return (
            f"column {table.label(column)}, {counted(len(present), 'value')}{gaps} "
            f"(first {present.iloc[0]:.10g}, last {present.iloc[-1]:.10g})"
        )

    each_column = "; ".join(ends(column, values) for column, values in data.items())
    origin = f", from {lines_text([row.line for row in rows])}" if rows else ""
    return f"{place}: {each_column}{origin}."


def _layout_sentence(table: Table, account: Account) -> str:
    line = table.header_line
    header = f"The header is line {line}" if line else "There is no header"
    skipped = [f"{lines_text(each)} ({why.value})" for why, each in account.skipped.items() if each]
    left_out = f"skipped {', '.join(skipped)}" if skipped else "no line with text was skipped"
    return "; ".join([header, *account.notes, left_out]) + "."
