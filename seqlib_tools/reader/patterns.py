"""What several rows show together: which columns hold numbers, and whether a row is a heading."""

import re
from collections import defaultdict
from collections.abc import Sequence

from .cells import is_gap, is_measurement, is_number, name_key, shape, text
from .rows import SAMPLE, Row

ID_HEADING = re.compile(
    r"(run|subject|patient|sample|animal|trial)?[\W_]*(id|no|nr|number)?\.?", re.I
)
UNIT_OR_RULE = re.compile(r"[(\[]\D.*[)\]]|[-=_:]{3,}|")
DASHES = re.compile(r"[-–]+")


def has_names(row: Row, names: Sequence[str]) -> bool:
    return set(map(name_key, names)) <= set(map(name_key, row.cells))


def numeric_columns(rows: list[Row]) -> list[int]:
    balance: dict[int, int] = defaultdict(int)
    for row in rows[:SAMPLE]:
        for column, cell in enumerate(row.cells if row.has_data else []):
            if not is_gap(cell):
                balance[column] += 1 if is_measurement(cell) else -1
    return sorted(column for column, lead in balance.items() if lead >= 0)


def describes_columns(row: Row, header: Row) -> bool:
    """Survey programs go on under the header, with a line that repeats a name or is JSON."""
    repeats_a_name = any(cell and cell == header.at(i) for i, cell in enumerate(row.cells))
    is_json = any(text(cell).startswith("{") for cell in row.cells)
    return (repeats_a_name or is_json) and not any(map(is_number, row.cells))


def is_units(row: Row) -> bool:
    """Whether a row holds only units in brackets, dashes for none, or a rule."""

    def fits(cell: str) -> bool:
        return bool(UNIT_OR_RULE.fullmatch(cell) or (row.width > 1 and DASHES.fullmatch(cell)))

    return bool(row.width) and all(fits(text(cell)) for cell in row.cells)


def are_serial(labels: list[str], is_id: bool) -> bool:
    """Whether they were numbered in turn. Tags leave wide gaps, and bare numbers may be ages."""
    if len(set(map(shape, labels))) > 1 or not re.fullmatch(r"\D*\d+", labels[0]):
        return False
    numbers = [int(re.sub(r"\D", "", label)[:20]) for label in labels]
    span = max(numbers) - min(numbers) + 1
    if is_id or not labels[0].isdecimal():
        return 1 < len(labels) >= span / 4
    return span == len(labels) > 3 and (min(numbers) <= 1 or span > 5)
