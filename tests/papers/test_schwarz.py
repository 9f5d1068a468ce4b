import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, optimize

from seqlib import Moments, SchwarzTest, schwarz_theory, size_factor
from seqlib.papers.schwarz import log_Lambda

TEST = SchwarzTest(mu0=0, mu1=0.5, max_variance=4, cost=0.001)


def maximised(mean, s2, means):
    """The largest log likelihood an observation, over a range of μ and σ² <= 4, numerically."""

    def loss(p):
        return (((mean - p[0]) ** 2 + s2) / np.exp(p[1]) + p[1]) / 2

    options = {"ftol": 1e-15, "gtol": 1e-10}
    return -optimize.minimize(loss, [0, 0], bounds=[means, (-9, np.log(4))], options=options).fun


@given(mean=st.floats(-4, 4), s2=st.floats(0.05, 9))
def test_log_lambda_against_direct_maximisation(mean, s2):
    best = maximised(mean, s2, (-9, 9))
    expected = [best - maximised(mean, s2, side) for side in [(-9, 0), (0.5, 9)]]
    np.testing.assert_allclose(TEST.log_lambdas(mean, s2), expected, atol=1e-7)


@pytest.mark.parametrize(("mean", "s2"), [(1, 3), (1, 4)], ids=["a to b", "b to c"])
def test_values_and_tangents_match_across_domains(mean, s2):
    values = 1 / TEST.shape_factor(mean, s2 + 1e-5 * np.array([-1, 0, 1]))
    below, above = np.diff(values) / 1e-5
    assert below == pytest.approx(above, abs=1e-5)  # the printed (c) would jump by 1/8


@given(z=st.floats(0.5, 12), level=st.floats(0.2, 1.5))
def test_level_lines_are_level(z, level):
    s2 = TEST.level_line(z, level)
    assert TEST.log_lambdas(np.sqrt(z - s2), s2)[0] == pytest.approx(level)


@given(seed=st.integers(0, 10**6), sigma=st.sampled_from([1, 1.95, 3]), correction=st.booleans())
def test_the_rule_as_the_paper_words_it(seed, sigma, correction):
    x, cost = np.random.default_rng(seed).normal(0.2, sigma, 2000), np.log(1000)
    for n in range(5, 2000):
        mean, s2 = x[:n].mean(), x[:n].var()
        z = s2 + max(mean**2, (mean - 0.5) ** 2)
        if z <= 4:
            log_lambda, power = np.log(z / s2) / 2, 2
        elif s2 <= 4:
            log_lambda, power = (z / 4 - 1 - np.log(s2 / 4)) / 2, 2.5
        else:
            log_lambda, power = (z - s2) / 8, 2
        if (cost - correction * power * np.log(cost)) / log_lambda <= n:
            break
    options = {"cost": 0.001, "rho": 0.5, "min_n": 5, "correction": correction}
    result = SchwarzTest(mu0=0, mu1=0.5, max_variance=4, **options).run(x)
    assert (result.n, result.decision == "reject") == (n, mean > 0.25)


def test_a_cost_too_large_is_refused_with_the_largest_that_works():
    with pytest.raises(ValueError, match=r"cost=0.01 .*rho=2") as refusal:
        SchwarzTest(mu0=0, mu1=1, max_variance=1, cost=0.01, rho=2)
    largest = float(re.search(r"works is (\S+);", str(refusal.value))[1])
    assert min(SchwarzTest(mu0=0, mu1=1, max_variance=1, cost=largest, rho=2).size_factors) > 0
    assert size_factor(1.01 * largest, 2, 0, 2, 0) < 0


def test_the_general_size_factor():
    assert size_factor(np.exp(-np.e), rho=3, i=1, j=3, j_prime=2) == pytest.approx(np.e - 3)


@pytest.mark.parametrize(("mean", "s2"), [(0.7, 1), (1.5, 3), (1, 5)])
def test_the_posterior_risk_against_plain_double_integration(mean, s2):
    def density(mu, v):
        return np.exp(-20 * (((mean - mu) ** 2 + s2) / v + np.log(v / s2) - 1))

    options = {"epsabs": 0, "epsrel": 1e-7}
    loss = integrate.dblquad(lambda mu, v: -mu * density(mu, v), 0.1, 4, -3, 0, **options)[0]
    total = integrate.dblquad(density, 0.1, 4, -3, 5, **options)[0]
    test = SchwarzTest(mu0=0, mu1=0.5, max_variance=4, cost=1e-6, rho=1)
    assert schwarz_theory.log_posterior_risk(test, 40, mean, s2) == pytest.approx(
        np.log(loss / total), abs=1e-5
    )


@given(mean=st.floats(-5, 5), variance=st.floats(0.01, 20))
def test_the_quick_statistic_is_that_of_the_three_lettered_cases(mean, variance):
    test, sample = (
        SchwarzTest(mu0=0, mu1=1, max_variance=4, cost=0.01),
        Moments(9, mean, 9 * variance),
    )
    z = variance + max(mean**2, (mean - 1) ** 2)
    assert test.look(sample, sample).statistic == pytest.approx(9 * log_Lambda(z, variance, 4))
