from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from seqlib import ChapmanSlopeTest, ChapmanTest, SteinTest, simulate, tdiff_formulas
from seqlib_tools import load_test


def weighted_mean(x, n, z):
    """Procedure S from its definition (5), solving the quadratic for b numerically."""
    variance = np.var(x[:n], ddof=1)
    total = max(int(variance / z) + 1, n + 1)
    rest = total - n
    b = np.roots([rest**2 / n + rest, -2 * rest / n, 1 / n - z / variance]).max()
    return (1 - rest * b) / n * x[:n].sum() + b * x[n:total].sum(), total


@given(variance=st.floats(0.01, 500), n=st.integers(2, 30))
def test_the_weights_meet_their_conditions(variance, n):
    a, b = SteinTest(mu0=0, first_stage=n, z=0.3).weights(variance)
    rest = max(int(variance / 0.3) + 1, n + 1) - n
    assert n * a + rest * b == pytest.approx(1)
    assert n * a**2 + rest * b**2 == pytest.approx(0.3 / variance)


@given(seed=st.integers(0, 10**6), ratio=st.sampled_from([1, 2.5, -0.7]))
def test_chapmans_statistic_pvalue_and_interval(seed, ratio):
    rng = np.random.default_rng(seed)
    x, y = rng.normal(1, 2, 900), rng.normal(1, 1, 900)
    (mx, nx), (my, ny) = weighted_mean(x, 6, ratio**2 * 0.2), weighted_mean(y, 6, 0.2)
    statistic = mx / np.sqrt(ratio**2 * 0.2) - np.sign(ratio) * my / np.sqrt(0.2)
    test = ChapmanTest(ratio=ratio, first_stage=6, z2=0.2)
    result = test.run(x, y)
    assert test.run(x[:6], y[:6]).needed == (nx - 6, ny - 6)
    assert result.statistic == pytest.approx(statistic)
    assert result.pvalue == pytest.approx(1 - 2 * tdiff_formulas.closed_form(abs(statistic), 5))
    low, high = result.interval()
    assert (low + high) / 2 == pytest.approx(mx - ratio * my)
    assert (result.decision == "reject") == (result.pvalue < 0.05) == (not low < 0 < high)


def test_the_slope_and_intercept_are_18_and_19():
    rng = np.random.default_rng(0)
    y1, y2 = rng.normal(1, 1, 300), rng.normal(9, 3, 300)
    t1, t2 = (weighted_mean(y, 5, 0.4)[0] for y in (y1, y2))
    last = ChapmanSlopeTest(x1=2, x2=7, slope=1, first_stage=5, z=0.4).run(y1, y2).looks.iloc[-1]
    assert last.slope == pytest.approx((t2 - t1) / 5)
    assert last.intercept == pytest.approx((7 * t1 - 2 * t2) / 5)
    assert last.statistic == pytest.approx((t2 - t1 - 5) / 0.4**0.5)


@pytest.mark.parametrize("weighted", [True, False])
def test_steins_pvalues_are_uniform_and_the_width_is_as_designed(weighted):
    test = SteinTest(mu0=2, first_stage=4, z=1, weighted=weighted).designed(width=3)
    results = [test.run(x) for x in np.random.default_rng(1).normal(2, 1.5, (800, 200))]
    assert stats.kstest([each.pvalue for each in results], "uniform").pvalue > 0.001
    widths = np.ptp([each.interval() for each in results], axis=1)
    assert widths.max() < 3 + 1e-9
    assert (widths.min() > 3 - 1e-9) == weighted


@pytest.mark.parametrize(
    ("test", "mu", "sigma"),
    [
        (SteinTest(mu0=1, first_stage=3, z=0.05), 1.6, 1),
        (SteinTest(mu0=1, first_stage=9, z=0.1, weighted=False, alternative="less"), 0.5, 1),
        (SteinTest(mu0=0, first_stage=5, z=1e-9), 1e-4, 1),
        (ChapmanTest(ratio=-2, first_stage=4, z2=0.1, alternative="greater"), (1, 0.3), (0.1, 5)),
        (ChapmanSlopeTest(x1=5, x2=1, slope=1, first_stage=6, z=0.3), (6, 0), (3, 1)),
    ],
)
def test_simulation_agrees_with_exact_power_and_size(test, mu, sigma):
    exact, runs = (
        test.characteristics(mu, sigma).iloc[0],
        simulate(test, mu=mu, sigma=sigma, seed=2).iloc[0],
    )
    assert 0.1 < exact.reject < 0.9
    assert abs(runs.reject - exact.reject) < 4 * runs.reject_se
    assert abs(runs.asn - exact.asn) < 4 * runs.asn_se


