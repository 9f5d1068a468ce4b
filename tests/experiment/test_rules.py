"""Who is who, which data make which look, and what is said and kept: through the command."""

import io
import json
import os
import re
import shlex
import shutil
import warnings
from contextlib import redirect_stdout
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from seqlib.core.files import LOCK_FILE
from seqlib_tools import load_test, read_observations
from seqlib_tools.cli import main
from seqlib_tools.experiment import plan_study, run_study
from seqlib_tools.experiment.protocol import Protocol

# Treated minus control, with looks after 8, 16, 24, 32 and 40 of each.
DESIGN = Path(__file__).parents[1] / "stored/619c817/studies/under_way/trial.json"
WAVE = stats.zscore(np.sin(np.arange(1.0, 9) ** 2), ddof=1)
LONG = "--column mass --by group"
QUICK = "--effect 1 --looks 10,24 --boundaries Pocock"


def mice(*effects, per_day=8):
    """Eight a group for each effect, with a standard deviation of about 2.5."""
    rows = [
        (group, round(25 + shift + 2.5 * w + c / 100, 3), 1 + (8 * c + i) // per_day)
        for c, effect in enumerate(effects)
        for i, w in enumerate(WAVE)
        for group, shift in [("treated", effect), ("control", 0)]
    ]
    table = pd.DataFrame(rows, columns=["group", "mass", "day"])
    return table.assign(animal=[f"{i + 1:03}" for i in table.index])


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    shutil.copy(DESIGN, "trial.json")

    def run(table, flags=LONG, status=0, design="trial.json"):
        table.to_csv("mice.csv", index=False)
        found = main(["run", design, "mice.csv", *shlex.split(flags)])
        text = "".join(capsys.readouterr())
        assert found == status, text
        return text

    return run


def logged():
    return json.loads(Path("trial.looks.json").read_text())["log"]


def page_table(name, id):
    """The cells of a table on a page, by row."""
    table = re.search(f'<table id="{id}">.*?</table>', Path(name).read_text("utf-8"), re.S)[0]
    return [re.findall(r"<t[hd][^>]*>(.*?)</t[hd]>", row) for row in table.split("<tr>")[1:]]


def paragraph(page):
    return " ".join(re.search("<blockquote>(.*?)</blockquote>", page, re.S)[1].split())


@pytest.mark.parametrize("days", [["28/01/2026", "04/02/2026"], ["March", "April"]])
def test_cohorts_are_taken_in_the_order_of_time(run, days):
    table = mice(1.8, 4)
    table["day"] = table.day.map(dict(enumerate(days, start=1)))
    assert run(table[::-1], f"{LONG} --cohort day").startswith("Reject")
    assert [look["entries"][0][0][3] for look in logged()["looks"]] == days


@pytest.mark.parametrize(
    ("per_day", "looks"), [(2, [8, 16]), (3, [9, 15]), (7, [7, 14]), (14, [14]), (24, [24])]
)
def test_cohorts_add_up_to_the_nearest_size_however_often_it_is_run(run, per_day, looks):
    table = mice(1.8, 1.2, 1.2, per_day=per_day)
    table = table[table.day <= np.ceil(17 / per_day)]
    at_once = run_study("trial.json", table, column="mass", by="group", cohort="day", dry_run=True)
    assert not Path("trial.looks.json").exists()
    for day in table.day.unique():
        daily = run_study(
            "trial.json", table[table.day <= day], column="mass", by="group", cohort="day"
        )
    assert list(daily.looks()["first group"])[: len(looks)] == looks
    assert daily.looks().equals(at_once.looks())
    assert daily.looks().index[0] == round(looks[0] / 8)


def test_a_sheet_that_grows_by_a_cohort_at_a_time_is_never_asked_about_its_order(run):
    table = mice(1.8, 1.2, 1.2, per_day=3)
    named = table.assign(day=table.day.map(dict(enumerate("zqmxbk", start=1))))[table.day <= 6]
    assert "their order is not certain" in run(named, f"{LONG} --cohort day", status=2)
    for day in range(1, 7):
        said = run(named[: 6 * day], f"{LONG} --cohort day")
    assert "Look 1 took cohorts z, q, m. Look 2 took cohorts x, b." in said


def test_either_group_may_stand_still(run):
    run(mice(1.8))
    grown = mice(1.8, 1.8).query("day == 1 or group == 'treated'")
    assert "Look 2 was taken at 16 and 8, in place of 16 and 16" in run(grown, "--look")
    assert "closed early" in run(grown, "--final")


def test_a_logged_decision_stands_when_later_limits_are_tightened(run):
    run(mice(1.8))
    said = run(mice(1.8, 1.8, 1.8).query("day == 1 or group == 'treated'"), "--look")
    assert [look["share"] < 1 for look in logged()["looks"]] == [False, "tightened" in said]
    Path("trial.looks.json").unlink()
    short = mice(1.8).drop(index=[0, 2, 4, 6, 8])
    assert "tightened from look 1" in run(short, f"{LONG} --look")
    assert logged()["looks"][0]["share"] < 0.8


def test_tied_scores_never_stand_in_for_each_other_and_the_advice_works(run):
    scores = mice(1.8, 1.8).assign(mass=lambda table: table.mass.round())
    run(scores[:16])
    cleaned = scores.drop(index=[0, 3])
    assert "with --id" in run(cleaned, "--amend", status=2)
    run(scores[:16], "--id animal")
    said = run(cleaned, "--amend")
    assert re.findall(r"id (\d+): \d+ is gone", said) == ["001", "004"]


def test_a_value_that_becomes_a_gap_is_gone_and_not_replaced(run):
    table = mice(1.8, 1.8)
    table.loc[14, "mass"] = 999
    run(table[:16], f"{LONG} --dry-run")
    run(table[:16])
    assert "999 is gone" in run(table, "--missing 999 --amend")


def test_a_spreadsheet_may_respell_ids_and_dates(run):
    table = mice(1.8, 4).assign(day=lambda table: table.day.map("2026-03-0{}".format))
    resaved = table.assign(
        animal=table.animal.astype(float), day=table.day.str[-1].map("3/{}/2026".format)
    )
    for flag in ("--id animal", "--cohort day", "--id animal --cohort day"):
        run(table[:16], f"{LONG} {flag}")
        assert run(resaved[::-1], "").startswith(
            "Reject H0 (difference of means 0) after 16 and 16"
        )
        Path("trial.looks.json").unlink()


def test_a_late_addition_to_a_cohort_is_an_amendment(run):
    table = mice(1.8, 1.8)
    run(table[:16], f"{LONG} --cohort day")
    table.loc[16, "day"] = 1
    assert "was added to its cohort" in run(table, "", status=2)
    assert "Look 1 was taken at 9 and 8" in run(table[:17], "--amend")


def test_a_stop_that_corrected_data_would_have_made_voids_the_guarantee(run):
    table = mice(4.5, 1)
    typo = table.assign(mass=table.mass - 12 * (table.index == 0))
    run(typo, f"{LONG} --id animal")
    said = run(table, "--amend")
    assert "look 1 would have differed: reject in place of continue" in said
    assert "no longer assured" in said


def test_other_data_are_called_so(run):
    table = mice(1.8).assign(glucose=lambda table: 5 * table.mass)
    run(table, "--column glucose --by group --id animal")
    said = run(table, "--column mass --amend", status=2)
    assert "other data" in said
    assert "You used --column glucose before" in said
    Path(re.search(r"its log, (\S+)\.$", said)[1]).unlink()
    assert run(table).startswith("Continue")


def test_the_flags_are_remembered_and_can_be_dropped(run):
    run(mice(1.8), f"{LONG} --id animal")
    without = mice(1.8, 4).drop(columns="animal")
    assert "--id animal was used again" in run(without, "", status=2)
    assert run(without, "--id ''").startswith("Reject")


def test_rows_that_wait_for_their_values_are_no_fault(run):
    table = mice(1.8, 4)
    table.loc[16:, ["group", "mass"]] = None
    echoes = mice(1.8).assign(mass=None)
    said = run(pd.concat([table, echoes]), f"{LONG} --id animal")
    assert said.startswith("Continue: no decision after 8 and 8")


@pytest.mark.parametrize("question", ["How likely?", "1. How likely?", "Q1"])
@pytest.mark.parametrize("column", ["Q1", 2, None])
def test_a_survey_export_is_read(tmp_path, question, column):
    json_line = ",".join(f'"{{""ImportId"":""{name}""}}"' for name in "abc")
    lines = ["ResponseId,condition,Q1", f"Response ID,condition,{question}", json_line]
    (file := tmp_path / "q.csv").write_text("\n".join([*lines, "R_a,x,4", "R_b,y,2", "R_c,x,5"]))
    assert list(read_observations(file, column)) == [4, 2, 5]


def test_going_on_past_a_stop_for_futility(run):
    flat = mice(0.01).assign(mass=lambda table: table.mass / 2)
    assert "--non-binding" in run(flat, f"{LONG} --go-on", status=2)
    replace(load_test(DESIGN), binding=False).save(
        "trial.json", {"names": ["treated", "control"]}, overwrite=True
    )
    assert "--go-on overrules it" in run(flat)
    assert run(flat, "--go-on").startswith("Continue")
    assert logged()["looks"][0]["went_on"]
    again = mice(0.01, 0.01).assign(mass=lambda table: table.mass / 2)
    assert run(again, "").startswith("Accept H0 after 16 and 16")


def test_a_link_to_the_design_leads_to_the_same_log(run, link):
    link("link.json", "trial.json")
    run(mice(1.8), design="link.json")
    changed = mice(1.8).assign(mass=lambda table: table.mass + (table.index == 2))
    assert "--amend" in run(changed, status=2)
    Path("trial.looks.json").rename("link.looks.json")  # where the third release kept it
    assert "--amend" in run(changed, status=2, design="link.json")


@pytest.mark.skipif(os.name == "nt", reason="file modes")
def test_modes_are_kept_and_drafts_cleared(run):
    run(mice(1.8))
    files = [Path("trial.looks.json"), Path("trial.report.html")]
    (draft := Path(f".trial.looks.json.{'a' * 32}")).touch()
    for path in files:
        path.chmod(0o600)
    run(mice(1.8, 1.8))
    assert [path.stat().st_mode & 0o777 for path in files] == [0o600] * 2
    assert not draft.exists()


def test_a_drive_that_refuses_chmod_is_written_to(run, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError(1, "Operation not permitted")

    for name in ("chmod", "fchmod"):
        monkeypatch.setattr(os, name, refuse, raising=False)
    run(mice(1.8))
    assert run(mice(1.8, 4)).startswith("Reject")
    assert len(logged()["looks"]) == 2


def test_a_dry_run_and_a_folder_that_is_read_only_get_no_lock_file(run, monkeypatch):
    run(mice(1.8), f"{LONG} --dry-run")
    assert sorted(os.listdir()) == ["mice.csv", "trial.json"]
    monkeypatch.setattr("os.access", lambda *_: False)
    run(mice(1.8))
    assert not Path(LOCK_FILE).exists()


@pytest.mark.skipif(os.name == "nt", reason="file modes")
def test_another_user_may_take_the_lock_of_a_shared_folder(run):
    run(mice(1.8))
    assert Path(LOCK_FILE).stat().st_mode & 0o777 == 0o666


def test_a_console_that_lacks_our_symbols_still_gets_the_verdict(run):
    mice(1.8).to_csv("mice.csv", index=False)
    with redirect_stdout(io.TextIOWrapper(io.BytesIO(), "ascii")) as console:
        assert main(["run", "trial.json", "mice.csv", *LONG.split()]) == 0
    console.seek(0)
    assert re.match(r"Continue.* at \\u03b1 = 0.05", console.read(), re.S)


def test_a_group_that_a_guessed_encoding_garbles_gets_advice_that_works(run, capsys):
    load_test(DESIGN).save("unnamed.json")
    mice(1.8).replace("treated", "léčba").to_csv("mice.csv", index=False, encoding="cp1250")
    words = ["run", "unnamed.json", "mice.csv", *LONG.split(), "--groups", "léčba,control"]
    assert main(words) == 2
    assert "give --encoding" in capsys.readouterr().err
    assert main([*words, "--encoding", "cp1250"]) == 0


def test_where_nothing_can_be_written_only_an_old_verdict_is_given(run, monkeypatch):
    run(mice(1.8))

    def refuse(_):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr("os.fsync", refuse)
    assert run(mice(1.8)).startswith("Continue")
    assert "cannot be written" in run(mice(1.8, 4), status=2)


@pytest.mark.parametrize("log", ["old", "new"])
def test_jq_may_rewrite_a_log(run, log):
    shutil.copy(DESIGN.with_name("trial.looks.json"), ".")
    table = pd.read_csv(DESIGN.with_name("sheet.csv"))
    if log == "new":
        Path("trial.looks.json").unlink()
        table["mass"] = table.mass.round()
        run(table[:16])
    text = Path("trial.looks.json").read_text()
    Path("trial.looks.json").write_text(re.sub(r"(\d)\.0(?=,)", r"\1", text))
    assert run(table).startswith("Reject")
    assert json.loads(Path("trial.looks.json").read_text())["version"] == 2


def test_the_same_command_finishes_an_interrupted_plan(run, capsys):
    assert main(["plan", "none/d.json", *QUICK.split()]) == 2
    assert "make the folder" in capsys.readouterr().err
    assert main(["plan", "d.json", *QUICK.split()]) == 0
    Path("d.protocol.html").unlink()
    assert main(["plan", "d.json", *QUICK.split(), "--alpha", "0.04"]) == 2
    assert main(["plan", "d.json", *QUICK.split()]) == 0
    assert Path("d.protocol.html").exists()


@pytest.mark.parametrize("names", [["-/-", "+/+"], ["ratio=1", "ratio=2"], ["投与群", "<b>対照"]])
def test_any_labels_stay_as_typed(run, names):
    assert main(["plan", "d.json", "--groups", ",".join(names), *QUICK.split()]) == 0
    table = mice(3, 3).replace({"treated": names[0], "control": names[1]})
    with warnings.catch_warnings(action="error"):
        assert f"The test is of {names[0]} minus {names[1]}." in run(table, design="d.json")
    assert not any("<b>対" in path.read_text("utf-8") for path in Path().glob("*.html"))


@pytest.mark.parametrize(
    ("effects", "did"), [((1.8, 4), "rejected"), ((1.8, -1.8), "did not reject")]
)
def test_the_report_says_what_happened(run, effects, did):
    table = mice(*effects)
    run(table)
    page = Path("trial.report.html").read_text("utf-8")
    assert f"t-test {did} the null hypothesis" in paragraph(page)
    headings, *rows = page_table("trial.report.html", "looks")
    last = dict(zip(headings, rows[-1], strict=True))
    a, b = (table.mass[table.group == name] for name in ("treated", "control"))
    assert (last["planned"], last["date"]) == ("16 and 16", logged()["looks"][-1]["date"])
    assert float(last["p-value"]) == pytest.approx(
        stats.ttest_ind(a, b, equal_var=False).pvalue, rel=0.01
    )
    raw = page_table("trial.report.html", "estimate")[1][0]
    assert float(raw) == pytest.approx(a.mean() - b.mean(), abs=0.001)


@pytest.mark.slow
def test_the_protocol_can_be_followed_as_printed(tmp_path):
    words = {"groups": ["treated", "control"], "outcome": "body mass", "unit": "g"}
    protocol = plan_study(tmp_path / "d.json", **words, mu1=3, sigma=(1.5, 2.5), looks=[6, 11, 16])
    test, page = protocol.test, (tmp_path / "d.protocol.html").read_text("utf-8")
    rows = [re.findall(r"<td[^>]*>(.*?)</td>", row) for row in page.split("<tr>")]
    for heading, column in [("standard error up to", 0), ("reject if p ≤", 1), ("stop if p ≥", 2)]:
        first = next(row for row in rows if heading in row)
        assert first[3:] == [f"{x[column]:g}" if x[column] else first[-1] for x in test.table[0]]
    p, error = map(
        float, re.search(r"p = ([\d.]+), with a standard error of ([\d.]+)\. ", page).groups()
    )
    row = test.protocol()[test.protocol().se_to >= error].iloc[0]
    assert row.reject_p < p < row.stop_p
    assert "So you would continue." in page
    assert paragraph(page).startswith(
        "We will compare mean body mass between the treated and control groups, with 80% power to "
        "detect a difference of 3 g if the standard deviation is at most 2.5 g."
    )
    stops = np.array([row[2:] for row in page_table(tmp_path / "d.protocol.html", "stops")[1:4]])
    assert np.char.rstrip(stops, "%").astype(int).sum(axis=0) == pytest.approx(100, abs=2)


@pytest.mark.slow
def test_the_protocol_says_what_overruling_costs():
    """SciPy's t-tests alone give 0.106 for this table, at its worst σ."""
    page = Protocol(load_test(DESIGN), None, "", []).page()
    assert float(re.search(r"type I error up to ([\d.]+)%", page)[1]) > 10


@pytest.mark.parametrize(("row", "status"), [(2, 0), (14, 2)])
def test_a_changed_row_is_a_correction_only_if_later_rows_vouch_for_its_place(run, row, status):
    """The last logged row of a group might have been deleted, and a new one have slid up."""
    run(mice(1.8))
    grown = mice(1.8, 1.8)
    grown.loc[row, "mass"] += 0.5
    said = run(grown, f"{LONG} --amend", status)
    assert ("nothing says which values" in said) == (status == 2)
