"""Each file is written here, so the right numbers are the ones that went in."""

import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seqlib_tools import read_observations
from seqlib_tools.reader import rows, workbooks

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

VALUES = [5.5, -4.88, 1200.25]
NAN = float("nan")


@pytest.fixture
def read(tmp_path):
    def read(content, *columns, **options):
        path = tmp_path / "data.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_observations(path, *columns, **options)

    return read


ONE_NUMERIC_COLUMN = {
    "comma": "id,mass\na,5.5\nb,-4.88\nc,1200.25\n",
    "semicolon and decimal commas": "id;mass\na;5,5\nb;-4,88\nc;1200,25\n",
    "semicolon and points": "id;mass\na;5.5\nb;-4.88\nc;1200.25",
    "tab": "id\tmass\na 1\t5,5\nb 2\t-4,88\nc 3\t1200,25\n",
    "pipe": "id | mass\na | 5.5\nb | -4.88\nc | 1200.25\n",
    "aligned": "id     mass\na       5.5\nb     -4.88\nc   1200.25\n",
    "aligned with decimal commas": "id mass\na 5,5\nb -4,88\nc 1200,25\n",
    "one column": "mass\n5.5\n-4.88\n1200.25\n",
    "one column of decimal commas": "mass\n5,5\n-4,88\n1200,25\n",
    "quoted decimal commas": 'id,mass\na,"5,5"\nb,"-4,88"\nc,"1200,25"\n',
    "thousands": 'id,mass\na,5.5\nb,-4.88\nc,"1,200.25"\n',
    "German thousands": "id;mass\na;5,5\nb;-4,88\nc;1.200,25\n",
    "French thousands": "id;mass\na;5,5\nb;-4,88\nc;1\u202f200,25\n",
    "exponents": "mass\n+5.5E0\n-488e-2\n1.20025E+03\n",
    "Unicode minus": "mass\n5.5\n−4.88\n1200.25\n",
    "CRLF": "id,mass\r\na,5.5\r\nb,-4.88\r\nc,1200.25\r\n",
    "CR": "id,mass\ra,5.5\rb,-4.88\rc,1200.25\r",
    "title": "Trial 3, March 2024\n\nid,mass\na,5.5\nb,-4.88\nc,1200.25\n",
    "padded title": "Trial;;\n;;\nid;mass;\na;5,5;\nb;-4,88;\nc;1200,25;\n",
    "title over one column": "Weights of 3 things\nmass\n5.5\n-4.88\n1200.25\n",
    "settings above": "Temperature;21\nid;mass;note\na;5,5;\nb;-4,88;x\nc;1200,25;\n",
    "units": "id,mass\n,(mg)\na,5.5\nb,-4.88\nc,1200.25\n",
    "blank rows": "\nid,mass\n\na,5.5\n,\nb,-4.88\n  \nc,1200.25\n\n\n",
    "dates": "day,mass\n2024-03-01,5.5\n2024-02-01,-4.88\n2024-01-01,1200.25\n",
    "dotted dates": "day;mass\n01.03.2024;5,5\n02.03.2024;-4,88\n03.03.2024;1200,25\n",
    "Excel's hint": "sep=;\nid;mass\na;5,5\nb;-4,88\nc;1200,25\n",
    "a note of two lines": 'note,mass\n"a\nb",5.5\nx;y,-4.88\n,1200.25\n',
    "a footnote": "id,mass\na,5.5\nb,-4.88\nc,1200.25\n\nWeighed by the lab\n",
    "NumPy's header": "# mass\n5.5\n-4.88\n1200.25\n",
}


@pytest.mark.parametrize("form", ONE_NUMERIC_COLUMN)
def test_ordinary_files_give_the_same_numbers(read, form):
    assert read(ONE_NUMERIC_COLUMN[form]).tolist() == VALUES
    assert read(ONE_NUMERIC_COLUMN[form], " MASS").tolist() == VALUES


@pytest.mark.parametrize(
    "content",
    [
        "5.5\n-4.88\n1200.25\n",
        "a,5.5\nb,-4.88\nc,1200.25\n",
        "A title\na;5,5\nb;-4,88\nc;1200,25\n",
        "5.5,ok\n-4.88,ok\n1200.25,ok\n",
        "5,50;\n-4,88;\n1200,25;\n",
    ],
)
def test_without_a_header_the_first_row_is_data(read, content):
    assert read(content).tolist() == VALUES


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        *[(each, "Größe µm") for each in ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"]],
        ("cp1252", "Größe µm"),
        ("cp1254", "Ağırlık"),
        ("cp1251", "Масса"),
        ("cp932", "質量"),
    ],
)
def test_encodings(read, encoding, name):
    content = f"id;{name}\r\na;5,5\r\nb;-4,88\r\nc;1200,25\r\n".encode(encoding)
    assert read(content).tolist() == VALUES
    assert read(content, name).name == name


