"""Ordinary things in a spreadsheet that must not reverse a verdict, or pass in silence."""

import html
import os
import re
import shutil
import subprocess
import sys
import zipfile
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from seqlib import FixedTTest
from seqlib.core.files import locked
from seqlib_tools import GroupSequentialTTest, load_test, read_observations
from seqlib_tools.cli import main
from seqlib_tools.experiment import plan_study, run_study

LONG = {"column": "x", "by": "group"}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def save_design(groups, names=None, **notes):
    """Looks after 8 and 16, with limits too strict ever to be tightened."""
    asked = {"mu0": 0.0, "mu1": None, "sigma": None, "effect": 1.0, "alpha": 0.05, "power": 0.8}
    GroupSequentialTTest(
        **asked,
        alternative="two-sided",
        groups=groups,
        ratio=1.0,
        method="optimal",
        sizes=((8,) * groups, (16,) * groups),
        table=(((None, 0.01, 0.9),), ((None, 0.03, 0.03),)),
    ).save("d.json", {"names": names} | notes)


def rats(effect, count=8, names=("a", "b"), seed=0):
    """The groups' means differ by exactly `effect`, and each has a standard deviation of 1."""
    noise = stats.zscore(np.random.default_rng(seed).normal(size=(count, 2)), ddof=1)
    values = (20 + noise + [effect, 0]).round(3).ravel()
    ids = [f"R{i:02}" for i in range(2 * count)]
    return pd.DataFrame({"id": ids, "group": [*names] * count, "x": values})


def welch(table):
    return stats.ttest_ind(*(x for _, x in table.groupby("group").x), equal_var=False).pvalue


def report():
    page = Path("d.report.html").read_text("utf-8")
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page)).split())


def test_the_output_and_the_report_show_the_reading():
    save_design(2, ["b", "a"])
    table = rats(0.8, 16).assign(day=np.repeat(["C1", "C2", "C3", "C4"], 8))
    said = repr(run_study("d.json", table, **LONG, cohort="day"))
    for text in (said, report()):
        assert "In column 'group', b is 'b' (16 values), and a is 'a' (16 values)." in text
        assert "Look 1 took cohorts C1, C2. Look 2 took cohorts C3, C4." in text


def test_a_groups_label_is_never_taken_for_a_position():
    save_design(2, ["1", "2"])
    table = rats(0.8, names=[1.0, 2.0])
    table.to_csv("a.csv", index=False)
    with pytest.raises(ValueError, match=r"there is no column '1'.*by="):
        run_study("d.json", "a.csv", id="id")
    assert run_study("d.json", "a.csv", **LONG).result.looks.p[0] == pytest.approx(welch(table))


@pytest.mark.parametrize("layout", ["long", "wide"])
def test_a_group_may_be_called_na(layout):
    save_design(2, ["Na", "K"])
    table = rats(2, names=["Na", "K"])
    wide = pd.DataFrame({name: x.to_numpy() for name, x in table.groupby("group").x})
    (table if layout == "long" else wide).to_csv("a.csv", index=False)
    result = run_study("d.json", "a.csv", **(LONG if layout == "long" else {})).result
    assert (result.n, result.estimate) == ((8, 8), pytest.approx(2, abs=0.001))


@pytest.mark.parametrize("codes", ["-99", "[-99]", "(-99, -98)", "-98,-99"])
def test_codes_for_a_gap_may_be_written_as_a_list(codes, capsys):
    save_design(1)
    pd.DataFrame({"x": [-99, *rats(0).x[:8]]}).to_csv("a.csv", index=False)
    assert main(["run", "d.json", "a.csv", f"--missing={codes}"]) == 0
    assert capsys.readouterr().out.startswith("Reject H0 (mean 0) after 8 ")


@pytest.mark.parametrize("option", [{"missing": -98}, {"skip": 99}, {"keep": 99}, {"sheet": "B"}])
def test_an_option_that_matched_nothing_is_reported(option):
    save_design(2, ["a", "b"])
    rats(0.8).to_csv("a.csv", index=False)
    (warning,) = run_study("d.json", "a.csv", **LONG, **option).warnings
    assert re.search(f"{next(iter(option))}.* matched no ", warning)


