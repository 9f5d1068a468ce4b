"""Excel's .xlsx. openpyxl's worksheets pad every row, so its parser is used without them."""

import io
import re
import zipfile
from functools import partial
from typing import Any

from openpyxl.reader.excel import ExcelReader
from openpyxl.styles.stylesheet import Stylesheet
from openpyxl.utils.escape import unescape
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser
from openpyxl.xml.constants import ARC_STYLE
from openpyxl.xml.functions import fromstring

from .cells import Uncalculated
from .grid import Grid, Sheets, is_total

STRICT = b"http://purl.oclc.org/ooxml/"


def sheets(raw: bytes, archive: zipfile.ZipFile) -> Sheets:
    settings = archive.read("xl/workbook.xml")
    source = _from_strict(archive) if STRICT in settings else raw
    reader = ExcelReader(io.BytesIO(source), read_only=True)
    reader.read()
    # A program that cannot calculate asks for it on loading, and stores 0 in the meantime.
    is_stale = bool(re.search(rb'fullCalcOnLoad="(1|true)"', settings))
    return {
        sheet.name: (sheet.state == "visible", partial(_grid, reader, link.target, is_stale))
        for sheet, link in reader.parser.find_sheets()
        if link.Type.endswith("/worksheet")
    }


def _from_strict(archive: zipfile.ZipFile) -> bytes:
    """Excel's "strict" format has the same parts under other namespaces, which openpyxl lacks."""
    usual = rb"http://schemas.openxmlformats.org/\1/2006/"
    with zipfile.ZipFile(converted := io.BytesIO(), "w") as copy:
        for name in archive.namelist():
            copy.writestr(name, re.sub(STRICT + rb"(\w+)/", usual, archive.read(name)))
    return converted.getvalue()


class _Parser(WorkSheetParser):  # type: ignore[misc]
    """It gives a cell's formula beside its result."""

    def parse_cell(self, element: Any) -> Any:
        return super().parse_cell(element) | {"formula": element.find(FORMULA_TAG)}


def _grid(reader: Any, part: str, is_stale: bool) -> Grid:
    has_styles = ARC_STYLE in reader.archive.namelist()
    xml = reader.archive.read(ARC_STYLE) if has_styles else "<styleSheet/>"
    styles = Stylesheet.from_tree(fromstring(xml))
    dates = reader.wb.epoch, styles.date_formats, styles.timedelta_formats
    parser = _Parser(reader.archive.open(part), reader.shared_strings, True, *dates)
    grid = Grid()
    formulas = []
    for line, cells in parser.parse():
        for cell in cells:
            held = cell["value"]
            grid.put(line, cell["column"] - 1, unescape(held) if isinstance(held, str) else held)
        formulas += [cell for cell in cells if cell["formula"] is not None]
    _add_formulas(grid, formulas, is_stale)
    heights = parser.row_dimensions.items()
    grid.hidden = {int(line) for line, row in heights if row.get("hidden") in ("1", "true")}
    merged = [each.bounds for each in getattr(parser.merged_cells, "mergeCell", [])]
    grid.merge([(range(top, low + 1), range(left - 1, right)) for left, top, right, low in merged])
    return grid


def _add_formulas(grid: Grid, cells: list[Any], is_stale: bool) -> None:
    calculated = {cell["column"] for cell in cells if cell["value"]}
    # A formula that was filled across is written only in its first cell, and has a number.
    sums_up: dict[str | None, bool] = {}
    for cell in cells:
        line, column, formula = cell["row"], cell["column"] - 1, cell["formula"]
        is_absent = cell["value"] is None and cell["data_type"] == "n"
        if is_absent or (is_stale and cell["value"] == 0 and cell["column"] not in calculated):
            grid.put(line, column, Uncalculated(0))
        if formula.text or formula.get("si") is None:
            sums_up[formula.get("si")] = is_total(formula.text or "", column)
        if sums_up.get(formula.get("si")):
            grid.totals[line].append(column)
