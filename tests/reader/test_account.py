"""Every line of a file is accounted for: read rightly, or objected to with advice that works."""

import ast
import io
import re
import zipfile
from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from seqlib_tools import read_observations

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
NAN = float("nan")


def workbook(*rows, edit=lambda sheet: None, stored=None):
    """The bytes of an .xlsx file; `stored` gives each formula's result, as a spreadsheet would."""
    book, out = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    edit(book.active)
    book.save(out)
    if stored is None:
        return out.getvalue()
    results, source, out = iter(stored), zipfile.ZipFile(out), io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        for name in source.namelist():
            xml = re.sub(
                r"<v ?/>|<v></v>", lambda _: f"<v>{next(results)}</v>", source.read(name).decode()
            )
            archive.writestr(name, xml)
    return out.getvalue()


def hide_rows(sheet):
    sheet.row_dimensions[3].hidden = sheet.row_dimensions[5].hidden = True


def add_hidden_sheet(sheet):
    other = sheet.parent.create_sheet("Lookup")
    other.append([1])
    other.sheet_state = "veryHidden"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    def read(content, columns=None, **options):
        path = tmp_path_factory.getbasetemp() / "data"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_observations(path, columns, **options)

    return read


RIGHT = {
    "spaced names": (
        "Time (s)  Mass (g)  Temp (C)\n1  5.1  20.1\n2  5.3  20.4\n",
        "Mass",
        [5.1, 5.3],
    ),
    "units after one space": ("t (s) m (g)\n1 5.1\n2 5.3\n", "m", [5.1, 5.3]),
    "aligned gap": (
        "run  mass  temp\n1    5.1   20.1\n2          20.4\n3    5.2   20.2\n",
        "mass",
        [5.1, NAN, 5.2],
    ),
    "aligned names": ("name       mass\nAnn Lee     5.1\nBo          5.3\n", "mass", [5.1, 5.3]),
    "a note on some lines": ("id mass note\n1 5.1\n2 5.3 ok\n", "mass", [5.1, 5.3]),
    "R's row names": ("mass,group\n1,5.1,ctl\n2,5.3,ctl\n3,5.2,trt\n", "mass", [5.1, 5.3, 5.2]),
    "an unnamed note": ("run,mass\n1,5.1,ok\n2,5.3,ok\n", "mass", [5.1, 5.3]),
    "comments": ("# t v\n1 5.1\n# 2 9.9\n3 5.3\n# elapsed 42\n", "v", [5.1, 5.3]),
    "comments in CSV": ("t,v\n1,5.1\n# 2,9.9\n# recalibrated\n3,5.3\n", "v", [5.1, 5.3]),
    "comments in one column": ('# gain 2, 5" probe\nv\n5.1\n#9.9\n5.3\n', None, [5.1, 5.3]),
    "a name put out of use": ("dog,v\nRex,5.1\n#Bo,9.9\nMax,5.3\n", "v", [5.1, 5.3]),
    "second header": ("CASE,A01\nInterview number,How heavy\n1,5.1\n2,5.3\n", "A01", [5.1, 5.3]),
    "a setting with the name": (
        "Instrument,Cycler 2,,\nReported,Ct,,\n,,,\nWell,Dilution,Sample,CT\nA1,10,s1,24.1\n",
        "CT",
        [24.1],
    ),
    "a setting as wide as the header": (
        "Reported,Ct,raw\nWell,Dilution,CT\nA1,10,24.1\nA2,20,24.6\n",
        "CT",
        [24.1, 24.6],
    ),
    "a setting in a comment": ("# reported CT\nwell dilution CT\nA1 10 24.1\n", "CT", [24.1]),
    "a setting with a number": ("Cycles,40\nWell,CT\nA1,24.1\nA2,24.6\n", "CT", [24.1, 24.6]),
    "a new sheet under a setting": ("Reported,Ct,raw\n\nWell,Cq\n", "Cq", []),
    "header again": ("t,v\n1,5.1\nt,v\n2,5.3\n", "v", [5.1, 5.3]),
    "numbers as names": ("id,1,2\na,10.1,20.2\nb,9.8,19.9\n", "2", [20.2, 19.9]),
    "a position in digits": ("a,1\nb,2.5\nc,5\n", "1", [1, 2.5, 5]),
    "ids with #": ("id,v\n#12,5.1\n#13,5.3\n", "v", [5.1, 5.3]),
    "ids with #, spaced": ("id v\n#12 5.1\n#13 5.3\n", "v", [5.1, 5.3]),
    "some ids with #": ("id,v\nRex,5.1\n#13,5.3\n", "v", [5.1, 5.3]),
    "a column called #": ("#,v\n1,5.1\n2,5.3\n", "v", [5.1, 5.3]),
    "a dog called Max": ("dog,v\nRex,5.1\nBo,4.2\nMin,4.2\nMax,5.1\n", None, [5.1, 4.2, 4.2, 5.1]),
    "a first value of 0": ("0.0\n0.4\n-0.3\n1.2\n", None, [0, 0.4, -0.3, 1.2]),
    "a first score of 0": ("0\n3\n1\n4\n2\n", None, [0, 3, 1, 4, 2]),
    "a blank line in one column": ("v\n5.1\n\n5.3\n5.9\n", None, [5.1, NAN, 5.3, 5.9]),
    "double spacing": ("v\r\r\n5.1\r\r\n5.3\r\r\n5.9\r\r\n", None, [5.1, 5.3, 5.9]),
    "an id that waits for its value": ("id,v,t\nm1,5.1,20\nm2,5.3,21\nm3\n", "v", [5.1, 5.3, NAN]),
    "a comma at some lines' end": ("id,v,t\n1,5,20,\n2,6,21\n3,9,22\n", "v", [5, 6, 9]),
    "a long note of digits": (f"v,note\n5.1,{'1' * 100_000}a1\n5.3,b\n", "v", [5.1, 5.3]),
    "a first value of 0, headed": ("v\n0\n5.1\n5.3\n", None, [0, 5.1, 5.3]),
    "a note over two lines": ('v,note\n5.1,"wire 2,\nbent"\n5.3,\n', "v", [5.1, 5.3]),
    "the mean by chance": ("v\n5.1\n5.3\n5.0\n5.4\n5.2\n", None, [5.1, 5.3, 5, 5.4, 5.2]),
    "a padded footnote": ("n,v\n1,5.1\n2,5.3\nWeighed at noon,\n", "v", [5.1, 5.3]),
    "side cells": (
        workbook(["v"], [5.1, None, "Mean", 5.2], [5.3, None, "SD", 0.1], [None, None, "N", 2]),
        "v",
        [5.1, 5.3],
    ),
    "side cells, unasked": (
        workbook(["v"], [5.1, None, "Mean", 5.2], [5.3, None, "SD", 0.1], [5.2]),
        None,
        [5.1, 5.3, 5.2],
    ),
    "merged header": (
        workbook(
            ["id", "mass", "temp"], [None, None, "in", "out"], [1, 5.1, 20, 21], [2, 5.3, 20, 22]
        ),
        "mass",
        [5.1, 5.3],
    ),
    "merged header's part": (
        workbook(["id", "temp"], [None, "in", "out"], [1, 20, 21], [2, 20, 22]),
        "temp out",
        [21, 22],
    ),
    "hidden sheet": (workbook(["mass"], [5.1], [5.3], edit=add_hidden_sheet), None, [5.1, 5.3]),
    "gap in one column": (workbook(["mass"], [5.1], [], [5.3]), None, [5.1, NAN, 5.3]),
    "formulas": (workbook(["a", "d"], [5, "=A2-5"], [6, "=A3-5"], stored=[0, 1]), "d", [0, 1]),
}


