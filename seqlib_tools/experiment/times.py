"""The ways to read labels as times: as numbers, as dates, or as a word and a number."""

import re
from collections.abc import Callable, Collection
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from functools import lru_cache, partial
from itertools import pairwise
from typing import Any, TypeAlias

from ..reader.cells import either_value, shape

# Each label's place in time.
Reading: TypeAlias = dict[str, Any]
# Dates as they are once every separator has become a space.
FULL = ("%Y %m %d", "%d %b %Y", "%b %d %Y", "%d %b %y", "%Y %b %d")
FULL_DAY_FIRST = ("%d %m %Y", "%d %m %y")
FULL_MONTH_FIRST = ("%m %d %Y", "%m %d %y")
# The last is a time of day alone.
PARTIAL = ("%Y %m", "%m %Y", "%b %Y", "%Y %b", "%d %b", "%b %d", "%b", "")
DAY_FIRST = (*FULL, *FULL_DAY_FIRST, *PARTIAL, "%d %m")
MONTH_FIRST = (*FULL, *FULL_MONTH_FIRST, *PARTIAL, "%m %d")
SHORT_YEAR = ("%b %y", "%m %y", "%y %b")
MONTH = re.compile(
    r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
    r"(uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?(?![a-z])"
)
# The year of a date that has none. It is a leap year, for the sake of 29 February.
NO_YEAR = 1904


def readings(labels: list[str]) -> list[Reading]:
    """Each way of reading that suits all the labels."""

    def read(*readers: Callable[[str], Any]) -> list[Reading]:
        suited = (each for each in readers if all(each(label) is not None for label in labels))
        return [{label: reader(label) for label in labels} for reader in suited]

    calendars: list[tuple[str, ...]] = [DAY_FIRST, MONTH_FIRST]
    if all(re.fullmatch(r"\d\d-\d\d-\d\d", label) for label in labels):
        calendars.append(("%y %m %d",))
    dates = read(*(partial(_date, formats=each) for each in calendars))
    found = read(either_value) + [each for reading in dates for each in _over_new_year(reading)]
    # Mar-25 and Mar-26 may be two years, but Mar-11 and Mar-28 are days.
    found += [each for each in read(partial(_date, formats=SHORT_YEAR)) if _skips_no_year(each)]
    if found or len({shape(_unsigned(label).casefold()) for label in labels}) > 1:
        return found
    found = read(_numbers_in)
    # In "Q1 2026" or "2-1", nothing says which number counts most, unless the first is a year.
    if not all(re.match(r"\D*\d{4}\D", label) for label in labels):
        found += read(lambda label: _numbers_in(label)[::-1])
    return found


def is_date(label: str) -> bool:
    """Or a time of day."""
    return either_value(label) is None and _date(label, (*DAY_FIRST, *MONTH_FIRST)) is not None


def with_cycles(found: list[Reading], labels: Collection[str]) -> list[Reading]:
    """The readings of these labels, and those in which they have gone round a year or a day."""
    own = [{label: each[label] for label in labels if label in each} for each in found]
    return own + [turned for each in own for turned in gone_round(each)]


def gone_round(reading: Reading) -> list[Reading]:
    """The labels before a long pause may belong one cycle later, if they then lie near the rest."""
    times, cycles = _on_cycles(reading)
    pause, start = _longest_pause(times)
    for cycle in cycles:
        turned = {label: time + cycle * (time < start) for label, time in times.items()}
        if pause >= 3 * max(_longest_pause(turned)[0], 1):
            return [turned]
    return []


def _longest_pause(times: dict[str, float]) -> tuple[float, float]:
    """Its length, and its end."""
    pauses = ((later - earlier, later) for earlier, later in pairwise(sorted(times.values())))
    return max(pauses, default=(0, 0))


def _on_cycles(reading: Reading) -> tuple[dict[str, float], list[int]]:
    """The part in which the labels differ, as a number; and the cycles on which that may lie."""
    parts = {label: x if isinstance(x, tuple) else (x,) for label, x in reading.items()}
    if len({x[:-1] for x in parts.values()}) != 1 or () in parts.values():
        return {}, []
    times = {label: x[-1] for label, x in parts.items()}
    first, last = min(times.values()), max(times.values())
    if not isinstance(first, datetime):
        return times, [cycle for cycle in (12, 52, 365) if first >= 0 and last <= cycle + 1]
    hours = {label: (time - first) / timedelta(hours=1) for label, time in times.items()}
    return hours, [24] if first.date() == last.date() else [24 * 365]


def _over_new_year(dates: Reading) -> list[Reading]:
    """Months without a year begin after the longest pause. If there are several, it is not sure."""
    yearless = [date.year == NO_YEAR for date in dates.values()]
    if not all(yearless):
        return [dict.fromkeys(dates, 0) if any(yearless) else dates]
    months = sorted({date.month for date in dates.values()})
    waits = [(month - months[i - 1]) % 12 for i, month in enumerate(months)]
    start = months[waits.index(max(waits))]
    from_start = {label: ((date.month - start) % 12, date) for label, date in dates.items()}
    return [from_start] if sum(wait > 1 for wait in waits) <= 1 else [from_start, dates]


def _skips_no_year(dates: Reading) -> bool:
    years: set[int] = {date.year for date in dates.values()}
    return len(years) == max(years) - min(years) + 1


def _unsigned(label: str) -> str:
    return re.sub(r"(?<=\s)[-+−](?=\d)", "", label)


def _numbers_in(label: str) -> tuple[int, ...]:
    """A dash is a minus sign after a space, as in "Day -7", and not in "C-7"."""
    return tuple(map(int, re.findall(r"(?:(?<=\s)-)?\d{1,99}", label.replace("−", "-"))))


@lru_cache(maxsize=2**14)
def _date(label: str, formats: tuple[str, ...]) -> datetime | None:
    if either_value(label) is not None and not re.fullmatch(r"\d\d?\.\d\d?|\d{8}", label):
        return None  # 28.1 and 28012026 may be dates, but 1 is not
    if "%Y %m %d" in formats and re.search(r":\d\d(\.\d+)? ?[-+]\d\d(:?\d\d)?$", label):
        with suppress(ValueError):  # a time with its zone
            return datetime.fromisoformat(label).astimezone(UTC).replace(tzinfo=None)
    text = MONTH.sub(r" \1 ", label.casefold())
    text = re.sub(r"(?<=\d)(t(?=\d)|st|nd|rd|th)|(?<=:\d\d)(\.\d+)?z?$|[-/.,' ]", " ", text)
    text = " ".join(text.split())
    time = ["", "%H:%M", "%H:%M:%S"][min(text.count(":"), 2)]
    if time and text.endswith("m"):
        time = time.replace("%H", "%I") + " %p"
    for day in formats:
        layout = day.replace(" ", "") if text.isdecimal() else f"{day} {time}".strip()
        with suppress(ValueError):
            if "%y" in day.lower():
                return datetime.strptime(text, layout)
            return datetime.strptime(f"{NO_YEAR} {text}", f"%Y {layout}")
    return None
