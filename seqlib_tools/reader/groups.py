"""Step 11: in a long file, read the name of each row's group."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from itertools import pairwise

import pandas as pd

from .account import NO_COLUMN, Account, FileFault, Skipped, lines_text
from .cells import is_gap, is_word, label_key, text, without_zero_decimals
from .rows import Row
from .table import Reading

MOST_GROUPS = 100
MOST_LEVELS = 6
GROUP_HEADING = re.compile(r"group|\barm|treat|\bcond", re.IGNORECASE)
# What one sample is usually mixed in.
COVARIATE = re.compile(
    r"\b(sex|gender|operator|observer|rater|site|cent(re|er)|batch|lot|cage|note|comment|remark"
    r"|status|date|day|week|month|cohort|session)s?\b",
    re.IGNORECASE,
)
DATE = re.compile(r"\d+[-/.:]\d+[-/.: T]|\d+:\d\d|\d+[- ][a-z]{3}\b|[a-z]{3} \d+,", re.IGNORECASE)


def group_labels(reading: Reading, left_out: list[Row], account: Account) -> list[str]:
    """A row that is empty of values may lack its group too, and then belongs to none: ""."""
    table, rows, column = reading.table, reading.rows, reading.columns.group
    assert column is not None
    label_at = {
        row.line: unicodedata.normalize("NFC", text(row.at(column))) for row in [*rows, *left_out]
    }
    labels = [label_at[row.line] for row in rows]
    if labels[1:] and labels[0] and not any(map(all, pairwise(labels))):
        # An observation that is skipped may hold the label of its whole block.
        every = [*rows, *(row for row in left_out if row.has_data)]
        carried = pd.Series({row.line: label_at[row.line] or None for row in every})
        carried = carried.sort_index().ffill()
        labels = carried[[row.line for row in rows]].tolist()
        account.notes.append("each group's label carried down to the rows without one")
    expected = account.options.groups
    for i, (row, has_value) in enumerate(zip(rows, reading.has_value, strict=True)):
        if _is_no_name(labels[i]) and labels[i] not in expected:
            if has_value:
                fault = "line {line} names no group in column {column}; fill it in."
                raise FileFault(fault, line=row.line, column=table.label(column))
            labels[i] = ""
            account.skip([row], Skipped.UNFILLED)
    if (count := len(set(labels) - {""})) > MOST_GROUPS:
        fault = "{by=column} has {count} values; name the groups' column."
        raise FileFault(fault, column=table.name(column) or table.position(column), count=count)
    spelt = _as_first_spelt(labels, expected)
    labels = [spelt[label] for label in labels]
    lines: dict[str, list[int]] = {}
    for row, label in zip(rows, labels, strict=True):
        lines.setdefault(label, []).append(row.line)
    lines.pop("", None)
    if expected:
        _check_strangers(lines, [label_at[row.line] for row in left_out], account)
    else:
        _check_spellings(lines, account)
    return labels


def _is_no_name(label: str) -> bool:
    """None or null may name a control, and Na is sodium."""
    return is_gap(label) and label.lower() not in ("none", "null") and label != "Na"


def _as_first_spelt(labels: list[str], expected: Sequence[str]) -> dict[str, str]:
    """1.0 is 1; and Trt is a study's trt, unless only such a difference tells its groups apart."""
    keys = {label_key(name) for name in expected}
    known = keys if len(keys) == len(expected) else set()
    first: dict[str, str] = {}
    return {
        label: first.setdefault(
            label_key(label) if label_key(label) in known else without_zero_decimals(label), label
        )
        for label in dict.fromkeys(labels)
    }


def label_for(name: str, names: Sequence[str], labels: Iterable[str]) -> str:
    """The sheet's spelling of one of a study's groups."""
    alike = [label for label in labels if label_key(label) == label_key(name)]
    is_plain = len(alike) == 1 and len({*map(label_key, names)}) == 2
    return alike[0] if is_plain else unicodedata.normalize("NFC", name)


def _check_strangers(lines: dict[str, list[int]], left_out: list[str], account: Account) -> None:
    """A label that is not the study's may be a slip, or a third arm. To skip one row says which."""
    names = account.options.groups
    own = [label_for(name, names, lines) for name in names]
    others = [label for label in lines if label not in own]
    if others and (absent := [label for label in own if label not in lines]):
        fault = "it has no group {absent!r}, only {labels}; correct its labels."
        raise FileFault(fault, kind=NO_COLUMN, absent=absent[0], labels=list(lines))
    if others := [label for label in others if label not in left_out]:
        raise FileFault(
            "{where}: {others} is neither of the groups {names}; correct that, or give {skip} to "
            "leave out all rows that are so labelled.",
            where=lines_text([line for label in others for line in lines[label]]),
            others=" or ".join(map(repr, others)),
            names=list(names),
            skip=account.options.also("skip", [lines[label][0] for label in others]),
        )


def _check_spellings(lines: dict[str, list[int]], account: Account) -> None:
    """AA and aa are two groups if there is no other, since one alone would need no column."""
    first: dict[str, str] = {}
    by_size = sorted(lines, key=lambda label: -len(lines[label]))
    keys = {label: label_key(label).rstrip(".,;") for label in lines}
    rarer = [label for label in by_size if first.setdefault(keys[label], label) != label]
    rarer = [label for label in rarer if account.kept.isdisjoint(lines[label])]
    if rarer and len(first) > 1:
        raise FileFault(
            "{where}: {label!r} may be {usual!r}; correct that, or give {keep} if such spellings "
            "are groups of their own.",
            where=lines_text([line for label in rarer for line in lines[label]]),
            label=rarer[0],
            usual=first[keys[rarer[0]]],
            keep=account.options.also("keep", [lines[label][0] for label in rarer]),
        )


def grouping_columns(reading: Reading) -> dict[int, dict[str, list[int]]]:
    """The other columns in which a few labels recur, with the lines of each label."""
    found = {}
    for column in reading.other_columns:
        lines: dict[str, list[int]] = {}
        for row in (row for row in reading.rows if row.width):
            lines.setdefault(text(row.at(column)), []).append(row.line)
            if len(lines) > MOST_LEVELS or "" in lines:
                break
        else:
            is_few = len(lines) > 1 and min(map(len, lines.values())) > 1
            is_named = GROUP_HEADING.search(reading.table.name(column).replace("_", " "))
            if is_few and (is_named or all(map(is_word, lines))):
                found[column] = lines
    return found


def check_not_pooled(reading: Reading, account: Account) -> None:
    """For an analysis that takes all the rows together."""
    for column, lines in grouping_columns(reading).items():
        name = reading.table.name(column).replace("_", " ")
        is_covariate = COVARIATE.search(name) or all(map(DATE.match, lines))
        line = list(lines.values())[1][0]
        if not (is_covariate or column in reading.columns.labels.values() or line in account.kept):
            raise FileFault(
                "column {name} has the groups {labels}, which from line {line} on would be pooled. "
                "To compare two, give {by=} with a design for two groups; or give {keep} if the "
                "rows are one sample.",
                name=reading.table.label(column),
                labels=list(lines),
                line=line,
                keep=account.options.also("keep", [line]),
            )
