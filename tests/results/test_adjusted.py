import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from seqlib import (
    BakerTest,
    ChapmanTest,
    CurtailedHotellingTest,
    CurtailedTTest,
    FixedTTest,
    SteinTest,
    WaldSPRT,
)
from seqlib.results import adjustment
from seqlib_tools import ProfileSPRT, SequentialTTest
from seqlib_tools.procedures.adapted import AdaptedTest

X, Y = np.random.default_rng(0).normal([[0.7], [0]], [[1], [2]], (2, 300))


def numbers(found):
    return np.array([found.estimate, found.low, found.high, found.pvalue])


def test_formulas_are_used_where_there_are_any():
    for test, data in [
        (FixedTTest(n=9), [X]),
        (SteinTest(mu0=0, first_stage=5, z=0.1), [X]),
        (ChapmanTest(ratio=1, first_stage=5, z2=0.1), [X, Y]),
    ]:
        result = test.run(*data)
        expected = [result.estimate, *result.interval(0.9), result.pvalue]
        assert numbers(result.adjusted(0.9)).tolist() == expected


@pytest.mark.parametrize("groups", [1, 2])
def test_resampling_a_test_that_never_stops_early_gives_the_t_interval(groups):
    endless = ProfileSPRT(mu0=0, mu1=1, boundaries=(-1e9, 1e9))
    test = AdaptedTest(
        rule=endless, mu0=0, mu1=1, groups=groups, batch=12, max_n=12, two_sided=True
    )
    found = test.run(*[X, Y][:groups]).adjusted()
    t = (
        stats.ttest_1samp(X[:12], 0)
        if groups == 1
        else stats.ttest_ind(X[:12], Y[:12], equal_var=False)
    )
    low, high = t.confidence_interval()
    # A 2.5% point from 20,000 runs is good to about 0.6% of the width.
    np.testing.assert_allclose(
        numbers(found)[:3], [(low + high) / 2, low, high], atol=0.02 * (high - low)
    )
    assert found.pvalue == pytest.approx(t.pvalue, abs=4 * found.pvalue_se + 0.002)


@settings(max_examples=5)
@given(scale=st.sampled_from([-1e-6, -1, 1e6]), shift=st.floats(-100, 100))
def test_it_follows_the_unit_the_origin_and_the_direction(scale, shift):
    def found(a, b):
        test = BakerTest(mu0=b * a, mu1=(b + 1) * a, first_stage=6)
        return numbers(test.run(a * (b + X)).adjusted())

    plain, moved = found(1, 0), found(scale, shift)
    back = np.sort(moved[:3] / scale - shift)
    np.testing.assert_allclose(back, np.sort(plain[:3]), atol=0.03 * (plain[2] - plain[1]))
    assert moved[3] == pytest.approx(plain[3], abs=0.01)  # mirrored draws are other draws


@pytest.mark.parametrize(
    "test", [WaldSPRT(mu0=0, mu1=1, sigma=1), CurtailedTTest(n=8), SequentialTTest(effect=1)]
)
def test_other_rules_give_ordered_finite_answers(test):
    found = test.run(X + 3).adjusted()
    assert -np.inf < found.low < found.estimate < found.high < np.inf
    assert found.pvalue < 0.05


@pytest.mark.parametrize(
    ("result", "options", "message"),
    [
        (BakerTest(mu0=0, mu1=1, first_stage=6).run(X[:2]), {}, "has not stopped"),
        (CurtailedHotellingTest(n=9, p=2).run(np.c_[X, Y]), {}, "one mean"),
        (BakerTest(mu0=0, mu1=1, first_stage=6).run(X), {"level": 1 - 1e-6}, "level="),
    ],
)
def test_refusals(result, options, message):
    with pytest.raises(ValueError, match=message):
        result.adjusted(**options)


@pytest.mark.slow
@pytest.mark.parametrize("groups", [1, 2])
def test_coverage_and_median_bias(groups, monkeypatch):
    monkeypatch.setattr(adjustment, "MOST_RUNS", 2000)
    rule = ProfileSPRT(mu0=0, mu1=1, boundaries=(-2.5, 2.5))
    test = AdaptedTest(rule=rule, mu0=0, mu1=1, groups=groups, batch=5, max_n=60)
    samples = np.random.default_rng(1).normal([[0.9], [0]], [[1.5], [0.7]], (1500, 2, 60))
    found = np.array(
        [numbers(test.run(*x[:groups]).adjusted(seed=i)) for i, x in enumerate(samples)]
    )
    assert np.mean((found[:, 1] < 0.9) & (found[:, 2] > 0.9)) == pytest.approx(
        0.95, abs=0.02
    )  # 3.5 se
    assert np.mean(found[:, 0] < 0.9) == pytest.approx(0.5, abs=0.045)


def test_after_very_few_observations_the_interval_is_bonferronis():
    found = ProfileSPRT(mu0=0, mu1=2, boundaries=(-2, 2), min_n=2).run([1.9, 2.0]).adjusted()
    t = stats.ttest_1samp([1.9, 2.0], 0)
    np.testing.assert_allclose([found.low, found.high], t.confidence_interval(1 - 0.05 / 4))


@pytest.mark.slow
def test_coverage_when_a_test_often_stops_at_two(monkeypatch):
    monkeypatch.setattr(adjustment, "MOST_RUNS", 2000)
    test = ProfileSPRT(mu0=0, mu1=2, boundaries=(-3.3, 3.3), min_n=2)
    found = [test.run(x).adjusted() for x in np.random.default_rng(2).normal(1, 1, (800, 400))]
    assert np.mean([each.low < 1 < each.high for each in found]) > 0.935  # 0.95 less 2 se
