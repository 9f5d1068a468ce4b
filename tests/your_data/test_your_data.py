"""A user's experiment, from the plan to the report."""

import os
import subprocess
import sys

import numpy as np
import openpyxl
import pytest

from seqlib import FixedTTest
from seqlib_tools.compendium import Design, Measurements, Report
from seqlib_tools.compendium.settings import parameters

DESIGN = ["mu0", "mu1", "alpha", "beta", "two_sided", "sigma", "sigma_guess", "noise", "groups"]
DESIGN += ["batch", "stages", "max_n", "procedure", "cost"]
SETTINGS = {name: parameters.parameters("your_data")[name] for name in DESIGN} | {
    "procedure": "Stein"
}
NEEDED = {"mu0", "mu1", "sigma"}


def your_data(folder, **parameters):
    words = [word for pair in parameters.items() for word in ("-p", *map(str, pair))]
    command = [sys.executable, "-m", "seqlib", "reproduce", "your_data", *words]
    env = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = subprocess.run(command, cwd=folder, env=env, capture_output=True, encoding="cp1252")
    return done.stdout + done.stderr


@pytest.mark.slow
def test_a_long_sheet_goes_from_the_plan_to_a_report(tmp_path):
    asked = {"groups": 2, "two_sided": "true", "mu0": 0, "mu1": 2, "sigma": "1,2", "batch": 10}
    assert "take 10 more of each" in your_data(tmp_path, design="d.json", **asked, max_n=40)
    saved, book = (tmp_path / "d.json").read_bytes(), openpyxl.Workbook()
    book.active.title, rng = "2024.10", np.random.default_rng(0)
    book.create_sheet("2024.1").append([1])
    book.active.append(["group", "2024"])
    for group, mean in [("<b>$new$", 12.5), ("old", 10)] * 20:
        book.active.append([group, round(rng.normal(mean, 1.5), 2)])
    book.save(tmp_path / "trial.xlsx")
    data = {
        "design": "d.json",
        "file": "trial.xlsx",
        "sheet": "2024.10",
        "column": 2024,
        "by": "group",
    }
    output = your_data(tmp_path, **data)
    assert "Reject H0 (difference of means 0)" in output
    assert r"'<b>$new$ \u2212 old', 20 and 20 observations" in output
    page = (tmp_path / "seqlib-output/reports/your_data.html").read_text(encoding="utf-8")
    order = ["<h1>Reject", "Estimate of", "<img", ">Design<", "sheet &#x27;2024.10", ">Warnings<"]
    assert sorted(order, key=page.index) == order
    assert "<b>" not in page
    assert "batch=1 contradicts the design" in your_data(tmp_path, **data, batch=1)  # its default
    assert (tmp_path / "d.json").read_bytes() == saved
    assert (tmp_path / "seqlib-output/reports/your_data.html").read_text(encoding="utf-8") == page


def test_a_saved_design_is_obeyed(tmp_path):
    path = str(tmp_path / "d.json")
    with pytest.raises(ValueError, match=r"no design at .* give mu0, mu1, sigma"):
        Design.obtain(path, SETTINGS, set())
    first = Design.obtain(path, SETTINGS | {"alpha": 0.01}, NEEDED | {"alpha"})
    assert Design.obtain(path, SETTINGS, set()).test == first.test
    assert Design.obtain(path, SETTINGS | {"beta": 0.01}, NEEDED | {"beta"}).test == first.test
    with pytest.raises(ValueError, match=r"alpha=0\.05 contradicts .* alpha=0\.01"):
        Design.obtain(path, SETTINGS, {"alpha"})
    FixedTTest(n=5).save(path)
    assert "does not record sigma" in Design.obtain(path, SETTINGS, {"sigma"}).doubts[0]
    with pytest.raises(ValueError, match="noise='__import__'"):
        Design.obtain("", SETTINGS | {"noise": "__import__"}, set())


@pytest.fixture
def read(tmp_path):
    def read(text, column=None, minus_column=None, by=None, first_group=None, groups=1, **options):
        (path := tmp_path / "data.csv").write_text(text)
        return Measurements.read(
            str(path), column, minus_column, by, first_group, groups, **options
        )

    return read


def test_two_columns_are_pairs_or_groups(read):
    text = "a,b\n5.1,4\n5.3,4.5\n5.2,\n"
    np.testing.assert_array_equal(read(text, "a", "b").samples, [[1.1, 0.8, np.nan]])
    assert [each.tolist() for each in read(text, "1", "0", groups=2).samples] == [
        [4, 4.5],
        [5.1, 5.3, 5.2],
    ]


