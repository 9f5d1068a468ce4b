"""Whether a sheet's values are in one unit, and that the design's."""

import re
import unicodedata
from functools import lru_cache

from seqlib.core import Message

from ..reader.cells import text
from ..reader.table import Reading

PREFIXES = {
    "kilo": "k",
    "deci": "d",
    "centi": "c",
    "milli": "m",
    "micro": "u",
    "μ": "u",
    "nano": "n",
}
SYMBOLS = {
    "gram(me)?|gm": "g",
    "met(re|er)": "m",
    "lit(re|er)": "l",
    "sec(ond)?": "s",
    "min(ute)?": "min",
    "h(ou)?r": "h",
    "day": "d",
    "week": "wk",
    "y(ea)?r": "yr",
    "mole": "mol",
    "pound|lb": "lb",
    "ounce": "oz",
    "inch(e)?": "in",
    "f(oo|ee)t": "ft",
    "percent|pct": "%",
    "celsius|degc": "°c",
    "fahrenheit|degf": "°f",
    "kelvin": "k",
}
_ONE = (
    r"([kdcmunp]?(g|l|m|s|mol|pa|v|a|w|j|n|hz|cal|bar|iu|u)|min|h|d|wk|yr|lb|oz|in|ft|%|°[cf]|k|t"
    r"|mmhg|psi|ppm|ppb|mph)[23]?"
)
KNOWN = re.compile(rf"{_ONE}(/{_ONE})*")
# In brackets, or after a mark. A lone letter there is more often a label, as in "diet A", and
# "5 mg" is a dose.
STATED = re.compile(r"[(\[]([^(\[]+)[)\]]$|(?<!\d)[_ .,/](\w{2,}|[gms%])$")


def check_units(reading: Reading, unit: str) -> list[str]:
    """Two known units that differ are refused. A warning is returned if one is not known to us."""
    stated = [each for column in reading.columns.values for each in _stated(reading, column)]
    known = {_plain(each): (line, each) for line, each in stated if KNOWN.fullmatch(_plain(each))}
    design = _plain(unit)
    if len({*known, *([design] if KNOWN.fullmatch(design) else [])}) > 1:
        line, other = next(found for key, found in known.items() if key != design)
        raise ValueError(
            Message(
                "Line {line} has the unit {other}, but {whose} is in {unit}. Convert the values, "
                "and write the right unit there.",
                line=line,
                other=other,
                whose="the design" if KNOWN.fullmatch(design) else "the rest",
                unit=unit if KNOWN.fullmatch(design) else list(known.values())[-1][1],
            )
        )
    if design and known and design not in known:
        return [f"The design is in {unit}, and the sheet in {next(iter(known.values()))[1]}."]
    return []


def _stated(reading: Reading, column: int) -> list[tuple[int, str]]:
    """With its line, each unit that the heading gives, or a line below it, or a column of units."""
    table = reading.table
    found = STATED.search(table.name(column))
    parts = re.split("[,;]", found[1] or found[2]) if found else []
    stated = [(table.header_line or 1, part.strip()) for part in parts]
    stated += [(row.line, text(row.at(column)).strip("()[]")) for row in table.subheadings]
    if table.name(column + 1).casefold() in ("unit", "units"):
        stated += [(row.line, text(row.at(column + 1))) for row in reading.rows]
    return stated


@lru_cache
def _plain(unit: str) -> str:
    """The same for µg, ug and micrograms."""
    unit = unicodedata.normalize("NFKC", unit).casefold().replace(" per ", "/")
    unit = re.sub(r"[\s^]|degrees? ", "", unit)
    for word, symbol in SYMBOLS.items():
        unit = re.sub(rf"({word})s?\b", symbol, unit)
    for word, symbol in PREFIXES.items():
        unit = unit.replace(word, symbol)
    return unit