@pytest.mark.parametrize("option", [{"sep": ";"}, {"encoding": "cp1252"}])
def test_an_option_for_text_is_reported_on_a_workbook(option):
    rats(1).to_excel("a.xlsx", index=False)
    with pytest.warns(UserWarning, match=f"{next(iter(option))}=.* matched no part of a workbook"):
        read_observations("a.xlsx", **option)


@pytest.mark.parametrize("flag", ["--id", "--cohort"])
def test_a_missing_column_is_asked_for_by_its_own_flag(flag, capsys):
    save_design(1)
    rats(1).to_csv("a.csv", index=False)
    assert main(["run", "d.json", "a.csv", flag, "day"]) == 2
    assert capsys.readouterr().err.strip().endswith(f"as {flag}.")


@pytest.mark.parametrize(
    "table",
    [
        rats(2).rename(columns={"x": "x [ml]"}),
        rats(2).rename(columns={"x": "x (millilitres)"}),
        rats(2).rename(columns={"x": "x (day 3)"}),
        rats(2).assign(note=["saw it on social media", *[""] * 15]),
        rats(2).assign(note=["", "", "Too long.\nOtherwise fine.", *[""] * 13]),
        rats(2).assign(group=["a", "b", "A", "B "] * 4),
    ],
)
def test_what_leaves_no_doubt_is_read_quietly(table):
    save_design(2, ["a", "b"], unit="mL")
    table.to_csv("a.csv", index=False)
    progress = run_study("d.json", "a.csv", **LONG)
    assert (progress.result.n, progress.warnings) == ((8, 8), [])


@pytest.mark.parametrize(
    ("table", "line"),
    [
        (rats(2).rename(columns={"x": "x (L)"}), 1),
        (pd.concat([pd.DataFrame({"id": [""], "group": [""], "x": ["(µl)"]}), rats(2)]), 2),
        (rats(2).assign(unit=["mL"] * 15 + ["dL"]), 17),
    ],
)
def test_another_unit_is_refused(table, line):
    save_design(2, ["a", "b"], unit="mL")
    with pytest.raises(ValueError, match=f"Line {line} has the unit .*the design is in mL"):
        run_study("d.json", table, **LONG)
    assert not Path("d.looks.json").exists()


def test_a_third_arm_whose_label_is_given_once_is_left_out_whole():
    save_design(2, ["a", "b"])
    table = rats(0, 6)[["x"]].assign(group=["a", *[""] * 3, "sham", *[""] * 3, "b", *[""] * 3])
    with pytest.raises(ValueError, match=r"lines 6 to 9: 'sham' is neither.*skip=\[6\]"):
        run_study("d.json", table, **LONG)
    assert run_study("d.json", table, **LONG, skip=6).result.n == (4, 4)


def test_groups_whose_names_differ_only_in_case_stay_apart():
    save_design(2, ["AA", "aa"])
    table = rats(2, names=["AA", "aa"])
    assert run_study("d.json", table, **LONG).result.looks.p[0] == pytest.approx(welch(table))


def test_ids_in_both_groups_are_asked_about_once():
    save_design(2, ["a", "b"])
    table = pd.concat([rats(0.8), rats(3, seed=1)]).assign(id=np.repeat(range(16), 2))
    with pytest.raises(ValueError, match=r"Both groups have the ids 0, 1.*keep=\[3\]"):
        run_study("d.json", table[:16], **LONG, id="id")
    run_study("d.json", table[:16], **LONG, id="id", keep=3)
    assert run_study("d.json", table[::-1]).result.n == (16, 16)


@pytest.mark.parametrize(("heading", "is_asked"), [("diet", True), ("sex", False)])
def test_one_sample_is_not_pooled_from_groups_unasked(heading, is_asked):
    save_design(1)
    table = rats(1, 4).rename(columns={"group": heading})
    if is_asked:
        with pytest.raises(ValueError, match=r"'diet' has the groups.*keep=\[3\]"):
            run_study("d.json", table)
    assert run_study("d.json", table, keep=[3] * is_asked).result.n == 8


