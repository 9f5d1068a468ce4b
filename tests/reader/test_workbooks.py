"""One sheet in each format of workbook is read, or refused, alike."""

import io
import tracemalloc
import zipfile
from datetime import datetime

import numpy as np
import openpyxl
import pytest
import xlwt

from seqlib_tools import read_observations
from seqlib_tools.reader.xls import xlsb_sheets

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
# By line and column. The merged cell is that of a line, which hides the value below it.
CELLS = {(2, 1): "mass", (3, 1): 5.1, (4, 1): 5.3, (5, 1): 6.2, (6, 1): 4.4}


def xlsx(cells, hidden=0, merged=0):
    book, out = openpyxl.Workbook(), io.BytesIO()
    for (line, column), content in cells.items():
        book.active.cell(line, column + 1, content)
    if hidden:
        book.active.row_dimensions[hidden].hidden = True
    if merged:  # merge_cells would empty the lower cell
        book.active.merged_cells.ranges.add(
            openpyxl.worksheet.merge.MergeCell(f"B{merged}:B{merged + 1}")
        )
    book.save(out)
    return out.getvalue()


def xls(cells, hidden=0, merged=0):
    book, out = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Data")
    for (line, column), content in cells.items():
        if content == "#REF!":
            sheet.row(line - 1).set_cell_error(column, content)
        else:
            style = "YYYY-MM-DD" if isinstance(content, datetime) else "General"
            sheet.write(line - 1, column, content, xlwt.easyxf(num_format_str=style))
    if hidden:
        sheet.row(hidden - 1).hidden = True
    if merged:
        sheet.merged_ranges.append((merged - 1, merged, 1, 1))
    book.save(out)
    return out.getvalue()


def ods_cell(content, tag="table-cell"):
    if isinstance(content, float):
        held = f'office:value-type="float" office:value="{content}"'
    elif isinstance(content, datetime):
        held = f'office:value-type="date" office:date-value="{content.isoformat()}"'
    else:
        held = 'office:value-type="string" office:string-value=""'
    return f"<table:{tag} {held}><text:p>{content}</text:p></table:{tag}>"


def ods_of(rows):
    with zipfile.ZipFile(out := io.BytesIO(), "w") as archive:
        archive.writestr("content.xml", f'<table:table table:name="Data">{rows}</table:table>')
    return out.getvalue()


def ods(cells, hidden=0, merged=0):
    rows, last = "", 0
    for line in sorted({line for line, _ in cells}):
        rows += f'<table:table-row table:number-rows-repeated="{line - last - 1}"/>'
        rows += f'<table:table-row table:visibility="{"filter" if line == hidden else "visible"}">'
        before, last = -1, line
        for column in sorted(column for own, column in cells if own == line):
            tag = "covered-table-cell" if merged and line == merged + 1 else "table-cell"
            rows += f'<table:table-cell table:number-columns-repeated="{column - before - 1}"/>'
            rows += ods_cell(cells[line, column], tag)
            before = column
        rows += "</table:table-row>"
    return ods_of(rows)


@pytest.fixture
def read(tmp_path):
    def read(content, *columns, **options):
        (tmp_path / "data").write_bytes(content)
        return read_observations(tmp_path / "data", *columns, **options)

    return read


every_format = pytest.mark.parametrize("save", [xlsx, xls, ods])


@every_format
def test_values_dates_and_lines(read, save):
    days = {(line, 0): datetime(2026, 3, line, 8 * (line == 6)) for line in range(3, 7)}
    data = read(save(CELLS | days | {(2, 0): "day"}), labels="day")
    assert (data.name, data.tolist()) == ("mass", [5.1, 5.3, 6.2, 4.4])
    assert data.attrs["labels"]["day"][2:] == ["2026-03-05", "2026-03-06 08:00:00"]
    assert "from lines 3 to 6." in data.attrs["reading"]
    assert ("does not show its formulas" in data.attrs["reading"]) == (save is xls)


@every_format
@pytest.mark.parametrize(
    ("cells", "unseen", "cause"),
    [
        (CELLS | {(4, 1): "#REF!"}, {}, "cell B4, line 4.*'#REF!'"),
        (CELLS, {"hidden": 4}, "line 4: hidden"),
        (CELLS, {"merged": 3}, "line 4: a merged cell hides"),
    ],
)
def test_errors_and_what_is_not_shown_are_asked_about(read, save, cells, unseen, cause):
    with pytest.raises(ValueError, match=rf"{cause}.*skip=\[4\]"):
        read(save(cells, **unseen))
    assert read(save(cells, **unseen), skip=4).tolist() == [5.1, 6.2, 4.4]


@every_format
def test_a_far_cell_costs_little_and_keeps_its_position(read, save):
    line, column = (65_536, 255) if save is xls else (1_000_000, 16_383)
    far = {(2, column): "far", (3, column): 7.5, (line, column - 2): "x"}
    content = save(CELLS | far)
    tracemalloc.start()
    data = read(content, "mass")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert data.tolist() == [5.1, 5.3, 6.2, 4.4]
    assert peak < 50e6
    assert read(content, column, footer=4).tolist() == [7.5]


def test_a_value_far_below_a_single_column_is_asked_about(read):
    with pytest.raises(ValueError, match="line 1000000: far below the rest"):
        read(ods(CELLS | {(1_000_000, 1): 9.5}))


def test_repeated_cells_past_the_limit_are_refused_before_they_are_made(read):
    cell = ods_cell(1.0).replace(" ", ' table:number-columns-repeated="1000" ', 1)
    rows = f'<table:table-row table:number-rows-repeated="1000000">{cell}</table:table-row>'
    with pytest.raises(ValueError, match="limit of 10,000,000 cells"):
        read(ods_of(rows))


def test_a_total_in_an_open_document_is_known_by_its_formula(read):
    total = ods_cell(3.0).replace(" ", ' table:formula="of:=COUNT([.A1:.A3])" ', 1)
    cells = [*map(ods_cell, [2.5, 4.1, 3.3]), total]
    with pytest.raises(ValueError, match=r"line 4: .* a summary"):
        read(ods_of("".join(f"<table:table-row>{each}</table:table-row>" for each in cells)))


def test_excels_escape_of_a_line_break_is_no_part_of_a_label(read):
    labels = ["g", "trt_x000D_", "trt", "ctl", "ctl_x000D_\n"]
    cells = CELLS | {(line, 0): label for line, label in enumerate(labels, start=2)}
    assert list(read(xlsx(cells), by="g")) == ["trt", "ctl"]


def test_the_library_for_xlsb_fills_a_grid_as_the_others_do():
    """Nothing here can write .xlsb, and that library takes .xlsx by the same calls."""
    rows, positions = xlsb_sheets(xlsx(CELLS))["Sheet"][1]().rows()
    np.testing.assert_equal({(r.line, positions[1]): r.at(1) for r in rows}, CELLS)
