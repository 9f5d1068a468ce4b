"""What commits a104466, 73af74e, 619c817, 9fd326f and a9bd7d2 released keeps working.

`snapshot.py`, run under the first, wrote record.json. `stored.py` wrote a folder under each of the
first two, and `studies.py` one under each of the others.
"""

import dataclasses
import gzip
import importlib
import json
import pickle
import runpy
import shutil
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

import seqlib
from seqlib import simulate
from seqlib.cli import main

HERE = Path(__file__).parent
SNAPSHOT = runpy.run_path(HERE / "snapshot.py")
STORED = runpy.run_path(HERE / "stored.py")
STUDIES = runpy.run_path(HERE / "studies.py")
RECORD = json.loads((HERE / "record.json").read_text())
SECOND = json.loads((HERE / "73af74e/record.json").read_text())
THIRD = json.loads((HERE / "619c817/record.json").read_text())
FOURTH = json.loads((HERE / "9fd326f/record.json").read_text())
FIFTH = json.loads((HERE / "a9bd7d2/record.json").read_text())
RECORDS = {
    "a104466": RECORD,
    "73af74e": SECOND,
    "619c817": THIRD,
    "9fd326f": FOURTH,
    "a9bd7d2": FIFTH,
}
RELEASES = list(RECORDS)
WITH_STUDIES = RELEASES[2:]
TTESTS = sorted(HERE.glob("*/ttests/*.json"))
INTERFACES = {release: record["interface"] for release, record in RECORDS.items()}


def release_and_name(path):
    return f"{path.parts[-3]}-{path.stem}"


def unpickled(release):
    return pickle.loads(gzip.decompress((HERE / release / "objects.pickle.gz").read_bytes()))


@pytest.mark.parametrize(
    ("release", "name"), [(release, name) for release in RELEASES for name in INTERFACES[release]]
)
def test_a_released_call_still_works(release, name):
    now = SNAPSHOT["described"](SNAPSHOT["named"](name))
    if (then := INTERFACES[release][name]) is None:
        return
    positional = [each for each in then if each[1].startswith("POSITIONAL")]
    assert now[: len(positional)] == positional
    # An argument that had to be named may now be given by position too.
    by_name = [
        [name, kind.replace("POSITIONAL_OR_KEYWORD", "KEYWORD_ONLY"), x] for name, kind, x in now
    ]
    assert [each for each in then if each not in now + by_name] == []
    names = [each[0] for each in then]
    assert [each for each in now if each[0] not in names and "_empty" in each[2]] == []


@pytest.mark.parametrize("name", sorted({*FOURTH["modules"], *FIFTH["modules"]}))
def test_a_released_module_can_still_be_imported(name):
    assert importlib.import_module(name).__doc__


def assert_is(test, then, problem):
    assert type(test).__name__ == then["class"]
    for name, value in then["fields"].items():
        # Another machine may round the last digits of a tuned number otherwise.
        expected = pytest.approx(value, rel=1e-9) if isinstance(value, float | list) else value
        assert getattr(test, name) == expected
    assert SNAPSHOT["outcomes"](test, problem) == then["outcomes"]


@pytest.mark.slow
@pytest.mark.parametrize("which", [0, 1])
def test_the_same_arguments_plan_the_same_tests(which, shared_plan):
    problem, rows = SNAPSHOT["PROBLEMS"][which], RECORD["plans"][which]
    table = shared_plan(**problem)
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


@pytest.mark.slow
@pytest.mark.parametrize("name", STORED["PLANS"])
def test_the_same_options_plan_the_same_tests(name, shared_plan):
    table = shared_plan(**STORED["SMALL"], **STORED["PLANS"][name])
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
        now = STORED["shown"](result)
        # docs/upgrading.md lists the corrections of the t-test's p-value and interval.
        if isinstance(result.test, seqlib.GroupSequentialTTest) and outcome[0] != "continue":
            if outcome[0] == "reject":
                was_p, was_low, was_high = numbers[2:5]
                assert min(now[2] - was_p, was_low - now[3], now[4] - was_high) > -1e-9
            now[2:5] = numbers[2:5]
        assert now == pytest.approx(numbers, rel=1e-9)
        assert repr(result).lower().startswith(outcome[0])
        assert type(result.test).__name__ in result._repr_html_()
        assert repr(pickle.loads(pickle.dumps(result))) == repr(result)
        plt.close(result.plot().figure)


@pytest.mark.parametrize("release", RELEASES)
def test_pickled_functions_and_classes_are_todays(release):
    for name, thing in unpickled(release)["references"].items():
        assert thing is SNAPSHOT["named"](name)


@pytest.mark.parametrize("release", RELEASES[:2])
def test_other_pickles_open_whole(release):
    stored = unpickled(release)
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


@pytest.mark.parametrize("release", WITH_STUDIES)
@pytest.mark.parametrize("command", ["plan", "run", "reproduce"])
def test_a_released_flag_is_still_offered(release, command):
    assert RECORDS[release]["flags"][command].items() <= STUDIES["flags"](command).items()