@pytest.mark.parametrize(
    ("encoding", "name"), [("cp1250", "Długość"), ("mac_roman", "Größe"), ("cp1253", "Βάρος")]
)
def test_a_wrong_guess_of_the_encoding_spares_the_digits_and_is_named(read, encoding, name):
    content = f"id;{name}\r\na;5,5\r\nb;-4,88\r\nc;1200,25\r\n".encode(encoding)
    assert read(content).tolist() == VALUES
    with pytest.raises(ValueError, match=r"no column.*taken to be cp\d+; .*give encoding="):
        read(content, name)
    assert read(content, name, encoding=encoding).name == name


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_the_encoding_is_judged_from_the_whole_file(read, encoding):
    content = "id,x\n" + f"{'a' * 100},1\n" * 2500 + "Größe,2\n"
    assert read(content.encode(encoding), "x", labels="id").attrs["labels"]["id"][-1] == "Größe"


@pytest.mark.parametrize("content", ["id,x\na,1\n", "id,Größe\na,1\n", "id,x\r\na,1\r\n\x1a"])
def test_an_encoding_that_is_certain_is_not_blamed(read, content):
    with pytest.raises(ValueError, match="no column") as refusal:
        read(content.encode(), "mass")
    assert "encoding=" not in str(refusal.value)


def test_gaps_stay_in_place_and_columns_come_in_the_order_asked(read):
    table = read("x,y\n1,\nNA,2\n3,#N/A\n4,\n", ["y", 0])
    expected = pd.DataFrame({"y": [NAN, 2, NAN, NAN], "x": [1, NAN, 3, 4]})
    pd.testing.assert_frame_equal(table, expected)


@pytest.mark.parametrize("content", ['x\nNA\n1\n""\n2\n', "a,\nb,1\nc,\nd,2\n", "NA\n1\nnan\n2\n"])
def test_a_gap_in_the_first_row_is_kept(read, content):
    np.testing.assert_array_equal(read(content), [NAN, 1, NAN, 2])


@pytest.mark.parametrize(
    ("content", "columns", "expected"),
    [
        ("x\n1.234\n2.345\n", None, [1.234, 2.345]),
        ("id;x\na;1,234\nb;2,345\n", None, [1.234, 2.345]),
        ("x\n1,234\n0,345\n", None, [1.234, 0.345]),
        ("x\n1 070\n2 850\n", None, [1070, 2850]),
        ("5,5\n5,07\n", None, [5.5, 5.07]),
        ("5,5\n6\n", None, [5.5, 6]),
        ("run,speed\n1,850\n2,740\n", "speed", [850, 740]),
        ("run speed\n1 850\n2 740\n", "speed", [850, 740]),
        ("Mass, kg\n5,5\n6,25\n", "mass, kg", [5.5, 6.25]),
        ('"x" "y"\n"1" 7.5 2\n"2" 8.5 3\n', "x", [7.5, 8.5]),
        ("site,2020,2021\na,1,2\nb,3,4\n", "2021", [2, 4]),
        ("value\n–1.5\n2\n".encode("cp1252"), None, [-1.5, 2]),
        ("value\n1\u00a0200,5\n2\n".encode("cp1252"), None, [1200.5, 2]),
        ("id,x\n", "x", []),
        ("x\n", None, []),
    ],
)
def test_close_calls(read, content, columns, expected):
    assert read(content, columns).tolist() == expected


@pytest.mark.parametrize(
    ("content", "message", "options", "expected"),
    [
        ("x\n1,234\n2,345\n", "line 2, column 'x'.*decimal=", {"decimal": "."}, [1234, 2345]),
        ('a,x\nb,"1,234"\n', "line 2, column 'x'.*decimal=", {"decimal": ","}, [1.234]),
        ("a;x\nb;850\nc;1.070\n", "line 3, column 'x'.*decimal=", {"decimal": ","}, [850, 1070]),
        ("1,5\n2,25\n", "line 1.*one column or two", {"decimal": ","}, [1.5, 2.25]),
        ("1,5\n2,25\n", "line 1.*sep=','", {"sep": ",", "columns": 1}, [5, 25]),
        ("x,y\n1,2\n3,4\n", "line 2.*'x', 'y'.*columns=", {"columns": "y"}, [2, 4]),
        ("n,x\n1,\n2,\n", "only row numbers", {"columns": "n"}, [1, 2]),
        ("a,x\nb,1\nc,2\nTotal,3\n", "line 4.*footer=4", {"footer": 4}, [1, 2]),
        ("1,lost\n2,5\n3,6\n", "header=False", {"header": False, "columns": 0}, [1, 2, 3]),
        (",0\n0,5.5\n1,6.5\n", "header=1", {"header": 1, "columns": 1}, [5.5, 6.5]),
    ],
)
def test_an_ambiguous_file_names_the_argument_that_settles_it(
    read, content, message, options, expected
):
    with pytest.raises(ValueError, match=f"data.csv: .*{message}"):
        read(content)
    assert read(content, **options).tolist() == expected


