"""Two groups, two sides, batches, stages, a cap and other shapes of noise."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from seqlib import FixedTTest, Look, Procedure, simulate
from seqlib.procedures.fixed import WelchTest
from seqlib_tools import ProfileSPRT, SequentialTTest, calibrate, design_ttest, plan
from seqlib_tools.procedures.adapted import AdaptedTest

EASY = {"mu0": 10, "mu1": 8, "alpha": 0.05, "beta": 0.1, "sigma": (1, 2)}
ALL = {"groups": 2, "two_sided": True, "batch": 4, "max_n": 35}
RUNS = 40_000


@dataclass(frozen=True, kw_only=True)
class PlugIn(Procedure):
    mu0: float
    mu1: float
    boundaries: tuple[float, float] = (-3, 3)
    first_look = 3

    def look(self, sample, first):
        lead = (self.mu1 - self.mu0) * (sample.mean - (self.mu0 + self.mu1) / 2)
        return Look.between(sample.n * lead / sample.variance, *self.boundaries)


@dataclass(frozen=True, kw_only=True)
class Doubling(PlugIn):
    def next_look(self, sample, first):
        return 2 * sample.n


def worst_errors(test, two_sided=False, groups=1, noise=None):
    """By plain simulation with a seed of its own; for two groups, at pairs the tuner never saw."""
    sigma = [1, 1.3, 1.7, 2] if groups == 1 else [(1, 1), (2, 2), (1, 2), (2, 1), (1.9, 1.4)]

    def rejects(mu):
        mu = mu if groups == 1 else (mu + 5, 5)
        return simulate(test, mu=mu, sigma=sigma, noise=noise, replications=RUNS, seed=31).reject

    return rejects(10).max(), 1 - min(rejects(mu).min() for mu in [8, 12][: 1 + two_sided])


def assert_keeps_rates(test, **options):
    rates = np.array([0.05, 0.1])
    assert (worst_errors(test, **options) < rates + 3.5 * np.sqrt(rates / RUNS)).all(), test


@pytest.fixture(scope="module")
def everything(shared_plan):
    tests = shared_plan(**EASY, **ALL).set_index("procedure").test
    assert {"Welch", "Chapman", "three-stage", "sequential t", "profile SPRT"} <= set(tests.index)
    assert {"optimal", "Schwarz", "Stein"} <= set(tests.index)
    return tests


@pytest.mark.slow
def test_every_planned_test_keeps_its_rates_and_its_schedule(everything):
    for test in everything:
        assert_keeps_rates(test, two_sided=True, groups=2)
        law = test.sample_size_distribution((9, 0), (2, 1.5), replications=2000)
        assert (law.n % 4 == 0).all()
        assert law.n.max() <= 64


@pytest.mark.slow
@given(seed=st.integers(0, 10**6), extra=st.integers(0, 9))
def test_groups_of_unequal_length_are_led_to_the_same_decision(everything, seed, extra):
    rng = np.random.default_rng(seed)
    x, y = rng.normal(9, 2, 50), rng.normal(0, 1, 50)
    for test in everything:
        taken = np.array([extra, 0])
        while (result := test.run(x[: taken[0]], y[: taken[1]])).decision == "continue":
            assert not np.any(np.add(result.n, result.needed) % 4)
            taken = np.maximum(taken, np.add(result.n, result.needed))
        whole = test.run(x, y)
        assert (result.decision, result.n) == (whole.decision, whole.n)
        # Neither the pairing of rows nor the names of the groups may matter.
        shuffled = rng.permuted(y[:48].reshape(-1, 4), axis=1).ravel()
        assert test.run(x, shuffled).statistic == pytest.approx(whole.statistic)
        swapped = test.run(y + 10, x - 10)
        assert (swapped.decision, swapped.n) == (whole.decision, whole.n[::-1])


@pytest.mark.slow
@pytest.mark.parametrize("kind", [PlugIn, Doubling])
@pytest.mark.parametrize("options", [{"stages": 3, "groups": 2}, {"two_sided": True, "max_n": 16}])
def test_a_users_own_rule_gets_every_option(kind, options):
    test = plan(**EASY, **options, procedures=kind(mu0=10, mu1=8)).test[0]
    assert_keeps_rates(test, two_sided="two_sided" in options, groups=options.get("groups", 1))
    groups = [9 + 2 * np.resize([-1, 1], 400), np.resize([-2, 2], 400)][: options.get("groups", 1)]
    result = test.run(*groups)  # data that favour neither hypothesis
    assert len(result.looks) <= options.get("stages", 16)
    assert np.max(result.n) <= options.get("max_n", 400)
    assert "the ordinary t-test decided" in repr(result)


@pytest.mark.parametrize("options", [{"groups": 2}, {"groups": 2, "batch": 3}, {"two_sided": True}])
def test_simulation_agrees_with_running_on_data(options):
    test = AdaptedTest(rule=PlugIn(mu0=0, mu1=1), mu0=0, mu1=1, max_n=30, **options)
    two, rng = "groups" in options, np.random.default_rng(0)
    samples = rng.normal([[0.4], [0]][: 1 + two], [[1], [0.5]][: 1 + two], (1500, 1 + two, 30))
    results = [test.run(*each) for each in samples]
    rejects, sizes = np.array([(r.decision == "reject", np.sum(r.n)) for r in results]).T
    row = simulate(test, mu=(0.4, 0) if two else 0.4, sigma=(1, 0.5) if two else 1, seed=0).iloc[0]
    assert abs(row.reject - rejects.mean()) < 4 * stats.sem(rejects)
    assert abs(row.asn - sizes.mean()) < 4 * stats.sem(sizes)


@pytest.mark.slow
def test_skew_is_allowed_for_at_a_price():
    options = {"two_sided": True, "procedures": ["fixed t", "Stein", "profile SPRT"]}
    plain, robust = plan(**EASY, **options), plan(**EASY, **options, noise=[stats.expon()])
    unguarded = [worst_errors(test, two_sided=True, noise=stats.expon()) for test in plain.test]
    assert np.max(unguarded, axis=0)[0] > 0.08
    for test in robust.test:
        assert_keeps_rates(test, two_sided=True, noise=stats.expon())
        assert_keeps_rates(test, two_sided=True)
    costs = [table.set_index("procedure").eval("asn_h0 + asn_h1") for table in (robust, plain)]
    price = robust.set_index("procedure").noise_price
    assert (abs(costs[0] / costs[1] - 1 - price) < 0.1).all()  # it is from a rough tuning
    tuned = calibrate(
        FixedTTest(n=2, mu0=10, alternative="less"),
        alpha=0.05,
        beta=0.1,
        sigma=(1, 2),
        mu1=8,
        noise=stats.expon(),
        seed=0,
    )
    assert_keeps_rates(tuned, noise=stats.expon())


def test_what_cannot_meet_a_request_is_left_out_with_the_reason():
    with pytest.warns(UserWarning, match="three-stage: it takes three stages"):
        assert len(plan(**EASY, stages=2, procedures=["three-stage", "Stein"])) == 1


@pytest.mark.slow
def test_workers_change_nothing():
    options = {"batch": 2, "procedures": ["Baker", "profile SPRT"], "cost": "range"}
    alone = plan(**EASY, **options)
    pd.testing.assert_frame_equal(plan(**EASY, **options, workers=2), alone, check_exact=True)
    assert alone.asn_range.is_monotonic_increasing
    five = simulate(alone.test[0], mu=[[10], [8]], sigma=np.geomspace(1, 2, 5), seed=5)
    assert abs(five.asn.mean() - alone.asn_range[0]) < 5 * alone.asn_range_se[0]


@pytest.mark.parametrize(
    "options",
    [
        {"groups": 3},
        {"batch": 0},
        {"stages": 1.5},
        {"max_n": -1},
        {"two_sided": 1},
        {"cost": "x"},
        {"noise": "expon"},
    ],
)
def test_a_bad_option_is_named(options):
    with pytest.raises(ValueError, match=f"{next(iter(options))}="):
        plan(**EASY, **options)


def test_a_rule_for_other_hypotheses_is_refused():
    with pytest.raises(ValueError, match="does not test mu0=10"):
        plan(**EASY, procedures=ProfileSPRT(mu0=0, mu1=1, boundaries=(-3, 3)))


@pytest.mark.parametrize("alternative", ["greater", "less", "two-sided"])
def test_the_pooled_sequential_t_test_against_scipy(alternative):
    x, y = np.random.default_rng(3).normal([[1.3], [1]], 1, (2, 15))
    test = SequentialTTest(effect=0.4, mu0=0.2, alpha=1e-9, alternative=alternative, groups=2)
    result = test.run(x, y[:12])
    assert (result.n, result.needed) == ((13, 12), (0, 1))
    for n, found in zip(result.looks.n1, result.looks.statistic, strict=True):
        t, df = stats.ttest_ind(x[:n] - 0.2, y[:n]).statistic, 2 * n - 2
        signs = {"greater": [1], "less": [-1], "two-sided": [1, -1]}[alternative]
        under_h1 = stats.nct.pdf(t, df, 0.4 * np.sqrt(n / 2) * np.array(signs)).mean()
        assert found == pytest.approx(np.log(under_h1 / stats.t.pdf(t, df)), abs=1e-8)
    with pytest.raises(ValueError, match=r"run\(x, y\)"):
        test.run(x)


def test_welch_against_scipy():
    x, y = np.random.default_rng(4).normal([[[1]], [[0]]], [[[2]], [[0.5]]], (2, 200_000, 6))
    test, theirs = (
        WelchTest(n=6),
        stats.ttest_ind(x, y, axis=1, equal_var=False, alternative="greater"),
    )
    assert test.run(x[0], y[0]).pvalue == pytest.approx(theirs.pvalue[0])
    power = test.characteristics((1, 0), (2, 0.5)).reject[0]
    assert power == pytest.approx(np.mean(theirs.pvalue < 0.05), abs=0.004)  # 4 se


@pytest.mark.slow
@pytest.mark.parametrize(
    ("asked", "corner", "noise"),
    [
        ({"mu1": 3.5, "sigma": (0.5, 3), "two_sided": True}, (3, 0.5), None),
        ({"mu1": 2, "sigma": (0.5, 2), "batch": 3, "max_n": 30}, (0.5, 2), stats.expon()),
    ],
)
def test_the_level_holds_with_one_sigma_at_each_end(asked, corner, noise):
    test = plan(mu0=0, beta=0.2, groups=2, **asked, noise=noise, procedures="profile SPRT").test[0]
    runs = simulate(test, mu=(0, 0), sigma=corner, noise=noise, replications=1_000_000, seed=5)
    assert runs.reject[0] < 0.05 + 2 * runs.reject_se[0]


@pytest.mark.slow
def test_the_plan_shows_what_a_cap_does_above_the_range_and_what_is_saved():
    asked = {"mu0": 0, "mu1": 2, "beta": 0.2, "sigma": (1.5, 2.5), "groups": 2, "two_sided": True}
    table = plan(**asked, batch=8, max_n=40, procedures=["Stein", "Welch"])
    assert "σ twice the top" in repr(table)
    for row in table.itertuples():
        runs = simulate(row.test, mu=(0, 0), sigma=5, seed=3).iloc[0]
        assert abs(row.alpha_beyond - runs.reject) < 4 * np.hypot(
            row.alpha_beyond_se, runs.reject_se
        )
        # The t-test needs 26 a group, at an effect of 0.8 standard deviations.
        assert row.saving == pytest.approx(1 - (row.asn_h0 + row.asn_h1) / 2 / 52)
    assert table.alpha_beyond.max() < 1.1 * 0.05


@pytest.mark.parametrize(
    "call",
    [
        lambda: plan(**EASY | {"beta": 0.8}, procedures="fixed t"),
        lambda: calibrate(FixedTTest(n=2), alpha=0.05, beta=0.8, sigma=(1, 2), mu1=1),
        lambda: SequentialTTest(effect=1, beta=0.8),
    ],
)
def test_a_power_given_as_beta_is_doubted(call):
    with pytest.warns(UserWarning, match="meant a power of 0.8, give beta=0.2"):
        call()


@pytest.mark.parametrize("options", [{}, {"batch": 2}])
def test_a_refusal_advises_only_what_plan_has(options):
    with pytest.raises(ValueError, match="move the hypotheses apart") as caught:
        plan(mu0=0, mu1=0.01, sigma=(0.5, 2), procedures="profile SPRT", **options)
    assert not re.search(r"replications|\blook\b", str(caught.value))


def test_an_exact_row_keeps_to_the_limit_on_work(monkeypatch):
    drawn = []

    def counted(*args, **options):
        table = simulate(*args, **options)
        drawn.append((table.asn * table.replications).sum())
        return table

    monkeypatch.setattr("seqlib_tools.design.plan_table.simulate", counted)
    plan(mu0=0, mu1=0.01, sigma=(0.5, 2), procedures="Baker")
    assert 0 < sum(drawn) < 3 * 4000 * 20_000  # what three points of a tuned test may take


def test_what_no_simulation_could_mend_is_refused_without_one(monkeypatch):
    monkeypatch.setattr("seqlib_tools.planning.planning.designed", None)
    with pytest.raises(ValueError, match=r"optimal t: .* normal data; leave out noise"):
        plan(**EASY, procedures="optimal t", noise=stats.expon())


def test_our_t_test_is_not_to_be_rewritten():
    test = design_ttest(effect=1, looks=[6, 12], boundaries="Pocock")
    with pytest.raises(ValueError, match="give them to design_ttest"):
        calibrate(test, alpha=0.01, sigma=(1, 2))


@pytest.mark.parametrize("shapes", [(stats.expon(), stats.t(5)), [np.arange(5), np.arange(7)]])
def test_a_simulation_takes_one_shape(shapes):
    with pytest.raises(ValueError, match="noise holds 2 shapes, and a simulation takes one"):
        simulate(WelchTest(n=5), (0, 0), 1, noise=shapes)