def test_dates_are_no_groups_and_a_dose_is_no_unit():
    save_design(2, ["5 mg", "10 mg"], unit="g")
    table = pd.DataFrame(rats(1).x.to_numpy().reshape(8, 2), columns=["5 mg", "10 mg"])
    found = run_study("d.json", table.assign(taken=np.repeat(["2026-03-02", "2026-03-09"], 4)))
    assert (found.result.n, found.warnings) == ((8, 8), [])


def test_pairs_by_order_need_a_column_or_their_counts_to_bear_them_out():
    save_design(1, ["a", "b"])
    table = rats(0.9, 9).assign(id=np.repeat(range(9), 2)).sort_values("group", kind="stable")
    assert run_study("d.json", table.drop(columns="id"), **LONG, dry_run=True).warnings == []
    assert run_study("d.json", table[:-1], **LONG, dry_run=True).result.n == 8
    with pytest.raises(ValueError, match=r"lines 3, 11 are a pair.*id='id'"):
        run_study("d.json", table.drop(index=2), **LONG)
    with pytest.raises(ValueError, match="no partner is left for line 18"):
        run_study("d.json", table.drop(index=2, columns="id"), **LONG)


DAYS = pd.date_range("2026-03-01", periods=12).strftime("%d/%m/%Y")
SHUFFLED = [7, 2, 11, 0, 9, 4, 1, 10, 5, 8, 3, 6]


@pytest.mark.parametrize(
    ("columns", "why"),
    [
        ({"when": DAYS[::-1]}, "column 'when' may give another order.*cohort='when'"),
        ({"week": [3] * 4 + [1] * 4 + [2] * 4}, "column 'week' may give another order.* Sort"),
        ({"week": [1] * 4 + [51] * 4 + [52] * 4}, "column 'week' may give another order.* Sort"),
        ({"mouse": [f"m{i}" for i in SHUFFLED]}, "column 'mouse' may give another order"),
        ({"x": np.sort(rats(0, 6).x)}, "sorted by their values"),
        ({"when": DAYS, "mouse": [f"m{i}" for i in SHUFFLED]}, None),
        ({"when": DAYS, "time": [f"{8 + i}:30" for i in SHUFFLED]}, None),
        ({"week": [51] * 4 + [52] * 4 + [1] * 4}, None),
        ({"born": DAYS[::-1], "age": np.multiply(SHUFFLED, 2)}, None),
        ({"id": np.multiply(SHUFFLED, 137)}, None),
    ],
)
def test_rows_divide_the_looks_only_if_nothing_contradicts_their_order(columns, why):
    save_design(1)
    table = rats(0, 6)[["x"]].assign(**columns)
    flags = {"column": "x"}
    assert run_study("d.json", table[:8], **flags, dry_run=True).result.n == 8  # all in one look
    if why:
        with pytest.raises(ValueError, match=f"lines 2 to 9 would make a look.*{why}") as refusal:
            run_study("d.json", table, **flags)
        flags["keep"] = int(re.search(r"keep=\[(\d+)", str(refusal.value))[1])
    assert run_study("d.json", table, **flags).log.values(0) == list(table.x[:8])


def test_new_rows_above_logged_ones_show_that_the_rows_are_in_no_order():
    save_design(1)
    table = rats(0, 9)[["x"]].pipe(lambda x: x - x[:8].mean() + 0.3)
    assert run_study("d.json", table[:8]).result.decision == "continue"
    with pytest.raises(ValueError, match="line 10 stands above logged rows"):
        run_study("d.json", table[::-1])


@pytest.mark.parametrize(
    ("weeks", "why"),
    [([1, 2, 3], None), ([51, 52, 1], "not certain"), ([3, 2, 1], "above an earlier cohort")],
)
def test_a_rule_that_cuts_its_own_looks_needs_a_certain_order_too(weeks, why):
    FixedTTest(n=10).save("d.json")
    table = rats(0, 6)[["x"]].assign(week=np.repeat(weeks, 4))
    with pytest.raises(ValueError, match=why) if why else nullcontext():
        assert run_study("d.json", table, column="x", cohort="week").result.n == 10


