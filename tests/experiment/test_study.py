"""One study from protocol to report, through the command."""

import json
import shutil
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from seqlib import SteinTest
from seqlib_tools import load_test, plan
from seqlib_tools.cli import main
from seqlib_tools.experiment import plan_study, run_study

PLAN = "--mu1 2 --sigma 1.5,2.5 --looks 8,16,24,32,40"
WAVE = stats.zscore(np.sin(np.arange(1.0, 9) ** 2), ddof=1)


def mice(*effects, labels=("treated", "control")):
    """A cohort of 8 a group for each effect, with a standard deviation of about 2.5."""
    rows = [
        (
            f"{label[0].upper()}{8 * c + i + 1}",
            c + 1,
            label,
            round(25 + shift + 2.5 * w + c / 100, 3),
        )
        for c, effect in enumerate(effects)
        for i, w in enumerate(WAVE)
        for label, shift in zip(labels, (effect, 0), strict=True)
    ]
    return pd.DataFrame(rows, columns=["animal", "cohort", "group", "mass"])


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    path = tmp_path_factory.mktemp("plan") / "trial.json"
    assert main(["plan", str(path), "--groups", "treated,control", *PLAN.split()]) == 0
    return path


@pytest.fixture
def run(planned, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    shutil.copy(planned, "trial.json")

    def run(table, flags="", status=0, reading="--column mass --by group"):
        table.to_csv("mice.csv", index=False)
        capsys.readouterr()
        found = main(["run", "trial.json", "mice.csv", *reading.split(), *flags.split()])
        text = "".join(capsys.readouterr())
        assert found == status, text
        return text

    return run


def test_the_protocol_has_the_whole_table_and_the_design_is_never_overwritten(planned, capsys):
    page, before = planned.with_name("trial.protocol.html").read_text("utf-8"), planned.read_bytes()
    assert all(f"<td>{p:g}</td>" in page for p in load_test(planned).protocol().reject_p)
    assert json.loads(before)["checksum"] in page
    assert "treated minus control" in page
    assert main(["plan", str(planned), *PLAN.split()]) == 2
    assert "never overwritten" in capsys.readouterr().err
    assert planned.read_bytes() == before


def test_a_logged_look_no_longer_depends_on_the_order_of_the_rows(run, tmp_path):
    assert run(mice(1.8)).startswith("Continue")
    said, log = run(mice(1.8, 4)), (tmp_path / "trial.looks.json").read_bytes()
    assert said.startswith("Reject H0 (difference of means 0) after 16 and 16")
    changed = set(run(mice(1.8, 4).sort_values("animal")).splitlines()) - set(said.splitlines())
    assert [line[:17] for line in changed] == ["Look 1 took lines"]
    assert (tmp_path / "trial.looks.json").read_bytes() == log
    assert "8 and 8 observations after the stop were not used" in run(mice(1.8, 4, -9))


def test_several_looks_at_once_need_cohorts_if_the_rows_are_shuffled(run):
    shuffled = mice(1.8, 4).sample(frac=1, random_state=0)
    assert "Give --cohort cohort to go by that column" in run(shuffled, status=2)
    said = run(shuffled, "--cohort cohort")
    assert said.startswith("Reject H0 (difference of means 0) after 16 and 16")


@pytest.mark.parametrize("flags", ["", "--id animal", "--cohort cohort"])
def test_a_changed_value_is_refused_until_it_is_amended(run, tmp_path, flags):
    typo = mice(0.6, 5.2)
    typo.loc[0, "mass"] += 9
    assert run(typo, flags).startswith("Reject")
    log, fixed = (tmp_path / "trial.looks.json").read_bytes(), mice(0.6, 5.2)
    fixed.loc[0, "mass"] -= 4
    assert f"{typo.mass[0]:g} is now {fixed.mass[0]:g}" in run(fixed, flags, status=2)
    assert "is gone" in run(typo.drop(index=3), flags, status=2)
    assert (tmp_path / "trial.looks.json").read_bytes() == log
    said = run(fixed, f"{flags} --amend")
    assert "look 1 would have differed: accept in place of continue" in said
    assert "after 16 and 16" in said
    assert run(fixed, flags) == said
    assert "would have differed" in (tmp_path / "trial.report.html").read_text("utf-8")


def test_a_short_look_waits_and_can_be_taken_and_the_study_closed(run):
    lost = mice(1.8).drop(index=0)
    assert "--look" in run(lost)
    said = run(lost, "--look")
    assert "take 9 more from group 'treated' and 8 from group 'control'" in said
    assert run(lost, "--look") == said
    more = mice(1.8, 1.8).drop(index=0)[:20]
    closed = run(more, "--final")
    assert closed.startswith("Accept H0 after 10 and 10")
    assert "closed early" in closed
    assert run(more) == closed


def test_wide_files_and_two_groups_of_three(run, tmp_path):
    long = mice(5)
    three = pd.concat([long, long[:3].assign(group="sham")])
    assert "lines 18 to 20: 'sham' is neither" in run(three, status=2)
    said = run(three, "--skip 18")
    assert said.startswith("Reject")
    assert "['sham'] belong to neither" in said
    (tmp_path / "trial.looks.json").unlink()
    wide = pd.DataFrame({k: long.mass[long.group == k].to_numpy() for k in ("control", "treated")})
    assert run(wide, reading="").splitlines()[:2] == said.splitlines()[:2]


def test_pairs_and_labels_that_stay_text(tmp_path):
    names, path = ("<b>$after$", "before"), tmp_path / "d.json"
    plan_study(path, paired=names, effect=1, looks=[6, 12], boundaries="Pocock")
    table = mice(3, labels=names).assign(animal=np.repeat(range(8), 2))
    table.loc[::2, "mass"] += WAVE[::-1]
    table[1:].sample(frac=1, random_state=1).to_csv(file := tmp_path / "a.csv", index=False)
    progress = run_study(path, file, column="mass", by="group", id="animal", look=True)
    pairs = table[2:].pivot(index="animal", columns="group", values="mass")
    assert progress.result.looks.p[0] == pytest.approx(stats.ttest_rel(*pairs.to_numpy().T).pvalue)
    assert "Without a partner, and so left out: 0." in progress.warnings
    assert not any("<b>" in page.read_text("utf-8") for page in tmp_path.glob("*.html"))
    pd.concat([table, table[2:3].assign(mass=20)]).to_csv(file, index=False)
    with pytest.raises(ValueError, match="id '1' occurs more than once"):
        run_study(path, file, column="mass", by="group", id="animal")


def test_a_log_that_is_damaged_or_anothers_is_refused(run, tmp_path):
    run(mice(1.8))
    text = (log := tmp_path / "trial.looks.json").read_text()
    for bad, words in [(text[:-40], "damaged"), (text.replace("continue", "reject"), "damaged")]:
        log.write_text(bad)
        assert words in run(mice(1.8), status=2)
    log.write_text(text.replace('"version": 2', '"version": 3'))
    assert "later release" in run(mice(1.8), status=2)
    log.write_text(text)
    SteinTest(mu0=0, first_stage=4, z=1).save("trial.json", overwrite=True)
    assert "another design" in run(mice(1.8), status=2)


def test_two_runs_at_once_and_an_interrupt_lose_nothing(run, tmp_path, monkeypatch):
    run(mice(1.8))
    mice(1.8, 1.8).to_csv("mice.csv", index=False)
    log = (tmp_path / "trial.looks.json").read_bytes()
    with monkeypatch.context() as patch:
        patch.setattr("os.fsync", lambda _: (_ for _ in ()).throw(KeyboardInterrupt))
        run(mice(1.8, 1.8), status=130)
    assert (tmp_path / "trial.looks.json").read_bytes() == log
    assert not list(tmp_path.glob(".trial*"))
    with ThreadPoolExecutor(2) as pool:
        jobs = [
            pool.submit(run_study, "trial.json", "mice.csv", column="mass", by="group")
            for _ in "ab"
        ]
    assert repr(jobs[0].result()) == repr(jobs[1].result())
    assert len(json.loads((tmp_path / "trial.looks.json").read_text())["log"]["looks"]) == 2


def test_another_rule_runs_as_far_as_it_allows(run):
    test = plan(mu0=0, mu1=2, beta=0.2, sigma=(1, 2.5), groups=2, batch=8, procedures="Welch").test[
        0
    ]
    test.save("trial.json", overwrite=True)
    assert "give --groups A,B" in run(mice(3), status=2)
    assert "allows neither --look nor --final" in run(mice(3), "--groups treated,control --look", 2)
    assert run(mice(3, 3, 3), "--groups treated,control").startswith("Reject")
    assert run(mice(3, 3, 3)).startswith("Reject")
