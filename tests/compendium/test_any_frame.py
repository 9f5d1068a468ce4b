"""Whatever pandas shows becomes a table. Each of its three forms is read back without our code."""

import csv
import io
import re
from decimal import Decimal
from html.parser import HTMLParser
from itertools import accumulate

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st

from seqlib_tools.compendium import Chapter
from seqlib_tools.compendium.notebook_files import CHECKOUT


class Cells(HTMLParser):
    """The rows of a table's head and of its body, with a spanning cell repeated."""

    def __init__(self, html):
        super().__init__()
        self.rows, self.span, self.text = {"thead": [], "tbody": []}, 1, ""
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        if tag in self.rows:
            self.part = self.rows[tag]
        elif tag == "tr":
            self.part.append([])
        elif tag in ("th", "td"):
            self.span, self.text = int(dict(attrs).get("colspan", 1)), ""

    def handle_data(self, data):
        self.text += data

    def handle_endtag(self, tag):
        if tag in ("th", "td"):
            self.part[-1] += [" ".join(self.text.split())] * self.span


def tabulars(tex):
    """The rows of the head and of the body of each, without the boxes that wrap a cell."""

    def row(line):
        cells = []
        for cell in line.removesuffix(r" \\").split(" & "):
            span, cell = re.fullmatch(r"(?:\\multicolumn{(\d+)}{c})?(.*)", cell).groups()
            cell = cell[1:-1] if span else cell
            cell = re.sub(r"\\parbox\[.\]{.*?}{\\\w+ (.*)\\strut}", r"\1", cell)
            cells += [" ".join(cell.replace(r"\allowbreak{}", "").split())] * int(span or 1)
        return cells

    return [
        [[row(line) for line in part.split("\n") if line.endswith(r"\\")] for part in parts]
        for parts in re.findall(r"\\toprule\n(.*?)\n\\midrule\n(.*?)\\bottomrule", tex, re.S)
    ]


@pytest.fixture
def forms(tmp_path, monkeypatch):
    monkeypatch.setenv("SEQLIB_OUTPUT", str(tmp_path))

    def forms(frame, *formats, **options):
        html = Cells(Chapter("mine", {}).table("t", frame, *formats, **options).html).rows
        text = (tmp_path / "tables/mine_t.csv").read_bytes().decode()
        head, *body = csv.reader(io.StringIO(text, newline=""))
        latex = tabulars((tmp_path / "tables/mine_t.tex").read_text(encoding="ascii"))
        return {"html": [[html["thead"], html["tbody"]]], "latex": latex, "csv": [[[head], body]]}

    return forms


def some(elements, kind=pd.Index):
    return st.lists(elements, min_size=2, max_size=4, unique_by=repr).map(kind)


def mixed(values):
    return pd.Index(values, dtype=object)


ALIKE = ["a", "a ", "", " ", "=a", "'=a", "1", "1e-5", "1e-05", "Масса", "Massa", "$x$", "a&b"]
NEAR = st.integers(0, 5).flatmap(lambda k: some(st.floats(105, 105 + 10.0 ** (-3 * k + 1) + 1e-13)))
LEVELS = st.one_of(
    some(st.sampled_from(ALIKE)),
    some(st.text(st.characters(codec="utf-8", min_codepoint=1), max_size=4)),
    some(st.integers(-3, 10**6)),
    some(st.floats()),
    NEAR,
    some(st.booleans()),
    some(st.sampled_from([1, "1", 2.5, None, "None", "True", False]), mixed),
    some(st.sampled_from("abcd"), pd.CategoricalIndex),
    some(st.integers(0, 10**6), lambda x: pd.to_datetime(x, unit="h")),
    some(st.integers(0, 10**6), lambda x: pd.to_timedelta(x, unit="s")),
    some(st.integers(1900, 2100), lambda x: pd.PeriodIndex(list(map(str, x)), freq="Y")),
    some(st.floats(-9, 9), lambda x: pd.IntervalIndex.from_arrays(x, np.add(x, 1))),
)


@st.composite
def axes(draw, name):
    levels = draw(st.lists(LEVELS, min_size=1, max_size=2))
    names = [draw(st.sampled_from([None, f"{name}{i}"])) for i in range(len(levels))]
    if len(levels) == 1:
        return levels[0].rename(names[0]).unique()
    return pd.MultiIndex.from_product(levels, names=names).unique()


@settings(max_examples=150, suppress_health_check=list(HealthCheck))
@given(axes("down"), axes("across"))
@example(pd.Index(["1e-5", "1e-05"]), pd.Index(["asn", "ASN", "alpha", "α"]))
@example(pd.Index([0.3, 0.1 + 0.2]), pd.Index([0.0, 5.551115123125783e-17, 1.0]))
@example(pd.Index([0, 1e308]), pd.Index([np.inf, np.nan]))
@example(pd.MultiIndex.from_product([["a", "\u200b"], [1, 2]]), pd.Index(["x"]))
def test_each_value_is_found_under_labels_that_tell_it_from_the_others(forms, index, columns):
    values = 7_000_000 + np.arange(len(index) * len(columns)).reshape(len(index), -1)
    is_counting = index.names == [None] and list(map(repr, index)) == [*map(str, range(len(index)))]
    keys = 0 if is_counting else index.nlevels
    for form, parts in forms(pd.DataFrame(values, index, columns)).items():
        rows, headings = {}, {}
        for head, body in parts:
            assert all(name in str(head) for name in index.names if name), form
            assert form == "csv" or all(name in str(head) for name in columns.names if name), form
            for row in body:
                for j in range(keys, len(row)):
                    rows[int(row[j])] = tuple(row[:keys])
                    headings[int(row[j])] = tuple(line[j] for line in head)
        assert sorted(rows) == list(values.flat), form
        assert is_counting or are_apart([rows[each] for each in values[:, 0]]), form
        assert len({headings[each] for each in values[0]}) == len(columns), form


