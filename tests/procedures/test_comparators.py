import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from seqlib_tools import ProfileSPRT, SequentialTTest, ShapedSPRT


@given(seed=st.integers(0, 10**6), side=st.sampled_from(["greater", "less", "two-sided"]))
def test_the_sequential_t_ratio_is_that_of_scipys_densities(seed, side):
    x = np.random.default_rng(seed).normal(1.1, 1, 60)
    result = SequentialTTest(effect=0.5, mu0=1, alternative=side, beta=0.1).run(x)
    n = result.looks.n.to_numpy()
    t = np.array([stats.ttest_1samp(x[:k], 1).statistic for k in n])
    signs = {"greater": [1], "less": [-1], "two-sided": [1, -1]}[side]
    density = np.mean([stats.nct.pdf(t, n - 1, sign * 0.5 * n**0.5) for sign in signs], axis=0)
    ratio = np.log(density / stats.t.pdf(t, n - 1))
    np.testing.assert_allclose(result.looks.statistic, ratio, atol=1e-7)
    going = (np.log(0.1 / 0.95) < ratio) & (ratio < np.log(0.9 / 0.05))
    assert going[:-1].all()
    assert going[-1] == (result.decision == "continue")


def test_the_sequential_t_ratio_is_finite_for_any_n_and_t():
    x = 1e9 + np.random.default_rng(0).standard_normal(20_000)
    looks = SequentialTTest(effect=1e-4).run(x).looks
    assert len(looks) == 19_999
    # As t grows without bound, the ratio tends to about n·effect.
    assert looks.statistic.iloc[-1] == pytest.approx(2, rel=1e-3)


@given(seed=st.integers(0, 10**6))
def test_the_profile_ratio_is_that_of_fitted_normal_laws(seed):
    x = np.random.default_rng(seed).normal(0.3, 2, 12)
    fitted = [stats.norm.logpdf(x, *stats.norm.fit(x, floc=mu)).sum() for mu in (0, 0.5)]
    options = {"mu0": 0, "mu1": 0.5, "boundaries": (-99, 99)}
    assert ProfileSPRT(**options).run(x).statistic == pytest.approx(fitted[1] - fitted[0])
    squares = [((x - mu) ** 2).sum() + 8 * 1.5**2 for mu in (0, 0.5)]
    shaped = ShapedSPRT(**options, sigma_guess=1.5).run(x)
    assert shaped.statistic == pytest.approx(6 * np.log(squares[0] / squares[1]))