@pytest.mark.parametrize("flags", [{"id": "id"}, {}])
def test_a_logged_observation_stays_in_its_look_whatever_its_cohort_is_called(flags):
    save_design(2, ["a", "b"])
    table = pd.concat([rats(0.8), rats(3, seed=1)], ignore_index=True)
    table = table.assign(id=table.index, week=np.repeat([52, 1], 16))
    run_study("d.json", table[:16], **LONG, **flags, cohort="week")
    one_moved = table.assign(week=table.week.where(table.index != 4, 1))
    for changed in (one_moved, table.replace({"week": {52: 1, 1: 2}})):
        found = run_study("d.json", changed, dry_run=True)
        assert list(found.result.looks.p) == pytest.approx([welch(table[:16]), welch(table)])


def test_pairs_may_begin_in_one_year_and_end_in_the_next():
    save_design(1, ["a", "b"])
    table = pd.concat([rats(0.8), rats(3, seed=1)], ignore_index=True)
    table = table.assign(id=table.index // 2, week=[51, 52] * 8 + [52, 1] * 8)
    flags = LONG | {"id": "id", "cohort": "week"}
    assert run_study("d.json", table[table.week > 1], **flags).result.decision == "continue"
    assert "Look 1 took cohort 52. Look 2 took cohort 1." in repr(run_study("d.json", table))


def test_a_line_is_skipped_again_only_while_it_holds_the_same():
    save_design(1)
    table = rats(0, 4)[["id", "x"]]
    run_study("d.json", table[:5], skip=3)
    assert run_study("d.json", table[:6].assign(x=table.x.map("{:.5f}".format))).result.n == 5
    with pytest.raises(ValueError, match=r"line 3 is now in line 8. Give skip=\[8\]"):
        run_study("d.json", table[::-1])
    with pytest.raises(ValueError, match=r"line 3 is changed or gone. Give skip=\[\]"):
        run_study("d.json", table.drop(index=1))


def test_a_log_that_does_not_say_what_a_skipped_line_held_asks_once():
    stored = Path(__file__).parents[1] / "stored/3a23442/studies/skip_remembered"
    shutil.copytree(stored, ".", dirs_exist_ok=True)
    table = pd.read_csv("sheet.csv")
    resorted = pd.concat([table[-4:], table[4:5], table[:4], table[5:-4]])
    with pytest.raises(ValueError, match=r"does not say what line 6 held. Give skip=\[6\] again"):
        run_study("trial.json", resorted)


def test_a_workbooks_dates_are_shown_without_a_time():
    save_design(1)
    rats(0, 4)[["x"]].assign(day=pd.Timestamp("2026-03-02")).to_excel("a.xlsx", index=False)
    assert "took cohort 2026-03-02." in repr(run_study("d.json", "a.xlsx", cohort="day"))


def test_a_workbook_in_the_strict_format_is_read():
    table = rats(1)
    table.to_excel("usual.xlsx", index=False)
    strict = {
        b"schemas.openxmlformats.org/spreadsheetml/2006": b"purl.oclc.org/ooxml/spreadsheetml",
        b"schemas.openxmlformats.org/officeDocument/2006": b"purl.oclc.org/ooxml/officeDocument",
    }
    with zipfile.ZipFile("usual.xlsx") as usual, zipfile.ZipFile("strict.xlsx", "w") as written:
        for name in usual.namelist():
            part = usual.read(name)
            for old, new in strict.items():
                part = part.replace(old, new)
            written.writestr(name, part)
    assert list(read_observations("strict.xlsx", "x")) == list(table.x)


@pytest.mark.parametrize("flags", [{"id": "id"}, {}])
def test_a_corrected_group_leaves_the_observation_in_its_look(flags):
    save_design(2, ["a", "b"])
    right = rats(1.8)
    wrong = right.copy()
    extremes = [right.x.idxmax(), right.x.idxmin()]
    wrong.loc[extremes, "group"] = ["b", "a"]
    assert run_study("d.json", wrong, **LONG, **flags).result.decision == "continue"
    with pytest.raises(ValueError, match="amend=True" if flags else "id="):
        run_study("d.json", right)
    run_study("d.json", wrong, id="id")
    result = run_study("d.json", right, amend=True).result
    assert (result.decision, result.n) == ("reject", (8, 8))
    assert result.looks.p[0] == pytest.approx(welch(right))


def test_a_corrected_id_leaves_the_observation_in_its_look():
    save_design(2, ["a", "b"])
    table = rats(0.8, 12)
    run_study("d.json", table[:16].replace("R04", "R40"), **LONG, id="id")
    with pytest.raises(ValueError, match="now has the id R04"):
        run_study("d.json", table)
    looks = run_study("d.json", table, amend=True).result.looks
    assert list(looks.p) == pytest.approx([welch(table[:16])])


def test_a_pair_belongs_to_the_day_on_which_it_is_complete():
    save_design(1, ["a", "b"])
    table = rats(0.9, 16).assign(id=np.repeat(range(16), 2))
    # Patient 0 has b first, and comes back for a only after the first look.
    table["day"] = np.where(table.id.between(0, 8), 1, 2)
    table.loc[0, "day"] = 2
    flags = LONG | {"id": "id", "cohort": "day"}
    (warning,) = run_study("d.json", table[table.day == 1], **flags).warnings
    assert warning == "Without a partner, and so left out: 0."
    looks = run_study("d.json", table).result.looks
    wide = table.pivot(index="id", columns="group", values="x")
    expected = [stats.ttest_rel(each.a, each.b).pvalue for each in (wide[1:9], wide)]
    assert list(looks.p) == pytest.approx(expected)


def test_a_page_that_passed_a_binding_stop_gives_one_account():
    save_design(2, ["a", "b"])
    table = pd.concat([rats(0.8), rats(3, seed=1)[:-3]], ignore_index=True)
    run_study("d.json", table.assign(id=table.index), **LONG, id="id", look=True)
    assert "type I error is at most 0.0" in report()
    table[:16] = rats(0)
    run_study("d.json", table.assign(id=table.index), amend=True)
    assert "a binding stop for futility" in report()
    assert "no longer assured" in report()
    assert "type I error is at most" not in report()


def test_the_protocol_gives_this_designs_error_rates_under_skew():
    protocol = plan_study("d.json", effect=1, looks=[6, 12], boundaries="Pocock")
    test = load_test("d.json")
    x = np.random.default_rng(1).exponential(size=(40_000, 12)) - 1
    first, last = (stats.ttest_1samp(x[:, :n], 0, axis=1).pvalue for n in (6, 12))
    ((_, early, stop),), ((_, late, _),) = test.table
    level = np.mean((first <= early) | ((first < stop) & (last <= late)))
    stated = re.search(r"type I error would be up to\s+([\d.]+)%", protocol.page())[1]
    assert float(stated) / 100 == pytest.approx(level, abs=0.01)
    assert level > 0.08


@pytest.mark.parametrize("binding", [True, False])
def test_the_protocol_says_which_figures_overrule_the_stops(binding):
    page = plan_study(
        "d.json", effect=1, looks=[6, 12], boundaries="Pocock", binding=binding
    ).page()
    assert bool(re.search(r"least chance[^<]*futility overruled", page)) != binding
    assert ("type I error is that of overruling every stop" in page) != binding


COMMAND = [sys.executable, "-m", "seqlib", "run", "d.json", "a.csv"]


@pytest.mark.slow
def test_the_pages_ignore_the_users_settings_of_matplotlib():
    save_design(1)
    rats(0)[["x"]].to_csv("a.csv", index=False)
    Path("matplotlibrc").write_text("text.usetex: True\ntext.latex.preamble: \\nonsense\n")
    environment = os.environ | {"MPLBACKEND": "no such backend"}
    done = subprocess.run(COMMAND, env=environment, capture_output=True, text=True, check=True)
    assert done.stdout.startswith("Reject")
    assert "data:image/png" in Path("d.report.html").read_text("utf-8")


@pytest.mark.slow
def test_a_run_that_must_wait_for_another_says_so(tmp_path):
    save_design(1)
    rats(0)[["x"]].to_csv("a.csv", index=False)
    with locked(tmp_path):
        waiting = subprocess.Popen(COMMAND, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
        assert waiting.stderr.readline().startswith(b"Waiting for another run")
    assert waiting.communicate()[0].startswith(b"Reject")