def are_apart(labels):
    """As they stand, or with a blank read as a repeat of the outer label above it."""
    outer = accumulate((label[0] for label in labels), lambda above, own: own or above)
    filled = [(first, *label[1:]) for first, label in zip(outer, labels, strict=True)]
    return len(labels) in (len(set(labels)), len(set(filled)))


DAYS = pd.to_datetime(["2020-03-01", None])


@pytest.mark.parametrize(
    ("index", "labels"),
    [
        (["Stein", "Baker"], ["Stein", "Baker"]),
        ([1, 2], ["1", "2"]),
        (range(10, 30, 10), ["10", "20"]),
        ([False, True], ["False", "True"]),
        (pd.interval_range(0, 2), ["(0, 1]", "(1, 2]"]),
        (pd.date_range("2020", periods=1), ["2020-01-01"]),
    ],
)
def test_labels_read_as_in_pandas(forms, index, labels):
    for form, ((_, body),) in forms(pd.Series(1, index)).items():
        assert [[cell.replace("{-}", "-") for cell in row] for row in body] == [
            [label, "1"] for label in labels
        ], form


def test_numbers_for_labels_have_the_digits_that_tell_them_apart_and_no_rounding_error(forms):
    def labels(index, form):
        return [row[0] for row in forms(pd.Series(1, index))[form][0][1]]

    assert labels(np.linspace(5, 6, 4) + 100, "html") == ["105.0", "105.3", "105.7", "106.0"]
    assert labels(np.arange(-0.3, 0.15, 0.1), "html") == ["-0.3", "-0.2", "-0.1", "0.0", "0.1"]
    assert labels(np.arange(-0.3, 0.15, 0.1), "csv") == ["-0.3", "-0.2", "-0.1", "0", "0.1"]
    assert labels(np.float32([0.1, 0.2]), "csv") == ["0.1", "0.2"]
    assert labels([1e-20, 1], "csv") == ["1e-20", "1"]


def test_cells_of_every_kind(forms):
    frame = pd.DataFrame(
        {
            "day": DAYS,
            "so": pd.array([True, None]),
            "count": pd.array([None, 3]),
            "kind": pd.Categorical(["low", None]),
            "exact": [Decimal("1.50"), None],
            "x": [np.nan, 2.0],
            "x_se": pd.array([0.5, None]),
            "note": ["a", "b"],
            "note_se": ["c", "d"],
        }
    )
    found = forms(frame)
    assert found["html"][0][1] == [
        ["2020-03-01", "True", "", "low", "1.50", "", "a", "c"],
        ["", "", "3", "", "", "2.00", "b", "d"],
    ]
    assert found["csv"][0][1][0] == [
        "2020-03-01",
        "True",
        "",
        "low",
        "1.50",
        "",
        "0.50000",
        "a",
        "c",
    ]


@pytest.mark.parametrize(
    "frame", [pd.DataFrame(), pd.DataFrame(columns=["a"]), pd.DataFrame(index=["a"]), pd.Series([])]
)
def test_an_empty_frame_is_a_table(frame, tmp_path, monkeypatch):
    monkeypatch.setenv("SEQLIB_OUTPUT", str(tmp_path))
    assert "<table" in Chapter("mine", {}).table("t", frame).html
    assert len(tabulars((tmp_path / "tables/mine_t.tex").read_text())[0][1]) == len(frame)


def test_what_is_no_frame_is_refused_by_its_kind(forms):
    with pytest.raises(TypeError, match="frame is a dict; give a DataFrame or a Series"):
        forms({"a": [1]})


@pytest.mark.parametrize(
    ("value", "spec", "page", "full"),
    [
        (-0.0004, ".2f", "0.00", "-0.00040"),
        (-4e-9, ".2f", "0.00", "0.00000"),
        (1234.56789, ",.1f", "1,234.6", "1234.5679"),
        (0.1123456, ".0%", "11%", "0.11235"),
        (1.2345678e-9, ".4g", "1.23e-09", "1.23457e-09"),
        (40.0, ".4g", "40", "40"),
    ],
)
def test_the_csv_file_has_plain_numbers_with_three_more_decimals(forms, value, spec, page, full):
    found = forms(pd.Series([value]), spec)
    assert (found["html"][0][1], found["csv"][0][1]) == ([[page]], [[full]])


def test_a_tiny_power_of_two_in_a_cell_is_no_rounding_error(forms):
    found = forms(pd.Series([0.5, 0.5**50]))  # as a sign test's p-value can be
    assert (found["html"][0][1][1], found["csv"][0][1][1]) == (["8.88e-16"], ["8.88178e-16"])


def test_a_half_in_the_csv_file_does_not_hang_on_its_last_bit(forms):
    halves = pd.Series(np.nextafter(0.123455, [0, 1]))
    (low,), (high,) = forms(halves, ".2f")["csv"][0][1]
    assert low == high


def test_a_committed_table_has_the_digits_to_compute_with():
    points = pd.read_csv(CHECKOUT / "tables/chapman_table2.csv", index_col="alpha")
    # For first stages of 2, s is Cauchy with scale 2.
    exact = 2 / np.tan(np.pi * points.index / 2)
    assert points["n=2"].to_numpy() == pytest.approx(exact, abs=0.5e-5)
