"""The group-sequential t-test, judged by following its printed table with SciPy."""

import runpy
from dataclasses import replace
from functools import cache
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from seqlib import simulate
from seqlib_tools import design_ttest, load_test, plan

BY_HAND = runpy.run_path(Path(__file__).with_name("by_hand.py"))
SWEEP = runpy.run_path(Path(__file__).parents[2] / "benchmarks/ttest_sweep.py")
STANDARD = {"mu1": 0.5, "sigma": (0.5, 2), "power": 0.95, "two_sided": False, "max_n": 200}
MICE = {"mu1": 2, "groups": 2, "looks": [8, 16, 24, 32, 40]}
ASKED = {
    "standard, 20 looks": STANDARD | {"looks": 20},
    "standard, 5 looks": STANDARD,
    "two sides": MICE | {"sigma": (1.5, 2.5)},
    "one side": MICE | {"sigma": (1, 3), "two_sided": False, "alpha": 0.025},
    "not binding": MICE | {"sigma": (1.5, 2.5), "binding": False},
    "two groups by d": {"effect": 0.5, "groups": 2},
    "one sample by d": {"effect": 0.4},
    "small, downward": {"mu0": 10, "mu1": 8, "sigma": 2, "two_sided": False, "looks": 3},
    "unequal groups": {
        "mu0": 1,
        "mu1": 2,
        "sigma": (1, 1.5),
        "groups": 2,
        "ratio": 1.5,
        "looks": 2,
    },
    "Cohen's d": {"effect": 0.7, "futility": False, "looks": 3},
    "Pocock": {"effect": 0.9, "boundaries": "Pocock", "looks": [5, 10, 15], "futility": False},
    "O'Brien-Fleming": MICE | {"sigma": 2.5, "boundaries": "O'Brien-Fleming"},
}


# Tests of running a design load one. The first is for the problem "two sides".
STORED = Path(__file__).parents[1] / "stored"
SAVED = load_test(STORED / "9fd326f/studies/under_way/trial.json")
BY_COHENS_D = load_test(STORED / "9fd326f/ttests/effect.json")


@cache
def designed(name):
    return design_ttest(**ASKED[name])


def data(test, mean, sigmas, runs, seed=0):
    rng, means = np.random.default_rng(seed), [mean, 0]
    return [
        rng.normal(m, sd, (runs, n))
        for m, sd, n in zip(means, sigmas, test.sizes[-1], strict=False)
    ]


def by_hand(test, samples):
    return BY_HAND["follow"](test.protocol(), samples, test.mu0, test.alternative, test.ratio)


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in ASKED if "20" not in name])
def test_the_table_keeps_the_guarantees_of_the_t_test(name):
    test, runs = designed(name), 30_000
    low, top = test.sigma or (1, 1)
    gap = test.effect or test.mu1 - test.mu0
    sigmas = [low / 100, 0.61 * low, (low * top) ** 0.5, top, 1.37 * top, 100 * top]
    tilts = [(1, 1), (1, 0.25), (0.25, 1)][: test.groups + (test.ratio != 1)]
    for sigma in sigmas if test.sigma else [1]:
        for tilt in tilts:
            spreads = sigma * np.array(tilt)
            rejects, _ = BY_HAND["simulate"](
                test, test.mu0, spreads, runs, overruled=not test.binding
            )
            assert rejects.mean() < test.alpha + 3.5 * (test.alpha / runs) ** 0.5, spreads
        effect = gap * max(sigma / top, 1)
        power = BY_HAND["simulate"](test, test.mu0 + effect, [sigma] * 2, runs)[0].mean()
        assert power > test.power - 3.5 * (test.power * (1 - test.power) / runs) ** 0.5, sigma


def test_lost_values_and_a_far_larger_sigma_leave_the_level_near_alpha():
    test, rng = SAVED, np.random.default_rng(1)
    for sigmas, lost in [((1, 1), 0.15), ((3, 0.75), 0.15), ((3, 0.03), 0), ((0.5, 0.005), 0)]:
        samples = data(test, 0, sigmas, 60_000)
        for x in samples:
            x[:, 2:][rng.random(x[:, 2:].shape) < lost] = np.nan
        level = by_hand(test, samples)[0].mean()
        print(sigmas, lost, level)
        assert level < 1.2 * 0.05


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "target"), [*zip(ASKED, [44, 59.5, 28, 30, 29.5, 94, 37.5], strict=False)]
)
def test_the_range_asn(name, target):
    test = designed(name)
    sigmas = np.geomspace(*test.sigma or (1, 1), 5)
    points = [(mu, sd) for mu in (0, test.effect or test.mu1) for sd in sigmas]
    mu, sigma = np.transpose(points)
    if test.groups == 2:
        mu, sigma = np.outer(mu, [1, 0]), np.outer(sigma, [1, 1])
    runs = simulate(test, mu=mu, sigma=sigma, replications=50_000, seed=99)
    print(f"range ASN {runs.asn.mean():.2f} ± {np.linalg.norm(runs.asn_se) / 10:.2f}")
    assert runs.asn.mean() < target