def test_expected_size_is_the_plain_sum():
    k = np.arange(1, 400_000)
    expected = np.maximum(k, 6) @ np.diff(stats.chi2.cdf(np.r_[0, k] * 4 / 5000, 4))
    assert SteinTest(mu0=0, first_stage=5, z=1).expected_size(5000**0.5) == pytest.approx(
        expected, rel=1e-9
    )


@pytest.mark.parametrize("sigma", [(1, 1), (0.01, 6)])
def test_the_designed_first_stage_beats_every_other(sigma):
    start, aim = ChapmanTest(ratio=1, first_stage=2, z2=1), {"difference": 1, "power": 0.9}
    best = start.designed(**aim, sigma=sigma)
    sizes = [
        replace(start, first_stage=n).designed(**aim).expected_size(sigma) for n in range(2, 70)
    ]
    assert best.first_stage == 2 + np.argmin(sizes)
    assert best.power(1) == pytest.approx(0.9)


@pytest.mark.parametrize(
    "options", [{}, {"width": 1, "power": 0.9}, {"difference": 1, "power": 0.01}]
)
def test_a_design_needs_one_aim(options):
    with pytest.raises(ValueError, match="power="):
        SteinTest(mu0=0, first_stage=5, z=1).designed(**options)


UNEQUAL = ChapmanTest(ratio=1, first_stage=(5, 10), z2=0.1)


def test_unequal_first_stages_have_their_own_point():
    """By quadrature of one Student tail over the other's density."""
    assert UNEQUAL.critical_value == pytest.approx(3.557, abs=5e-4)
    assert replace(UNEQUAL, first_stage=[5, 5]) == replace(UNEQUAL, first_stage=5)


@pytest.mark.parametrize("ratio", [1, -0.5])
@pytest.mark.parametrize("sigma", [(0.2, 3), (3, 0.2)])
def test_unequal_first_stages_keep_size_and_power(ratio, sigma):
    test = replace(UNEQUAL, ratio=ratio).designed(difference=1, power=0.8)
    runs = simulate(test, mu=[(0, 0), (1, 0)], sigma=sigma, seed=1)
    assert (abs(runs.reject - [0.05, 0.8]) < 4 * runs.reject_se).all()
    assert (abs(runs.asn - test.expected_size(sigma)) < 4 * runs.asn_se).all()


def test_unequal_first_stages_on_data(tmp_path):
    rng = np.random.default_rng(0)
    assert UNEQUAL.run([1.0, 2.0], [1.0]).needed == (3, 9)
    results = [UNEQUAL.run(rng.normal(1, 1, 99), rng.normal(0, 0.1, 99)) for _ in range(600)]
    assert {each.n[1] for each in results} == {11}
    low, high = np.transpose([each.interval(0.8) for each in results])
    assert np.mean((low < 1) & (high > 1)) == pytest.approx(0.8, abs=0.05)  # 3 standard errors
    assert [each.pvalue < 0.05 for each in results] == [x.decision == "reject" for x in results]
    UNEQUAL.save(tmp_path / "design.json")
    assert load_test(tmp_path / "design.json") == UNEQUAL


def test_each_of_two_first_stages_is_chosen_for_its_population():
    asked = {"difference": 10, "power": 0.9, "sigma": (1, 30)}
    apart, common = UNEQUAL.designed(**asked), replace(UNEQUAL, first_stage=5).designed(**asked)
    assert apart.first_stage[0] < common.first_stage < apart.first_stage[1]
    assert apart.expected_size((1, 30)) < common.expected_size((1, 30))


@pytest.mark.parametrize("first_stage", [(1, 5), (5, 6, 7), (2.5, 4), "5"])
def test_a_bad_pair_of_first_stages_is_refused(first_stage):
    with pytest.raises(ValueError, match="first_stage"):
        replace(UNEQUAL, first_stage=first_stage)
