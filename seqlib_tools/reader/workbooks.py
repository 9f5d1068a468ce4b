"""From a workbook to the rows of one sheet: .xlsx through openpyxl, others through calamine."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any

from .account import Account, FileFault, too_large
from .cells import Cell, Uncalculated, name_key
from .rows import LARGEST_FILE, Row, count_data

LARGEST_UNPACKED = 5 * LARGEST_FILE
ZIP = b"PK\x03\x04"
OLD_EXCEL = b"\xd0\xcf\x11\xe0"
STRICT = b"http://purl.oclc.org/ooxml/"
AGGREGATE = re.compile(
    r"(?:SUM|AVERAGE|MEDIAN|STDEV|VAR|MIN|MAX|COUNT|SUBTOTAL|GEOMEAN)[\w.]*\((?:\d+,)?"
    r"\$?([A-Z]+)(?:\$?(\d+))?:\$?\1(?:\$?(\d+))?"
)
HIDDEN_ROW = re.compile(rb'<table:table-row[^>]*table:visibility="(collapse|filter)"')
# For each sheet: whether it is visible, and a function that reads it.
Sheets = dict[str, tuple[bool, Callable[[], list[Row]]]]


def workbook_rows(raw: bytes, sheet: str | None, account: Account) -> tuple[list[Row], str]:
    """The rows that are not blank, and the name of their sheet."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            sheets = _sheets(raw, account)
            name = _chosen(sheets, sheet)
            return sheets[name][1](), name
    except (FileFault, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # damage shows in many ways; Rust's panic is no Exception
        what = "no readable workbook" if raw.startswith(ZIP) else "a damaged or protected workbook"
        raise FileFault(
            "it is {what} ({cause}); save it as plain .xlsx or CSV.", what=what, cause=str(error)
        ) from None


def _chosen(sheets: Sheets, sheet: str | None) -> str:
    if sheet is None:
        visible = [name for name in sheets if sheets[name][0]]
        names = [name for name in visible if count_data(sheets[name][1]())] or visible[:1]
    else:
        names = [name for name in sheets if name == str(sheet)]
        names = names or [name for name in sheets if name_key(name) == name_key(str(sheet))]
    if len(names) != 1:
        names = names or [*sheets]
        raise FileFault(
            "{sheet=given} does not pick one of the sheets {names}; give one, as in {sheet=first}. "
            "Only that is read, so groups that are to be compared must be on one sheet.",
            given=sheet,
            names=names,
            first=names[0],
        )
    return names[0]


def _sheets(raw: bytes, account: Account) -> Sheets:
    if raw.startswith(ZIP):
        archive = zipfile.ZipFile(io.BytesIO(raw))
        if sum(member.file_size for member in archive.infolist()) > LARGEST_UNPACKED:
            raise too_large(LARGEST_UNPACKED)
        if "xl/workbook.xml" in archive.namelist():
            raw = _from_strict(archive) if STRICT in archive.read("xl/workbook.xml") else raw
            return _excel_sheets(raw, archive)
        if "content.xml" in archive.namelist() and HIDDEN_ROW.search(archive.read("content.xml")):
            account.warnings.append("hidden rows were read too; save as .xlsx to have them named.")
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(raw))

    @cache
    def rows(name: str) -> list[Row]:
        values = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        every = (Row(line, list(map(_cell, row))) for line, row in enumerate(values, start=1))
        return [row for row in every if row.width]

    return {
        each.name: (each.visible == SheetVisibleEnum.Visible, partial(rows, each.name))
        for each in book.sheets_metadata
    }


def _from_strict(archive: zipfile.ZipFile) -> bytes:
    """Excel's "strict" format has the same parts under other namespaces, which openpyxl lacks."""
    usual = rb"http://schemas.openxmlformats.org/\1/2006/"
    with zipfile.ZipFile(converted := io.BytesIO(), "w") as copy:
        for name in archive.namelist():
            copy.writestr(name, re.sub(STRICT + rb"(\w+)/", usual, archive.read(name)))
    return converted.getvalue()


def _excel_sheets(raw: bytes, archive: zipfile.ZipFile) -> Sheets:
    import openpyxl
    from openpyxl.reader.excel import ExcelReader

    book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
    formulas = ExcelReader(io.BytesIO(raw), read_only=True)
    formulas.read()
    parts = {sheet.name: link.target for sheet, link in formulas.parser.find_sheets()}
    # A program that cannot calculate asks for it on loading, and stores 0 in the meantime.
    is_stale = bool(re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml")))

    @cache
    def rows(name: str) -> list[Row]:
        xml = archive.read(parts[name])
        tags = re.findall(rb'<(?:\w+:)?row\b[^>]*\bhidden="(?:1|true)"[^>]*>', xml)
        hidden = {int(line) for tag in tags for line in re.findall(rb'\br="(\d+)"', tag)}
        with_formulas = (
            list(_formulas(formulas.wb[name])) if re.search(rb"<(\w+:)?f[ >/]", xml) else []
        )
        return _excel_rows(book[name], with_formulas, hidden, is_stale)

    return {s.title: (s.sheet_state == "visible", partial(rows, s.title)) for s in book.worksheets}


def _formulas(sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()
    return (cell for row in sheet.iter_rows() for cell in row if cell.data_type == "f")


def _excel_rows(sheet: Any, formulas: list[Any], hidden: set[int], is_stale: bool) -> list[Row]:
    sheet.reset_dimensions()  # some programs record them wrongly
    stored = dict(enumerate(sheet.iter_rows(), start=1))
    rows = {
        n: Row(n, [_cell(c.value) for c in cells], hidden=n in hidden)
        for n, cells in stored.items()
    }
    results = [stored[each.row][each.column - 1] for each in formulas]
    calculated = {cell.column for cell in results if cell.value}
    for formula, result in zip(formulas, results, strict=True):
        row = rows[formula.row]
        column = formula.column - 1
        is_absent = result.value is None and result.data_type == "n"
        if is_absent or (is_stale and result.value == 0 and formula.column not in calculated):
            row.cells[column] = Uncalculated(0)
        span = AGGREGATE.search(str(getattr(formula.value, "text", formula.value)))
        if span and span[1] == formula.column_letter:
            rows[row.line] = row._replace(totals=(*row.totals, column))
    return [row for row in rows.values() if row.width]


def _cell(value: Any) -> Cell:
    if type(value) in (int, float):
        return float(value)
    return "" if value is None else str(value).strip()