@pytest.mark.parametrize("kind", RIGHT)
def test_read_rightly_and_quietly(read, kind):
    content, column, expected = RIGHT[kind]
    np.testing.assert_array_equal(read(content, column), expected)


# For each: the line that must be named, and what following each piece of advice in turn gives.
OBJECTED = {
    "summary block": (
        "id,m\n1,5.1\n2,5.3\n3,5.2\nMean,5.2\nSEM,0.06\nMax,5.3\nN,3\n",
        "m",
        5,
        [[5.1, 5.3, 5.2], [5.1, 5.3, 5.2, 5.2, 0.06, 5.3, 3]],
    ),
    "subtotals": (
        "g,m\nA,5.1\nA,5.3\nTotal,10.4\nB,5.2\nB,5\nTotal,10.2\n",
        "m",
        4,
        [[5.1, 5.3, 5.2, 5], [5.1, 5.3, 10.4, 5.2, 5, 10.2]],
    ),
    "a label among ids": (
        "id,m\n1,5.1\n2,5.3\nblank,0.1\n3,5\n",
        "m",
        4,
        [[5.1, 5.3, 5], [5.1, 5.3, 0.1, 5]],
    ),
    "a bare sum": ("m\n5.1\n5.4\n5.2\n15.7\n", None, 5, [[5.1, 5.4, 5.2], [5.1, 5.4, 5.2, 15.7]]),
    "a bare mean": (
        "m\n5.1\n5.4\n5.2\n5.23333\n",
        None,
        5,
        [[5.1, 5.4, 5.2], [5.1, 5.4, 5.2, 5.23333]],
    ),
    "a mean set apart": ("m\n5.1\n5.3\n\n5.2\n", None, 5, [[5.1, 5.3], [5.1, 5.3, NAN, 5.2]]),
    "a foreign total": (
        "n,m\na,5.1\nb,5.4\nc,5.2\n合計,15.7\n",
        None,
        5,
        [[5.1, 5.4, 5.2], [5.1, 5.4, 5.2, 15.7]],
    ),
    "stacked": ("id,m\n1,5.1\n2,5.3\n\nid,m,t\n3,5.2,20\n4,5,21\n", "m", 5, [[5.1, 5.3], [5.2, 5]]),
    "a heading of numbers": (
        ",m\nhour,24\nm1,5.2\nm2,6.1\nm3,5.7\n",
        "m",
        2,
        [[5.2, 6.1, 5.7], [24, 5.2, 6.1, 5.7]],
    ),
    "doses as names": (
        "0.5,5,10\n2.1,3.3,4.2\n2.4,3.1,4.6\n",
        2,
        1,
        [[4.2, 4.6], [10, 4.2, 4.6]],
    ),
    "two titled tables": (
        workbook(["A"], [None, "m"], [None, 1.1], [None, 2], [], ["B"], [None, "m"], [None, 5.1]),
        "m",
        7,
        [[1.1, 2], [5.1], [1.1, 2, NAN, 5.1]],
    ),
    "a title amid the rows": (
        "id,m\nm1,5.1\nm2,5.3\nKidney,\nm1,7\n",
        "m",
        4,
        [[5.1, 5.3], [5.1, 5.3, 7]],
    ),
    "a table with other names": (
        "id,m\n1,5.1\n2,5.3\n\nday,rain\n1,30\n2,42\n",
        1,
        5,
        [[5.1, 5.3], [30, 42]],
    ),
    "# among numbered ids": ("t,v\n1,5.1\n#2,9.9\n3,5.3\n", "v", 3, [[5.1, 5.3], [5.1, 9.9, 5.3]]),
    "a 0 over differences": (
        "0\n0.4\n-0.3\n1.2\n",
        None,
        1,
        [[0.4, -0.3, 1.2], [0, 0.4, -0.3, 1.2]],
    ),
    "a blank first line": ("v\n\n5.1\n5.3\n", None, 2, [[5.1, 5.3], [NAN, 5.1, 5.3]]),
    "a lost cell": ("id,m,age\na,1.1,30\nb,41\nc,1.3,33\n", "m", 3, [[1.1, 1.3], [1.1, 41, 1.3]]),
    "decimal commas before an empty column": (
        "id,m,note\na,1.1,\nb,0,9,\nc,1.2,\nd,0,8,\ne,0.9,\n",
        "m",
        3,
        [[1.1, 1.2, 0.9], [1.1, 0, 1.2, 0, 0.9]],
    ),
    "several words": (
        "m\n5.1\nn.d.\n5.3\nlost\n6\n",
        "m",
        3,
        [[5.1, NAN, 5.3, NAN, 6], [5.1, 5.3, 6]],
    ),
    "pasted twice": (
        "id,m\nm1,1\nm2,3\nm3,2\nm4,7\nm3,2\nm4,7\n",
        "m",
        6,
        [[1, 3, 2, 7], [1, 3, 2, 7, 2, 7]],
    ),
    "a table's Total Row": (
        workbook(["m"], [5.1], [5.6], [4.9], ["=SUBTOTAL(103,Table1[m])"], stored=[3]),
        None,
        5,
        [[5.1, 5.6, 4.9], [5.1, 5.6, 4.9, 3]],
    ),
    "a total on top": (
        "s,m\nYht,21.3\nOslo,5.1\nBern,5.3\nRome,5\nRiga,5.9\n",
        "m",
        2,
        [[5.1, 5.3, 5, 5.9], [21.3, 5.1, 5.3, 5, 5.9]],
    ),
    "a table under a title": (
        "s,m\nA,5.1\nB,5.3\n\nRain,\nA,550\nB,520\n",
        "m",
        5,
        [[5.1, 5.3], [5.1, 5.3, 550, 520]],
    ),
    "a table under a year": (
        "s,m\nA,5.1\nB,5.3\nRain,2022\nA,550\nB,520\n",
        1,
        4,
        [[5.1, 5.3], [550, 520], [5.1, 5.3, 2022, 550, 520]],
    ),
    "a Series in a workbook": (
        workbook([0], [0.3], [-1], [0.7], [1.8]),
        None,
        1,
        [[0.3, -1, 0.7, 1.8], [0, 0.3, -1, 0.7, 1.8]],
    ),
    "a decimal comma that fills a note": (
        "id,m,note\na,1.1\nb,0,9\nc,1.2\n",
        "m",
        3,
        [[1.1, 1.2], [1.1, 0, 1.2]],
    ),
    "a comma for thousands": (
        "id,m,note\na,950,\nb,1,050,\nc,980,\n",
        "m",
        3,
        [[950, 980], [950, 1, 980]],
    ),
    "ditto": ('m,note\n1.5,new\n2.5,"\n3.5,"\n4.5,ok\n', "m", 3, [[1.5, 2.5, 3.5, 4.5]]),
    "pandas Series": ("0\n5.1\n5.3\n5.2\n", None, 1, [[5.1, 5.3, 5.2], [0, 5.1, 5.3, 5.2]]),
    "numeric names": ("id,1,2\na,10.1,20.2\nb,9.8,19.9\n", 2, 1, [[20.2, 19.9], [2, 20.2, 19.9]]),
    "a short line": ("t m u\n1 5.1 20\n2 21\n3 5.3 22\n", "m", 3, [[5.1, 5.3], [5.1, 21, 5.3]]),
    "a split decimal": (
        "id,m,note\na,5.1,ok\nb,5,3,ok\nc,5.2,ok\n",
        "m",
        3,
        [[5.1, 5.2], [5.1, 5, 5.2]],
    ),
    "a word": ("m\n5.1\nn.d.\n5.3\n", "m", 3, [[5.1, NAN, 5.3], [5.1, 5.3]]),
    "formula summary": (
        workbook(
            ["m"], [5.1], [5.3], [], ["=AVERAGE(A2:A3)"], ["=STDEV(A2:A3)"], stored=[5.2, 0.14]
        ),
        None,
        5,
        [[5.1, 5.3], [5.1, 5.3, NAN, 5.2, 0.14]],
    ),
    "date first": (
        workbook(["m"], [datetime(2024, 5, 10)], [10.2], [10.3]),
        None,
        2,
        [[NAN, 10.2, 10.3], [10.2, 10.3]],
    ),
    "filtered": (
        workbook(["v"], [5.1], [9.1], [5.3], [9.2], edit=hide_rows),
        None,
        3,
        [[5.1, 5.3], [5.1, 9.1, 5.3, 9.2]],
    ),
}
ADVICE = re.compile(r"\b(skip|keep|footer|header|missing)=(\[.*?\]|\d+|False|'.*?')")


