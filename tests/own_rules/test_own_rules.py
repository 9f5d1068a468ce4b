"""Rules with memory and for two groups, in every tool, against plain loops."""

import random
import runpy
import tracemalloc
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from seqlib import Look, Procedure, TwoSampleProcedure, choi, simulate
from seqlib.simulation.step_runs import CHUNK
from seqlib_tools import SequentialTTest, calibrate, compare, error_probabilities, plan
from seqlib_tools.comparison.shared_draws import SharedDraws

RULES = runpy.run_path(Path(__file__).with_name("rules.py"))["RULES"]
plain_looks = runpy.run_path(Path(__file__).with_name("plain_loops.py"))["looks"]
EVERY_RULE = pytest.mark.parametrize("name", RULES)
TWICE = RULES["twice"]


def truth(name, mu, sigma=1.0):
    """Two groups get unequal σ."""
    is_two = isinstance(RULES[name], TwoSampleProcedure)
    return ((3 + mu, 3), (sigma, 0.5 * sigma)) if is_two else (mu, sigma)


def plain_runs(name, mu, sigma, runs):
    """Each run's rejection and total size, on Python's own random numbers."""
    gauss = random.Random(1).gauss
    points = zip(np.ravel(mu).tolist(), np.ravel(sigma).tolist(), strict=True)
    groups = [iter(partial(gauss, *point), None) for point in points]
    ends = [plain_looks(name, *groups)[-1] for _ in range(runs)]
    return np.array([(verdict == "reject", np.sum(n)) for n, _, verdict in ends])


@EVERY_RULE
@given(seed=st.integers(0, 10**6), mu=st.sampled_from([0, 0.25, 0.5]))
def test_a_result_has_the_looks_of_the_plain_loop(name, seed, mu):
    mu, sigma = truth(name, mu)
    groups = np.random.default_rng(seed).normal(mu, sigma, (3000, np.size(mu))).T
    sizes, statistics, verdicts = zip(*plain_looks(name, *groups.tolist()), strict=True)
    result = RULES[name].run(*groups)
    assert (result.decision, result.n) == (verdicts[-1], sizes[-1])
    assert result.looks.n.tolist() == [np.sum(n) for n in sizes]
    np.testing.assert_allclose(result.looks.statistic, statistics, atol=1e-9)
    # One observation short, it asks for that one.
    taken = np.ravel(result.n)
    short = RULES[name].run(*(x[: n - 1] for x, n in zip(groups, taken, strict=True)))
    assert (short.decision, np.max(short.needed)) == ("continue", 1)


@EVERY_RULE
@pytest.mark.parametrize(
    "noise", [None, stats.expon(), stats.poisson(0.9)], ids=["normal", "skewed", "tied"]
)
@pytest.mark.parametrize("runs", [2, 2500])
def test_each_simulated_run_ends_as_the_plain_loop_does(name, noise, runs):
    """With 2,500 runs single steps give way to blocks. Poisson values begin with ties."""
    mu, sigma = truth(name, 0.1)
    found = compare({name: RULES[name]}, mu, sigma, runs, seed=3, noise=noise, each_run=True)
    some = np.arange(min(runs, 120))
    draws = SharedDraws((3, 0), runs, np.shape(mu), noise)
    data = np.add(mu, np.multiply(sigma, draws.values(some, 0, found.n.max(), ())))
    for run in some:
        n, _, verdict = plain_looks(name, *np.atleast_2d(data[:, run].T).tolist())[-1]
        assert (verdict == "reject", np.sum(n)) == (found.reject[run], found.n[run])


@EVERY_RULE
def test_simulation_agrees_with_the_plain_loop(name):
    mu, sigma = truth(name, 0.1)
    plain = plain_runs(name, mu, sigma, 1000)
    errors = plain.std(axis=0) / len(plain) ** 0.5
    for table in (simulate(RULES[name], mu, sigma, seed=1), RULES[name].characteristics(mu, sigma)):
        assert (abs(table[["reject", "asn"]].to_numpy() - plain.mean(axis=0)) < 4 * errors).all()


@EVERY_RULE
def test_a_result_explains_draws_and_adjusts_itself(name):
    mu, sigma = truth(name, 0.5)
    result = RULES[name].run(*np.random.default_rng(2).normal(mu, sigma, (900, np.size(mu))).T)
    assert "estimate" in result._repr_html_()
    drawn = [line.get_ydata() for line in result.plot().lines]
    plt.close("all")
    assert any(np.array_equal(each, result.looks.statistic) for each in drawn)
    adjusted = result.adjusted()
    assert adjusted.low < adjusted.estimate < adjusted.high
    assert adjusted.low < result.estimate < adjusted.high


class Total(Procedure):
    mu0 = 0
    first_look = 4

    def look(self, sample, first):
        return Look.between(sample.n * sample.mean, -6, 6)


class RememberedTotal(Total):
    def remember(self, sample, memory):
        return sample.n * sample.mean

    def look(self, sample, first):
        return Look.between(sample.memory, -6, 6)


