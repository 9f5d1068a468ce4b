"""What a study's pages claim, against `simulate` at the corners; and what its sheet is told."""

import html
import itertools
import re
from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import stats

from seqlib import simulate
from seqlib_tools import design_ttest
from seqlib_tools.experiment import progress, run_study
from seqlib_tools.experiment.protocol import Protocol
from seqlib_tools.ttest.words import rounded_down, rounded_up

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
RUNS = 20_000
POCOCK = {"boundaries": "Pocock"}
DESIGNS = {
    "one sample, two sides": {"effect": 1, "looks": [5, 10, 15], **POCOCK},
    "unequal groups": {"groups": 2, "effect": 1.5, "ratio": 2, "looks": 2, **POCOCK},
    "one side, not binding": {"effect": -1, "two_sided": False, "looks": 3, "binding": False},
    "bands": {"groups": 2, "mu0": -2, "mu1": 0, "sigma": (1.5, 2.5), "two_sided": False},
}


def corners(test, effects, noises=(None,), runs=RUNS):
    """The chance of rejecting at each corner of all that a protocol allows."""
    low, top = test.sigma or (1, 1)
    sigmas = {low / 50, low, top, 50 * top} if test.sigma else {1}
    shares = [(1, 1), (1, 0.25), (0.25, 1)] if test.groups == 2 else [1]
    for effect, sigma, share, noise in itertools.product(effects, sigmas, shares, noises):
        mean = test.mu0 + effect * max(1, sigma / top)
        mu = (mean, 0) if test.groups == 2 else mean
        at = {"mu": mu, "sigma": np.multiply(sigma, share), "noise": noise}
        yield simulate(test, **at, replications=runs, seed=1).reject[0]


def overruled(test):
    early = [tuple((se, p, None) for se, p, _ in rows) for rows in test.table[:-1]]
    return replace(test, table=(*early, test.table[-1]))


def stated(page, before):
    return float(re.search(rf"{before}\s+([\d.]+)%", page)[1]) / 100


def is_near(rate, other):
    return abs(rate - other) < 0.001 + 4 * np.sqrt(2 * rate * (1 - rate) / RUNS)


@pytest.mark.parametrize(
    "name", [pytest.param(k, marks=[pytest.mark.slow] * (k == "bands")) for k in DESIGNS]
)
def test_each_limit_on_a_protocol_is_that_of_its_worst_corner(name):
    test = design_ttest(**DESIGNS[name])
    page = Protocol(test, None, "", []).page()
    sides = [test.sought, -test.sought][: 1 + (test.alternative == "two-sided")]
    tails = stats.expon(), stats.weibull_max(1)
    allowed = test if test.binding else overruled(test)
    assert is_near(stated(page, "would be up to"), max(corners(allowed, [0], tails)))
    assert is_near(stated(page, "its power at least"), min(corners(test, sides, tails)))
    level, power = max(corners(allowed, [0])), min(corners(test, sides))
    assert level < test.alpha or is_near(level, test.alpha)
    assert power > test.power or is_near(power, test.power)
    if test.binding:
        assert is_near(stated(page, "type I error up to"), max(corners(overruled(test), [0])))


def test_a_limit_is_rounded_outward():
    assert [rounded_up(x) for x in (0.0501, 0.05, 0.1 + 0.2)] == ["0.051", "0.05", "0.3"]
    assert rounded_down(79.99, 3) == "79.9"


@pytest.fixture
def study(tmp_path):
    def run(data, names=None, design=None, **flags):
        path = tmp_path / "d.json"
        if not path.exists():
            asked = {"effect": 1, "looks": [5, 10, 15], **POCOCK} | (design or {})
            design_ttest(**asked).save(path, {"names": names})
        return run_study(path, pd.DataFrame(data) if isinstance(data, dict) else data, **flags)

    return run


def values(n, mean):
    x = np.sin(np.arange(n) * 2.3)
    return (mean + (x - x.mean()) / x.std()).round(3)


def power_in(found):
    return float(re.search(r"the power is ([\d.]+)", str(found))[1])


def test_the_power_as_taken_is_that_of_the_worst_ratio_of_sigmas(study):
    data = {"a": values(9, 9), "b": [*values(3, 0), *[np.nan] * 6]}
    found = study(data, ["a", "b"], {"groups": 2, "effect": 2, "looks": [4, 8]}, final=True)
    powers = list(corners(found.result.test, [2]))
    assert powers[0] - min(powers) > 0.05
    assert power_in(found) == pytest.approx(min(powers), abs=0.025)


@pytest.mark.parametrize("n", [4, 5])
@pytest.mark.parametrize(("mean", "decision"), [(5, "reject"), (0, "accept"), (0.7, "accept")])
def test_a_closed_study_says_so_whatever_its_last_look_found(study, n, mean, decision):
    found = study({"x": values(n, mean)}, final=True)
    in_python = found.test.run(values(n, mean), final=True)
    limit = found.test.table[0][0][1]
    t = stats.t.isf(limit / 2, n - 1)
    for each in (found, study({"x": values(n, mean)}), in_python):
        assert "The study was closed early" in str(each)
        assert power_in(each) == pytest.approx(stats.nct.sf(t, n - 1, n**0.5), abs=0.025)
    assert found.result.decision == in_python.decision == decision
    assert "was closed early, at look 1" in found.page()
    assert (f"rejects at p ≤ {limit:.3g}. That is the protocol's" in str(found)) == (n < 5)
    assert "spent" not in str(found)