@pytest.mark.slow
@pytest.mark.parametrize("name", ASKED)
def test_the_table_is_short_and_is_the_rule(name, tmp_path):
    test, table = designed(name), designed(name).protocol()
    assert list(table) == ["look", "n", "se_to", "reject_p", "stop_p"]
    early = table[table.look < table.look.max()].groupby("look")
    assert early.size().nunique() == 1
    assert early.size().max() <= 8
    assert len(test.table[-1]) == 1
    for _, rows in early:
        assert rows.reject_p.is_monotonic_decreasing
        assert rows.stop_p.is_monotonic_increasing
    information = 1 / (1 / np.array(test.sizes[:-1])).sum(axis=1)
    spreads = np.array([rows.se_to for _, rows in early]) * information[:, None] ** 0.5
    np.testing.assert_allclose(spreads, spreads[[0] * len(spreads)], rtol=0.011)  # three digits
    assert (table.reject_p <= test.alpha).all()
    assert (table.groupby("look").se_to.last() == np.inf).all()
    assert all(float(f"{x:.3g}") == x for x in table.iloc[:, 2:].to_numpy().ravel())
    assert (table.stop_p[table.look < table.look.max()] >= test.alpha).all()
    test.save(tmp_path / "design.json")
    assert load_test(tmp_path / "design.json") == test
    gap, top = test.effect or test.mu1 - test.mu0, (test.sigma or [1])[-1]
    samples = data(test, test.mu0 + gap / 2, [top, 0.7 * top], 200)
    results = [test.run(*each) for each in zip(*samples, strict=True)]
    rejects, stops = by_hand(test, samples)
    assert [each.decision == "reject" for each in results] == rejects.tolist()
    assert [len(each.looks) for each in results] == stops.tolist()
    plt.close(results[0].plot().figure)
    huge = test.run(*[x[0] for x in data(test, test.mu0 + 100 * top * np.sign(gap), [top] * 2, 1)])
    assert (huge.decision, len(huge.looks)) == ("reject", 1)


@given(scale=st.sampled_from([1e-9, 3.0, 1e9]), seed=st.integers(0, 999))
def test_with_cohens_d_the_unit_does_not_matter(scale, seed):
    test, x = replace(BY_COHENS_D, mu0=0), np.random.default_rng(seed).normal(0.4, 1, 40)
    assert (test.run(scale * x).decision, test.run(scale * x).n) == (
        test.run(x).decision,
        test.run(x).n,
    )


@pytest.mark.parametrize(
    ("name", "theirs"),
    [("O'Brien-Fleming", [3.7103, 2.5114, 1.9930]), ("Pocock", [2.2794, 2.2949, 2.2959])],
)
def test_large_sample_boundaries_are_those_of_rpact(name, theirs):
    """From rpact 3.3.4. Three digits of a p-value are worth 0.002 in z."""
    asked = {"effect": 0.05, "looks": 3, "two_sided": False, "alpha": 0.025, "futility": False}
    table = design_ttest(**asked, boundaries=name).protocol()
    np.testing.assert_allclose(stats.norm.isf(table.reject_p), theirs, atol=0.003)


def test_the_adjusted_estimate_of_a_textbook_example():
    """Lakens, Improving Your Statistical Inferences, 10.8, which pools the stages' own t tests."""

    def sample(*stages):
        waves = [stats.zscore(np.sin(np.arange(1.0, n + 1) ** 2), ddof=1) for n, _, _ in stages]
        return np.concatenate([m + sd * w for (_, m, sd), w in zip(stages, waves, strict=True)])

    test = design_ttest(effect=0.5, groups=2, looks=[48, 95], boundaries="Pocock", futility=False)
    x, y = sample((48, 1.12, 0.98), (47, 1.51, 1.03)), sample((48, 1.03, 1.06), (47, 1.01, 0.96))
    result = test.run(x, y)
    found = result.adjusted()
    assert result.decision == "accept"
    np.testing.assert_allclose([found.estimate, found.low], [0.281, -0.02], atol=0.005)
    # His upper end is 0.573. Ours is widened to that of the ordinary t interval.
    plain = stats.ttest_ind(x, y, equal_var=False).confidence_interval()
    assert found.high == pytest.approx(plain.high)
    assert found.pvalue == pytest.approx(0.0666, abs=0.0005)