@pytest.mark.parametrize("kind", OBJECTED)
def test_an_objection_names_the_line_and_its_advice_works(read, kind):
    content, column, line, outcomes = OBJECTED[kind]
    with pytest.raises(ValueError, match=rf"lines? {line}\b") as caught:
        read(content, column)
    advice = ADVICE.findall(str(caught.value))
    assert len(advice) == len(outcomes)
    for (name, value), expected in zip(advice, outcomes, strict=True):
        np.testing.assert_array_equal(
            read(content, column, **{name: ast.literal_eval(value)}), expected
        )


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        ("cage,diet,mass\n3,4,21.5\n4,5,23.0\n5,4,20.8\n6,5,24.1\n", ["4", "5"]),
        ("cage,diet\n3,4\n4,5\n5,4\n", ["4", "5"]),
        ("cage,diet,mass\n3,4,21.5\n\n4,5,23.0\n5,4,20.8\n6,5,24.1\n", ["4", "5"]),
        ("cage,diet,next,mass\nA,old,new,21.5\nB,new,old,\nC,new,old,20.8\n", ["new", "old"]),
        ("Reported,Ct,\n,,\ncage,diet,mass\n3,4,21.5\n4,5,23.0\n", "Ct"),
        ("Reported,Ct\nCycles,40\ncage,diet,mass\n3,4,21.5\n4,5,23.0\n", "Ct"),
    ],
)
def test_a_name_that_only_a_setting_or_the_data_hold_is_no_column(read, content, columns):
    with pytest.raises(ValueError, match=r"there is no column .* 'cage', 'diet'"):
        read(content, columns)


