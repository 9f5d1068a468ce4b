import numpy as np
import pytest
from scipy import integrate, stats

from seqlib import CurtailedHotellingTest, Moments, anytime_interval
from seqlib.results.intervals import anytime_ends
from seqlib_tools import ProfileSPRT


def test_the_ends_are_where_the_mixture_likelihood_ratio_is_one_over_alpha():
    x = np.random.default_rng(0).normal(3, 2, 12)
    assert np.isinf(anytime_interval(x[:4])).all()
    assert np.isfinite(anytime_interval(x[:5])).all()
    for end in anytime_interval(x):
        t = stats.ttest_1samp(x, end).statistic
        mixed, _ = integrate.quad(
            lambda d, t=t: stats.nct.pdf(t, 11, d * 12**0.5) * stats.norm.pdf(d), -5, 5
        )
        assert mixed / stats.t.pdf(t, 11) == pytest.approx(20, rel=1e-6)


def test_it_seldom_misses_at_any_time_while_the_t_interval_often_does():
    path = Moments.running(np.random.default_rng(1).standard_normal((1000, 2000))).at(
        slice(1, None)
    )
    low, high = anytime_ends(path, 0.95)
    assert 0.02 < ((low > 0) | (high < 0)).any(axis=0).mean() < 0.05
    reach = stats.t.isf(0.025, path.n - 1) * np.sqrt(path.variance / path.n)
    assert (abs(path.mean) > reach).any(axis=0).mean() > 0.4


def test_intervals_for_vectors_hold_simultaneously():
    rng, test = np.random.default_rng(2), CurtailedHotellingTest(n=25, p=4)
    ends = [test.run(rng.standard_normal((25, 4))).interval(0.5) for _ in range(400)]
    assert 0.5 < np.mean([((low < 0) & (high > 0)).all() for low, high in ends]) < 0.99


def test_a_bad_level_is_named():
    with pytest.raises(ValueError, match="level=95"):
        ProfileSPRT(mu0=0, mu1=1, boundaries=(-3, 3)).run([1.0]).interval(95)
