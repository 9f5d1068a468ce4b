"""Say how a file was read, in a sentence or two, and whether its rows may be several groups."""

from collections import Counter

import pandas as pd

from .cells import is_word, text
from .layout import Table
from .rows import Account, Row, lines_text

MOST_LEVELS = 6


def reading_text(
    place: str, table: Table, data: pd.DataFrame, lines: list[int], account: Account
) -> str:
    """`data` holds what was read from these `lines`, under the columns' positions."""

    def ends(column: int, values: pd.Series) -> str:
        found = values.dropna()
        if found.empty:
            return f"column {table.label(column)}, no values"
        gaps = f" and {len(values) - len(found)} missing" if len(found) < len(values) else ""
        return (
            f"column {table.label(column)}, {len(found)} value{'s' * (len(found) > 1)}{gaps} "
            f"(first {found.iloc[0]:.10g}, last {found.iloc[-1]:.10g})"
        )

    parts = [ends(column, values) for column, values in data.items()]
    used = f", from {lines_text(lines)}" if lines else ""
    header = (
        f"The header is line {table.header_line}" if table.header_line else "There is no header"
    )
    skipped = [f"{lines_text(each)} ({why})" for why, each in account.skipped.items() if each]
    left = f"skipped {', '.join(skipped)}" if skipped else "no line with text was skipped"
    return f"{place}: {'; '.join(parts)}{used}. {'; '.join([header, *account.notes, left])}."


def grouping_columns(table: Table, rows: list[Row], chosen: list[int]) -> dict[str, list[str]]:
    """Other columns in which a few labels recur, with those labels."""
    found = {}
    for column in sorted(set(range(table.width)) - set(chosen)):
        name, counts = table.name(column), Counter(row.at(column) for row in rows if row.width)
        is_coded = any(word in name.lower() for word in ("group", "arm", "treat", "cond"))
        is_few = 2 <= len(counts) <= MOST_LEVELS and min(counts.values()) >= 2
        if is_few and "" not in counts and (is_coded or all(map(is_word, counts))):
            found[name or str(column)] = list(map(text, counts))
    return found
