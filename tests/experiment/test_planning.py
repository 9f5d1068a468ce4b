"""`plan_study` for any procedure, on a design that is there already, and with half-known names."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from seqlib import anytime_interval
from seqlib_tools import design_ttest, load_test, plan
from seqlib_tools.experiment import plan_study, run_study

STORED = Path(__file__).parents[1] / "stored/3a23442/your_data"
ASKED = {"mu0": 0, "mu1": 2, "sigma": (1, 2)}
ROWS = pd.DataFrame({"arm": ["ctl", "trt"] * 20, "mass": [10.3, 13.9, 8.6, 12.1, 9.2] * 8})
ROWS["mass"] += np.where(ROWS.arm == "trt", 3, 0) + np.sin(np.arange(40)).round(2)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_named_procedure_is_that_of_plan():
    outline = plan_study("d.json", **ASKED, procedure="stein", beta=0.2, batch=None)
    assert (
        outline.test == load_test("d.json") == plan(**ASKED, beta=0.2, procedures="Stein").test[0]
    )
    assert "procedure: Stein" in repr(outline)
    assert repr(plan_study("d.json", exist_ok=True)) == repr(outline)


def test_the_t_test_by_name_has_the_defaults_of_plan():
    test = plan_study("d.json", **ASKED, procedure="optimal t", looks=[8, 16]).test
    assert test == design_ttest(**ASKED, looks=[8, 16], two_sided=False, power=0.95)
    assert Path("d.protocol.html").exists()


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"procedure": "Stein", "looks": 3}, "looks=3 does not go with procedure='Stein'"),
        ({"procedure": "optimal t", "looks": 3, "batch": 5}, "does not go with batch"),
        ({"procedure": "Stein", "noise": "__import__"}, "noise='__import__'"),
        ({"procedure": "Welch", "groups": 2}, "which group comes first"),
        ({"groups": 2, "mu0": 1}, "which group comes first"),
        ({"paired": ["a", None]}, "two different names"),
        ({"groups": [None, "b"]}, "two different names"),
    ],
)
def test_a_request_in_doubt_saves_nothing(asked, message):
    with pytest.raises(ValueError, match=message):
        plan_study("d.json", **ASKED | asked)
    assert not Path("d.json").exists()


@pytest.mark.parametrize(
    ("name", "agreeing", "contradicting"),
    [
        ("defaults", {"sigma": (1.5, 3), "procedure": "profile sprt"}, {"alpha": 0.01}),
        ("defaults", {"batch": 1, "groups": 1}, {"looks": 3}),
        ("pairs", {"paired": ["treated", None]}, {"paired": ["control", "treated"]}),
        ("pairs", {"beta": 0.05}, {"groups": 2}),
        ("capped_groups", {"groups": ["treated", "x"], "max_n": 48}, {"groups": ["x", None]}),
        ("looks", {"looks": (8, 16, 24, 40), "power": 0.95}, {"two_sided": True}),
    ],
)
def test_a_saved_design_is_obeyed(name, agreeing, contradicting):
    before = Path(shutil.copy(STORED / f"{name}.json", "d.json")).read_bytes()
    assert plan_study("d.json", exist_ok=True, **agreeing).test == load_test("d.json")
    with pytest.raises(ValueError, match=r"contradicts the design|The design"):
        plan_study("d.json", exist_ok=True, **contradicting)
    assert Path("d.json").read_bytes() == before


def test_the_same_call_is_never_refused_the_second_time():
    asked = {"mu1": 2, "sigma": 2, "looks": 2, "futility": False, "unit": "g", "exist_ok": True}
    assert repr(plan_study("d.json", **asked)) == repr(plan_study("d.json", **asked))
    with pytest.raises(ValueError, match=r"unit='kg' contradicts .* has unit='g'"):
        plan_study("d.json", **asked | {"unit": "kg"})


@pytest.mark.parametrize("first", ["trt", "ctl"])
@pytest.mark.parametrize("rows", [ROWS, ROWS[::-1]], ids=["ctl on top", "trt on top"])
def test_the_first_name_gives_the_direction_whatever_the_order_of_the_rows(first, rows):
    plan_study("d.json", **ASKED, procedure="Welch", beta=0.2, groups=[first, None])
    progress = run_study("d.json", rows, by="arm")
    assert progress.result.decision == ("reject" if first == "trt" else "accept")
    assert progress.log.names == sorted(["ctl", "trt"], key=lambda name: name != first)


@pytest.mark.parametrize("rows", [ROWS.replace("trt", "new"), ROWS[ROWS.arm == "trt"]])
def test_the_other_group_must_be_plain_to_see(rows):
    plan_study("d.json", **ASKED, procedure="Welch", groups=["trt", None])
    with pytest.raises(ValueError, match=r"name two with groups=\['trt', 'B'\]"):
        run_study("d.json", rows, by="arm")


def test_the_interval_from_all_observations_has_those_past_the_stop():
    plan_study("d.json", **ASKED, procedure="Welch", beta=0.2, groups=["trt", "ctl"])
    progress = run_study("d.json", ROWS, by="arm")
    ctl, trt = (anytime_interval(x, 0.95) for _, x in ROWS.groupby("arm").mass)
    assert progress.result.n < (20, 20)
    assert progress.anytime_interval(0.9) == pytest.approx((trt[0] - ctl[1], trt[1] - ctl[0]))


def test_a_gap_is_refused_on_request():
    plan_study("d.json", **ASKED, procedure="Stein")
    Path("data.csv").write_text("id,x\n1,2.5\n2,\n3,1.5\n4,\n")
    with pytest.raises(ValueError, match=r"missing in line 3; .* nan_policy='omit'"):
        run_study("d.json", "data.csv", column="x", nan_policy="raise")
    Path("data.csv").write_text("id,x\n1,2.5\n2,3.1\n3,1.5\n4,\n")
    assert run_study("d.json", "data.csv", column="x", nan_policy="raise").result.n == 3


def test_a_refusal_names_an_argument_that_run_study_has():
    plan_study("d.json", **ASKED, procedure="Stein")
    with pytest.raises(ValueError, match=r"choose with column=\.$"):
        run_study("d.json", pd.DataFrame({"a": [1.2, 2.5, 0.3], "b": [4.1, 2.2, 3.9]}))
