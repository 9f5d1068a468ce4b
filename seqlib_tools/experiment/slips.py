"""Signs of the ordinary slips in a spreadsheet that leave every cell readable."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from seqlib.core import Message

from ..reader.account import lines_text
from ..reader.description import Reading

MOST_NAMED = 6
# Rows that repeat others are warned of if chance would do so less often than this in one sheet.
COINCIDENCE = 0.002
# Without brackets, the end of a column's name counts as a unit only if it is one of these.
UNITS = r"[kmμun]?[gl]|dl|[kcmμun]?m|m?s|min|h|lbs?|oz|mmhg|kpa|%"


def abridged(labels: list[str]) -> str:
    shown = labels if len(labels) <= MOST_NAMED else [*labels[: MOST_NAMED - 2], "…", labels[-1]]
    return ", ".join(shown)


def coincidence(values: Iterable[float]) -> float:
    """About the chance that two normal values, written to the digits of these, are equal."""
    x = np.array([each for each in values if not math.isnan(each)])
    decimals = max((len(f"{each:.12g}".partition(".")[2]) for each in x), default=0)
    if len(distinct := np.unique(x)) < 3:
        return 1.0
    # Values may also come in steps of 5 or 100.
    step = np.gcd.reduce([round(each * 10**decimals) for each in distinct], dtype=object)
    return min(float(step / 10**decimals / (2 * math.sqrt(math.pi) * x.std())), 1.0)


def in_both_groups(
    first: Iterable[str], second: Iterable[str], key: Callable[[str], str]
) -> list[str]:
    others = set(map(key, second)) - {""}
    if not (shared := [each for each in first if key(each) in others]):
        return []
    return [
        f"Both groups have the id{'s' if shared[1:] else ''} {abridged(shared)}. The test takes "
        "the groups to be independent, so check that no subject is in both."
    ]


def other_unit(reading: Reading, unit: str) -> list[str]:
    def plain(text: str) -> str:
        return unicodedata.normalize("NFKC", text).casefold().replace(" ", "").replace("μ", "u")

    said = []
    for name in map(reading.table.name, reading.columns.values if unit else []):
        found = re.search(rf"[(\[](.+)[)\]]$|[_ ]({UNITS})$", name, re.IGNORECASE)
        if found and plain(unit) not in map(plain, re.split("[,;]", found[1] or found[2])):
            said.append(
                f"The design is in {unit}, but the column is {name!r}. If that is another unit, "
                "convert the values."
            )
    return said


def pasted_twice(reading: Reading) -> list[str]:
    """Rows that repeat earlier ones in every cell."""
    runs = list(_repeated_runs(reading))
    if not runs:
        return []
    pairs = math.comb(len(reading.rows), 2)
    by_chance = _chance_of_equal_rows(reading)
    lines = [
        reading.rows[i].line
        for run in runs
        if pairs * by_chance ** len({tuple(reading.rows[i].cells) for i in run}) < COINCIDENCE
        for i in run
    ]
    if not lines:
        return []
    warning = (
        "Earlier rows come again in {where}. If they were pasted twice, delete them, since each "
        "counts as a new observation."
    )
    return [Message(warning, where=lines_text(lines))]


def _repeated_runs(reading: Reading) -> Iterator[list[int]]:
    """Places of consecutive rows that equal consecutive earlier ones."""
    rows = [tuple(row.cells) for row in reading.rows]
    has_value = ~np.isnan(reading.values).all(axis=0)
    first_seen: dict[tuple[object, ...], int] = {}
    run: list[int] = []
    back = 0
    for i in np.flatnonzero(has_value).tolist():
        first = first_seen.setdefault(rows[i], i)
        if run and rows[i] == rows[i - back]:
            run.append(i)
            continue
        if run:
            yield run
        run = [i] if first < i else []
        back = i - first
    if run:
        yield run


def _chance_of_equal_rows(reading: Reading) -> float:
    """Were the columns independent. One in which no label recurs, as with ids, is all but proof."""
    distinct = list({tuple(row.cells): row for row in reading.rows}.values())
    pairs = max(math.comb(len(distinct), 2), 1)
    chance = math.prod(map(coincidence, reading.values))
    for column in set(range(reading.table.width)) - set(reading.columns.values):
        counts = Counter(row.at(column) for row in distinct).values()
        chance *= max(sum(math.comb(n, 2) for n in counts), 0.01) / pairs
    return chance