@pytest.mark.parametrize("flags", [{}, {"cohort": "day"}])
def test_closing_passes_over_no_planned_look_that_the_data_complete(study, flags):
    x = [*values(5, 5), -30]
    found = study({"x": x, "day": [1] * 5 + [2]}, column="x", final=True, **flags)
    assert stats.ttest_1samp(x, 0).pvalue > 0.5
    assert (found.result.decision, found.result.n) == ("reject", 5)
    assert found.test.run(x, final=True).n == 5


def test_a_study_is_not_closed_once_it_has_stopped_or_if_it_has_all_its_data(study):
    assert not study({"x": values(15, 5)}, final=True, dry_run=True).log.is_closed
    assert study({"x": values(12, 5)}, final=True, dry_run=True).log.is_closed
    assert "closed" not in str(study({"x": values(5, 5)}).test.run(values(15, 5), final=True))
    assert not study({"x": values(5, 5)}, final=True).log.is_closed


@pytest.mark.parametrize(
    ("before", "after", "pairs", "taken_as"),
    [
        (["1.1", "1.10", "2"], ["1.10", "2"], [8, 17], "different subjects: '1.1' and '1.10'"),
        (["m1", "M1", "2"], ["M1", "2"], [8, 17], "different subjects: 'm1' and 'M1'"),
        (["001", "3", "2"], ["1", "2"], [9, 17], "the same id: '001' and '1'"),
    ],
)
def test_ids_have_one_key_in_the_whole_sheet(study, before, after, pairs, taken_as):
    data = {"id": before + after, "time": [*"bbbaa"], "y": [1, 2, 3, 10, 20]}
    found = study(data, ["a", "b"], column="y", by="time", id="id")
    assert [entry.value for entry in found.pending[0]] == pairs
    assert any(taken_as in each for each in found.warnings)


@pytest.mark.parametrize(("before", "after"), [("1.1", "1.10"), ("p1", "P-01")])
def test_two_ids_without_a_partner_that_are_much_alike_are_asked_about(study, before, after):
    data = {"id": [before, "2", after, "2"], "time": [*"bbaa"], "y": [1, 2, 10, 20]}
    flags = {"column": "y", "by": "time", "id": "id"}
    with pytest.raises(ValueError, match=r"in lines 2, 4, have no partner.*keep=\[2, 4\]"):
        study(data, ["a", "b"], **flags)
    assert [entry.value for entry in study(data, keep=[2, 4], **flags).pending[0]] == [18]


def test_the_pages_keep_the_digits_of_a_large_mean_and_a_small_sigma(study):
    design = {"mu0": 632.8165, "mu1": 632.818, "sigma": (0.0005, 0.001), "effect": None}
    found = study({"x": 632.8171 + values(5, 0) / 1000}, design=design)
    assert "<td>5</td><td>632.8171</td>" in found.page()
    test = replace(found.test, table=(((0.0003, 0.01, 0.01), (None, 0.02, 0.02)),) * 3)
    page = Protocol(test, None, "", []).page()
    assert "with 632.8165," in page
    assert "a standard error of 0.00045." in page


def test_a_new_subject_is_not_taken_for_a_logged_one_respelt(study):
    data = {"id": ["1.1", "2", "3", "4", "5"], "x": list(values(5, 0.7))}
    study(data, column="x", id="id")
    later = {"id": [*data["id"], "1.10"], "x": [np.nan, *data["x"][1:], 3.3]}
    with pytest.raises(ValueError, match=r"id 1\.1: [\d.]+ is gone"):
        study(later)


def test_a_group_is_called_by_its_name(study):
    data = {"new": values(5, 0), "old": [1, 2, *[np.nan] * 3]}
    found = study(data, ["new", "old"], {"groups": 2, "effect": 2})
    assert "take 3 more from group 'old'" in str(found)
    assert "second group" not in str(found) + found.page()


def test_pairs_are_counted_as_pairs(study):
    found = study({"after": values(7, 5), "before": [0] * 7}, ["after", "before"])
    assert "after 5 pairs" in str(found)
    assert "The 2 pairs after the stop" in html.unescape(found.page())
    assert not re.search(r"\d observations", str(found) + found.page())


@pytest.mark.parametrize("flags", [{}, {"sheet": "new"}, {"column": "mass"}])
def test_the_refusal_of_a_group_on_each_sheet_speaks_of_sheets(study, tmp_path, flags):
    book = openpyxl.Workbook()
    for name in ("new", "old"):
        sheet = book.create_sheet(name)
        for cell in ("mass", 1.5, 2.5):
            sheet.append([cell])
    book.save(tmp_path / "data.xlsx")
    with pytest.raises(ValueError, match="must be on one sheet"):
        study(tmp_path / "data.xlsx", ["new", "old"], {"groups": 2, "effect": 2}, **flags)


@pytest.mark.parametrize("mean", [0.7, 5, 500])
def test_no_axis_runs_through_a_label_in_the_reports_figure(study, monkeypatch, mean):
    figures = []
    monkeypatch.setattr(progress, "image_source", figures.append)
    study({"x": values(5, mean)})
    figures[0].draw_without_rendering()
    path = figures[0].axes[1]
    assert len(path.texts) == 2
    assert all(each.get_window_extent().y0 > path.bbox.y0 for each in path.texts)