def test_a_header_that_looks_like_data_is_named_and_can_be_given(read):
    content = "Operator,Ann\nWell,20\nA1,24.1\nA2,24.6\nA3,23.8\n"
    with pytest.raises(ValueError, match="If line 2 is the header, give header=2"):
        read(content, "20")
    assert read(content, "20", header=2).tolist() == [24.1, 24.6, 23.8]


@pytest.mark.parametrize("stored", [None, [0, 0]])
def test_a_formula_without_its_result_is_refused(read, stored):
    content = workbook(["a", "d"], [5.1, "=A2-4"], [5.3, "=A3-4"], stored=stored)
    with pytest.raises(ValueError, match=r"cell B2.*recalculate and save"):
        read(content, "d")
    assert read(content, "a").tolist() == [5.1, 5.3]


def test_sheets_with_like_names_can_be_told_apart(read):
    def add(sheet):
        sheet.title = "Run 1"
        sheet.parent.create_sheet("Run1").append([7])

    content = workbook([5], edit=add)
    assert [read(content, sheet=name)[0] for name in ("Run 1", "Run1")] == [5, 7]


@pytest.mark.parametrize(
    "name",
    [
        "Temp °C",
        "µg",
        "Größe",
        "Durée",
        "Année",
        "m²",
        "± mm",
        "Preis €",
        "Peso año",
        "Høyde",
        "£",
        "Çap",
        "Å",
    ],
)
def test_western_names_in_a_windows_code_page(read, name):
    assert read(f"Sample,{name}\r\nA,10.1\r\nB,10.2\r\n".encode("cp1252")).name == name


