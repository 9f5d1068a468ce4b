"""What commits a104466 and 73af74e released keeps working.

`snapshot.py`, run under the first, wrote record.json. `stored.py` wrote a folder under each.
"""

import dataclasses
import gzip
import json
import pickle
import runpy
from functools import reduce
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

import seqlib

HERE = Path(__file__).parent
SNAPSHOT = runpy.run_path(HERE / "snapshot.py")
STORED = runpy.run_path(HERE / "stored.py")
RECORD = json.loads((HERE / "record.json").read_text())
SECOND = json.loads((HERE / "73af74e/record.json").read_text())
RELEASES = ["a104466", "73af74e"]
INTERFACES = {"a104466": RECORD["interface"], "73af74e": SECOND["interface"]}


def unpickled(release):
    return pickle.loads(gzip.decompress((HERE / release / "objects.pickle.gz").read_bytes()))


@pytest.mark.parametrize(
    ("release", "name"), [(release, name) for release in RELEASES for name in INTERFACES[release]]
)
def test_a_released_call_still_works(release, name):
    now = SNAPSHOT["described"](reduce(getattr, name.split(".")[1:], seqlib))
    if (then := INTERFACES[release][name]) is None:
        return
    positional = [each for each in then if each[1].startswith("POSITIONAL")]
    assert now[: len(positional)] == positional
    assert [each for each in then if each not in now] == []
    assert [each for each in now if each not in then and "_empty" in each[2]] == []


def assert_is(test, then, problem):
    assert type(test).__name__ == then["class"]
    for name, value in then["fields"].items():
        # Another machine may round the last digits of a tuned number otherwise.
        expected = pytest.approx(value, rel=1e-9) if isinstance(value, float | list) else value
        assert getattr(test, name) == expected
    assert SNAPSHOT["outcomes"](test, problem) == then["outcomes"]


@pytest.mark.parametrize("which", [0, 1])
def test_the_same_arguments_plan_the_same_tests(which, standard_plan):
    problem, rows = SNAPSHOT["PROBLEMS"][which], RECORD["plans"][which]
    table = seqlib.plan(**problem) if which else standard_plan
    assert list(table.columns[: len(RECORD["columns"])]) == RECORD["columns"]
    assert list(table.procedure) == [row["procedure"] for row in rows]
    for test, row in zip(table.test, rows, strict=True):
        assert_is(test, row, problem)


def test_pickled_tests_load_and_decide_as_they_did():
    tests, rows = pickle.loads((HERE / "tests.pickle").read_bytes()), RECORD["plans"][0]
    for test, row in zip(tests, rows, strict=False):
        assert_is(test, row, SNAPSHOT["PROBLEMS"][0])
    assert tests[len(rows) :] == SNAPSHOT["unplanned_tests"]()
    for test in tests:
        assert dataclasses.replace(test) == test
    assert tests[len(rows)].run(np.arange(5), np.arange(5)).needed == (21, 21)  # 2.5/0.1 + 1 - 5


def assert_same_fields(now, then):
    for name, value in then.items():
        if isinstance(value, dict):
            assert_same_fields(getattr(now, name), value)
        else:
            close = isinstance(value, float | list)
            assert getattr(now, name) == (pytest.approx(value, rel=1e-9) if close else value)


@pytest.mark.parametrize("name", STORED["PLANS"])
def test_the_same_options_plan_the_same_tests(name):
    table = seqlib.plan(**STORED["SMALL"], **STORED["PLANS"][name])
    assert set(unpickled("73af74e")["tables"][name].columns) <= set(table.columns)
    for test, then in zip(table.test, SECOND["plans"][name], strict=True):
        assert_same_fields(test, then)


@pytest.mark.parametrize("path", sorted(HERE.glob("*/designs/*.json")), ids=lambda path: path.stem)
def test_a_saved_design_decides_as_it_did(path):
    test = seqlib.load_test(path)
    results = STORED["results"](test, STORED["groups_of"](test))
    now = " ".join(str(STORED["outcome"](each)) for each in results)
    assert now == json.loads(path.read_text())["notes"]["then"]


@pytest.mark.parametrize("release", RELEASES)
def test_pickled_results_open_whole(release):
    record = json.loads((HERE / release / "record.json").read_text())["results"]
    for result, (outcome, numbers) in zip(unpickled(release)["results"], record, strict=True):
        assert STORED["outcome"](result) == outcome
        assert STORED["shown"](result) == pytest.approx(numbers, rel=1e-9)
        assert repr(result).lower().startswith(outcome[0])
        assert type(result.test).__name__ in result._repr_html_()
        assert repr(pickle.loads(pickle.dumps(result))) == repr(result)
        plt.close(result.plot().figure)


@pytest.mark.parametrize("release", RELEASES)
def test_other_pickles_open_whole(release):
    stored = unpickled(release)
    for name, thing in stored["references"].items():
        assert thing is reduce(getattr, name.split(".")[1:], seqlib)
    assert stored["decision"] is seqlib.Decision.REJECT
    assert stored["moments"].at(1).variance == pytest.approx(2)
    assert stored["look"] == seqlib.Look.between(1.0, -2.0, 2.0)
    assert stored["tdiff"].sf(2) == seqlib.tdiff.sf(2, 4)
    for test, row in zip(stored["table"].test, RECORD["plans"][0], strict=True):
        assert_is(test, row, SNAPSHOT["PROBLEMS"][0])


def test_a_pickled_study_opens_whole():
    stored = unpickled("73af74e")
    for table in stored["tables"].values():
        assert repr(table) == table.summary().to_string()
    report = stored["report"]
    assert report.result.adjusted().estimate == pytest.approx(stored["adjusted"].estimate)
    assert repr(stored["adjusted"]).startswith("Estimate")
    assert "Procedure: the first" in repr(report)
    assert report.page([]).startswith("<!DOCTYPE html>")
    assert "range ASN" in stored["shown"]._repr_html_()


def test_a_users_class_pickled_by_value_finds_its_base():
    assert pickle.loads(b"cseqlib.core.procedure\nProcedure\n.") is seqlib.Procedure
    assert pickle.loads(b"cseqlib.core.procedure\nLook\n.") is seqlib.Look


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:FigureCanvasAgg")
@pytest.mark.parametrize(
    "path", sorted(HERE.glob("*/notebooks/*.ipynb")), ids=lambda p: f"{p.parts[-3]}-{p.stem}"
)
def test_a_users_copy_of_a_notebook_still_runs(path, tmp_path, monkeypatch, capsys, shared_plan):
    monkeypatch.setattr(seqlib, "plan", shared_plan)
    monkeypatch.setenv("SEQLIB_OUTPUT", str(tmp_path))
    namespace = {"__name__": "__main__"}
    for cell in json.loads(path.read_bytes())["cells"]:
        exec("".join(cell["source"]), namespace)
        plt.close("all")
    assert "Not so" not in capsys.readouterr().out
    assert list(tmp_path.glob("tables/*.csv"))