@pytest.mark.parametrize(
    ("content", "columns", "message"),
    [
        ("id,x\na,1.5\nb,<0.5\n", None, "line 3, column 'x': '<0.5'"),
        ("x\n<0.5\n1.5\n2.5\n", None, "line 2, column 'x': '<0.5'"),
        ("<0.5\n1.5\n2.5\n", None, "line 1, column 0.*'<0.5'"),
        ("x\n1\nfailed\n2\n3\n", None, "line 3, column 'x': 'failed'"),
        ("x\nfailed\n2\n3\n", "x", "line 2, column 'x': 'failed'"),
        ("x\n#DIV/0!\n2\n3\n", None, "line 2, column 'x': '#DIV/0!'"),
        ("id,x\na,lost\nb,2\nc,3\n", None, "line 2 may be a header or data"),
        ("x,note\n1.5,a\nfailed\n", "x", "line 3, column 'x': 'failed'"),
        ("x\n1\ninf\n", None, "line 3.*not a finite"),
        ("x\n1\n1e999\n", None, "line 3.*not a finite"),
        ("n,x\n7,5 mg\n9,6 mg\n", None, "several columns"),
        ("a;x\nb;1.5\nc;2,5\nd;3.5\n", None, "line 3, column 'x': '2,5'"),
        ("a,x\nb,5,5\nc,6,5\n", "x", "line 2 has 3 cells where 2"),
        ('a,x\n"b,1\nc,2\n', "x", "line 2.*quotation mark"),
        ("x,X \n1,2\n", "x ", "several columns answer to"),
        ("x,y\n1,2\n", "z", "no column 'z'.*'x', 'y'"),
        ("a,b\nc,d\n", None, "no column holds numbers"),
        ("", None, "empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), None, "not text"),
        (b"\xd0\xcf\x11\xe0rest", None, "damaged or protected"),
        (b"PK\x03\x04broken", None, "no readable workbook"),
    ],
)
def test_a_bad_file_gets_its_cause(read, content, columns, message):
    with pytest.raises(ValueError, match=f"data.csv: .*{message}"):
        read(content, columns)


@pytest.mark.parametrize(
    "options",
    [
        {"sep": ";;"},
        {"decimal": "'"},
        {"header": 0},
        {"header": 9},
        {"encoding": "x"},
        {"columns": []},
    ],
)
def test_a_bad_argument_is_named(read, options):
    with pytest.raises(ValueError, match=f"{next(iter(options))}="):
        read("x\n1\n", **options)


def test_workbooks(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "data.xlsx"
    for row in [["Trial"], [], ["id", "Mass "], ["a", 1.234], ["b", None], [], ["c", "−2,5"]]:
        book.active.append(row)
    book.create_sheet("notes").append(["words only"])
    book.save(path)
    np.testing.assert_array_equal(read_observations(path, "mass"), [1.234, NAN, -2.5])
    book.create_sheet("more").append([7])
    book.active.append(["d", "#DIV/0!"])
    book.save(path)
    with pytest.raises(ValueError, match=r"sheet=None.*'more'"):
        read_observations(path)
    assert read_observations(path, sheet="More").tolist() == [7]
    with pytest.raises(ValueError, match="line 8, column 'Mass': '#DIV/0!'"):
        read_observations(path, sheet="Sheet")


def test_a_workbooks_heading_never_moves_to_an_unnamed_column(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "data.xlsx"
    for row in [["mass"], [1.5, "ok"], [2.5, "ok"]]:
        book.active.append(row)
    book.save(path)
    assert read_observations(path, "mass").tolist() == [1.5, 2.5]
    book.active["B2"], book.active["B3"] = 10, 20
    book.save(path)
    with pytest.raises(ValueError, match=r"beside 'mass'.*columns=0"):
        read_observations(path, "mass")


def test_missing_and_oversized_files_are_refused(tmp_path):
    path = tmp_path / "large.csv"
    with pytest.raises(ValueError, match="no such file"):
        read_observations(path)
    with path.open("wb") as file:
        file.truncate(rows.LARGEST_FILE + 1)
    with pytest.raises(ValueError, match="limit of 20 MB"):
        read_observations(path)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("sheet.xml", bytes(workbooks.LARGEST_UNPACKED + 1))
    with pytest.raises(ValueError, match="limit of 100 MB"):
        read_observations(path)


@given(
    values=st.lists(st.floats(-1e9, 1e9), min_size=1, max_size=8),
    style=st.sampled_from([(",", "."), (";", ","), ("\t", "."), ("\t", ","), (",", ",")]),
)
def test_what_pandas_writes_comes_back(tmp_path_factory, values, style):
    path = tmp_path_factory.getbasetemp() / "round_trip.csv"
    pd.DataFrame({"x": [*values, 0.5]}).to_csv(path, sep=style[0], decimal=style[1])
    # A drawn value may be the sum of those above it, which would rightly be asked about.
    every_line = range(2, len(values) + 3)
    assert read_observations(path, "x", keep=every_line).tolist() == [*values, 0.5]


@pytest.mark.parametrize("labels", ["id", ["id"], pd.Series(["id"])])
def test_one_column_of_labels_may_be_named_without_a_list(tmp_path, labels):
    (tmp_path / "a.csv").write_text("id,y\na,1\nb,2\nc,4\n")
    values = read_observations(tmp_path / "a.csv", labels=labels)
    assert values.attrs["labels"] == {"id": ["a", "b", "c"]}