def test_long_format_and_codes_for_gaps(read):
    content = "group,v\ntrt,1.5\nctl,-99\ntrt,-99.0\nctl,2.5\n"
    groups = read(content, by="Group", missing=-99)
    assert list(groups) == ["trt", "ctl"]
    np.testing.assert_array_equal(list(groups.values()), [[1.5, NAN], [NAN, 2.5]])
    assert "group 'ctl'" in groups["ctl"].attrs["reading"]
    assert read(content).attrs["groups"] == {"group": ["trt", "ctl"]}
    with pytest.raises(ValueError, match="line 6 names no group"):
        read(content + ",1\n", by="group")
    with pytest.raises(ValueError, match=r"line 6: 'Ctl' may be 'ctl'.*keep=\[6\]"):
        read(content + "Ctl,1\n", by="group")
    assert list(read(content + "Ctl,1\n", by="group", keep=6)) == ["trt", "ctl", "Ctl"]
    assert list(read("g,v\nAA,1\naa,2\nAa,4\n", by="g")) == ["AA", "aa", "Aa"]


def test_a_second_table_may_be_headed_by_years(read):
    content = "plot,2024,2025\nA,5.1,6.2\nB,5.3,6\n,,\nrain,2022,2023\nA,550,610\nB,520,660\n"
    with pytest.raises(ValueError, match="line 5 is a second header; give footer=4"):
        read(content, "2024")
    assert read(content, "2024", footer=4).tolist() == [5.1, 5.3]