@pytest.mark.parametrize(
    ("name", "mean", "sigma", "runs"),
    [
        ("two sides", 1, 2, 300),
        pytest.param("two sides", 0, 2, 1000, marks=pytest.mark.slow),
        pytest.param("two sides", 2, 2.5, 1000, marks=pytest.mark.slow),
        pytest.param("small, downward", 9, 2, 2000, marks=pytest.mark.slow),
        pytest.param("small, downward", 9.5, 1, 2000, marks=pytest.mark.slow),
    ],
)
def test_the_adjusted_interval_covers_and_agrees_with_the_verdict(name, mean, sigma, runs):
    test = SAVED if name == "two sides" else designed(name)
    results = [test.run(*x) for x in zip(*data(test, mean, [sigma] * 2, runs), strict=True)]
    found, rejects = (
        [each.adjusted() for each in results],
        [each.decision == "reject" for each in results],
    )
    covered = np.mean([each.low < mean < each.high for each in found])
    print(f"coverage {covered:.3f} of {runs}")
    assert covered > 0.94 - 2 * (0.05 / runs) ** 0.5
    assert np.mean([each.estimate < mean for each in found]) == pytest.approx(
        0.5, abs=1.75 / runs**0.5
    )
    assert [each.pvalue < test.alpha for each in found] == rejects
    if test.alternative == "two-sided":
        assert [not each.low < test.mu0 < each.high for each in found] == rejects


def test_looks_at_other_sizes():
    test, (x, y) = SAVED, np.random.default_rng(5).normal([[1.2], [0]], 2.5, (2, 40))
    assert test.run(x[:7], y[:8]).needed == (1, 0)
    result = test.run(x[:7], y[:8], looks=[(7, 8)])
    assert result.looks.p[0] == pytest.approx(stats.ttest_ind(x[:7], y[:8], equal_var=False).pvalue)
    assert (result.decision, result.needed) == ("continue", (9, 8))
    with pytest.raises(ValueError, match="do not rise"):
        test.run(x, y, looks=[9, 8])


@pytest.mark.slow
@pytest.mark.parametrize("size", [6, 8, 11, 39])
def test_closing_early_does_not_raise_the_level(size):
    test, samples = SAVED, data(SAVED, 0, [2, 2], 100_000)
    rejects, stops = by_hand(test, samples)
    p = stats.ttest_ind(*[x[:, :size] for x in samples], axis=1, equal_var=False).pvalue
    open_then = stops > size // 8
    tried = np.flatnonzero(open_then & (p < 0.05))[:1500]
    closed = [test.run(*[x[i, :size] for x in samples], final=True) for i in tried]
    assert "continue" not in [each.decision for each in closed]
    share = np.mean([each.decision == "reject" for each in closed] or [0])
    level = (rejects & ~open_then).mean() + share * (open_then & (p < 0.05)).mean()
    assert level < rejects.mean() + 0.002  # 3 standard errors


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"looks": 51}, "limit of 50; give fewer"),
        ({"max_n": 20}, "before the 34 that.* give max_n as 41"),
        ({"looks": [20, 20, 40]}, "do not rise"),
        ({"power": 0.2}, "power=0.2 at least 0.5"),
        ({"effect": 1}, "or else effect alone"),
        ({"ratio": 2}, "give groups=2"),
        ({"boundaries": "OBF"}, "boundaries='OBF'"),
        ({"looks": [20, 40], "max_n": 50}, "max_n=50"),
        ({"alpha": 1e-17}, "alpha=1e-17 is too small"),
        ({"groups": 2, "ratio": 1e9}, "ratio=1000000000.0 is beyond"),
        ({"spacing": "optimal", "looks": [20, 40]}, "looks=2"),
        ({"spacing": "optimal", "boundaries": "Pocock"}, "leave out boundaries='Pocock'"),
        ({"spacing": "log"}, "spacing='log'"),
        ({"binding": "no"}, "binding='no'"),
    ],
)
def test_a_refusal_names_the_mend(options, message):
    with pytest.raises(ValueError, match=message):
        design_ttest(**{"mu1": 1, "sigma": 2} | options)


def test_a_cap_with_no_room_gives_nearly_the_fixed_test():
    with pytest.warns(UserWarning, match="no room"):
        test = design_ttest(effect=0.25, power=0.95, two_sided=False, max_n=175, looks=2)
    assert test.protocol().reject_p.iloc[-1] == pytest.approx(0.05, abs=0.001)


