"""The order of a study's cohorts, where it is certain.

Labels may be read as numbers, as dates with the day or the month first, or as one word with a
number. Every reading that suits all of them has a vote, and the votes must agree.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from datetime import datetime
from functools import lru_cache, partial
from typing import Any

from seqlib.core import Message

from ..reader.cells import shape, value

# Dates as they are once every separator has become a space.
PLAIN = ["%Y %m %d", "%Y %m", "%m %Y"]
NAMED = ["%d %b %Y", "%b %d %Y", "%d %b %y", "%Y %b %d", "%b %Y", "%Y %b", "%d %b", "%b %d", "%b"]
DAY_FIRST = ["%d %m %Y", "%d %m %y", "%d %m"]
MONTH_FIRST = ["%m %d %Y", "%m %d %y", "%m %d"]
MONTH = re.compile(
    r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
    r"(uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?\b"
)
# The year that strptime gives a date without one.
NO_YEAR = 1900


def in_order(labels: Iterable[str], beside: Iterable[str] = ()) -> list[str]:
    """The distinct labels, earliest first. Those `beside` them may show how a date is written."""
    distinct = list(dict.fromkeys(labels))
    if len(distinct) < 2:
        return distinct
    readings = list(_readings(list({*distinct, *beside}))) or list(_readings(distinct))
    orders = {_ordered(distinct, keys) for keys in readings}
    if len(orders) != 1 or (order := orders.pop()) is None:
        fault = (
            "The cohorts {labels} have no order that is certain. In the column of {cohort=}, write "
            "them as numbers, or as dates like 2026-03-28."
        )
        shown = ", ".join(map(repr, distinct[:4])) + (", …" if distinct[4:] else "")
        raise ValueError(Message(fault, labels=shown))
    return list(order)


def _readings(labels: list[str]) -> Iterator[dict[str, Any]]:
    """Each label's place in time, in each way of reading that suits them all."""

    def read(readers: list[Callable[[str], Any]]) -> list[dict[str, Any]]:
        every = [{label: reader(label) for label in labels} for reader in readers]
        return [keys for keys in every if None not in keys.values()]

    calendars = [DAY_FIRST, MONTH_FIRST]
    if all(re.fullmatch(r"\d\d-\d\d-\d\d", label) for label in labels):
        calendars.append(["%y %m %d"])
    dates = [partial(_date, formats=(*PLAIN, *each, *NAMED)) for each in calendars]
    found = read([_number, *dates])
    if not found and len({shape(label.casefold()) for label in labels}) == 1:
        found = read([_numbers_in])
        # In "Q1 2026" or "2-1", nothing says which number counts most, unless the first is a year.
        if not all(re.match(r"\D*\d{4}\D", label) for label in labels):
            found += read([lambda label: _numbers_in(label)[::-1]])
    yield from found


def _ordered(labels: list[str], keys: dict[str, Any]) -> tuple[str, ...] | None:
    """None if two labels mean the same, or if months without a year could be of two years."""
    times = [keys[label] for label in labels]
    if len(set(times)) < len(times):
        return None
    order = sorted(labels, key=keys.__getitem__)
    if not any(isinstance(time, datetime) and time.year == NO_YEAR for time in times):
        return tuple(order)
    months = sorted({time.month for time in times})
    waits = [(month - months[i - 1]) % 12 for i, month in enumerate(months)]
    start = months[waits.index(max(waits))]
    is_unbroken = sum(wait > 1 for wait in waits) <= 1
    if any(time.year != NO_YEAR for time in times) or (start != months[0] and not is_unbroken):
        return None
    return tuple(sorted(order, key=lambda label: (keys[label].month - start) % 12))


def _number(label: str) -> float | None:
    number = value(label, ".")
    return value(label, ",") if number is None else number


def _numbers_in(label: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", label)))


@lru_cache(maxsize=2**14)
def _date(label: str, formats: tuple[str, ...]) -> datetime | None:
    if _number(label) is not None and not re.fullmatch(r"\d\d\.\d\d|\d{8}", label):
        return None  # 28.01 and 28012026 may be dates, but 1.5 is not
    text = MONTH.sub(r"\1", label.casefold())
    text = re.sub(r"(?<=\d)(t(?=\d)|st|nd|rd|th)|(?<=:\d\d)(\.\d+)?z?$|[-/., ]", " ", text)
    is_packed = text.isdecimal()
    time = ["", " %H:%M", " %H:%M:%S"][min(text.count(":"), 2)]
    if time and text.endswith("m"):
        time = time.replace("%H", "%I") + " %p"
    for day in formats:
        with suppress(ValueError):
            layout = day.replace(" ", "") if is_packed else day + time
            return datetime.strptime(" ".join(text.split()), layout)
    return None