@pytest.mark.parametrize("options", [{}, {"noise": stats.t(5)}, {"workers": 2}])
def test_memory_leaves_the_random_stream_and_the_columns_as_they_are(options):
    asked = {"mu": [0, 0.3], "sigma": 1, "replications": 20_000, "seed": 1} | options
    pd.testing.assert_frame_equal(simulate(RememberedTotal(), **asked), simulate(Total(), **asked))


def test_memory_leaves_the_adjusted_interval_as_it_is():
    x = np.random.default_rng(0).normal(0.3, 1, 200)
    ours, plain = (rule.run(x).adjusted() for rule in (RememberedTotal(), Total()))
    # Their numbers of runs differ, and with 4,000 an end is good to about 0.01.
    assert [ours.low, ours.high] == pytest.approx([plain.low, plain.high], abs=0.02)


def test_run_remembers_once_a_look_and_no_further():
    calls = []

    class Counting(Total):
        def remember(self, sample, memory):
            calls.append((sample.n.item(), memory and memory.item()))
            return len(calls)

    assert Counting().run([1, 2, 1, 0, 1, 1, 1, 1]).looks.n.tolist() == [4, 5, 6]
    assert calls == [(4, None), (5, 1), (6, 2)]


def test_a_rule_with_memory_may_take_more_looks_than_any_rule_has_stages():
    class Patient(Procedure):
        first_look = 2

        def remember(self, sample, memory):
            return 1 if memory is None else memory + 1

        def look(self, sample, first):
            return Look(sample.memory, False, sample.memory >= 10_500)

    assert simulate(Patient(), 0, 1, replications=2, seed=0).n_max[0] == 10_501


def test_an_endless_rule_with_memory_is_refused(monkeypatch):
    monkeypatch.setattr("seqlib.simulation.step_runs.MOST_STEPS_WITH_MEMORY", 500)
    monkeypatch.setattr("seqlib.simulation.soundness.AUDITED_STAGES", 4)
    with pytest.raises(ValueError, match=r"limit of 500 a run.*given a last look"):
        simulate(replace(TWICE, boundaries=(-np.inf, 3)), 0, 1)


def test_the_space_taken_does_not_grow_with_the_runs():
    peaks = []
    for chunks in (1, 3):
        tracemalloc.start()
        simulate(TWICE, 3, 1, replications=chunks * CHUNK, seed=0)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.1 * peaks[0]


@pytest.mark.parametrize("name", ["twice", "one to two", "two groups twice"])
def test_calibration_and_importance_sampling_give_the_counted_rates(name):
    test = calibrate(RULES[name], alpha=0.1, beta=0.2, sigma=(1, 1), seed=1, replications=10_000)
    assert type(test) is type(RULES[name])
    means = [truth(name, mu)[0] for mu in (0, 0.5)]
    counted = simulate(test, means, 1, replications=40_000, seed=2)
    assert 0.08 < counted.reject[0] < 0.1
    assert 0.17 < 1 - counted.reject[1] < 0.2
    weighted = error_probabilities(test, sigma=1, replications=20_000, seed=3, workers=2).iloc[0]
    error = np.hypot(weighted.alpha_se, counted.reject_se[0])
    assert abs(weighted.alpha - counted.reject[0]) < 4 * error


def test_a_rule_whose_first_look_nearly_has_the_rates_is_calibrated():
    class Once(type(TWICE)):
        first_look = 11

        def look(self, sample, first):
            return Look.between(sample.n * (sample.mean - 0.5) / sample.variance, *self.boundaries)

    for seed in range(4):
        test = calibrate(Once(mu1=1), alpha=0.055, sigma=(1, 1), seed=seed, replications=1000)
        assert test.boundaries[1] < 2.5
        assert simulate(test, 0, 1, seed=9).reject[0] < 0.055


@pytest.mark.filterwarnings("error")
def test_calibration_does_not_warn_of_nominal_rates_that_nobody_gave():
    calibrate(
        SequentialTTest(effect=2), alpha=0.25, beta=0.4, sigma=(1, 1), seed=0, replications=1000
    )


def test_boundaries_that_are_no_field_cannot_be_tuned():
    class Undecorated(Total):
        boundaries = (-6, 6)

    with pytest.raises(ValueError, match="make it a frozen dataclass with a field boundaries"):
        calibrate(Undecorated(), alpha=0.05, sigma=(1, 1), mu1=1)


PROBLEM = {"mu0": 0, "mu1": 0.5, "sigma": (0.6, 0.6), "alpha": 0.1}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("twice", {"groups": 2, "max_n": 25}),
        ("one to two", {"groups": 2}),
        ("equal groups", {"groups": 2, "batch": 5, "two_sided": True}),
    ],
)
def test_plan_serves_a_rule_where_it_can(name, options):
    test = plan(**PROBLEM | options, procedures=RULES[name]).test[0]
    means = [(3, 3), (3.5, 3)] + [(2.5, 3)] * options.get("two_sided", False)
    table = simulate(test, means, 0.6, replications=20_000, seed=9)
    assert table.reject[0] < 0.1 + 3 * table.reject_se[0]
    assert (table.reject[1:] > 0.9 - 3 * table.reject_se[1:]).all()
    assert table.n_max.max() <= 2 * options.get("max_n", np.inf)
    x, y = np.random.default_rng(0).normal([3.25, 3], 0.6, (500, 2)).T
    assert "Stop sampling" in repr(test.run(x, y))


