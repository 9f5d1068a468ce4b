"""What commit a104466 released keeps working. `snapshot.py`, run there, wrote the record."""

import dataclasses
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
RECORD = json.loads((HERE / "record.json").read_text())


@pytest.mark.parametrize("name", RECORD["interface"])
def test_a_released_call_still_works(name):
    now = SNAPSHOT["described"](reduce(getattr, name.split(".")[1:], seqlib))
    if (then := RECORD["interface"][name]) is None:
        return
    positional = [each for each in then if each[1] != "KEYWORD_ONLY"]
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


def test_a_users_class_pickled_by_value_finds_its_base():
    assert pickle.loads(b"cseqlib.core.procedure\nProcedure\n.") is seqlib.Procedure
    assert pickle.loads(b"cseqlib.core.procedure\nLook\n.") is seqlib.Look


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:FigureCanvasAgg")
@pytest.mark.parametrize("path", sorted(HERE.glob("notebooks/*.ipynb")), ids=lambda p: p.stem)
def test_a_users_copy_of_a_notebook_still_runs(path, tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("SEQLIB_OUTPUT", str(tmp_path))
    namespace = {"__name__": "__main__"}
    for cell in json.loads(path.read_bytes())["cells"]:
        exec("".join(cell["source"]), namespace)
        plt.close("all")
    assert "Not so" not in capsys.readouterr().out
    assert list(tmp_path.glob("tables/*.csv"))
