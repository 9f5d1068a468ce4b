"""The pickles of 0.4.0 open by `pickle.load`, and those of every release by `load_pickle`."""

import collections
import dataclasses
import gzip
import json
import pickle
import runpy
from pathlib import Path
from types import SimpleNamespace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import seqlib
import seqlib_tools
from seqlib_tools import GroupSequentialTTest, load_pickle, load_test

HERE = Path(__file__).parent
probes = SimpleNamespace(**runpy.run_path(HERE / "probes.py"))
RELEASES = ["a104466", "73af74e", "619c817", "9fd326f", "a9bd7d2", "3a23442"]
BY_PICKLE_LOAD = RELEASES[5:]
GONE = (".Design", ".Measurements", ".Report")
WITH_STUDIES = RELEASES[2:]


def unpickled(release, name="objects"):
    path = HERE / release / f"{name}.pickle.gz"
    if release in BY_PICKLE_LOAD:
        return pickle.loads(gzip.decompress(path.read_bytes()))
    return load_pickle(path)


def with_references(release):
    """These name modules of 0.4.0 that have moved, and so need `load_pickle` there too."""
    name = "references" if release in BY_PICKLE_LOAD else "objects"
    return load_pickle(HERE / release / f"{name}.pickle.gz")


def record(release):
    return json.loads((HERE / release / "record.json").read_text())


@pytest.mark.parametrize(
    "path", sorted(HERE.glob("*/*.pickle*")), ids=lambda path: "-".join(path.parts[-2:])
)
def test_every_class_in_a_stored_pickle_is_found(path):
    stored = load_pickle(path)
    if isinstance(stored, dict):  # the classes of notebook 07 are gone, and have their own tests
        stored.pop("report", None)
        for name in [*stored.get("references", ())]:
            if name.endswith(GONE):
                del stored["references"][name]
    again = pickle.dumps(stored)
    assert b"SimpleNamespace" not in again
    assert b"stored.pickles" not in again


def test_the_first_releases_tests_decide_as_they_did():
    tests = load_pickle(HERE / "a104466/tests.pickle")
    rows, wave = record("a104466")["plan"], 2 * np.sin(np.arange(1.0, 401) ** 2)
    in_table = unpickled("a104466")["table"].test
    for test, row in [*zip(tests, rows, strict=False), *zip(in_table, rows, strict=True)]:
        assert type(test).__name__ == row["class"]
        for name, value in row["fields"].items():
            is_tuned = isinstance(value, float | list)
            assert getattr(test, name) == (pytest.approx(value, rel=1e-9) if is_tuned else value)
        results = [test.run(mean + wave[:n]) for mean in np.linspace(0, 0.5, 4) for n in (9, 400)]
        assert [[each.decision, each.n, each.needed] for each in results] == row["outcomes"]
    assert [dataclasses.replace(test) for test in tests] == tests
    assert tests[len(rows)].run(np.arange(5), np.arange(5)).needed == (21, 21)  # 2.5/0.1 + 1 - 5


@pytest.mark.parametrize("release", WITH_STUDIES)
def test_a_pickled_test_is_the_one_that_was_saved(release):
    for name, test in unpickled(release)["tests"].items():
        (path,) = (HERE / release).glob(f"[dt]*/{name}.json")
        assert test == load_test(path)


@pytest.mark.parametrize("release", RELEASES)
def test_pickled_results_open_whole(release):
    results = unpickled(release)["results"]
    for result, (outcome, numbers) in zip(results, record(release)["results"], strict=True):
        assert probes.outcome(result) == outcome
        now = probes.shown(result)
        # docs/upgrading.md lists the corrections of the t-test's p-value and interval.
        is_corrected = isinstance(result.test, GroupSequentialTTest) and release in RELEASES[:4]
        if is_corrected and outcome[0] != "continue":
            if outcome[0] == "reject":
                was_p, was_low, was_high = numbers[2:5]
                assert min(now[2] - was_p, was_low - now[3], now[4] - was_high) > -1e-9
            now[2:5] = numbers[2:5]
        assert now == pytest.approx(numbers, rel=1e-9)
        assert repr(result).lower().startswith(outcome[0])
        assert type(result.test).__name__ in result._repr_html_()
        assert repr(pickle.loads(pickle.dumps(result))) == repr(result)
    for result in {type(each.test): each for each in results}.values():
        plt.close(result.plot().figure)


@pytest.mark.parametrize("release", ["9fd326f", "3a23442"])
def test_a_result_whose_looks_left_the_plan_still_knows_it(release):
    stored = unpickled(release, "departed")
    assert stored["shifted"].test.departure.plan.sizes[0] == (8, 8)
    assert stored["shifted"].looks.n1[0] == 5
    assert "closed" in repr(stored["closed"])


@pytest.mark.parametrize("release", RELEASES)
def test_pickled_functions_and_classes_are_todays(release):
    for name, thing in with_references(release)["references"].items():
        *_, parent, last = name.split(".")
        homes = [seqlib, seqlib_tools]
        homes = [getattr(each, parent) for each in homes if hasattr(each, parent)] or homes
        if name.endswith(GONE):
            assert thing() == SimpleNamespace()
            continue
        assert any(thing is getattr(home, last, None) for home in homes), name


