import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from seqlib import CurtailedHotellingTest, CurtailedTTest, FixedTTest, simulate

SEEDS, ALPHAS = st.integers(0, 10**6), st.sampled_from([0.2, 0.05, 0.001])
SIDES = st.sampled_from(["greater", "less", "two-sided"])


def hotelling_pvalue(x):
    n, p = x.shape
    t2 = n * x.mean(axis=0) @ np.linalg.solve(np.atleast_2d(np.cov(x.T)), x.mean(axis=0))
    return stats.f.sf(t2 * (n - p) / (p * (n - 1)), p, n - p)


@given(seed=SEEDS, n=st.integers(2, 25), alpha=ALPHAS, side=SIDES)
def test_the_decision_is_the_fixed_t_tests(seed, n, alpha, side):
    rng, options = np.random.default_rng(seed), {"n": n, "alpha": alpha, "alternative": side}
    for x in 1 + rng.normal(rng.normal(size=(10, 1)), 1, (10, n)):
        expected = stats.ttest_1samp(x, 1, alternative=side)
        fixed = FixedTTest(mu0=1, **options).run(x)
        assert fixed.pvalue == pytest.approx(expected.pvalue)
        assert (fixed.decision == "reject") == (expected.pvalue < alpha)
        assert CurtailedTTest(mu0=1, **options).run(x).decision == fixed.decision


@given(seed=SEEDS, extra=st.integers(1, 15), p=st.integers(1, 4), alpha=ALPHAS)
def test_the_decision_is_hotellings(seed, extra, p, alpha):
    rng, test = np.random.default_rng(seed), CurtailedHotellingTest(n=p + extra, p=p, alpha=alpha)
    for x in rng.normal(rng.random((10, 1, 1)), 1, (10, p + extra, p)):
        assert (test.run(x).decision == "reject") == (hotelling_pvalue(x) < alpha)


@given(seed=SEEDS, n=st.integers(6, 25), side=SIDES)
def test_it_stops_exactly_when_no_continuation_can_reject(seed, n, side):
    x = np.random.default_rng(seed).standard_normal(n)
    stop = CurtailedTTest(n=n, alpha=0.01, alternative=side).run(x).n
    # Equal values are the best continuation, so a search over one number finds it.
    levels = np.geomspace(1e-3, 1e5, 3000)
    levels = np.r_[levels, -levels][:, None]

    def can_reject(m):
        samples = np.hstack([np.tile(x[:m], (len(levels), 1)), np.tile(levels, n - m)])
        return stats.ttest_1samp(samples, 0, axis=1, alternative=side).pvalue.min() < 0.01

    assert stop == n or not can_reject(stop)
    assert stop <= 2 or can_reject(stop - 1)


@given(seed=SEEDS)
def test_after_an_early_stop_no_vectors_can_reject(seed):
    x = np.random.default_rng(seed).standard_normal((15, 2))
    seen = x[: CurtailedHotellingTest(n=15, p=2).run(x).n]
    # The best continuation repeats the point whose projection on the fitted direction is 1.
    direction = np.linalg.lstsq(seen, np.ones(len(seen)))[0]
    rest = np.tile(direction / (direction @ direction), (15 - len(seen), 1))
    assert len(seen) == 15 or hotelling_pvalue(np.vstack([seen, rest])) > 0.05


@pytest.mark.parametrize(
    ("test", "mu", "sigma"),
    [
        (CurtailedTTest(n=20), 0.5, 1),
        (CurtailedTTest(n=3, alpha=0.01, alternative="less", mu0=2), 1, 2),
        (CurtailedTTest(n=12, alternative="two-sided"), -0.4, 1),
        (CurtailedHotellingTest(n=14, p=2, mu0=[1, 2]), [1.5, 2], [[2, 1], [1, 3]]),
    ],
)
def test_simulation_agrees_with_the_exact_values(test, mu, sigma):
    exact = test.characteristics(mu, sigma).iloc[0]
    runs = simulate(test, mu=mu, sigma=sigma, replications=60_000, seed=1).iloc[0]
    law = test.sample_size_distribution(mu, sigma)
    assert abs(runs.reject - exact.reject) < 4 * runs.reject_se
    assert abs(runs.asn - law.n @ law.probability) < 4 * runs.asn_se
    assert abs(runs.asn - exact.asn) < 4 * runs.asn_se


def test_limits():
    assert (
        CurtailedTTest(n=10**6, alpha=0.01).max_savings
        == CurtailedTTest(n=9, alpha=0.01).max_savings_limit
    )
    assert (
        CurtailedHotellingTest(n=10**6, p=6).max_savings
        == CurtailedHotellingTest(n=9, p=6).max_savings_limit
    )
    effects = np.r_[np.geomspace(1e-9, 1e9, 60)]
    for test in (CurtailedTTest(n=2), CurtailedTTest(n=500), CurtailedHotellingTest(n=9, p=2)):
        np.testing.assert_allclose(test.power(effects)[[0, -1]], [0.05, 1], atol=1e-6)
        assert (np.diff(test.power(effects)) > -1e-9).all()


def test_awkward_vectors():
    a, test = np.array([1.0, 2, 4, 3, 6, 5]), CurtailedHotellingTest(n=6, p=2)
    with pytest.raises(ValueError, match="n=2 cannot serve p=2"):
        CurtailedHotellingTest(n=2, p=2)
    with pytest.raises(ValueError, match="'a' and 'b' are linearly dependent"):
        test.run(pd.DataFrame({"a": a, "b": 2 * a}))
    x = np.c_[a, a[::-1] ** 2]
    assert test.run(x * [1, 1e-9]).statistic == pytest.approx(test.run(x).statistic)
    gappy = test.run(np.vstack([[np.nan, 1], x]), nan_policy="omit")
    assert (gappy.omitted, gappy.statistic) == (1, test.run(x).statistic)
