"""Read the printed numbers of a user's own paper, from a text file or a workbook."""

import os
import re
from dataclasses import fields
from pathlib import Path

from seqlib.core import arguments

from ..reader.account import Account, FileFault
from ..reader.cells import text
from ..reader.options import checked_options
from ..reader.rows import Row
from ..reader.source import file_rows
from .ledger import KINDS, VERDICTS, Printed

NEEDED = ["table", "row", "column", "published"]
DEFAULTS = {"kind": "value", "verdict": "agrees"}
NUMBER = r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?"


def read_record(path: str | os.PathLike[str]) -> list[Printed]:
    arguments.file_name("published", path, example="hall.csv")
    try:
        return _record(Path(path))
    except FileFault as fault:
        raise ValueError(f"published={os.fspath(path)!r}: {fault}") from None


def _record(path: Path) -> list[Printed]:
    options = checked_options(columns=NEEDED)
    rows, (_, sep, _) = file_rows(path, Account(options))
    rows = [row for row in rows if not text(row.at(0)).startswith("# ")]
    if not sep:
        raise _fault("a workbook drops the zeros that end a number, as in 1.70; save it as CSV.")
    names = [text(cell).casefold() for cell in rows[0].cells] if rows else []
    known = [each.name for each in fields(Printed)]
    if lacking := [name for name in NEEDED if name not in names]:
        raise _fault(
            f"its first line lacks the column {lacking[0]!r}; it needs {', '.join(NEEDED)}."
        )
    if twice := [name for name in known if names.count(name) > 1]:
        raise _fault(f"its first line has the column {twice[0]!r} twice; remove one.")
    if len(rows) == 1:
        raise _fault("it holds no printed number; give a line for each.")
    record: dict[tuple[str, ...], Printed] = {}
    for row in rows[1:]:
        each = _printed(row, names, known, sep)
        if record.setdefault((each.table, each.row, each.column, each.quantity), each) is not each:
            raise _fault(
                f"line {row.line} repeats a cell; remove it, or if the cell prints two numbers, "
                "name each in the column quantity."
            )
    return list(record.values())


def _printed(row: Row, names: list[str], known: list[str], sep: str) -> Printed:
    if row.width > len(names):
        raise _fault(
            f"line {row.line} has more cells than there are columns; put quotation marks around "
            f"any text that holds {sep!r}."
        )
    cells = {name: text(row.at(names.index(name))) if name in names else "" for name in known}
    cells |= {name: cells[name].casefold() or default for name, default in DEFAULTS.items()}
    for name in ("published", "recomputed"):
        typed = cells[name]
        cells[name] = re.sub("[−–]", "-", typed).replace(",", "," if sep == "," else ".")
        if (typed or name == "published") and not re.fullmatch(NUMBER, cells[name]):
            raise _fault(f"line {row.line} has {name}={typed!r}; give a number, as in 4.59.")
    for name, allowed in [("kind", KINDS), ("verdict", VERDICTS)]:
        if cells[name] not in allowed:
            raise _fault(f"line {row.line} has {name}={cells[name]!r}; use one of {allowed}.")
    if empty := [name for name in NEEDED if not cells[name]]:
        raise _fault(f"line {row.line} has no {empty[0]}; fill it in.")
    return Printed(**cells)


def _fault(said: str) -> FileFault:
    return FileFault("{said}", said=said)