def test_under_a_cap_the_looks_are_still_the_rules_own():
    test = plan(**PROBLEM, max_n=14, procedures=TWICE).test[0]
    x = np.resize([-0.3, 0.8], 14)
    result = test.run(x)
    np.testing.assert_array_equal(result.looks.statistic, TWICE.run(x).looks.statistic)
    pvalue = stats.ttest_1samp(x, 0, alternative="greater").pvalue
    assert f"t-test decided: it gives p = {pvalue:.2g}" in repr(result)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("twice", {"batch": 5}, "Twice defines remember, and batch=5"),
        ("twice", {"stages": 3}, "Twice defines remember, and stages=3"),
        ("twice", {"two_sided": True}, "Twice defines remember, and two_sided=True"),
        ("one to two", {"groups": 2, "max_n": 90}, "OneToTwo starts with groups of unequal sizes"),
    ],
)
def test_plan_refuses_by_name_what_it_cannot_serve(name, options, message):
    with pytest.raises(ValueError, match=message):
        plan(**PROBLEM | options, procedures=RULES[name])


@pytest.mark.parametrize(
    "returned",
    [
        lambda mean: None,
        lambda mean: [mean, mean],
        lambda mean: {"mean": mean},
        lambda mean: np.array([mean, mean]),
    ],
)
def test_a_memory_without_an_entry_for_each_run_is_refused(returned):
    class Slip(Total):
        def remember(self, sample, memory):
            return returned(sample.mean)

    for use in (partial(Slip().run, range(9)), partial(simulate, Slip(), 0, 1)):
        with pytest.raises(ValueError, match=r"(?s)Slip.remember returned.*a tuple of them"):
            use()


@pytest.mark.parametrize("runs", [2, 3])
def test_one_pair_of_sizes_is_not_taken_for_the_sizes_of_two_runs(runs):
    class TwoStages(TwoSampleProcedure):
        first_look = 5

        def look(self, sample, first):
            return Look(0.0, False, sample.stage == 2)

        def next_look(self, sample, first):
            return 10, 30

    race = compare({"mine": TwoStages()}, (0, 0), 1, runs, seed=0, each_run=True)
    assert race.n.tolist() == [40] * runs


def test_slips_in_a_rule_for_two_groups_are_explained():
    class Pairwise(TwoSampleProcedure):
        first_look = 4

        def look(self, sample, first):
            return Look.between(sample.mean, -1, 1)

    class OneSampleBase(Total):
        first_look = (4, 6)

    with pytest.raises(ValueError, match=r"Pairwise.look gave reject the shape.*\[\.\.\., 0\]"):
        Pairwise().run(range(9), range(9))
    with pytest.raises(ValueError, match=r"Pairwise.look gave reject the shape"):
        simulate(Pairwise(), (0, 0), 1)
    with pytest.raises(ValueError, match=r"call run\(x, y\)"):
        Pairwise().run(range(9))
    with pytest.raises(ValueError, match="subclass of TwoSampleProcedure"):
        OneSampleBase().run(range(9))
    for sizes in [(4, 0), (4, 5, 6), 2.5]:
        with pytest.raises(ValueError, match="first_look"):
            replace(RULES["equal groups"], first_look=sizes).run(range(9), range(9))


def size_for(estimate):
    return np.interp(estimate, [0.3, 0.6, 1.2], [24, 13, 6]).round()


@dataclass(frozen=True)
class Pilot(Procedure):
    gamma: float
    first_look = 6
    boundary_by_size = np.append([np.nan] * 2, choi.boundary(np.arange(2, 25), 0.05))

    def remember(self, sample, memory):
        if memory is None:
            return size_for(self.gamma / np.sqrt(sample.variance)), sample.variance
        m, variance = memory
        return m, np.where(sample.n <= m, sample.variance, variance)

    def look(self, sample, first):
        m, variance = sample.memory
        boundary = np.where(sample.n >= m, self.boundary_by_size[m.astype(int)], np.inf)
        ratio = self.gamma * sample.n * (sample.mean - self.gamma / 2) / variance
        return Look.between(ratio, -boundary, boundary)


@pytest.mark.parametrize("gamma", [0.4, 1.0])
def test_chois_pilot_has_its_exact_level_and_asn(gamma):
    level, asn = choi.with_pilot(gamma, 0.05, 6, size_for)
    row = simulate(Pilot(gamma), 0, 1, replications=400_000, seed=1).iloc[0]
    assert abs(row.reject - level) < 4 * row.reject_se
    assert abs(row.asn - asn) < 4 * row.asn_se