def test_a_group_column(read):
    text = "group,v\nctl,1\nctl,2\ntrt,3\ntrt,-99\ntrt,4\n"
    with pytest.raises(ValueError, match=r"'group' has the groups .* pooled.*keep=\[4\]"):
        read(text)
    assert len(read(text, keep="4").samples[0]) == 5
    data = read(text, by="group", first_group="trt", groups=2, skip="[2]", missing="-99, n.d.")
    assert (data.name, data.samples[1].tolist(), data.samples[0].count()) == ("trt − ctl", [2], 2)
    assert [len(each) for each in read("group,v\nctl,1\n", by="group", groups=2).samples] == [1, 0]


def test_the_readers_warnings_reach_the_report(read):
    data, design = (
        read("0\n5.1\n5.3\n5.2\n", header=1, missing="-9"),
        Design.obtain("", SETTINGS, set()),
    )
    report = repr(Report(design.test.run(*data.samples), data, design))
    assert all(
        part in report for part in ["matched no value", "first 5.1, last 5.2", "Cavendish example"]
    )


LONG = "arm,mass\n" + "none,10.3\ntrt,13.9\nnone,8.6\ntrt,12.1\n" * 10
WIDE = "none,trt\n" + "10.3,13.9\n8.6,12.1\n" * 10


@pytest.mark.slow
@pytest.mark.parametrize(
    "planned", [{"first_group": "trt"}, {"column": "trt", "minus_column": "none"}]
)
@pytest.mark.parametrize(
    ("text", "given"),
    [(LONG, {"by": "arm"}), (WIDE, {"minus_column": "none"})],
    ids=["long", "wide"],
)
def test_a_design_keeps_which_group_is_first(tmp_path, read, planned, text, given):
    path, unset = str(tmp_path / "d.json"), dict.fromkeys(["column", "minus_column", "by"])
    order = Design.order_in(path, **unset | {"first_group": None} | planned)
    del order["column"]
    Design.obtain(path, SETTINGS | {"groups": 2} | order, NEEDED)
    order = Design.order_in(path, **unset | given, first_group=None)
    assert read(text, by=given.get("by"), groups=2, **order).name == "trt − none"
    with pytest.raises(ValueError, match="first_group='none' contradicts"):
        Design.obtain(path, SETTINGS | {"groups": 2, "first_group": "none"}, {"first_group"})


@pytest.mark.slow
def test_a_registered_test_is_not_reversed_by_the_order_of_the_rows(tmp_path):
    asked = {"groups": 2, "mu0": 0, "mu1": 2, "beta": 0.2, "sigma": "1,2", "procedure": "Stein"}
    your_data(tmp_path, design="d.json", first_group="trt", **asked)
    (tmp_path / "long.csv").write_text(LONG)
    assert "Reject H0" in your_data(tmp_path, design="d.json", file="long.csv", by="arm")
    assert "but groups=1" in your_data(tmp_path, file="long.csv", by="arm", groups=1)


def test_first_group_is_obeyed_or_refused(read):
    assert read(WIDE, "none", "trt", first_group="trt").name == "trt − none"
    assert read(LONG, by="arm", first_group="none", groups=2).name == "none − trt"
    assert parameters.settled("first_group", "none", None, "your_data") == "none"
    assert read("a\n1\n", "None", "none", first_group="none").name == "a"  # no such names
    for options in ({"column": "none", "minus_column": "trt"}, {"column": "trt"}):
        with pytest.raises(ValueError, match="first_group='x'"):
            read(WIDE, first_group="x", **options)


def test_the_report_says_what_it_assumed_and_what_is_in_doubt(read):
    asked = {"groups": 2, "mu0": 0, "mu1": 2, "sigma": [0.1, 0.3], "procedure": "Welch", "batch": 9}
    data, design = read(LONG, by="arm", groups=2), Design.obtain("", SETTINGS | asked, NEEDED)
    report = Report(design.test.run(*data.samples), data, design)
    assert "taken to be of 'none' minus 'trt'" in repr(report)
    assert report.page([]).index("above the range of σ") < report.page([]).index("<h2>")


def test_a_noise_may_have_whole_shapes():
    asked = {"noise": "binom(10,0.3)", "procedure": "fixed t"}
    assert Design.obtain("", SETTINGS | asked, NEEDED).test.n > 2


def test_looks_selects_the_t_test_and_other_designs_recommend_it(tmp_path):
    path, data, asked = str(tmp_path / "d.json"), Measurements.demonstration(), {"looks": "30,80"}
    for settings, is_recommended in [
        (SETTINGS, True),
        (SETTINGS | asked | {"procedure": "profile SPRT"}, False),
    ]:
        design = Design.obtain("" if is_recommended else path, settings, NEEDED)
        report = repr(Report(design.test.run(*data.samples), data, design))
        assert ("we recommend the group-sequential t-test" in report) == is_recommended
    assert Design.obtain(path, SETTINGS | asked, {"looks"}).test.protocol().n.max() == 80
