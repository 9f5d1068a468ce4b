"""Excel's binary formats, .xls and .xlsb, whose libraries give results and not formulas."""

import io
from functools import partial
from typing import Any

import python_calamine
import xlrd

from .grid import Grid, Sheets


def xls_sheets(raw: bytes) -> Sheets:
    book = xlrd.open_workbook(
        file_contents=raw,
        formatting_info=True,  # for hidden rows and merged cells
        ragged_rows=True,
        ignore_workbook_corruption=True,  # some programs overlap streams that are never read
        logfile=io.StringIO(),
    )
    return {sheet.name: (not sheet.visibility, partial(_xls_grid, sheet)) for sheet in book}


def _xls_grid(sheet: Any) -> Grid:
    grid = Grid()
    for i in range(sheet.nrows):
        for column, held in enumerate(sheet.row_values(i)):
            if held != "":
                grid.put(i + 1, column, _content(held, sheet.cell_type(i, column), sheet.book))
    grid.hidden = {i + 1 for i, row in sheet.rowinfo_map.items() if row.hidden}
    merged = sheet.merged_cells
    grid.merge([(range(top + 1, low + 1), range(left, right)) for top, low, left, right in merged])
    return grid


def _content(held: Any, kind: int, book: Any) -> Any:
    if kind == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code[held]
    if kind == xlrd.XL_CELL_DATE and 0 <= held < 2_900_000:  # Python's dates end with 9999
        moment = xlrd.xldate_as_datetime(held, book.datemode)
        return moment if held >= 1 else moment.time()
    return bool(held) if kind == xlrd.XL_CELL_BOOLEAN else held


def xlsb_sheets(raw: bytes) -> Sheets:
    book = python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(raw))

    def grid(name: str) -> Grid:
        found = Grid()
        for i, row in enumerate(book.get_sheet_by_name(name).to_python(skip_empty_area=False)):
            for column, content in enumerate(row):
                found.put(i + 1, column, content)
        return found

    visible = python_calamine.SheetVisibleEnum.Visible
    return {s.name: (s.visible == visible, partial(grid, s.name)) for s in book.sheets_metadata}