def test_advice_keeps_the_lines_and_codes_that_were_given(read):
    content = "id,m\n1,9.9\n2,-99\n3,lost\n4,5.1\n5,5.3\n"
    with pytest.raises(ValueError, match=r"missing=\[-99, 'lost'\].*skip=\[2, 4\]"):
        read(content, "m", skip=2, missing=-99)


def test_a_cell_past_the_limit_is_to_be_shortened(read):
    with pytest.raises(ValueError, match=r"line 3 .* limit of 131,072 characters; shorten it"):
        read(f"v,note\n5.1,a\n5.3,{'a' * 131_073}\n", "v")


GROUPED = {
    "a survey's three headings": 'v,g\nSure?,Arm\n"{""v"":1}","{""g"":2}"\n1,é\n3,b\n2,é\n4,b\n',
    "a survey's two headings": "v,g\nHow sure?,g\n1,é\n3,b\n2,é\n4,b\n",
    "a label once a block": "g,v\né,1\n,2\nb,3\n,4\n",
    "merged cells": workbook(["g", "v"], ["é", 1], [None, 2], ["b", 3], [None, 4]),
    "an accent typed in two ways": "g,v\né,1\ne\u0301,2\nb,3\nb,4\n",
    "dashes for units": "g,v\n-,-\né,1\né,2\nb,3\nb,4\n",
    "a dash and a unit": "g,v\n-,mg\né,1\né,2\nb,3\nb,4\n",
}


@pytest.mark.parametrize("kind", GROUPED)
def test_groups_are_read_rightly_and_quietly(read, kind):
    groups = read(GROUPED[kind], "v", by="g")
    assert {label: x.tolist() for label, x in groups.items()} == {"é": [1, 2], "b": [3, 4]}


@pytest.mark.parametrize(
    "content",
    [",a,,,b,\nr1,5.1,5.4,4.8,6,7\n", workbook([None, None, "a"], ["r1", 5.4, 5.1, 4.8])],
    ids=["after the name", "about the name"],
)
def test_replicates_under_one_name_are_not_dropped_in_silence(read, content):
    with pytest.raises(ValueError, match="have numbers beside 'a'") as caught:
        read(content, "a")
    advised = re.search(r"columns=(\d)", str(caught.value))[1]
    assert read(content, advised).tolist() == read(content, int(advised)).tolist() == [5.1]


