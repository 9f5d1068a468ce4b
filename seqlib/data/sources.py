"""From the bytes of a file to numbered rows of cells."""

import codecs
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from .cells import Cell, is_measurement, name_key

LARGEST_FILE = 20_000_000
LARGEST_UNPACKED = 5 * LARGEST_FILE
# The layout of a file is judged from this many rows.
SAMPLE = 1000
CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "mac_roman", "cp932"]


class FileFault(ValueError):
    """A fault of the file, in words that follow its name."""


class Row(NamedTuple):
    line: int
    cells: list[Cell]

    def at(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def width(self) -> int:
        """The number of cells, without the empty ones at the end."""
        return max((i + 1 for i, cell in enumerate(self.cells) if cell != ""), default=0)


def count_data(rows: list[Row], width: int = 1) -> int:
    """How many of the rows hold a measurement, and at least `width` cells."""
    return sum(len(r.cells) >= width and any(map(is_measurement, r.cells)) for r in rows[:SAMPLE])


def file_bytes(path: Path) -> bytes:
    try:
        if not path.is_file():
            raise FileFault("there is no such file; check the name and the folder.")
        if path.stat().st_size > LARGEST_FILE:
            raise _too_large(LARGEST_FILE)
        return path.read_bytes()
    except OSError as error:
        raise FileFault(f"it cannot be opened ({error.strerror}); check access to it.") from None


def _too_large(limit: int) -> FileFault:
    return FileFault(
        f"it exceeds the limit of {limit // 10**6} MB; save only the column that you need, or "
        "load it with pandas and pass that to run."
    )


def workbook_rows(raw: bytes, sheet: str | None) -> list[Row]:
    import openpyxl

    try:
        if sum(m.file_size for m in zipfile.ZipFile(io.BytesIO(raw)).infolist()) > LARGEST_UNPACKED:
            raise _too_large(LARGEST_UNPACKED)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
            sheets = {each.title: list(_sheet_rows(each)) for each in book.worksheets}
    except FileFault:
        raise
    except Exception as error:  # a damaged archive fails in many ways
        raise FileFault(f"it is no readable workbook ({error}); save it as .xlsx or CSV.") from None
    if sheet is None:
        names = [name for name, rows in sheets.items() if count_data(rows)] or [*sheets][:1]
    else:
        names = [name for name in sheets if name_key(name) == name_key(str(sheet))]
    if len(names) != 1:
        raise FileFault(
            f"sheet={sheet!r} does not pick one of {names or [*sheets]}; give its name."
        )
    return sheets[names[0]]


def _sheet_rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs record them wrongly
    for line, values in enumerate(sheet.iter_rows(values_only=True), start=1):
        cells: list[Cell] = [
            float(v) if type(v) in (int, float) else "" if v is None else str(v).strip()
            for v in values
        ]
        if (row := Row(line, cells)).width:
            yield row


def decoded(raw: bytes, encoding: str | None, names: list[str]) -> str:
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise FileFault("it is an old or protected Excel file; save it as plain .xlsx or CSV.")
    try:
        text = raw.decode(encoding or _encoding(raw, names))
    except (LookupError, UnicodeError) as error:
        raise FileFault(
            f"encoding={encoding!r} does not fit ({error}); give the right one."
        ) from None
    if "\0" in text:
        raise FileFault("it is not text; save it as CSV or .xlsx, or give encoding=.")
    return text.lstrip("\ufeff").rstrip("\x1a")


def _encoding(raw: bytes, names: list[str]) -> str:
    from charset_normalizer import from_bytes

    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if raw.count(0) > len(raw) / 4:
        return "utf-16-be" if raw[::2].count(0) > raw[1::2].count(0) else "utf-16-le"
    if raw.decode("utf-8", "ignore").encode() == raw:
        return "utf-8"
    # Code pages differ only in names, never in digits. A header is little for a detector to go
    # on, so a name that the user asks for has the first word, and near ties go to the commonest.
    words = b"\n".join(line for line in raw.splitlines()[:SAMPLE] if not line.isascii()) or raw
    found = from_bytes(words)
    best = found.best()
    likely = [
        name
        for match in found
        if best is not None and match.chaos <= best.chaos + 0.05
        for name in match.could_be_from_charset
    ]
    ranked = [page for page in CODE_PAGES if page in likely] + likely + CODE_PAGES
    fitting = [page for page in ranked if _keeps_digits(raw, page)]
    # The exception is a typographic minus or a no-break space within a number.
    fitting.sort(key=lambda page: -len(re.findall(r"[–\u00a0]\d", words.decode(page, "replace"))))
    wanted = [name_key(name) for name in names if not name.isascii()]
    for page in fitting:
        if all(name in name_key(words.decode(page, "replace")) for name in wanted):
            return page
    return fitting[0]


def _keeps_digits(raw: bytes, page: str) -> bool:
    try:
        text = raw.decode(page)
    except UnicodeError:
        return False
    return all(text.count(mark) == raw.count(mark.encode()) for mark in "0123456789,;\n")