@pytest.mark.slow
def test_plan_offers_the_three_by_name():
    names = ["optimal t", "O'Brien-Fleming", "Pocock"]
    table = plan(
        mu0=0, mu1=1, beta=0.2, sigma=(1, 2), batch=10, max_n=40, cost="range", procedures=names
    )
    assert table.procedure[0] == "optimal t"
    assert table.asn_floor[0] < table.asn_range[0] < 1.06 * table.asn_floor[0]
    assert (table.alpha_beyond < 0.05 + 3 * table.alpha_beyond_se).all()
    assert "floor" in repr(table)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"table": (((None, np.nan, 0.5),), ((None, 0.04, 0.04),))}, "three numbers"),
        ({"table": (((None, 1.5, None),), ((None, 0.04, 0.04),))}, "reject_p must be"),
        (
            {"table": (((None, 0.01, 0.5), (1, 0.02, 0.2)), ((None, 0.04, 0.04),))},
            "se_to must rise",
        ),
        ({"table": (((None, 0.01, 0.5),), ((None, 0.04, None),))}, "at the last look"),
        ({"sizes": ((20,), (10,))}, "do not rise"),
        ({"sizes": ((1,), (10,))}, "at least 2"),
        ({"sizes": (), "table": ()}, "lacks a look"),
    ],
)
def test_a_table_that_is_no_rule_is_refused(fields, message):
    valid = {"sizes": ((10,), (20,)), "table": (((None, 0.01, 0.5),), ((None, 0.04, 0.04),))}
    test = replace(BY_COHENS_D, **valid)
    with pytest.raises(ValueError, match=message):
        replace(test, **fields)


def test_a_spending_design_spends_all_the_beta_that_the_power_allows():
    test = design_ttest(effect=0.5, groups=2, boundaries="Pocock")
    rejects, _ = BY_HAND["simulate"](test, 0.5, [1, 1], 100_000)
    assert 0.1 < test.beta_share < 1
    assert rejects.mean() == pytest.approx(0.805, abs=0.007)  # its margin, and 3 standard errors


def test_a_design_that_saves_nothing_says_so():
    with pytest.warns(UserWarning, match="saves nothing"):
        design_ttest(effect=0.5, futility=False, looks=[50, 60])


@pytest.mark.slow
def test_a_failed_optimiser_is_reported_and_leaves_a_valid_design(monkeypatch):
    monkeypatch.setattr("seqlib_tools.ttest.optimised.MOST_CORRECTIONS", 0)
    with pytest.warns(UserWarning, match="optimiser found no table"):
        test = design_ttest(effect=0.5, looks=[20, 40])
    assert BY_HAND["simulate"](test, 0, [1], 50_000)[0].mean() < 0.053
    assert BY_HAND["simulate"](test, 0.5, [1], 50_000)[0].mean() > 0.795


@pytest.mark.slow
def test_a_poor_optimum_gives_way_to_a_spending_design(monkeypatch):
    monkeypatch.setattr("seqlib_tools.ttest.optimised.AIM", 60)
    test = design_ttest(effect=0.5)
    rival = design_ttest(effect=0.5, looks=[n for (n,) in test.sizes], boundaries="O'Brien-Fleming")
    assert SWEEP["range_asn"](test)[0] <= SWEEP["range_asn"](rival)[0]


@pytest.mark.slow
def test_chosen_sizes_cost_less_and_keep_within_the_limit():
    test = design_ttest(**STANDARD | {"max_n": None}, spacing="optimal")
    assert len(test.sizes) == 5
    assert test.sizes[-1][0] <= 1.5 * 175
    assert SWEEP["range_asn"](test)[0] < 49.5


@pytest.mark.slow
@pytest.mark.parametrize("case", [0, 3, 5, 6, 70])
def test_a_case_of_the_sweep(case):
    found = SWEEP["measured"](case)
    assert max(found["level_se"], found["beta_se"]) < 3.5
    assert not found["dearer_se"] > 3


@pytest.mark.slow
def test_a_near_miss_under_a_tight_cap_is_mended_and_still_saves():
    """The solver alone misses a rate here by 0.3%. Giving up would take 38 of the fixed 43."""
    asked = {"mu1": 1, "sigma": (0.4034968102963238, 1.6139872411852951), "alpha": 0.01}
    test = design_ttest(**asked, power=0.9, looks=8, max_n=47)
    runs = simulate(test, mu=[[0], [1]], sigma=np.geomspace(*test.sigma, 5), seed=3)
    assert runs.asn.mean() < 20
    assert (runs.reject[:5] < test.alpha + 3.5 * runs.reject_se[:5]).all()
    assert (runs.reject[5:] > test.power - 3.5 * runs.reject_se[5:] - 1e-9).all()