def test_a_panic_in_the_workbook_library_is_a_damaged_file(read, monkeypatch):
    def panic(*_):
        raise type("PanicException", (BaseException,), {})("index out of range")

    monkeypatch.setattr("seqlib_tools.reader.workbooks._sheets", panic)
    with pytest.raises(ValueError, match="damaged or protected workbook"):
        read(b"\xd0\xcf\x11\xe0")


def test_the_reading_says_what_became_of_every_line(read):
    data = read("Trial 3\nt,v\n,(g)\n1,5.1\n# paused\n2,\n3,5.3\nWeighed by the lab\n", "v")
    assert data.attrs["reading"] == (
        "data: column 'v', 2 values and 1 missing (first 5.1, last 5.3), from lines 4, 6 to 7. The "
        "header is line 2; skipped line 5 (comment), line 1 (above the header), line 3 (units or "
        "further headings), line 8 (a note below the table)."
    )


def written(table, writer, extras):
    """The table as a program would save it, with some of the things that people add."""
    cells = table.astype(object).where(table.notna(), None)
    rows = [list(table.columns), *cells.to_numpy().tolist()]
    mass = table.mass.dropna()
    if "mean" in extras:
        rows += [[]] * ("apart" in extras) + [["Mean", round(mass.mean(), 4), None]]
    if "sum" in extras and not np.isclose(mass.sum(), [0, *mass]).any():
        rows += [[], [None, round(mass.sum(), 4), None]]
    if writer == "spreadsheet":
        if "side" in extras:
            rows[1] = [*rows[1], None, "n", len(mass)]
        return workbook(*[["Trial 3"], []] * ("title" in extras), *rows)
    sep, gap = {
        "pandas": (",", ""),
        "R": (" ", "NA"),
        "R, commas": (",", "NA"),
        "logger": ("", ""),
        "German": (";", ""),
    }[writer]
    rows = [[gap if cell is None else str(cell) for cell in row] for row in rows]
    if writer == "pandas":
        rows = [[str(i - 1) * bool(i), *row] if row else [] for i, row in enumerate(rows)]
    if writer.startswith("R"):
        rows[0] = [f'"{name}"' for name in rows[0]]
        rows[1:] = [[f'"{i}"', *row] if row else [] for i, row in enumerate(rows[1:], start=1)]
    lines = [sep.join(row) if sep else "".join(f"{cell:>11}" for cell in row) for row in rows]
    if "comment" in extras:
        lines.insert(2, f"# {lines[1]}")
    text = "\n".join(["# Trial 3, 4 March"] * ("title" in extras) + lines) + "\n"
    return text.replace(".", ",") if writer == "German" else text


@settings(max_examples=400)
@given(
    mass=st.lists(st.integers(-9999, 9999), min_size=4, max_size=12, unique=True),
    gaps=st.sets(st.integers(0, 12), max_size=1),
    writer=st.sampled_from(["pandas", "R", "R, commas", "logger", "German", "spreadsheet"]),
    extras=st.sets(st.sampled_from(["title", "comment", "mean", "apart", "sum", "side"])),
)
@example(mass=[510, 530, 520, 490], gaps={1}, writer="logger", extras={"title", "comment"})
def test_a_table_comes_back_or_a_line_is_named(read, mass, gaps, writer, extras):
    table = pd.DataFrame({"run": range(1, len(mass) + 1), "mass": np.divide(mass, 100)})
    table["temp"] = 20.5 + table.run % 3
    table.loc[table.index.isin(gaps), "mass"] = NAN
    content = written(table, writer, extras)
    try:
        data = read(content, "mass")
    except ValueError as error:
        assert re.search(r"lines? \d", str(error))
        # A drawn value may itself be the sum of those above it.
        assert extras & {"mean", "sum"} or "a summary" in str(error)
    else:
        np.testing.assert_array_equal(data, table.mass)