@pytest.mark.parametrize("release", ["a104466", "73af74e", "3a23442"])
def test_other_pickles_open_whole(release):
    stored = unpickled(release)
    assert stored["decision"] is seqlib.Decision.REJECT
    assert stored["moments"].at(1).variance == pytest.approx(2)
    assert stored["look"] == seqlib.Look.between(1.0, -2.0, 2.0)
    assert stored["tdiff"].sf(2) == seqlib.tdiff.sf(2, 4)


@pytest.mark.parametrize("release", ["73af74e", "3a23442"])
def test_pickled_tables_and_estimates_open_whole(release):
    stored = unpickled(release)
    for table in stored["tables"].values():
        assert repr(table) == table.summary().to_string()
    assert repr(stored["adjusted"]).startswith("Estimate")
    assert "<table" in stored["shown"]._repr_html_()


@pytest.mark.parametrize("release", RELEASES[1:])
def test_a_pickled_report_opens_whole(release):
    report = with_references(release)["report"]
    assert isinstance(report, SimpleNamespace)
    assert report.design.figures["procedure"] in ("the first", "optimal t")
    assert report.design.test == report.result.test
    assert repr(report.result).startswith("Reject H0")
    assert [len(each) for each in report.data.samples] == [23]


@pytest.mark.parametrize("release", WITH_STUDIES)
def test_a_pickled_protocol_and_progress_open_whole(release):
    stored = unpickled(release)
    assert "treated minus control" in repr(stored["protocol"])
    for name, verdict, looks in [("open", "Continue", 1), ("decided", "Reject", 2)]:
        assert repr(stored[name]).startswith(verdict)
        assert len(stored[name].looks()) == looks
        assert verdict in stored[name].page()
        assert ("Look 1 took lines 2 to 17." in repr(stored[name])) == (release in RELEASES[4:])
        assert "took line ." not in repr(stored[name])
        assert dataclasses.asdict(stored[name].log)["looks"]
        assert dataclasses.asdict(stored[name].sheet)["groups"]
    assert "column 'mass'" in stored["read"].attrs["reading"]


@pytest.mark.slow
@pytest.mark.parametrize("release", WITH_STUDIES)
def test_a_pickled_protocol_still_writes_its_page(release):
    protocol = unpickled(release)["protocol"]
    assert protocol.checksum in protocol.page()


@pytest.mark.parametrize(("release", "name"), [("a9bd7d2", "analyses"), ("3a23442", "objects")])
def test_a_pickled_chapter_still_has_its_comparisons(release, name, tmp_path, monkeypatch):
    monkeypatch.setenv("SEQLIB_OUTPUT", str(tmp_path))
    chapter = unpickled(release, name)["chapter"]
    chapter.table("more", pd.Series([1.5]))
    chapter.ledger()
    then = pd.read_csv(HERE / release / "own_paper/tables/mine_ledger.csv")
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "tables/mine_ledger.csv"), then)


def test_a_claim_that_was_pickled_as_superseded_still_opens():
    claim = pickle.loads((HERE / "3a23442/superseded_claim.pickle").read_bytes())
    assert str(claim) == "Superseded by a correction: a"


@pytest.fixture(scope="module")
def loaded(tmp_path_factory):
    def load(content):
        (path := tmp_path_factory.mktemp("pickles") / "mine.pickle").write_bytes(content)
        return load_pickle(path)

    return load


class Gone:
    pass


Pair = collections.namedtuple("Pair", "low high")


@pytest.mark.parametrize("module", [b"seqlib.nowhere", b"seqlib_tools.cli"])
def test_an_object_whose_class_is_gone_keeps_its_attributes(loaded, module):
    (thing := Gone()).test = seqlib.FixedTTest(n=4)
    content = pickle.dumps([thing, Pair(1, 2)], protocol=2).replace(__name__.encode(), module)
    assert loaded(content) == [SimpleNamespace(test=thing.test), SimpleNamespace(values=(1, 2))]


def test_a_users_class_finds_its_base_and_is_not_passed_off_as_gone(loaded):
    assert loaded(b"cseqlib.core.procedure\nProcedure\n.") is seqlib.Procedure
    with pytest.raises(AttributeError, match="Triangle"):
        loaded(b"c__main__\nTriangle\n.")


@given(
    st.lists(st.integers(-9, 9), max_size=12, unique=True), st.integers(0, pickle.HIGHEST_PROTOCOL)
)
def test_a_pickle_of_today_comes_back_as_it_was(loaded, data, protocol):
    result = seqlib.BakerTest(mu0=0, mu1=1, first_stage=3).run(data)
    (again,) = loaded(pickle.dumps({"results": [result]}, protocol))["results"]
    assert (again.test, repr(again)) == (result.test, repr(result))
    pd.testing.assert_frame_equal(again.looks, result.looks)


@pytest.mark.parametrize(
    ("path", "message"),
    [
        (3, "path=3 is not a file name"),
        ("", "path='' is not a file name"),
        (HERE / "none.pickle", "cannot be opened"),
        (HERE / "3a23442/designs/wald.json", "no pickle.*load_test"),
        (HERE / "3a23442/your_data/sheet.csv", "no pickle"),
    ],
)
def test_what_is_no_pickle_gets_a_clear_error(path, message):
    with pytest.raises(ValueError, match=message):
        load_pickle(path)