@pytest.mark.slow
@pytest.mark.parametrize("name", STUDIES["TTESTS"])
def test_the_same_arguments_design_the_same_t_test(name):
    now = seqlib.design_ttest(**STUDIES["TTESTS"][name])
    assert now == seqlib.load_test(HERE / f"a9bd7d2/ttests/{name}.json")
    then = seqlib.load_test(HERE / f"9fd326f/ttests/{name}.json")
    if now.method == "optimal":  # docs/upgrading.md lists these tables as corrected
        now = dataclasses.replace(now, table=then.table)
    assert now == then


@pytest.mark.parametrize("path", TTESTS, ids=release_and_name)
def test_a_saved_or_pickled_t_test_decides_as_it_did(path):
    test = seqlib.load_test(path)
    assert STUDIES["decisions"](test) == json.loads(path.read_text())["notes"]["then"]
    assert unpickled(path.parts[-3])["tests"][path.stem] == test


@pytest.mark.parametrize("release", WITH_STUDIES)
@pytest.mark.parametrize("name", STUDIES["STUDIES"])
def test_a_logged_study_goes_on_as_it_would_have(release, name, tmp_path, capsys):
    folder = shutil.copytree(HERE / release / "studies" / name, tmp_path / name)
    then, log = RECORDS[release]["studies"][name], folder / "trial.looks.json"
    before = json.loads(log.read_text())["log"]
    words = ["run", str(folder / "trial.json"), str(folder / "sheet.csv"), *then["flags"].split()]
    assert main(words) == 0
    assert STUDIES["verdict"](capsys.readouterr().out) == then["verdict"]
    after = json.loads(log.read_text())["log"]
    assert after["amendments"] == before["amendments"]
    for old, new in zip(before["looks"], after["looks"][: len(before["looks"])], strict=True):
        assert (new["date"], new["decision"]) == (old["date"], old["decision"])
        assert new.get("share", 1) == old.get("share", 1)
        for was, now in zip(old["entries"], new["entries"], strict=True):
            assert [entry[0] for entry in now] == [entry[0] for entry in was]


@pytest.mark.parametrize(
    "path",
    sorted([*HERE.glob("*/ttests/*.json"), *HERE.glob("*/designs/*.json")]),
    ids=lambda path: path.stem,
)
def test_a_design_still_loads_once_jq_has_rewritten_its_numbers(path, tmp_path):
    def number(text):
        return int(x) if (x := float(text)).is_integer() else x

    content = json.loads(path.read_text(), parse_float=number)
    (tmp_path / "jq.json").write_text(json.dumps(content))
    assert seqlib.load_test(tmp_path / "jq.json") == seqlib.load_test(path)
    content["notes"]["then"] += " "
    (tmp_path / "jq.json").write_text(json.dumps(content))
    with pytest.raises(ValueError, match="damaged"):
        seqlib.load_test(tmp_path / "jq.json")


@pytest.mark.parametrize("release", WITH_STUDIES)
def test_a_pickled_protocol_and_progress_open_whole(release):
    stored = unpickled(release)
    assert "treated minus control" in repr(stored["protocol"])
    assert stored["protocol"].checksum in stored["protocol"].page()
    for name, verdict, looks in [("open", "Continue", 1), ("decided", "Reject", 2)]:
        assert repr(stored[name]).startswith(verdict)
        assert len(stored[name].looks()) == looks
        assert verdict in stored[name].page()
    assert "column 'mass'" in stored["read"].attrs["reading"]
    assert "Procedure: optimal t" in repr(stored["report"])
    assert list(stored["table"].summary().index) == ["Pocock", "Welch"]


def test_a_users_class_pickled_by_value_finds_its_base():
    assert pickle.loads(b"cseqlib.core.procedure\nProcedure\n.") is seqlib.Procedure
    assert pickle.loads(b"cseqlib.core.procedure\nLook\n.") is seqlib.Look


SIMULATED = {}


def simulate_once(test, **options):
    """The releases' copies of a notebook mostly simulate the same runs, with the same seeds."""
    key = repr(test), pickle.dumps(options)
    if key not in SIMULATED or SIMULATED[key][0] != test:
        SIMULATED[key] = test, simulate(test, **options)
    return SIMULATED[key][1].copy()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:FigureCanvasAgg", "error:constrained_layout not applied")
@pytest.mark.parametrize(
    "path",
    sorted(HERE.glob("*/notebooks/*.ipynb"), key=lambda path: (path.name, path)),
    ids=release_and_name,
)
def test_a_users_copy_of_a_notebook_still_runs(path, tmp_path, monkeypatch, capsys, shared_plan):
    for package in ("seqlib", "seqlib_tools"):
        monkeypatch.setattr(f"{package}.plan", shared_plan)
    for module in ("seqlib", "seqlib.compendium.studies"):
        monkeypatch.setattr(f"{module}.simulate", simulate_once)
    monkeypatch.setenv("SEQLIB_OUTPUT", str(tmp_path))
    namespace = {"__name__": "__main__", "In": [""]}
    for cell in json.loads(path.read_bytes())["cells"]:
        namespace["In"].append("".join(cell["source"]))  # as IPython keeps them
        exec(namespace["In"][-1], namespace)
        plt.close("all")
    assert "Not so" not in capsys.readouterr().out
    assert list(tmp_path.glob("tables/*.csv"))
