"""Step 10: in a long file, read the name of each row's group."""

import unicodedata
from collections.abc import Sequence
from itertools import pairwise

import pandas as pd

from seqlib.core import BoolArray

from .account import Account, FileFault, Skipped
from .cells import is_gap, name_key, text, without_zero_decimals
from .rows import Row
from .table import Table

MOST_GROUPS = 100


def group_labels(
    table: Table,
    rows: list[Row],
    column: int,
    is_empty: BoolArray,
    expected: Sequence[str],
    account: Account,
) -> list[str]:
    """A row that `is_empty` of values may lack its group too, and then belongs to none: "".

    An `expected` label names a group even if it looks like a gap.
    """
    labels = [unicodedata.normalize("NFC", text(row.at(column))) for row in rows]
    if labels[1:] and labels[0] and not any(map(all, pairwise(labels))):
        labels = pd.Series([label or None for label in labels]).ffill().tolist()
        account.notes.append("each group's label carried down to the rows without one")
    first_spelt: dict[str, str] = {}
    labels = [first_spelt.setdefault(without_zero_decimals(label), label) for label in labels]
    spellings: dict[str, str] = {}
    for i, (row, label) in enumerate(zip(rows, labels, strict=True)):
        if _is_no_name(label) and label not in expected:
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


def _is_no_name(label: str) -> bool:
    """None or null may name a control, and Na is sodium."""
    return is_gap(label) and label.lower() not in ("none", "null") and label != "Na"
