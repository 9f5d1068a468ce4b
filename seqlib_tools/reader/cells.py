"""What the content of one cell is: a number under either decimal mark, a gap, or something else."""

import re
import unicodedata
from functools import lru_cache
from typing import TypeAlias

# Spreadsheets hand over numbers as such; everything else is text.
Cell: TypeAlias = str | float

GAPS = {"", "na", "n/a", "#n/a", "<na>", "nan", "null", "none"}
_PLAIN = str.maketrans("−–‐‑－\u00a0\u202f\u2009’．０１２３４５６７８９", "-----   '.0123456789")


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"(\d+|[1-9]\d{{0,2}}(?P<mark>[{thousands} '])\d{{3}}((?P=mark)\d{{3}})*)"
    return re.compile(rf"[-+]?({whole}([{decimal}]\d*)?|[{decimal}]\d+)([eE][-+]?\d+)?", re.ASCII)


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}
# Meant as data, yet not to be read: <0.5, 12 mg, about 5.5, inf, #DIV/0!.
_SPOILT = re.compile(
    r"([<>≤≥~≈=$€£(' ]*|(about|approx|ca?|over|under)\.? )[-+]?"
    r"((\d*[.,])?\d+[^\d,;]*|inf(inity)?)|#[\w/]+[!?]|Err:\d+|[^\0-~]\d+[.,]\d+",
    re.IGNORECASE,
)


class Uncalculated(float):
    """A sheet's formula whose result was never stored."""


def value(cell: Cell, decimal: str) -> float | None:
    if not isinstance(cell, str):
        return cell
    text = cell.translate(_PLAIN)
    match = _NUMBER[decimal].fullmatch(text)
    if match is None:
        return None
    return float(text.replace(match["mark"] or "_", "").replace(",", "."))


def either_value(cell: Cell) -> float | None:
    """With a decimal point if that gives a number, and otherwise with a comma."""
    number = value(cell, ".")
    return value(cell, ",") if number is None else number


def is_gap(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.lower() in GAPS


def is_number(cell: Cell) -> bool:
    return either_value(cell) is not None


@lru_cache(maxsize=2**14)
def is_measurement(cell: Cell) -> bool:
    """Whether the cell is a number or an attempt at one."""
    return is_number(cell) or bool(_SPOILT.fullmatch(str(cell).translate(_PLAIN)))


def is_word(cell: Cell) -> bool:
    return not (is_gap(cell) or is_measurement(cell))


def text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def shape(cell: Cell) -> str:
    """A label without its number, so that m1 and m12 are alike."""
    return re.sub(r"\d+", "0", text(cell))


def kind(label: str) -> tuple[bool, ...]:
    """The same for Oslo and Bern, for A and B, and for any two labels with a number."""
    if re.search(r"\d", label):
        return ()
    return not label, len(label) == 1, label[:1].isupper(), label.isupper(), label.islower()


def name_key(cell: Cell) -> str:
    """A column's name without what people vary: letter case and spaces."""
    return re.sub(r"^# |[\s_]+", "", unicodedata.normalize("NFKC", text(cell)).casefold())


def label_key(cell: Cell) -> str:
    """A group's label in the same way. A program may also write the group 1 as 1.0."""
    return without_zero_decimals(name_key(cell))


def without_zero_decimals(label: str) -> str:
    return re.sub(r"^(-?\d+)[.,]0+$", r"\1", label)


def names_it(wanted: object, name: object) -> bool:
    """Whether `wanted` is this name, with or without its unit: "Mass" will do for "Mass (g)"."""
    bare = re.sub(r"^([^(\[]*)[(\[].*[)\]]$", r"\1", str(name))
    return name_key(str(wanted)) in {name_key(str(name)), name_key(bare)} - {""}
