"""Step 10: in a long file, read the name of each row's group."""

import unicodedata
from itertools import pairwise

import pandas as pd

from seqlib.core import BoolArray

from .account import Account, FileFault, Skipped
from .cells import is_gap, name_key, text
from .rows import Row
from .table import Table

MOST_GROUPS = 100


def group_labels(
    table: Table, rows: list[Row], column: int, is_empty: BoolArray, account: Account
) -> list[str]:
    """A row that `is_empty` of values may lack its group too, and then belongs to none: ""."""
    labels = [unicodedata.normalize("NFC", text(row.at(column))) for row in rows]
    if labels[1:] and labels[0] and not any(map(all, pairwise(labels))):
        labels = pd.Series([label or None for label in labels]).ffill().tolist()
        account.notes.append("each group's label carried down to the rows without one")
    spellings: dict[str, str] = {}
    for i, (row, label) in enumerate(zip(rows, labels, strict=True)):
        if is_gap(label) and label.lower() not in ("none", "null"):  # those may name a control
            if is_empty[i]:
                labels[i] = ""
                account.skip([row], Skipped.UNFILLED)
                continue
            raise FileFault(
                "line {line} names no group in column {column}; fill it in.",
                line=row.line,
                column=table.label(column),
            )
        if (other := spellings.setdefault(name_key(label), label)) != label:
            account.warnings.append(f"{other!r} and {label!r} were read as two groups, not as one.")
    if len(spellings) > MOST_GROUPS:
        raise FileFault(
            "{by=column} has {count} values; name the groups' column.",
            column=table.name(column) or column,
            count=len(spellings),
        )
    return labels
